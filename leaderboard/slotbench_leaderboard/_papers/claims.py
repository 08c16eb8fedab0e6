"""The comparison of a paper's claim with our result, and the rule that gives the verdict."""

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
    """One row of results: the paper's figure, ours with its 95% interval, and the verdict."""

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
    """Independent replicates, which any process can run, and the function that judges their results."""

    replicates: Sequence[Callable[[], Any]]
    judge: Callable[[list[Any]], list[Claim]]


def saving_claim(group: str, claim: str, paper: float | None, ours: Interval) -> Claim:
    """Judge a saving in percent by `RULE`. Without a paper's figure, there is no verdict."""
    if paper is None:
        return Claim(group, claim, "saving %", math.nan, *ours, None)
    verdict = FAILS
    if ours.clear_of_zero and ours.value * paper > 0:
        verdict = HOLDS if _within_factor(ours.value, paper) else DIRECTION_ONLY
    return Claim(group, claim, "saving %", paper, *ours, verdict)


def count_claim(group: str, claim: str, paper: float, ours: Interval) -> Claim:
    """Judge a count, which holds if it is within a factor of 1.5 of the paper's."""
    return Claim(
        group, claim, "count", paper, *ours, HOLDS if _within_factor(ours.value, paper) else FAILS
    )


def effect_claim(group: str, claim: str, paper_p: float, p: float) -> Claim:
    """Judge an ANOVA effect, which holds if our `p` is below 0.01."""
    return Claim(group, claim, "p", paper_p, p, math.nan, math.nan, HOLDS if p < 0.01 else FAILS)


def _within_factor(ours: float, paper: float) -> bool:
    return 1 / _FACTOR <= ours / paper <= _FACTOR


def anova(values: FloatArray) -> tuple[float, float, float]:
    """Return the p-values of factor A, factor B and their interaction in a two-way ANOVA.

    `values` has the shape (replicates, levels of A, levels of B).
    """
    n, a, b = values.shape
    cells, mean = values.mean(axis=0), values.mean()
    of_a, of_b = cells.mean(axis=1, keepdims=True) - mean, cells.mean(axis=0, keepdims=True) - mean
    error_freedom = a * b * (n - 1)
    error = np.square(values - cells).sum() / error_freedom

    def p(effect: FloatArray, effect_freedom: int) -> float:
        squares = n * np.square(np.broadcast_to(effect, cells.shape)).sum()
        return (
            float(fdtrc(effect_freedom, error_freedom, squares / effect_freedom / error))
            if effect_freedom and error
            else math.nan
        )

    return p(of_a, a - 1), p(of_b, b - 1), p(cells - mean - of_a - of_b, (a - 1) * (b - 1))


def formatted(claims: pd.DataFrame, form: str) -> str:
    """Format the claims as `"csv"`, `"json"`, `"markdown"`, or otherwise as text tables."""
    if form in ("csv", "json"):
        return (
            as_csv(claims).rstrip() if form == "csv" else claims.to_json(orient="records", indent=2)
        )
    parts = []
    for (paper, group), rows in claims.groupby(["paper", "group"], sort=False):
        cells = [
            (
                row.claim,
                *(_format_value(value, row.unit) for value in (row.paper_value, row.ours)),
                "-"
                if math.isnan(row.low)
                else f"{_format_value(row.low, row.unit)} to {_format_value(row.high, row.unit)}",
                row.verdict if isinstance(row.verdict, str) else "-",
            )
            for row in rows.itertuples()
        ]
        headers = rows.unit.iloc[0], "paper", "ours", "95% interval", "verdict"
        title = f"**{paper}: {group}**\n" if form == "markdown" else paragraph(f"{paper}: {group}")
        parts.append(f"{title}\n{table(cells, headers, 'lrrrl', form == 'markdown')}")
    return "\n\n".join([*parts, paragraph(RULE)])


def _format_value(value: float, unit: str) -> str:
    if unit == "p":
        return "<0.0001" if value <= 0.0001 else number(value, 4)
    return number(value, 0 if unit == "count" else 2)
