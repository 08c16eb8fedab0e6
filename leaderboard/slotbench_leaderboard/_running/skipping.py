"""Which rows skip which scenarios, because they do not serve their stock rule."""

import logging
from collections.abc import Collection, Iterable, Mapping

from slotbench import InputError
from slotbench_leaderboard._running.components import Component, Members
from slotbench_leaderboard._running.records import Record

_log = logging.getLogger("slotbench")


def skips(policy: Component | Record, scenario: Component | Record) -> bool:
    """Return whether both could be built, and the policy does not serve the scenario's stock rule."""
    if not (isinstance(policy, Component) and isinstance(scenario, Component)):
        return False
    return set(policy.stock_rules).isdisjoint(scenario.stock_rules)


def skipped_rows(
    scenarios: Mapping[str, Component | Record],
    entered: Mapping[str, Collection[str]],
    rows: Mapping[str, Members],
) -> dict[str, list[str]]:
    """Return and log, by scenario, the rows entered on it of which a member skips it."""
    skipped: dict[str, list[str]] = {name: [] for name in scenarios}
    for label, members in rows.items():
        for name, scenario in scenarios.items():
            if label in entered[name] and any(skips(each, scenario) for each in members.values()):
                skipped[name].append(label)
        if names := [name for name in scenarios if label in skipped[name]]:
            _log.warning(
                "%s skips %s, whose stock rule it does not serve.", label, ", ".join(names)
            )
    return skipped


def first_to_skip_none(
    labels: Iterable[str], scenarios: Collection[str], skipped: Mapping[str, list[str]]
) -> str:
    """Return the first of these rows that can be the baseline, or raise `InputError`."""
    for label in labels:
        if not any(label in skipped[name] for name in scenarios):
            return label
    raise InputError("The baseline must run on every scenario. Give one that does: --baseline col")
