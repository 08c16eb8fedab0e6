"""A paper's claim beside our figure, and the rule that judges it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from slotbench.kit import FloatArray
from slotbench.shell import as_csv, paragraph, table
from slotbench_leaderboard._ranking.intervals import Interval
from slotbench_leaderboard._ranking.tables import number

HOLDS, DIRECTION_ONLY, FAILS = "holds", "direction only", "does not hold"
_FACTOR = 1.5
RULE = (
    "A saving does not hold unless its 95% interval lies wholly on the paper's side of zero. It "
    "holds if our estimate is also within a factor of 1.5 of the paper's, and is direction only "
    "otherwise. A count holds within the same factor. An ANOVA effect holds at p < 0.01, the "
    "papers' level. Rows without a paper's figure are measurements, and are not judged."
)


class Claim(NamedTuple):
    group: str
    claim: str
    unit: str  # "saving %", "count" or "p"
    paper_value: float
    ours: float
    low: float
    high: float
    verdict: str | None


@dataclass(frozen=True)
class Study:
    """Replicates that can run anywhere, and what turns their results into claims."""

    replicates: Sequence[Callable[[], Any]]
    judge: Callable[[list[Any]], list[Claim]]


def saving_claim(group: str, claim: str, paper: float | None, ours: Interval) -> Claim:
    if paper is None:
        return Claim(group, claim, "saving %", math.nan, *ours, None)
    verdict = FAILS
    if ours.clear_of_zero and ours.value * paper > 0:
        verdict = HOLDS if _near(ours.value, paper) else DIRECTION_ONLY
    return Claim(group, claim, "saving %", paper, *ours, verdict)


def count_claim(group: str, claim: str, paper: float, ours: Interval) -> Claim:
    return Claim(group, claim, "count", paper, *ours, HOLDS if _near(ours.value, paper) else FAILS)


def effect_claim(group: str, claim: str, paper_p: float, p: float) -> Claim:
    return Claim(group, claim, "p", paper_p, p, math.nan, math.nan, HOLDS if p < 0.01 else FAILS)


def _near(ours: float, paper: float) -> bool:
    return 1 / _FACTOR <= ours / paper <= _FACTOR


def anova(values: FloatArray) -> tuple[float, float, float]:
    """The p of factor A, of B and of their interaction, from values shaped (replicates, A, B)."""
    n, a, b = values.shape
    cells, mean = values.mean(axis=0), values.mean()
    of_a, of_b = cells.mean(axis=1, keepdims=True) - mean, cells.mean(axis=0, keepdims=True) - mean
    freedom = a * b * (n - 1)
    error = np.square(values - cells).sum() / freedom

    def p(effect: FloatArray, own: int) -> float:
        squares = n * np.square(np.broadcast_to(effect, cells.shape)).sum()
        return float(fdtrc(own, freedom, squares / own / error)) if own and error else math.nan

    return p(of_a, a - 1), p(of_b, b - 1), p(cells - mean - of_a - of_b, (a - 1) * (b - 1))


def formatted(claims: pd.DataFrame, form: str) -> str:
    if form in ("csv", "json"):
        return (
            as_csv(claims).rstrip() if form == "csv" else claims.to_json(orient="records", indent=2)
        )
    parts = []
    for (paper, group), rows in claims.groupby(["paper", "group"], sort=False):
        cells = [
            (
                row.claim,
                *(_figure(value, row.unit) for value in (row.paper_value, row.ours)),
                "-"
                if math.isnan(row.low)
                else f"{_figure(row.low, row.unit)} to {_figure(row.high, row.unit)}",
                row.verdict if isinstance(row.verdict, str) else "-",
            )
            for row in rows.itertuples()
        ]
        headers = rows.unit.iloc[0], "paper", "ours", "95% interval", "verdict"
        title = f"**{paper}: {group}**\n" if form == "markdown" else paragraph(f"{paper}: {group}")
        parts.append(f"{title}\n{table(cells, headers, 'lrrrl', form == 'markdown')}")
    return "\n\n".join([*parts, paragraph(RULE)])


def _figure(value: float, unit: str) -> str:
    if unit == "p":
        return "<0.0001" if value <= 0.0001 else number(value, 4)
    return number(value, 0 if unit == "count" else 2)
