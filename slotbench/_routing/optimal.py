"""The exact router, which finds the shortest tour.

On regular layouts of up to three blocks, it uses the dynamic programme of Ratliff and Rosenthal
(1983) and Roodbergen and de Koster (2001), whose states are in `optimal_states`. Elsewhere it
solves a travelling salesman problem: by Held and Karp (1962) up to 12 stops, and with CP-SAT above.
"""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from slotbench._base.arrays import FloatArray, IntArray, sort_segments
from slotbench._base.kernel import inner, kernel
from slotbench._routing import optimal_states, tsp
from slotbench._routing.optimal_states import Transitions
from slotbench._routing.paths import metres_along, tour_through
from slotbench._routing.router import Router, Tour
from slotbench._warehouse.any_layout import AnyLayout
from slotbench._warehouse.layout import Layout

_MAX_BLOCKS = 3  # the number of states grows about sixfold with each block

# Block depth, blocks, aisle pitch; then the aisle and the cross aisle of the entrance and the exit.
_Dimensions = tuple[float, int, float, int, int, int, int]
_Node = tuple[int, int] | int  # an aisle and a cross aisle, or a slot


class Optimal(Router):
    """The shortest tour (Ratliff and Rosenthal 1983; Roodbergen and de Koster 2001)."""

    def route(self, layout: AnyLayout, slots: IntArray, classes: IntArray) -> Tour:
        if isinstance(layout, Layout) and layout.blocks <= _MAX_BLOCKS:
            slots = np.sort(slots)
            _, steps = _solve(layout, slots, np.array([0, len(slots)]), trace=True)
            return tour_through(layout, _visiting_order(layout, slots.tolist(), steps))
        return tour_through(
            layout, _order_by_tsp(layout, slots, np.array([0, len(slots)])).tolist()
        )

    def lengths(
        self, layout: AnyLayout, slots: IntArray, offsets: IntArray, classes: IntArray
    ) -> FloatArray:
        if isinstance(layout, Layout) and layout.blocks <= _MAX_BLOCKS:
            return _solve(layout, slots, offsets, trace=False)[0]
        return metres_along(layout, _order_by_tsp(layout, slots, offsets), offsets)

    def _time_model(self, layout: AnyLayout) -> tuple[float, float, float]:
        if isinstance(layout, Layout) and layout.blocks <= _MAX_BLOCKS:
            return 100.0 * layout.aisles * 9 ** (layout.blocks - 1), 50.0, 0.0
        return 0.0, 0.0, 20_000.0

    def _approximation(self, layout: AnyLayout) -> Router:
        return (
            self
            if isinstance(layout, Layout) and layout.blocks < _MAX_BLOCKS
            else _FarthestInsertion()
        )


class _FarthestInsertion(Optimal):
    """An approximation of `Optimal` whose lengths are a few per cent too long, but far faster."""

    def lengths(
        self, layout: AnyLayout, slots: IntArray, offsets: IntArray, classes: IntArray
    ) -> FloatArray:
        slots = tsp.order_stops(
            layout.distance_data, layout.stop, sort_segments(slots, offsets), offsets, True
        )
        return metres_along(layout, slots, offsets)

    def _time_model(self, layout: AnyLayout) -> tuple[float, float, float]:
        return 500.0, 100.0, 6.0


def _order_by_tsp(layout: AnyLayout, slots: IntArray, offsets: IntArray) -> IntArray:
    """Return each tour's slots in optimal order, using distances alone."""
    ordered = tsp.order_stops(
        layout.distance_data, layout.stop, sort_segments(slots, offsets), offsets, False
    )
    for tour in np.flatnonzero(np.diff(offsets) > tsp.MAX_EXACT_STOPS):
        tour_slots = ordered[offsets[tour] : offsets[tour + 1]]
        if len(np.unique(layout.stop[tour_slots])) > tsp.MAX_EXACT_STOPS:
            from slotbench._routing.tsp_cp_sat import shortest_order

            tour_slots[:] = shortest_order(layout, tour_slots)
    return ordered


def _door_node(layout: Layout, door: tuple[int, str]) -> tuple[int, int]:
    """Return the aisle and the cross aisle at which a door lies."""
    return door[0], 0 if door[1] == "front" else layout.blocks


def _solve(
    layout: Layout, slots: IntArray, offsets: IntArray, trace: bool
) -> tuple[FloatArray, IntArray]:
    """Run the dynamic programme on each tour. Return their metres, and the steps of `_sweep_all`."""
    doors = *_door_node(layout, layout.entrance), *_door_node(layout, layout.exit)
    dimensions = layout.block_depth_m, layout.blocks, layout.aisle_pitch, *doors
    sizes, ordered = np.diff(offsets), sort_segments(slots, offsets)
    max_steps = (min(int(sizes.max(initial=0)), layout.aisles) + 2) * (layout.blocks + 1) + 2
    table, metres = optimal_states.transitions(layout.blocks), np.zeros(len(sizes))
    steps = _sweep_all(
        table, dimensions, layout.aisle, layout.y, ordered, offsets, max_steps, trace, metres
    )
    return metres, steps


