"""The tuned settings of the papers' policies, which `benchmarks/tune_papers.py` finds."""

from pathlib import Path
from typing import NamedTuple

import pandas as pd


class Budget(NamedTuple):
    """The arguments of `tune` for every policy and scenario."""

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
