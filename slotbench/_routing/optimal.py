"""The shortest tour: dynamic programming for up to three blocks or 12 stops, CP-SAT beyond."""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from slotbench._base.arrays import FloatArray, IntArray, sort_segments
from slotbench._base.kernel import inner, kernel
from slotbench._routing import frontier, visits
from slotbench._routing.frontier import Transitions
from slotbench._routing.paths import metres_along, tour_through
from slotbench._routing.router import Router, Tour
from slotbench._warehouse.any_layout import AnyLayout
from slotbench._warehouse.layout import Layout

_MOST_BLOCKS = 3  # the number of states grows about sixfold with each block

# Block depth, blocks, aisle pitch; then the aisle and the cross aisle of the entrance and the exit.
_Floor = tuple[float, int, float, int, int, int, int]
_Node = tuple[int, int] | int  # an aisle and a cross aisle, or a slot


class Optimal(Router):
    """The shortest tour (Ratliff and Rosenthal 1983; Roodbergen and de Koster 2001)."""

    def route(self, layout: AnyLayout, slots: IntArray, classes: IntArray) -> Tour:
        if isinstance(layout, Layout) and layout.blocks <= _MOST_BLOCKS:
            slots = np.sort(slots)
            _, steps = _solve(layout, slots, np.array([0, len(slots)]), trace=True)
            return tour_through(layout, _visiting_order(layout, slots.tolist(), steps))
        return tour_through(layout, _ordered(layout, slots, np.array([0, len(slots)])).tolist())

    def lengths(
        self, layout: AnyLayout, slots: IntArray, offsets: IntArray, classes: IntArray
    ) -> FloatArray:
        if isinstance(layout, Layout) and layout.blocks <= _MOST_BLOCKS:
            return _solve(layout, slots, offsets, trace=False)[0]
        return metres_along(layout, _ordered(layout, slots, offsets), offsets)

    def _work(self, layout: AnyLayout) -> tuple[float, float, float]:
        if isinstance(layout, Layout) and layout.blocks <= _MOST_BLOCKS:
            return 100.0 * layout.aisles * 9 ** (layout.blocks - 1), 50.0, 0.0
        return 0.0, 0.0, 20_000.0

    def _sketch(self, layout: AnyLayout) -> Router:
        return self if isinstance(layout, Layout) and layout.blocks < _MOST_BLOCKS else _Rough()


class _Rough(Optimal):
    """Its lengths are those of farthest insertion: some per cent too long, and far quicker."""

    def lengths(
        self, layout: AnyLayout, slots: IntArray, offsets: IntArray, classes: IntArray
    ) -> FloatArray:
        slots = visits.shortest(
            layout.distance_data, layout.stop, sort_segments(slots, offsets), offsets, True
        )
        return metres_along(layout, slots, offsets)

    def _work(self, layout: AnyLayout) -> tuple[float, float, float]:
        return 500.0, 100.0, 6.0


def _ordered(layout: AnyLayout, slots: IntArray, offsets: IntArray) -> IntArray:
    ordered = visits.shortest(
        layout.distance_data, layout.stop, sort_segments(slots, offsets), offsets, False
    )
    for tour in np.flatnonzero(np.diff(offsets) > visits.EXACT_STOPS):
        own = ordered[offsets[tour] : offsets[tour + 1]]
        if len(np.unique(layout.stop[own])) > visits.EXACT_STOPS:
            from slotbench._routing.circuit import shortest_order

            own[:] = shortest_order(layout, own)
    return ordered


def _corner(layout: Layout, door: tuple[int, str]) -> tuple[int, int]:
    return door[0], 0 if door[1] == "front" else layout.blocks


def _solve(
    layout: Layout, slots: IntArray, offsets: IntArray, trace: bool
) -> tuple[FloatArray, IntArray]:
    doors = *_corner(layout, layout.entrance), *_corner(layout, layout.exit)
    floor = layout.block_depth_m, layout.blocks, layout.aisle_pitch, *doors
    sizes, ordered = np.diff(offsets), sort_segments(slots, offsets)
    most_steps = (min(int(sizes.max(initial=0)), layout.aisles) + 2) * (layout.blocks + 1) + 2
    table = frontier.transitions(layout.blocks)
    return _sweep_all(table, floor, layout.aisle, layout.y, ordered, offsets, most_steps, trace)


@inner
def _advance(
    table: Transitions, kind: int, costs: FloatArray, best: FloatArray, came: IntArray, step: int
) -> None:
    """Row `step + 1` of `best` from row `step`; `came` keeps each state's source and action."""
    states = best.shape[1]
    for state in range(states):
        best[step + 1, state] = np.inf
    for state in range(states):
        so_far = best[step, state]
        if so_far < np.inf:
            at = kind * states + state
            for row in range(table.offsets[at], table.offsets[at + 1]):
                reached, metres = table.rows[row, 0], so_far + costs[table.rows[row, 1]]
                if metres < best[step + 1, reached]:
                    best[step + 1, reached] = metres
                    came[step, reached] = state << 8 | table.rows[row, 2]


