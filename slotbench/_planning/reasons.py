"""Why each move is made, in a few words, from the history alone."""

import numpy as np

from slotbench._base.arrays import EMPTY, IntArray, concatenated_ranges
from slotbench._planning.moves import after
from slotbench._planning.payback import Row
from slotbench._simulation.problem import Problem

_COMPANIONS = 2


def reasons(problem: Problem, rows: list[Row], before: IntArray) -> list[str]:
    """For each row, a phrase on its SKU, and one on the SKU that comes back."""
    slot_of, final = before, after([row.move for row in rows], before)
    said = []
    for index, row in enumerate(rows):
        move, slot_of = row.move, after([row.move], slot_of)
        parts = [_phrase(problem, move.sku, move.source, slot_of, final)]
        if row.forced:
            parts[0] += f"; belongs in {problem.zoning.title(problem.sku_zone[move.sku])}"
        if move.other != EMPTY:
            phrase = _phrase(problem, move.other, move.target, slot_of, final)
            parts.append(f"{problem.catalogue.ids[move.other]}: {phrase}")
        if row.run_end > index and not row.forced:
            parts.append(f"makes way for step {row.run_end + 1}")
        said.append("; ".join(parts))
    return said


def _phrase(problem: Problem, sku: int, source: int, slot_of: IntArray, final: IntArray) -> str:
    layout, picks, slots = problem.layout, problem.history.frequency[sku], [source, slot_of[sku]]
    words = [f"{picks:,} pick{'s' * int(picks != 1)}"]
    was, now = (layout.entrance_distance[slots] + layout.exit_distance[slots]) / 2
    if was - now >= 1:
        words.append(f"{was - now:,.0f} m nearer")
    if joined := _companions(problem, sku, source, slot_of, final):
        words.append(f"joins {' and '.join(problem.catalogue.ids[each] for each in joined)}")
    return ", ".join(words)


def _companions(
    problem: Problem, sku: int, source: int, slot_of: IntArray, final: IntArray
) -> list[int]:
    """SKUs that stay in its new aisle, are nearer to it now, and share its orders beyond chance."""
    history, aisle, target = problem.history, problem.layout.aisle, slot_of[sku]
    offsets, orders = history.by_sku
    own = orders[offsets[sku] : offsets[sku + 1]].astype(np.int64)
    starts = history.offsets[own]
    lines = history.skus[concatenated_ranges(starts, history.offsets[own + 1] - starts)]
    others, shared = np.unique(lines[aisle[slot_of[lines]] == aisle[target]], return_counts=True)
    by_chance = history.frequency[others] * len(own) / len(history)
    excess = shared - by_chance
    beyond = (shared > 1) & (excess > 2 * np.sqrt(by_chance * (1 - len(own) / len(history))))
    beyond &= (others != sku) & (aisle[final[others]] == aisle[target])
    others = others[beyond][np.argsort(-excess[beyond], kind="stable")]
    if len(others) and aisle[source] == aisle[target]:
        was, now = (problem.layout.distance(slot, slot_of[others]) for slot in (source, target))
        others = others[now < was]
    return [int(other) for other in others[:_COMPANIONS]]
