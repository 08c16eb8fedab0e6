"""Random sites for the planner's tests, and a replay of a move list that shares no code with it."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd
from hypothesis import strategies as st

import slotbench
from floors import as_walkways
from strategies import layouts


class Case(NamedTuple):
    layout: object  # a floor, or regular aisles with the same names
    router: str
    orders: list  # of lists of SKUs
    today: dict  # slot by SKU

    def plan(self, policy, most, **more):
        lines = [(f"o{i}", sku) for i, order in enumerate(self.orders) for sku in order]
        return slotbench.plan(
            pd.DataFrame(lines, columns=["order", "sku"]),
            layout=self.layout,
            current=pd.DataFrame(self.places().items(), columns=["sku", "location"]),
            router=self.router,
            policy=policy,
            max_moves=most,
            holdout=0,
            **more,
        )

    def places(self):
        return {sku: f"L{slot}" for sku, slot in self.today.items()}

    def metres(self, slot_of):
        tours = Counter(frozenset(slot_of[sku] for sku in order) for order in self.orders)
        route = slotbench.route
        return sum(n * route(self.layout, list(t), self.router).length for t, n in tours.items())

    def by_popularity(self, most):
        """Swap the most ordered SKUs into the nearest slots, for as long as the cap allows."""
        picks, slot_of = Counter(sku for order in self.orders for sku in order), self.today
        nearest = np.argsort(self.layout.entrance_distance + self.layout.exit_distance, stable=True)
        for (sku, _), slot in zip(picks.most_common(), nearest.tolist(), strict=False):
            displaced = {other: slot_of[sku] for other, own in slot_of.items() if own == slot}
            trial = slot_of | displaced | {sku: slot}
            if sum(trial[each] != self.today[each] for each in trial) > most:
                break
            slot_of = trial
        return slot_of


@st.composite
def cases(draw):
    """Sites with families of SKUs that are ordered together, and that may stand together today."""
    layout = draw(layouts(most_blocks=2).filter(lambda each: 12 <= each.n_slots <= 80))
    rng = np.random.default_rng(draw(st.integers(0, 9999)))
    router = draw(st.sampled_from(["s-shape", "return", "optimal", "shortest", "sequence"]))
    if router in ("shortest", "sequence"):
        layout = as_walkways(layout)
    else:
        layout = layout.replace(
            codes=[(f"L{s}", *layout.location(s)) for s in range(layout.n_slots)]
        )
    count, size = int(layout.n_slots * draw(st.sampled_from([0.7, 1]))), draw(st.integers(1, 4))
    skus = [f"s{number}" for number in rng.permutation(count)]
    families = [skus[first : first + size] for first in range(0, count, size)]
    shares = rng.permutation(1 / np.arange(1, len(families) + 1))
    orders = [
        list({*families[family], *rng.choice(skus, int(rng.random() < 0.2)).tolist()})
        for family in rng.choice(
            len(families), draw(st.sampled_from([8, 60, 200])), p=shares / shares.sum()
        )
    ]
    slots = rng.permutation(layout.n_slots)[:count]
    slots = np.sort(slots) if draw(st.booleans()) else slots
    return Case(
        layout, router, list(map(sorted, orders)), dict(zip(skus, slots.tolist(), strict=True))
    )


def replay(moves, places, allows=lambda sku, location: True):
    """Carry out a move list in locations of one slot each, and return each SKU's location.

    Every row must be possible when it is made, and every job must leave STAGING empty.
    """
    racks = {location: sku for sku, location in places.items()}
    assert moves.job.is_monotonic_increasing
    for _, job in moves.fillna({"swap_with": ""}).groupby("job"):
        for move in job.itertuples():
            assert racks.pop(move.from_location) == move.sku
            assert racks.get(move.to_location, "") == move.swap_with
            assert move.action == ("swap" if move.swap_with else "move")
            assert move.to_location == "STAGING" or allows(move.sku, move.to_location)
            if move.swap_with:
                assert allows(move.swap_with, move.from_location)
                racks[move.from_location] = move.swap_with
            racks[move.to_location] = move.sku
        assert "STAGING" not in racks
    return {sku: location for location, sku in racks.items()}


def handled(moves):
    """Return how many times each SKU is handled."""
    return Counter(filter(None, [*moves.sku, *moves.swap_with.fillna("")]))
