"""Which of a site's orders share a tour: by a rule, or as its own pick lists record."""

from typing import Any, NamedTuple

import numpy as np

from slotbench._base.arrays import FloatArray, IntArray
from slotbench._base.errors import InputError, check_choice, check_whole
from slotbench._files.messages import inform, warn
from slotbench._planning.whole_pallets import credited
from slotbench._simulation.problem import BATCHINGS, Problem, merge_into_tours, tour_shares
from slotbench._site.site import Site
from slotbench._warehouse.orders import Orders

RECORDED = "recorded"


class Picking(NamedTuple):
    """A site's orders as a problem takes them. A recorded tour is merged into one order."""

    history: Orders
    scored: Orders
    batch: int
    batching: str
    tour_of: IntArray  # of each scored order; a batch by savings counts as one by arrival
    share: FloatArray | None  # of each scored order in its recorded tour

    def metres(
        self, problem: Problem, slot_of: IntArray, credit: FloatArray | None = None
    ) -> FloatArray:
        """Return the metres of each scored order. Those on one tour share it by their lines.

        With `credit`, only so many of each SKU's lines count.
        """
        orders, kept = credited(self.scored, credit)
        metres = np.zeros(len(self.scored))
        if len(orders):
            metres[kept] = problem.tour_lengths(orders, slot_of)
        return metres if self.share is None else metres[self.tour_of] * self.share


def is_recorded(batch: int, batching: str) -> bool:
    """Check the batching of a plan or an evaluation, and return whether it is by recorded tours."""
    check_choice("batching", batching, (*BATCHINGS, RECORDED))
    if check_whole("batch", batch, 1) > 1 and batching == RECORDED:
        raise InputError("Recorded tours have the sizes that they had. Leave out --batch.")
    return batching == RECORDED


def picking_of(site: Site, batch: int, batching: str) -> Picking:
    """Return the orders to plan from and to score, for these settings."""
    if batching != RECORDED:
        if site.tours is not None and batch == 1 and _are_shared(site.tours):
            inform(
                f"{site.orders.source}: each order is taken as a tour of its own. To use the tours of "
                f"{site.orders.columns['tour']}, give --batching recorded."
            )
        tour_of = np.arange(len(site.scored)) // batch
        return Picking(site.history, site.scored, batch, batching, tour_of, None)
    if site.tours is None:
        raise InputError(
            f"--batching recorded needs the cart or pick list of each line, and none was found in "
            f"{site.orders.source}. Name that column with --tour-column."
        )
    if alone := int((site.tours < 0).sum()):
        warn(f"{site.orders.source}: {alone:,} orders are on no tour, and each counts as one.")
    history_tour, scored_tour = (
        np.cumsum((tours < 0) | (np.diff(tours, prepend=-1) != 0)) - 1
        for tours in (site.tours[: len(site.history)], site.tours[-len(site.scored) :])
    )
    history, scored = map(
        merge_into_tours, (site.history, site.scored), (history_tour, scored_tour)
    )
    share = tour_shares(site.scored, scored_tour, np.zeros(len(site.catalogue), np.int64))
    return Picking(history, scored, 1, "arrival", scored_tour, share)


def walking(found: dict[str, Any]) -> str:
    """Describe in words how the pickers of an evaluation or a plan walk."""
    router, batch, batching = found["router"], found["batch"], found["batching"]
    tours = f"up to {batch:,} orders a tour, batched by {batching}"
    if batch == 1:
        tours = "the recorded tours" if batching == RECORDED else "one order a tour"
    return f"{router} routing and {tours}"


def _are_shared(tours: IntArray) -> bool:
    return bool(np.bincount(tours[tours >= 0]).max(initial=0) > 1)
