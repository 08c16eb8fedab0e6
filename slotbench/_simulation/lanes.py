"""A tour as a sum over lanes, which makes a swap cheap to value.

A lane is a set of slots, each with a reach, and an order pays the largest reach among its picks in
each lane. Entering an aisle, going deep into it, reaching in from the nearer end, and walking out
along the cross aisle are all of this form. How much each counts is not assumed: it is fitted to
what the scenario's own router answers when single picks of real orders are moved.
"""

from typing import NamedTuple

import numpy as np

from slotbench._base.arrays import FloatArray, IntArray
from slotbench._simulation.problem import Problem
from slotbench._warehouse.layout import Layout
from slotbench._warehouse.orders import Orders

_LINES_PROBED = 60_000
_NEGLIGIBLE = 0.05  # of the strongest kind of lane


class Lanes(NamedTuple):
    """A router's tours as a sum, for kernels that cannot call the router.

    Of each kind there are lanes, and a slot lies in one of them, at some reach. An order pays
    `metres[kind]` times the largest reach among its picks in each lane.
    """

    lane: IntArray  # (kinds, slots) numbered on through the kinds
    reach: IntArray  # (kinds, slots) from 0 to 255
    metres: FloatArray  # (kinds,) of one step of reach
    first_lane: IntArray  # (skus,) where a router minds weight, each class has lanes of its own

    @staticmethod
    def fit(
        problem: Problem,
        orders: Orders,
        slot_of: IntArray,
        rng: np.random.Generator,
        probes: int = 4000,
    ) -> "Lanes":
        """The lanes that best explain the router around this slotting, from up to `probes` orders."""
        return _fit(problem, orders, slot_of, rng, probes)


def _terms(layout: Layout) -> list[tuple[int, IntArray, FloatArray]]:
    """The kind of lane, each slot's lane, and its reach, for every term that may count."""
    depth, one = layout.block_depth_m, np.zeros(layout.n_slots, np.int64)
    part = (layout.aisle - 1) * layout.blocks + layout.block - 1
    inside = layout.y - (layout.block - 1) * depth
    behind = (inside > depth / 2) * 1
    doors = layout.entrance_xy[0], layout.exit_xy[0]
    return [
        (0, part, np.ones(layout.n_slots)),
        (0, part, inside if layout.entrance[1] == "front" else depth - inside),
        (1, 2 * part + behind, np.minimum(inside, depth - inside)),
        (1, 2 * part + behind, 1.0 - behind),
        (1, 2 * part + behind, 1.0 * behind),
        (2, one, np.maximum(min(doors) - layout.x, 0)),
        (2, one, layout.width_m - layout.x),
        (3, one, np.maximum(layout.x - max(doors), 0)),
        (3, one, layout.x),
        (4, one, np.abs(layout.y - layout.entrance_xy[1])),
    ]


def _fit(
    problem: Problem, orders: Orders, slot_of: IntArray, rng: np.random.Generator, probes: int
) -> Lanes:
    from scipy.optimize import nnls

    layout, router, terms = problem.layout, problem.router, _terms(problem.layout)
    count = int(np.clip(_LINES_PROBED / orders.sizes.mean(), 200, probes))
    sample = orders[rng.integers(len(orders), size=count)]
    offsets, line_orders, before = sample.offsets.copy(), sample.line_orders, slot_of[sample.skus]
    moved, after = offsets[:-1] + rng.integers(sample.sizes), before.copy()
    after[moved] = rng.integers(layout.n_slots, size=count)
    taken_twice = line_orders[before == after[moved][line_orders]]
    after[moved[taken_twice]] = before[moved[taken_twice]]

    sku_classes = problem.catalogue.weight_class
    classes = sku_classes[sample.skus]
    metres = router.lengths(layout, before, offsets, classes)
    change = router.lengths(layout, after, offsets, classes) - metres
    if not classes.any() or np.allclose(
        metres, router.lengths(layout, before, offsets, 0 * classes)
    ):
        sku_classes, classes = 0 * sku_classes, 0 * classes

    def paid(slots: IntArray, lane: IntArray, reach: FloatArray) -> FloatArray:
        size = (lane.max() + 1) * 3
        cells, cell = np.unique(line_orders * size + lane[slots] * 3 + classes, return_inverse=True)
        largest = np.zeros(len(cells))
        np.maximum.at(largest, cell, reach[slots])
        return np.bincount(cells // size, largest, count).astype(float)

    changes = np.transpose([paid(after, *term[1:]) - paid(before, *term[1:]) for term in terms])
    weights = nnls(changes, change)[0]
    effect = weights * changes.std(axis=0)
    if not effect.any():  # nothing to go by: count the aisles entered
        weights[0] = effect[0] = 1.0
    kinds: dict[int, tuple[IntArray, FloatArray]] = {}
    for (kind, lane, reach), weight, size in zip(terms, weights, effect, strict=True):
        if size > _NEGLIGIBLE * effect.max():
            kinds[kind] = lane, weight * reach + (kinds[kind][1] if kind in kinds else 0)
    lanes, reaches = (np.array(each) for each in zip(*kinds.values(), strict=True))
    firsts = np.append(0, np.cumsum(lanes.max(axis=1) + 1))
    # Where all reaches are alike they are 1, and picks can be counted, as long as a byte will do.
    alike = (np.ptp(reaches, axis=1) == 0) & (np.diff(layout.aisle_offsets).max() < 256)
    steps = reaches.max(axis=1) / np.where(alike, 1, 255)
    return Lanes(
        lanes + firsts[:-1, None],
        np.round(reaches / steps[:, None]).astype(np.int64),
        steps,
        sku_classes * firsts[-1],
    )
