"""Standings from runs: savings, shared ranks, and the overall table."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from slotbench_leaderboard._ranking.intervals import Interval, Sample, saving
from slotbench_leaderboard._running.store import Store
from slotbench_leaderboard._running.unranked import LABELS

_RUN_COLUMNS = (
    "scenario policy seed status pick_m putaway_m total_m steps orders seconds policy_seconds "
    "failed_step error member weights versions machine"
)
_MEANS = "total_m", "pick_m", "putaway_m", "policy_seconds"
BEST_SETTING = " (best setting)"  # follows a policy's name in the overall table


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
    _unranked: dict[str, str] = field(default_factory=dict)  # by label, a key of `LABELS`
    _skipped: dict[str, list[str]] = field(default_factory=dict)  # by scenario

    @property
    def tracebacks(self) -> dict[tuple[str, str, int], str]:
        """The traceback of each failed run that has one, by scenario, policy and seed."""
        named = self._records.assign(policy=run_names(self._records))
        failed = named.dropna(subset="traceback").itertuples()
        return {
            (run.scenario, run.policy, run.seed): run.traceback for run in failed if run.traceback
        }

    @property
    def _environments(self) -> list[tuple[str, str]]:
        """Each machine and its versions. Where some runs add PyTorch, the others are not listed apart."""
        pairs = self.runs[["machine", "versions"]].dropna().drop_duplicates().to_numpy().tolist()
        with_torch = {(machine, each.rpartition(" torch=")[0]) for machine, each in pairs}
        return [pair for pair in map(tuple, pairs) if pair not in with_torch]

    def __repr__(self) -> str:
        return f"Board(standings=\n{self.standings})"


def load_records(request: dict[str, Any], store: Store) -> pd.DataFrame:
    """Return a command's runs, which `request` lists by their keys or with why they failed."""
    rows = [
        row if "status" in row else {**row, **(store.record(row["key"]) or {})}
        for row in request["rows"]
    ]
    records = pd.DataFrame(rows).reindex(
        columns=[*_RUN_COLUMNS.split(), "key", "block_m", "tour", "unmade", "traceback", "notes"]
    )
    return records.astype(dict.fromkeys(("steps", "orders", "failed_step"), "Int64"))


def run_names(runs: pd.DataFrame) -> pd.Series:
    """Return each run's policy, followed in a pooled row by its member."""
    return runs.policy.where(runs.member.isna(), runs.policy + " (" + runs.member.astype(str) + ")")


def notes_of(records: pd.DataFrame) -> tuple[str, ...]:
    """Return the warnings that policies logged in these runs, each once."""
    return tuple(dict.fromkeys(note for notes in records.notes.dropna() for note in notes))


def load_board(request: dict[str, Any], store: Store) -> Board:
    """Rank the runs that a command asked for."""
    records = load_records(request, store)
    baseline, scenarios = request["baseline"], request["scenarios"]
    unranked = _unranked_rows(request)
    standings = pd.concat(
        _rank(records[records.scenario == name], baseline, about, unranked)
        for name, about in scenarios.items()
    ).reset_index(drop=True)
    runs = records[_RUN_COLUMNS.split()]
    overall = _overall(standings[~standings.policy.isin(unranked)], ranked_everywhere(request))
    notes, skipped = notes_of(records), request.get("skipped", {})
    return Board(runs, standings, overall, baseline, notes, records, scenarios, unranked, skipped)


def _unranked_rows(request: dict[str, Any]) -> dict[str, str]:
    """Return the kind of each unranked row, by its label."""
    return {request[kind]: kind for kind in LABELS if request.get(kind)}


def ranked_everywhere(request: dict[str, Any]) -> set[str]:
    """Return the policies that were entered for a rank on every scenario."""
    by_scenario = (
        {row["policy"] for row in request["rows"] if row["scenario"] == name}
        for name in request["scenarios"]
    )
    return set.intersection(*by_scenario) - set(_unranked_rows(request))


def samples(records: pd.DataFrame, fixed_orders: bool) -> dict[str, Sample]:
    """Return the metres of each row that never failed.

    The lower bound has no blocks, so it is left out where they are needed.
    """
    column = "block_m" if fixed_orders or records.seed.nunique() == 1 else "total_m"
    by_policy = {}
    for policy, runs in records.groupby("policy", sort=False):
        if (runs.status == "ok").all() and runs[column].notna().all():
            members = runs.groupby("member", sort=False, dropna=False)[column]
            by_policy[policy] = Sample(np.array([metres.tolist() for _, metres in members]))
    return by_policy


