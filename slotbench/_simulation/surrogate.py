"""A tour as a sum over lanes, which makes a swap cheap to value.

A lane is a set of slots, each with a reach, and an order pays the largest reach among its picks in
each lane. Entering an aisle, going deep into it, reaching in from the nearer end, and walking out
along the cross aisle are all of this form. How much each counts is not assumed: it is fitted to
what the scenario's own router answers when single picks of real orders are moved.
"""

from typing import NamedTuple

import numpy as np

from slotbench._base.arrays import FloatArray, IntArray
from slotbench._simulation.problem import Problem, merged
from slotbench._simulation.surrogate_terms import terms_of
from slotbench._warehouse.orders import Orders

_LINES_PROBED = 60_000
_NEGLIGIBLE = 0.05  # of the strongest kind of lane
_MOST_KINDS = 5
_FEWEST_WITNESSES = 10  # probes that felt a term; with fewer, its weight would be their noise


class Lanes(NamedTuple):
    """A router's tours as a sum, for kernels that cannot call the router.

    Of each kind there are lanes, and a slot lies in one of them, at some reach. An order pays
    `metres[kind]` times the largest reach among its picks in each lane. Where levels cost metres,
    they are the last kind, in which every slot is a lane of its own.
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
        """The lanes that best explain the router around this slotting, from up to `probes` tours.

        Each has up to `problem.batch` orders: full batches alone enter nearly every aisle wherever a
        pick is moved, and tell too little.
        """
        return _fit(problem, orders, slot_of, rng, probes)


def _fit(
    problem: Problem, orders: Orders, slot_of: IntArray, rng: np.random.Generator, probes: int
) -> Lanes:
    layout, router = problem.layout.flat, problem.router
    terms = terms_of(layout)
    count = int(np.clip(_LINES_PROBED / orders.sizes.mean() / problem.batch, 200, probes))
    tour_of = np.repeat(np.arange(count), 1 + np.arange(count) * problem.batch // count)
    sample = merged(orders[rng.integers(len(orders), size=len(tour_of))], tour_of)
    offsets, line_orders, before = sample.offsets.copy(), sample.line_orders, slot_of[sample.skus]
    moved, after = offsets[:-1] + rng.integers(sample.sizes), before.copy()
    after[moved] = problem.draw(sample.skus[moved], np.arange(layout.n_slots), rng)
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
    changes[:, np.count_nonzero(changes, axis=0) < _FEWEST_WITNESSES] = 0
    weights = _weights(changes, change, np.array([term.kind for term in terms]))
    effect = weights * changes.std(axis=0)
    if not effect.any():  # nothing to go by: count the aisles entered
        weights[0] = effect[0] = 1.0
    kinds: dict[int, tuple[IntArray, FloatArray]] = {}
    for (kind, lane, reach), weight, size in zip(terms, weights, effect, strict=True):
        if size > _NEGLIGIBLE * effect.max():
            kinds[kind] = lane, weight * reach + (kinds[kind][1] if kind in kinds else 0)
    # Where all reaches are alike they are 1, and picks can be counted, as long as a byte will do.
    most = np.diff(layout.aisle_offsets).max()
    alike = [
        not np.ptp(r) and max(most, np.bincount(lane).max()) < 256 for lane, r in kinds.values()
    ]
    if problem.layout.visit_m.any():
        kinds[-1] = np.arange(layout.n_slots), problem.layout.visit_m
        alike.append(False)
    lanes, reaches = (np.array(each) for each in zip(*kinds.values(), strict=True))
    firsts = np.append(0, np.cumsum(lanes.max(axis=1) + 1))
    steps = reaches.max(axis=1) / np.where(alike, 1, 255)
    return Lanes(
        lanes + firsts[:-1, None],
        np.round(reaches / steps[:, None]).astype(np.int64),
        steps,
        sku_classes * firsts[-1],
    )


def _weights(changes: FloatArray, change: FloatArray, kinds: IntArray) -> FloatArray:
    """Least squares with no weight below 0, less the kinds least missed while there are too many."""
    from scipy.optimize import nnls

    weights = nnls(changes, change, maxiter=10_000)[0]
    while len(used := np.unique(kinds[weights > 0])) > _MOST_KINDS:
        kept = (np.isin(kinds, used) & (kinds != kind) for kind in used)
        fits = [nnls(changes * each, change, maxiter=10_000) for each in kept]
        weights = min(fits, key=lambda fit: fit[1])[0]
    return weights
