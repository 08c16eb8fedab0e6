"""The run matrix: which policies are to run on which scenarios, each built and checked beforehand."""

import dataclasses
import os
from collections import defaultdict
from collections.abc import Iterable
from contextlib import ExitStack, closing
from dataclasses import dataclass, field

from slotbench import InputError, Scenario
from slotbench.shell import Registry, Spec, WorkerLost
from slotbench_leaderboard._running.components import Component, Held, Members, Plugins
from slotbench_leaderboard._running.executors import (
    Process,
    ThisProcess,
    WorkerProcess,
    build_timeout,
)
from slotbench_leaderboard._running.pickling import Pickled
from slotbench_leaderboard._running.records import Record, failure, scenario_failure
from slotbench_leaderboard._running.session import Session
from slotbench_leaderboard._running.skipping import first_to_skip_none, skipped_rows
from slotbench_leaderboard._running.specs import (
    FromOrders,
    Labelled,
    Policies,
    PolicyLike,
    ScenarioLike,
    labelled,
    object_component,
    plugins_digest,
    policy_component,
)
from slotbench_leaderboard._running.suites import Suite
from slotbench_leaderboard._running.unranked import HINDSIGHT, LABELS, computed_rows
from slotbench_leaderboard._running.versions import digest_of

_IN_HINDSIGHT = "optimize[adapt=false]"  # a refit would trade the orders to come for past ones

Scenarios = ScenarioLike | Iterable[ScenarioLike | FromOrders]


@dataclass(frozen=True)
class RunMatrix:
    """Each scenario and policy by name. One that could not be built has the record of its failure."""

    scenarios: dict[str, Component | Record]
    policies: dict[str, Members]
    baseline: str
    pairs: list[tuple[str, str]]  # each scenario with each policy that is to run on it
    seeds_on: dict[str, int] = field(default_factory=dict)  # where the suite overrules its number
    skipped: dict[str, list[str]] = field(default_factory=dict)  # by scenario, the rows left out


