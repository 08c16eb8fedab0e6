"""A short explanation of each move, based on the history alone."""

import numpy as np

from slotbench._base.arrays import EMPTY, IntArray, concatenated_ranges
from slotbench._planning.moves import apply_moves
from slotbench._planning.payback import MoveRow
from slotbench._simulation.problem import Problem

_MAX_COMPANIONS = 2


def reasons(problem: Problem, rows: list[MoveRow], before: IntArray) -> list[str]:
    """Return a text for each row, about its SKU and about any SKU that it is swapped with."""
    slot_of, final = before, apply_moves([row.move for row in rows], before)
    texts = []
    for index, row in enumerate(rows):
        move, slot_of = row.move, apply_moves([row.move], slot_of)
        parts = [_describe_move(problem, move.sku, move.source, slot_of, final)]
        if row.forced:
            parts[0] += f"; belongs in {problem.zoning.title(problem.sku_zone[move.sku])}"
        if move.other != EMPTY:
            phrase = _describe_move(problem, move.other, move.target, slot_of, final)
            parts.append(f"{problem.catalogue.ids[move.other]}: {phrase}")
        if row.run_end > index and not row.forced:
            parts.append(f"makes way for step {row.run_end + 1}")
        texts.append("; ".join(parts))
    return texts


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