def _rank(
    records: pd.DataFrame, baseline: str, about: dict[str, Any], unranked: dict[str, str]
) -> pd.DataFrame:
    """Return one scenario's standings.

    A policy shares the rank of its group's leader unless their paired interval excludes zero.
    One that failed on any seed is not ranked, and has no means: its other seeds may be the easy ones.
    The `unranked` rows come last. Hindsight has its gain on the best of the ranked.
    """
    metres, ranks, leader = samples(records, about["fixed_orders"]), {}, ""
    by_metres = sorted(
        (name for name in metres if name not in unranked),
        key=lambda name: metres[name].metres.mean(),
    )
    for place, policy in enumerate(by_metres, 1):
        if not leader or _is_significant(metres[policy].saving_on(metres[leader])):
            leader, ranks[policy] = policy, place
        ranks[policy] = ranks[leader]
    rows = []
    for policy in [*ranks, *(name for name in records.policy.unique() if name not in ranks)]:
        runs, kind = records[records.policy == policy], unranked.get(policy)
        complete, paired = (runs.status == "ok").all(), policy in metres and baseline in ranks
        saved = metres[policy].saving_on(metres[baseline]) if paired else (math.nan,) * 3
        if complete and baseline in ranks and not paired:
            baseline_m = records.total_m[records.policy == baseline].mean()
            saved = saving([runs.total_m.mean()], [baseline_m])  # a single pair has no interval
        rows.append(
            {
                "scenario": runs.scenario.iloc[0],
                "rank": ranks.get(policy),
                "policy": policy,
                **{name: runs[name].mean() if complete else math.nan for name in _MEANS},
                **dict(zip(("saving_pct", "saving_low", "saving_high"), saved, strict=True)),
                "interval": ("seeds", "blocks")[metres[policy].metres.ndim - 2] if paired else None,
                "baseline": baseline,
                "runs": len(runs),
                "failed": int((runs.status != "ok").sum()),
            }
        )
        if kind == "hindsight":
            best = by_metres[0] if complete and by_metres else None
            gain = (math.nan,) * 3 if best is None else metres[policy].saving_on(metres[best])
            rows[-1] |= dict(zip(("gain_pct", "gain_low", "gain_high"), gain, strict=True))
            rows[-1] |= {"gain_on": best}
        if kind:
            rows[-1] |= {"note": _note(kind, about)}
    table = pd.DataFrame(rows).astype({"rank": "Int64"})
    for bound_m in table.total_m[table.policy.map(unranked) == "bound"]:
        table["gap_pct"] = 100 * (table.total_m / (bound_m or math.nan) - 1)
    if about.get("worst_seed") and "col" in ranks:
        col_m = records[records.policy == "col"].groupby("seed").total_m.mean()
        ratios = records.total_m / records.seed.map(col_m)
        worst = ratios.groupby(records.policy).agg(lambda own: own.max(skipna=False))
        table["worst_vs_col"] = table.policy.map(worst)
    return table


def _note(kind: str, about: dict[str, Any]) -> str:
    """Return what an unranked row is, as the end of a sentence that starts with its name and "is"."""
    if kind == "hindsight":
        shown = "the true stay of every load" if about.get("recorded") else "the test orders"
        return f"optimize, shown {shown}. It is unranked, and no bound: a policy may beat it."
    if kind == "bound":
        return (
            "a total that no policy can beat, even with hindsight, and that may be out of reach. "
            "The gap is how far a row lies above it."
        )
    if about.get("inherited"):
        return (
            "priced at the locations that the log names. Every policy starts from the same racks."
        )
    return (
        "priced at the locations that the log names. The policies start from other racks than the "
        "site did, so compare them with it only under an inherited start."
    )


def _is_significant(difference: Interval) -> bool:
    return difference.clear_of_zero or (math.isnan(difference.low) and difference.value != 0)


def _best_settings(standings: pd.DataFrame, everywhere: set[str]) -> pd.DataFrame:
    """Return the best row on each scenario of each policy whose settings differ between scenarios."""
    name = standings.policy.str.partition("[")[0]
    rows = standings.assign(policy=name + BEST_SETTING)
    rows = rows[name.isin(name[~standings.policy.isin(everywhere)])]
    rows = rows.drop_duplicates(["scenario", "policy"])  # the standings are sorted, best first
    return rows[rows.groupby("policy").scenario.transform("size") == standings.scenario.nunique()]


def _overall(standings: pd.DataFrame, everywhere: set[str]) -> pd.DataFrame:
    """Rank by the number of failed scenarios, and then by mean rank, with a failure as last."""
    last = standings.groupby("scenario").policy.transform("size")
    places = standings.assign(
        place=standings["rank"].fillna(last).astype(float),
        failed=standings.failed > 0,
        first=(standings["rank"] == 1).fillna(False),
    )
    entered = places[places.policy.isin(everywhere)], _best_settings(places, everywhere)
    by_policy = pd.concat(entered).groupby("policy", sort=False)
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
