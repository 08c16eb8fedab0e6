"""Building a command's scenarios and policies, in a worker, where they can do it no harm."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, replace

from slotbench import InputError
from slotbench.shell import Registry, Worker, WorkerLost
from slotbench_leaderboard._running import episode
from slotbench_leaderboard._running.entrants import (
    Packed,
    Policies,
    ScenarioLike,
    entrants,
    scenario_makers,
)
from slotbench_leaderboard._running.episode import Built
from slotbench_leaderboard._running.outcomes import Record, failure, of_the_scenario
from slotbench_leaderboard._running.suites import Suite

HINDSIGHT = "hindsight (no bound)"  # the label of the unranked row
_IN_HINDSIGHT = "optimize[adapt=false]"  # a refit would trade the orders to come for past ones
_TO_LOAD = 10  # seconds that building a policy may take beyond the limit for a run


@dataclass(frozen=True)
class Lineup:
    """Each scenario and policy by name; in place of one that could not be built, the reason."""

    scenarios: dict[str, Built | Record]
    policies: dict[str, Built | Record]
    baseline: str
    pairs: list[tuple[str, str]]  # each scenario with each policy that is to run on it
    hindsight: str | None  # the label of the unranked row


@dataclass(frozen=True)
class Builder:
    registry: Registry
    worker: Worker
    timeout: float | None

    def lineup(
        self,
        scenarios: ScenarioLike | Iterable[ScenarioLike],
        suite: Suite,
        with_suite: bool,
        policies: Policies,
        baseline: str | None,
        with_hindsight: bool,
    ) -> Lineup:
        """Without scenarios, the suite's; without policies, all that need no parameter, and the
        suite's guests."""
        built = self._scenarios(scenarios)
        named = entrants(policies, self.registry)
        makers = dict(named) or entrants(self.registry.names("policy", ready=True), self.registry)
        guests = {} if named else suite.guests
        if HINDSIGHT in (*makers, baseline):
            raise InputError(f"{HINDSIGHT} is the unranked row of --hindsight. Name another.")
        if baseline is None:
            baseline = "random" if "random" in makers else next(iter(makers))
        elif baseline not in makers:
            makers |= (extra := entrants(baseline, self.registry))
            named |= extra
            baseline = next(iter(extra))
        visitors: dict[str, dict[str, Packed]] = {}
        if with_suite or not built:
            of_suite: dict[str, Built | Record] = {}
            for given in suite.scenarios:
                of_suite |= (one := self._scenarios(given))
                visitors |= dict.fromkeys(one, entrants(guests.get(given, ()), self.registry))
            built = of_suite | built
        fields = {name: makers | visitors.get(name, {}) for name in built}
        everyone = {label: maker for field in fields.values() for label, maker in field.items()}
        entered = {
            label: self._policy(label, everyone[label], label in named) for label in everyone
        }
        unranked = {HINDSIGHT: self._hindsight()} if with_hindsight else {}
        pairs = [(name, label) for name, field in fields.items() for label in (*field, *unranked)]
        return Lineup(built, entered | unranked, baseline, pairs, next(iter(unranked), None))

    def _hindsight(self) -> Built | Record:
        (maker,) = entrants(_IN_HINDSIGHT, self.registry).values()
        built = self._policy(HINDSIGHT, maker, named=False)
        return replace(built, hindsight=True) if isinstance(built, Built) else built

    def _scenarios(
        self, scenarios: ScenarioLike | Iterable[ScenarioLike]
    ) -> dict[str, Built | Record]:
        by_name: dict[str, Built | Record] = {}
        for given, maker in scenario_makers(scenarios, self.registry):
            try:
                built = self.worker.call(episode.build_scenario, maker, timeout=self.timeout)
            except WorkerLost as lost:
                built = of_the_scenario(failure(lost))
            if not isinstance(built, Built):
                by_name[given] = built
                continue
            for message, level in built.notes.items():
                logging.getLogger("slotbench").log(level, "%s", message)
            if getattr(by_name.setdefault(built.name, built), "digest", None) != built.digest:
                raise InputError(f"Two scenarios are both called {built.name!r}. Rename one.")
        return by_name

    def _policy(self, label: str, maker: Packed, named: bool) -> Built | Record:
        """A policy that was not asked for by name cannot stop the command."""
        timeout = self.timeout and self.timeout + _TO_LOAD
        try:
            return self.worker.call(episode.build_policy, label, maker, timeout=timeout)
        except (WorkerLost, InputError) as error:
            if named and isinstance(error, InputError):
                raise
            return failure(error)