@inner
def _aisle_costs(
    y: FloatArray, slots: IntArray, front: float, depth: float, out: FloatArray
) -> int:
    """The cost of each way to take these picks in one block; returns where the largest gap is."""
    out[0], out[1], out[2] = np.inf if len(slots) else 0.0, depth, 2 * depth
    out[3] = out[4] = out[5] = np.inf
    cut = 0
    if len(slots):
        out[3], out[4] = 2 * (y[slots[-1]] - front), 2 * (front + depth - y[slots[0]])
        for i in range(1, len(slots)):
            both_ends = 2 * (depth - y[slots[i]] + y[slots[i - 1]])
            if both_ends < out[5]:
                out[5], cut = both_ends, i
    return cut


@kernel
def _sweep_all(
    table: Transitions,
    floor: _Floor,
    aisle: IntArray,
    y: FloatArray,
    slots: IntArray,
    offsets: IntArray,
    most_steps: int,
    trace: bool,
) -> tuple[FloatArray, IntArray]:
    """The metres of each tour, and with `trace` the last one's steps.

    A step is: kind, aisle, its first pick, the first past its largest gap, its end, and the action.
    Aisles with neither a pick nor a door are passed over, as some shortest tour avoids them.
    """
    depth, blocks, pitch, entrance, entrance_node, exit_, exit_node = floor
    best = np.full((most_steps + 1, len(table.complete)), np.inf)
    came = np.zeros(best.shape, np.int64)
    steps = np.zeros((most_steps, 6), np.int64)
    costs, metres = np.zeros(max(6, 2 * blocks + 3)), np.zeros(len(offsets) - 1)
    best[0, 0], beyond, n = 0.0, 1 << 40, 0
    for tour in range(len(metres)):
        i, end, n = offsets[tour], offsets[tour + 1], 0
        if i == end:
            continue
        here = min(aisle[slots[i]], entrance, exit_)
        while here < beyond:
            for block in range(blocks):
                first = i
                while i < end and aisle[slots[i]] == here and y[slots[i]] < (block + 1) * depth:
                    i += 1
                cut = first + _aisle_costs(y, slots[first:i], block * depth, depth, costs)
                _advance(table, block, costs, best, came, n)
                steps[n, 0], steps[n, 1] = block, here
                steps[n, 2], steps[n, 3], steps[n, 4] = first, cut, i
                n += 1
            following = aisle[slots[i]] if i < end else beyond
            for door, node in ((entrance, entrance_node), (exit_, exit_node)):
                if door == here:
                    costs[0], steps[n, 0], steps[n, 1] = 0.0, blocks + node, here
                    _advance(table, blocks + node, costs, best, came, n)
                    n += 1
                elif door > here:
                    following = min(following, door)
            if following < beyond:
                for edges in range(len(costs)):
                    costs[edges] = edges * (following - here) * pitch
                steps[n, 0], steps[n, 1] = 2 * blocks + 1, here
                _advance(table, 2 * blocks + 1, costs, best, came, n)
                n += 1
            here = following
        metres[tour], state = np.inf, 0
        for final in range(len(table.complete)):
            if table.complete[final] and best[n, final] < metres[tour]:
                metres[tour], state = best[n, final], final
        for step in range(n - 1 if trace else -1, -1, -1):
            steps[step, 5], state = came[step, state] & 255, came[step, state] >> 8
    return metres, steps[:n]


def _visiting_order(layout: Layout, slots: list[int], steps: IntArray) -> list[int]:
    """Lay the chosen edges, then follow them all from the entrance (Hierholzer)."""
    edges: dict[_Node, list[_Node]] = defaultdict(list)

    def lay(nodes: list[_Node], times: int) -> None:
        for a, b in pairwise(nodes):
            edges[a] += [b] * times
            edges[b] += [a] * times

    listed = steps.tolist()
    for i, (kind, aisle, first, cut, end, action) in enumerate(listed):
        if kind == 2 * layout.blocks + 1:
            for node in range(layout.blocks + 1):
                if times := action // 3**node % 3:
                    lay([(aisle, node), (listed[i + 1][1], node)], times)
        elif kind < layout.blocks and action in (frontier.THROUGH, frontier.THROUGH_TWICE):
            times = 1 if action == frontier.THROUGH else 2
            lay([(aisle, kind), *slots[first:end], (aisle, kind + 1)], times)
        elif kind < layout.blocks and end > first:
            cut = {frontier.FROM_FRONT: end, frontier.FROM_BACK: first}.get(action, cut)
            lay([(aisle, kind), *slots[first:cut]], 2)
            lay([*slots[cut:end], (aisle, kind + 1)], 2)
    stack: list[_Node] = [_corner(layout, layout.entrance)]
    backwards = []
    while stack:
        if edges[stack[-1]]:
            onward = edges[stack[-1]].pop()
            edges[onward].remove(stack[-1])
            stack.append(onward)
        else:
            backwards.append(stack.pop())
    return list(dict.fromkeys(node for node in reversed(backwards) if isinstance(node, int)))
