"""Standings from runs: savings, shared ranks, and the overall table."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from slotbench.kit import FloatArray
from slotbench_leaderboard._ranking.intervals import Interval, saving
from slotbench_leaderboard._running.store import Store

_RUN_COLUMNS = (
    "scenario policy seed status pick_m putaway_m total_m steps orders seconds policy_seconds "
    "failed_step error versions machine"
)
HINDSIGHT_NOTE = (
    "optimize, shown the test orders. It is unranked, and no bound: a policy may beat it."
)
_MEANS = "total_m", "pick_m", "putaway_m", "policy_seconds"


@dataclass(frozen=True, eq=False)
class Board:
    """The result of one command."""

    runs: pd.DataFrame  # a row for each run
    standings: pd.DataFrame  # a row for each scenario and policy, best first
    overall: pd.DataFrame  # a row for each policy that ran on every scenario, best first
    baseline: str
    notes: tuple[str, ...]  # the policies' warnings
    _records: pd.DataFrame  # the runs with all that is stored of them
    _scenarios: dict[str, dict[str, Any]]
    _hindsight: str | None = None  # the label of the unranked row

    @property
    def tracebacks(self) -> dict[tuple[str, str, int], str]:
        """The traceback of each failed run that has one, by scenario, policy and seed."""
        failed = self._records.dropna(subset="traceback").itertuples()
        return {
            (run.scenario, run.policy, run.seed): run.traceback for run in failed if run.traceback
        }

    def __repr__(self) -> str:
        return f"Board(standings=\n{self.standings})"


def load_board(request: dict[str, Any], store: Store) -> Board:
    """Rank a command's runs, which `request` lists by their keys or with why they failed."""
    rows = [
        row if "status" in row else {**row, **(store.record(row["key"]) or {})}
        for row in request["rows"]
    ]
    records = pd.DataFrame(rows).reindex(
        columns=[*_RUN_COLUMNS.split(), "key", "block_m", "tour", "unmade", "traceback"]
    )
    records = records.astype(dict.fromkeys(("steps", "orders", "failed_step"), "Int64"))
    baseline, scenarios = request["baseline"], request["scenarios"]
    hindsight = request.get("hindsight")
    standings = pd.concat(
        _rank(records[records.scenario == name], baseline, about["fixed_orders"], hindsight)
        for name, about in scenarios.items()
    ).reset_index(drop=True)
    notes = tuple(dict.fromkeys(note for row in rows for note in row.get("notes", ())))
    runs = records[_RUN_COLUMNS.split()]
    overall = _overall(standings[standings.policy != hindsight], ranked_everywhere(request))
    return Board(runs, standings, overall, baseline, notes, records, scenarios, hindsight)


def ranked_everywhere(request: dict[str, Any]) -> set[str]:
    """Return the policies that were entered for a rank on every scenario."""
    by_scenario = (
        {row["policy"] for row in request["rows"] if row["scenario"] == name}
        for name in request["scenarios"]
    )
    return set.intersection(*by_scenario) - {request.get("hindsight")}


def samples(records: pd.DataFrame, fixed_orders: bool) -> dict[str, FloatArray]:
    """Return the metres of each policy that never failed: by seed, or by seed and block of orders."""
    by_blocks = fixed_orders or records.seed.nunique() == 1
    return {
        policy: np.array(runs["block_m" if by_blocks else "total_m"].tolist())
        for policy, runs in records.groupby("policy", sort=False)
        if (runs.status == "ok").all()
    }


def _rank(
    records: pd.DataFrame, baseline: str, fixed_orders: bool, hindsight: str | None
) -> pd.DataFrame:
    """Return one scenario's standings.

    A policy shares the rank of its group's leader unless their paired interval excludes zero.
    One that failed on any seed is not ranked, and has no means: its other seeds may be the easy ones.
    The `hindsight` row comes last, with its gain on the best of the ranked.
    """
    metres, ranks, leader = samples(records, fixed_orders), {}, ""
    by_metres = sorted(
        (name for name in metres if name != hindsight), key=lambda name: metres[name].mean()
    )
    for place, policy in enumerate(by_metres, 1):
        if not leader or _is_significant(saving(metres[policy], metres[leader])):
            leader, ranks[policy] = policy, place
        ranks[policy] = ranks[leader]
    rows = []
    for policy in [*ranks, *(name for name in records.policy.unique() if name not in ranks)]:
        runs, complete = records[records.policy == policy], policy in metres
        paired = complete and baseline in ranks
        saved = saving(metres[policy], metres[baseline]) if paired else (math.nan,) * 3
        rows.append(
            {
                "scenario": runs.scenario.iloc[0],
                "rank": ranks.get(policy),
                "policy": policy,
                **{name: runs[name].mean() if complete else math.nan for name in _MEANS},
                **dict(zip(("saving_pct", "saving_low", "saving_high"), saved, strict=True)),
                "interval": ("seeds", "blocks")[metres[policy].ndim - 1] if paired else None,
                "baseline": baseline,
                "runs": len(runs),
                "failed": int((runs.status != "ok").sum()),
            }
        )
        if policy == hindsight:
            best = by_metres[0] if complete and by_metres else None
            gain = (math.nan,) * 3 if best is None else saving(metres[policy], metres[best])
            rows[-1] |= dict(zip(("gain_pct", "gain_low", "gain_high"), gain, strict=True))
            rows[-1] |= {"gain_on": best, "note": HINDSIGHT_NOTE}
    return pd.DataFrame(rows).astype({"rank": "Int64"})


def _is_significant(difference: Interval) -> bool:
    return difference.clear_of_zero or (math.isnan(difference.low) and difference.value != 0)


def _overall(standings: pd.DataFrame, policies: set[str]) -> pd.DataFrame:
    """Rank by the number of failed scenarios, and then by mean rank, with a failure as last."""
    last = standings.groupby("scenario").policy.transform("size")
    places = standings.assign(
        place=standings["rank"].fillna(last).astype(float),
        failed=standings.failed > 0,
        first=(standings["rank"] == 1).fillna(False),
    )
    by_policy = places[places.policy.isin(policies)].groupby("policy", sort=False)
    table = pd.DataFrame(
        {
            "mean_rank": by_policy["place"].mean(),
            "saving_pct": by_policy["saving_pct"].agg(lambda savings: savings.mean(skipna=False)),
            "firsts": by_policy["first"].sum().astype(int),
            "failed": by_policy["failed"].sum(),
        }
    ).reset_index()
    score = table.failed * (last.max() + 1) + table.mean_rank.round(9)
    table.insert(0, "rank", score.rank(method="min").astype(int))
    return table.sort_values(["rank", "saving_pct"], ascending=[True, False]).reset_index(drop=True)
