"""A short explanation of each move, based on the history alone."""

import numpy as np

from slotbench._base.arrays import EMPTY, IntArray, concatenated_ranges
from slotbench._planning.payback import Job
from slotbench._simulation.problem import Problem

_MAX_COMPANIONS = 2


def reasons(problem: Problem, jobs: list[Job], before: IntArray) -> list[str]:
    """Return a text for each move, about its SKU and about any SKU that it is swapped with."""
    slot_of, final, texts = before, _after(jobs, before), []
    for index, job in enumerate(jobs):
        sources, slot_of = slot_of, _after([job], slot_of)
        for move in job.moves:
            parts = [
                _describe_move(problem, sku, sources[sku], slot_of, final) for sku in move.skus
            ]
            for i, sku in enumerate(move.skus):
                if problem.layout.zone[sources[sku]] != problem.sku_zone[sku]:
                    parts[i] += f"; belongs in {problem.zoning.title(problem.sku_zone[sku])}"
            if move.other != EMPTY:
                parts[1] = f"{problem.catalogue.ids[move.other]}: {parts[1]}"
            if move is not job.moves[-1] and move.sku == job.moves[-1].sku:
                parts = ["set aside until the end of the job"]
            elif move is job.moves[-1] and job.run_end > index and not job.forced:
                parts.append(f"makes way for job {job.run_end + 1}")
            texts.append("; ".join(parts))
    return texts


def _after(jobs: list[Job], slot_of: IntArray) -> IntArray:
    slot_of = slot_of.copy()
    for move in (move for job in jobs for move in job.moves):
        slot_of[move.skus] = [move.target, move.source][: len(move.skus)]
    return slot_of


def _describe_move(
    problem: Problem, sku: int, source: int, slot_of: IntArray, final: IntArray
) -> str:
    layout, picks, slots = problem.layout, problem.history.frequency[sku], [source, slot_of[sku]]
    words = [f"{picks:,} pick{'s' * int(picks != 1)}"]
    old_m, new_m = (layout.entrance_distance[slots] + layout.exit_distance[slots]) / 2
    if old_m - new_m >= 1:
        words.append(f"{old_m - new_m:,.0f} m nearer")
    if joined := _companions(problem, sku, source, slot_of, final):
        words.append(f"joins {' and '.join(problem.catalogue.ids[each] for each in joined)}")
    return ", ".join(words)


def _companions(
    problem: Problem, sku: int, source: int, slot_of: IntArray, final: IntArray
) -> list[int]:
    """Return the SKUs that a moved SKU joins, the most strongly associated first.

    They are in its new aisle and stay there, are nearer to it than before, and share more of its
    orders than chance would give by two standard deviations.
    """
    history, aisle, target = problem.history, problem.layout.aisle, slot_of[sku]
    offsets, orders = history.by_sku
    sku_orders = orders[offsets[sku] : offsets[sku + 1]].astype(np.int64)
    starts = history.offsets[sku_orders]
    lines = history.skus[concatenated_ranges(starts, history.offsets[sku_orders + 1] - starts)]
    others, shared = np.unique(lines[aisle[slot_of[lines]] == aisle[target]], return_counts=True)
    expected = history.frequency[others] * len(sku_orders) / len(history)
    excess = shared - expected
    significant = (shared > 1) & (
        excess > 2 * np.sqrt(expected * (1 - len(sku_orders) / len(history)))
    )
    significant &= (others != sku) & (aisle[final[others]] == aisle[target])
    others = others[significant][np.argsort(-excess[significant], kind="stable")]
    if len(others) and aisle[source] == aisle[target]:
        old_m, new_m = (problem.layout.distance(slot, slot_of[others]) for slot in (source, target))
        others = others[new_m < old_m]
    return [int(other) for other in others[:_MAX_COMPANIONS]]
