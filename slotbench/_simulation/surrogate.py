"""A surrogate for the length of a pick tour, which a kernel can update quickly after a swap.

A grouping divides the slots into groups, such as one group for each aisle, and gives each slot a
depth within its group. The length of a tour is approximated as

    sum over groupings k, and over the groups g of k that the tour picks from, of
        weight_m[k] * max(depth[k, s] for the picked slots s in g)

Entering an aisle (all depths equal), going deep into it, and walking out along the cross aisle (one
group of all slots) each have this form. `surrogate_terms` lists the candidate terms. The fit is:

    1. Draw tours from the orders, and move one pick of each to a random slot. This is a probe.
    2. Regress the router's change in metres on each term's change, by non-negative least squares.
    3. Add up the terms of each grouping, and round the depths to a byte.
"""

from typing import NamedTuple

import numpy as np

from slotbench._base.arrays import FloatArray, IntArray
from slotbench._simulation.problem import Problem, merge_into_tours
from slotbench._simulation.surrogate_terms import Term, candidate_terms
from slotbench._warehouse.orders import Orders

MAX_DEPTH = 255
_LINES_PROBED, _MIN_PROBES = 60_000, 200
_MAX_GROUPINGS = 5
_MIN_SUPPORT = 10  # probes that must change a term, or its weight would only fit their noise
_WEIGHT_CLASSES = 3


class TourCostSurrogate(NamedTuple):
    """An approximation of a router's tour lengths, for kernels, which cannot call the router.

    A tour's length is approximated as the sum, over groupings `k` and their groups `g`, of
    `weight_m[k] * max(depth[k, s] for picked slots s in g)`. A group is a set of slots, such as one
    aisle, and a grouping puts every slot in one group. If levels cost metres, they are the last
    grouping, in which each slot is a group of its own.

    Under a router that picks the weight classes in separate passes, each class has its own copy of
    the groups: a pick of `sku` from slot `s` belongs to group `class_offset[sku] + group[k, s]`.
    """

    group: IntArray  # (groupings, slots) each slot's group; no two groupings share a number
    depth: IntArray  # (groupings, slots) each slot's depth in its group, from 0 to 255
    weight_m: FloatArray  # (groupings,) metres for one unit of depth
    class_offset: IntArray  # (skus,) all 0 unless the router separates the weight classes

    @staticmethod
    def fit(
        problem: Problem,
        orders: Orders,
        slot_of: IntArray,
        rng: np.random.Generator,
        probes: int = 4000,
        least_effect: float = 0.05,
    ) -> "TourCostSurrogate":
        """Fit the surrogate to the problem's router by least squares, around one slotting.

        Parameters
        ----------
        problem : Problem
            Gives the layout, the router, the zones and the batch size.
        orders : Orders
            The orders to draw tours from. There must be at least one.
        slot_of : IntArray of shape (skus,)
            The slot of every SKU. The fit is most accurate for slottings like this one.
        rng : numpy.random.Generator
            Draws the tours and the picks that are moved.
        probes : int, default 4000
            The most tours to route. Fewer are routed if the tours are long.
        least_effect : float, default 0.05
            Terms with less than this share of the strongest term's effect are dropped. Fewer terms
            are quicker to evaluate.

        Returns
        -------
        TourCostSurrogate
            At most five groupings, and one more if levels cost metres.
        """
        terms = candidate_terms(problem.layout.flat)
        probed = _probe(problem, orders, slot_of, rng, probes)
        return _quantised(problem, _fit_groupings(terms, probed, least_effect), probed.sku_class)


class _Probes(NamedTuple):
    """Tours before and after one pick of each is moved."""

    tours: Orders
    before: IntArray  # (lines,) the slot of each pick
    after: IntArray  # (lines,)
    change_m: FloatArray  # (tours,) according to the router
    sku_class: IntArray  # (skus,) the weight class, or all 0 if the router ignores it


class _Grouping(NamedTuple):
    group: IntArray  # (slots,) from 0
    depth_m: FloatArray  # (slots,)


