"""The named sets of scenarios, and the settings with which policies enter them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import pandas as pd

_ByScenario = Mapping[str, tuple[str, ...]]


class Budget(NamedTuple):
    """The arguments of `tune` with which `benchmarks/tune_papers.py` fills `TABLE`."""

    trials: int
    seeds: int
    validation_seeds: int


BUDGET = Budget(trials=40, seeds=4, validation_seeds=10)
PAPER_POLICIES = "dedicated", "cbaa", "dmsa", "mcbh", "asbh", "arb", "arm-exchange", "qap"
TABLE = Path(__file__).with_name("tuned.csv")


def read_table() -> pd.DataFrame:
    """Return a row for each scenario and policy. The columns are attributes of its `Tuning`."""
    return pd.read_csv(TABLE)


def tuned_settings() -> dict[str, tuple[str, ...]]:
    """Return, by scenario, the settings that beat their policy's default in validation."""
    table = read_table()
    improved = table[table.improved.astype(bool)]
    return {str(name): tuple(rows.best) for name, rows in improved.groupby("scenario")}


@dataclass(frozen=True)
class Suite:
    """Scenarios and a number of seeds, which `seeds_on` overrules for single scenarios.

    Unless the user names policies, a scenario also gets its `extra_policies`, and each of its
    `settings` takes the place of that policy's default.
    """

    scenarios: tuple[str, ...]
    seeds: int
    extra_policies: _ByScenario = field(default_factory=dict)
    settings: _ByScenario = field(default_factory=dict)
    seeds_on: Mapping[str, int] = field(default_factory=dict)


def _with_tuned_settings(scenarios: str, others: _ByScenario) -> Suite:
    names, tuned = tuple(scenarios.split()), tuned_settings()
    # The papers' policies ignore a notice, so they keep the settings that were tuned without one.
    extra = {n: (*others.get(n, ()), *tuned.get(n.partition("[notice")[0], ())) for n in names}
    return Suite(names, 10, extra)


_ARTOOL, _GROCERY, _PALLETS = (
    "artool[size=20]",
    "grocery[history=20000,orders=5000]",
    "pallet-flow[days=14]",
)
_SHORT_SEARCH = "optimize[effort=0.2]"  # the whole search would take a quarter of the quick suite
_REFITTING = (
    *(f"{name}[refit=10000]" for name in PAPER_POLICIES),
    *(f"{name}[refit=2000]" for name in ("greedy", "es", "ppo")),
)
SUITES = {
    "quick": Suite(
        (_ARTOOL, _GROCERY, _PALLETS),
        3,
        settings={  # the papers' thresholds find no rules on these
            _ARTOOL: (_SHORT_SEARCH, "arm-exchange[thresholds=adaptive]"),
            _GROCERY: (
                _SHORT_SEARCH,
                "arb[alpha=0.99,support=0,confidence=0]",
                "arm-exchange[support=0.001,confidence=0.1]",
            ),
            _PALLETS: (_SHORT_SEARCH, "arb[alpha=0]", "arm-exchange[stage=1]"),  # one line an order
        },
        seeds_on={_ARTOOL: 5, _PALLETS: 5},  # their seeds differ widely
    ),
    "full": _with_tuned_settings(
        """artool-v0 artool-large-v0 grocery-v0 grocery-live-v0 grocery-drift-v0 grocery-batch-v0
        pallet-v0 pallet-flow-v1 pallet-sites-v0 site-v0""",
        {"grocery-drift-v0": _REFITTING},
    ),
    "real": _with_tuned_settings("journey-v0 wepa-v1 wepa-v1[notice_hours=48] crossstacks-v0", {}),
}