@dataclass
class MatrixBuilder:
    """Builds a `RunMatrix`. Unless `debug`, the user's code runs in workers, which `close` ends."""

    registry: Registry
    timeout: float | None
    debug: bool
    _processes: dict[tuple[str, ...] | None, Process] = field(default_factory=dict)
    _stack: ExitStack = field(default_factory=ExitStack)

    def close(self) -> None:
        """End the workers that were started."""
        self._stack.close()

    def build(
        self,
        scenarios: Scenarios,
        suite: Suite,
        with_suite: bool,
        policies: Policies,
        baseline: str | None,
        with_hindsight: bool,
    ) -> RunMatrix:
        """Return the matrix.

        Without scenarios, it has the suite's. Without policies, it has all that need no parameter,
        as the suite enters them on each scenario. A policy skips the scenarios whose stock rule it
        does not serve. Each scenario's unranked rows come last.
        """
        built = self.scenarios(scenarios)
        named = labelled(policies, self.registry)
        common = dict(named) or labelled(self.registry.names("policy", ready=True), self.registry)
        as_suite_says = not named
        for label in {*LABELS.values()} & {*common, baseline}:
            raise InputError(f"{label} is an unranked row, and no policy. Name another.")
        if baseline is None and "random" in common:
            baseline = "random"
        elif baseline is not None and baseline not in common:
            added = labelled(baseline, self.registry)
            common, named, baseline = common | added, named | added, next(iter(added))
        entered = defaultdict[str, Labelled](lambda: common)  # by scenario
        seeds_on: dict[str, int] = {}
        if with_suite or not built:
            of_suite: dict[str, Component | Record] = {}
            for given in suite.scenarios:
                of_suite |= (one := self.scenarios(given))
                if as_suite_says:
                    entered |= dict.fromkeys(one, self._entered(suite, given, common, baseline))
                if given in suite.seeds_on:
                    seeds_on |= dict.fromkeys(one, suite.seeds_on[given])
            built = of_suite | built
        everyone = {label: each for name in built for label, each in entered[name].items()}
        rows = {label: self._members(label, everyone[label], label in named) for label in everyone}
        skipped = skipped_rows(built, entered, rows)
        built = {name: built[name] for name in built if len(skipped[name]) < len(entered[name])}
        if not built:
            raise InputError(
                "No policy serves the stock rule of any scenario. Name another with -s."
            )
        baseline = first_to_skip_none([baseline] if baseline else common, built, skipped)
        hindsight, pairs = {HINDSIGHT: self._hindsight()} if with_hindsight else {}, []
        for name, scenario in built.items():
            unranked = {**hindsight, **computed_rows(scenario)}
            rows |= {label: {"": each} for label, each in unranked.items()}
            served = [label for label in entered[name] if label not in skipped[name]]
            pairs += [(name, label) for label in (*served, *unranked)]
        return RunMatrix(built, rows, baseline, pairs, seeds_on, skipped)

    def _entered(
        self, suite: Suite, scenario: str, common: Labelled, baseline: str | None
    ) -> Labelled:
        """Return the policies on one of a suite's scenarios. The baseline is always among them."""
        settings = suite.settings.get(scenario, ())
        replaced = {Spec.parse(setting).name for setting in settings} - {baseline}
        kept = {label: policy for label, policy in common.items() if label not in replaced}
        return kept | labelled([*settings, *suite.extra_policies.get(scenario, ())], self.registry)

    def _hindsight(self) -> Component | Record:
        built = self.policy(HINDSIGHT, _IN_HINDSIGHT, named=False)
        return dataclasses.replace(built, hindsight=True) if isinstance(built, Component) else built

    def _members(self, label: str, policies: list[PolicyLike], named: bool) -> Members:
        by_name = {p if isinstance(p, str) else str(n): p for n, p in enumerate(policies, 1)}
        if len(by_name) == 1:
            return {"": self.policy(label, policies[0], named)}
        members = {name: self.policy(f"{label} ({name})", p, named) for name, p in by_name.items()}
        _check_distinct(label, members)
        return members

    def policy(self, label: str, policy: PolicyLike, named: bool) -> Component | Record:
        """Return a policy, built once to learn its stock rules. Bad input is raised if it was `named`."""
        try:
            component = policy_component(label, policy, self.registry, self.debug)
            process = self._process(None if component.built_in else component.plugins)
            limit = build_timeout(self.timeout)
            served = process.call(Session.check_policy, component, timeout=limit)
        except (WorkerLost, InputError) as error:
            if named and isinstance(error, InputError):
                raise
            return failure(error)
        return dataclasses.replace(component, stock_rules=served)

    def scenarios(self, scenarios: Scenarios) -> dict[str, Component | Record]:
        """Return each scenario by its name."""
        if isinstance(scenarios, str | os.PathLike | Scenario):
            scenarios = [scenarios]
        listed, by_name = list(scenarios), dict[str, Component | Record]()
        for given in (each for i, each in enumerate(listed) if each not in listed[:i]):
            name, built = self._scenario(given)
            first = by_name.setdefault(name, built)
            if getattr(first, "digest", None) != getattr(built, "digest", None):
                raise InputError(f"Two scenarios are both called {name!r}. Rename one.")
        return by_name

    def _scenario(self, given: ScenarioLike | FromOrders) -> tuple[str, Component | Record]:
        """Return a scenario's name, and the scenario as built or the record of its failure."""
        source = self._unbuilt(given)
        process = self._process(None if source.built_in else source.plugins)
        try:
            built = process.call(Session.build_scenario, source, self.debug, timeout=self.timeout)
        except WorkerLost as lost:
            built = scenario_failure(lost)
        if not isinstance(built, Component):
            return source.name, built
        if isinstance(given, Scenario) or not built.built_in:
            code = plugins_digest(source.plugins, self.registry)
            built = dataclasses.replace(
                built,
                digest=digest_of(built.digest, source.digest, code),
                built_in=False,
                plugins=source.plugins,
            )
        return built.name, built

    def _unbuilt(self, given: ScenarioLike | FromOrders) -> Component:
        """Return a scenario as it was given, with every plugin that building it could need."""
        entries = list(self.registry.entries("router").values())
        if isinstance(given, Scenario):
            component = object_component(given.name, given, self.registry, self.debug)
            return dataclasses.replace(component, plugins=Plugins.of([component.plugins, *entries]))
        value: object = given
        if isinstance(given, FromOrders):
            name, value = given.scenario.name, given.scenario
        else:
            name = str(given)
            try:
                entries.insert(0, self.registry.find("scenario", Spec.parse(name).name))
            except InputError:  # then it is a file, which may name any scenario as its base
                entries[:0] = self.registry.entries("scenario").values()
        built_in = all(entry.built_in for entry in entries)
        payload = Held(value) if built_in or self.debug else Pickled.of(value, {})
        return Component(name, "", payload, built_in, Plugins.of(entries))

    def _process(self, plugins: Plugins | None) -> Process:
        """Return a worker that imports these plugins; for None or under `debug`, this process."""
        files = None if plugins is None or self.debug else plugins.files
        if files not in self._processes:
            process: Process = (
                ThisProcess(self.registry.sources)
                if files is None
                else WorkerProcess({path: self.registry.sources[path] for path in files})
            )
            self._processes[files] = self._stack.enter_context(closing(process))
        return self._processes[files]


def _check_distinct(label: str, members: Members) -> None:
    """Refuse a pool that has one agent twice, which would make its interval too narrow."""
    first_with: dict[str, str] = {}  # by the digest of its weights
    for name, member in members.items():
        if isinstance(member, Component) and member.weights:
            first = first_with.setdefault(digest_of(sorted(member.weights.values())), name)
            if first != name:
                raise InputError(
                    f"In the pool {label}, {first} and {name} have the same weights. Give each "
                    "training seed's agent once, or rank them as separate rows."
                )