def _probe(
    problem: Problem, orders: Orders, slot_of: IntArray, rng: np.random.Generator, probes: int
) -> _Probes:
    """Draw tours, move one pick of each within its zone, and route them before and after.

    The tours have from 1 to `problem.batch` orders. A full batch enters nearly every aisle wherever
    one pick is moved, so full batches alone would say too little about the weights.
    """
    layout, router = problem.layout.flat, problem.router
    count = int(np.clip(_LINES_PROBED / orders.sizes.mean() / problem.batch, _MIN_PROBES, probes))
    tour_of = np.repeat(np.arange(count), 1 + np.arange(count) * problem.batch // count)
    tours = merge_into_tours(orders[rng.integers(len(orders), size=len(tour_of))], tour_of)
    offsets, before = tours.offsets.copy(), slot_of[tours.skus]

    moved, after = offsets[:-1] + rng.integers(tours.sizes), before.copy()
    after[moved] = problem.draw(tours.skus[moved], np.arange(layout.n_slots), rng)
    # Undo a move to a slot that the tour visits already.
    clashing = tours.line_orders[before == after[moved][tours.line_orders]]
    after[moved[clashing]] = before[moved[clashing]]

    sku_class = problem.catalogue.weight_class
    classes = sku_class[tours.skus]
    before_m = router.lengths(layout, before, offsets, classes)
    change_m = router.lengths(layout, after, offsets, classes) - before_m
    classes_matter = classes.any() and not np.allclose(
        before_m, router.lengths(layout, before, offsets, 0 * classes)
    )
    return _Probes(tours, before, after, change_m, sku_class if classes_matter else 0 * sku_class)


def _term_change(term: Term, probes: _Probes) -> FloatArray:
    """Return, for each probe, the change in the term's sum over groups of the largest depth."""
    tours, classes = probes.tours, probes.sku_class[probes.tours.skus]
    keys_per_tour = (term.group.max() + 1) * _WEIGHT_CLASSES

    def value(slots: IntArray) -> FloatArray:
        line_keys = (
            tours.line_orders * keys_per_tour + term.group[slots] * _WEIGHT_CLASSES + classes
        )
        keys, key_of_line = np.unique(line_keys, return_inverse=True)
        deepest = np.zeros(len(keys))
        np.maximum.at(deepest, key_of_line, term.depth[slots])
        return np.bincount(keys // keys_per_tour, deepest, len(tours)).astype(float)

    return value(probes.after) - value(probes.before)


def _fit_groupings(terms: list[Term], probes: _Probes, least_effect: float) -> list[_Grouping]:
    """Weight the terms by regression, and add up those of each grouping."""
    changes = np.transpose([_term_change(term, probes) for term in terms])
    changes[:, np.count_nonzero(changes, axis=0) < _MIN_SUPPORT] = 0
    weights = _regress(changes, probes.change_m, np.array([term.grouping for term in terms]))
    effects = weights * changes.std(axis=0)
    if not effects.any():  # the probes showed nothing, so count the aisles entered
        weights[0] = effects[0] = 1.0
    kept: dict[int, _Grouping] = {}
    for term, weight, effect in zip(terms, weights, effects, strict=True):
        if effect > least_effect * effects.max():
            so_far = kept[term.grouping].depth_m if term.grouping in kept else 0
            kept[term.grouping] = _Grouping(term.group, weight * term.depth + so_far)
    return list(kept.values())


def _regress(changes: FloatArray, change_m: FloatArray, grouping_of: IntArray) -> FloatArray:
    """Solve non-negative least squares, with backward elimination down to `_MAX_GROUPINGS`."""
    from scipy.optimize import nnls

    weights = nnls(changes, change_m, maxiter=10_000)[0]
    while len(used := np.unique(grouping_of[weights > 0])) > _MAX_GROUPINGS:
        subsets = (np.isin(grouping_of, used) & (grouping_of != dropped) for dropped in used)
        fits = [nnls(changes * subset, change_m, maxiter=10_000) for subset in subsets]
        weights = min(fits, key=lambda fit: fit[1])[0]  # the least residual
    return weights


def _quantised(
    problem: Problem, groupings: list[_Grouping], sku_class: IntArray
) -> TourCostSurrogate:
    """Add the levels as a last grouping, round the depths to a byte, and number the groups."""
    layout = problem.layout
    # Equal depths become 1, which lets a search keep a count of picks, if that fits in a byte.
    longest_aisle = np.diff(layout.flat.aisle_offsets).max()
    countable = [
        not np.ptp(depth_m) and max(longest_aisle, np.bincount(group).max()) <= MAX_DEPTH
        for group, depth_m in groupings
    ]
    if layout.visit_m.any():
        groupings = [*groupings, _Grouping(np.arange(layout.n_slots), layout.visit_m)]
        countable.append(False)
    group, depth_m = (np.array(each) for each in zip(*groupings, strict=True))
    first_group = np.append(0, np.cumsum(group.max(axis=1) + 1))
    weight_m = depth_m.max(axis=1) / np.where(countable, 1, MAX_DEPTH)
    return TourCostSurrogate(
        group=group + first_group[:-1, None],
        depth=np.round(depth_m / weight_m[:, None]).astype(np.int64),
        weight_m=weight_m,
        class_offset=sku_class * first_group[-1],
    )