@inner
def _advance(
    table: Transitions,
    kind: int,
    costs: FloatArray,
    best: FloatArray,
    back_pointers: IntArray,
    step: int,
) -> None:
    """Compute row `step + 1` of `best`, and note each state's predecessor and action."""
    states = best.shape[1]
    for state in range(states):
        best[step + 1, state] = np.inf
    for state in range(states):
        length = best[step, state]
        if length < np.inf:
            at = kind * states + state
            for row in range(table.offsets[at], table.offsets[at + 1]):
                reached, metres = table.rows[row, 0], length + costs[table.rows[row, 1]]
                if metres < best[step + 1, reached]:
                    best[step + 1, reached] = metres
                    back_pointers[step, reached] = state << 8 | table.rows[row, 2]


@inner
def _aisle_costs(
    y: FloatArray, slots: IntArray, front: float, depth: float, out: FloatArray
) -> int:
    """Write each action's cost for one block's picks to `out`. Return the pick after the largest gap."""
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
    dimensions: _Dimensions,
    aisle: IntArray,
    y: FloatArray,
    slots: IntArray,
    offsets: IntArray,
    max_steps: int,
    trace: bool,
    metres: FloatArray,
) -> IntArray:
    """Write each tour's shortest length to `metres`. With `trace`, return the steps of the last tour.

    The columns of a step are its kind, its aisle, three indices into `slots` (its first pick, the
    first pick after its largest gap, and the end of its picks), and the action chosen. Aisles with
    neither a pick nor a door are skipped, since some shortest tour always avoids them.
    """
    depth, blocks, pitch, entrance, entrance_node, exit_, exit_node = dimensions
    best = np.full((max_steps + 1, len(table.complete)), np.inf)
    back_pointers = np.zeros(best.shape, np.int64)
    steps = np.zeros((max_steps, 6), np.int64)
    costs = np.zeros(max(6, 2 * blocks + 3))
    best[0, 0], no_aisle, n = 0.0, 1 << 40, 0
    for tour in range(len(metres)):
        i, end, n = offsets[tour], offsets[tour + 1], 0
        if i == end:
            continue
        here = min(aisle[slots[i]], entrance, exit_)
        while here < no_aisle:
            for block in range(blocks):
                first = i
                while i < end and aisle[slots[i]] == here and y[slots[i]] < (block + 1) * depth:
                    i += 1
                cut = first + _aisle_costs(y, slots[first:i], block * depth, depth, costs)
                _advance(table, block, costs, best, back_pointers, n)
                steps[n, 0], steps[n, 1] = block, here
                steps[n, 2], steps[n, 3], steps[n, 4] = first, cut, i
                n += 1
            next_aisle = aisle[slots[i]] if i < end else no_aisle
            for door, node in ((entrance, entrance_node), (exit_, exit_node)):
                if door == here:
                    costs[0], steps[n, 0], steps[n, 1] = 0.0, blocks + node, here
                    _advance(table, blocks + node, costs, best, back_pointers, n)
                    n += 1
                elif door > here:
                    next_aisle = min(next_aisle, door)
            if next_aisle < no_aisle:
                for edges in range(len(costs)):
                    costs[edges] = edges * (next_aisle - here) * pitch
                steps[n, 0], steps[n, 1] = 2 * blocks + 1, here
                _advance(table, 2 * blocks + 1, costs, best, back_pointers, n)
                n += 1
            here = next_aisle
        metres[tour], state = np.inf, 0
        for final in range(len(table.complete)):
            if table.complete[final] and best[n, final] < metres[tour]:
                metres[tour], state = best[n, final], final
        for step in range(n - 1 if trace else -1, -1, -1):
            steps[step, 5] = back_pointers[step, state] & 255
            state = back_pointers[step, state] >> 8
    return steps[:n]


def _visiting_order(layout: Layout, slots: list[int], steps: IntArray) -> list[int]:
    """Build the tour's edges from its steps, and order the slots by an Euler path (Hierholzer)."""
    edges: dict[_Node, list[_Node]] = defaultdict(list)

    def add_edges(nodes: list[_Node], times: int) -> None:
        for a, b in pairwise(nodes):
            edges[a] += [b] * times
            edges[b] += [a] * times

    listed = steps.tolist()
    for i, (kind, aisle, first, cut, end, action) in enumerate(listed):
        if kind == 2 * layout.blocks + 1:
            for node in range(layout.blocks + 1):
                if times := action // 3**node % 3:
                    add_edges([(aisle, node), (listed[i + 1][1], node)], times)
        elif kind < layout.blocks and action in (
            optimal_states.THROUGH,
            optimal_states.THROUGH_TWICE,
        ):
            times = 1 if action == optimal_states.THROUGH else 2
            add_edges([(aisle, kind), *slots[first:end], (aisle, kind + 1)], times)
        elif kind < layout.blocks and end > first:
            cut = {optimal_states.FROM_FRONT: end, optimal_states.FROM_BACK: first}.get(action, cut)
            add_edges([(aisle, kind), *slots[first:cut]], 2)
            add_edges([*slots[cut:end], (aisle, kind + 1)], 2)
    stack: list[_Node] = [_door_node(layout, layout.entrance)]
    backwards = []
    while stack:
        if edges[stack[-1]]:
            neighbour = edges[stack[-1]].pop()
            edges[neighbour].remove(stack[-1])
            stack.append(neighbour)
        else:
            backwards.append(stack.pop())
    return list(dict.fromkeys(node for node in reversed(backwards) if isinstance(node, int)))
