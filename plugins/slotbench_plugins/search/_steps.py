"""The steps of `optimize`: choose the orders, anneal on lanes, and finish on the tours themselves."""

import dataclasses

import numpy as np

from slotbench import EMPTY, Layout, Problem
from slotbench.kit import BoolArray, IntArray, Lanes, Tours
from slotbench_plugins.search._annealer import Annealer
from slotbench_plugins.search._rerouter import MOST_STOPS, Rerouter
from slotbench_plugins.search._sample import is_scant, training_orders
from slotbench_plugins.search._swapper import Swapper

_LOOKS = 2e9  # at effort 1, for a history large enough to need them
_LOOKS_A_WAVE = 3e7
_LOOKS_A_LINE_POLISHED = 300
_SCOUTING_ROUNDS, _SPARE_ROUNDS = 3, 7  # of `few`: before any move, and to use up what is left
_HEATS = np.append(np.geomspace(0.2, 0.03, 60), [0, 0])  # of a typical swap's change
_LOOKS_REROUTED = 3e9
_LOOKS_TO_COOL = 50  # for each line and slot; a shorter search cannot recover from the full heat


class Search:
    """One history, searched from any slotting."""

    def __init__(self, problem: Problem, effort: float, rng: np.random.Generator) -> None:
        self._effort, self._rng = effort, rng
        # Batches by savings suit the slotting that they were made for, and would speak against any other.
        self._given = dataclasses.replace(problem, batching="arrival")
        self._problem = dataclasses.replace(problem, batch=1)  # each training order is a whole tour
        self._orders, self._weights = training_orders(problem, rng)
        self._ranked = problem.history.most_ordered_first.copy()
        self._swapper: Swapper | None = None
        layout = problem.layout
        self._reroutes = not isinstance(layout, Layout) and layout.stop[-1] < MOST_STOPS

    def whole(self, slot_of: IntArray, usable: BoolArray) -> IntArray:
        """A better slot for every SKU that is in a usable slot, among the usable slots."""
        skus, slots = self._ranked[usable[slot_of[self._ranked]]], np.flatnonzero(usable)
        if not len(skus):
            return slot_of
        lines = len(self._orders.skus)
        looks = self._effort * min(_LOOKS, 10 * len(slots) * (lines + 100 * len(skus)) + 5e7)
        tours, scant = self._tours(slot_of), is_scant(self._problem.history)
        # With few orders the start is worth more than what heat would find.
        warmth, looks = (1 / 16, looks / 1.5) if scant else (1, looks)
        passes = [warmth]
        if self._given.batch > 1:
            # Lanes fit long tours less well, so a slotting for single orders is a second start.
            # Turnover sets the heat there, and a cooler pass finds what pairs can add.
            singly = Search(self._problem, self._effort / 2, self._rng).whole(slot_of, usable)
            tours = min(tours, self._tours(singly), key=lambda each: each.total_m)
            passes, looks = [warmth, warmth / 16], looks * 0.75
        for each in passes:
            share = looks / len(passes) / (4 if self._reroutes else 1)
            found = self._tours(self._on_lanes(tours.slot_of, skus, slots, each, share))
            tours = min(tours, found, key=lambda each: each.total_m)
        if not self._reroutes:
            assert self._swapper is not None
            self._swapper.follow(tours.slot_of, tours.occupant)
            return self._polish(self._swapper, tours, skus, slots, looks / _LOOKS_A_LINE_POLISHED)
        looks = min(8 * looks, self._effort * _LOOKS_REROUTED)
        warmth *= np.clip(looks / (_LOOKS_TO_COOL * lines * len(slots)), 0.05, 1)
        self._swapper = swapper = self._swapper_from(tours.slot_of)
        heat = warmth * swapper.typical_change(*self._pairs(skus))
        swapper.anneal(self._by_zone(skus, slots), heat * _HEATS, looks, self._rng)
        tours = min(tours, self._tours(swapper.slot_of), key=lambda each: each.total_m)
        swapper.follow(tours.slot_of, tours.occupant)
        return tours.slot_of

    def _on_lanes(
        self, slot_of: IntArray, skus: IntArray, slots: IntArray, warmth: float, looks: float
    ) -> IntArray:
        """The lanes are fitted again as the slotting takes shape."""
        for part in np.array_split(_HEATS * warmth, 3):
            self._swapper = annealer = self._anneal_from(slot_of)
            heat = annealer.typical_change(*self._pairs(skus))
            share = 1 / 2 if annealer.kinds == 1 else 1 / 3  # looks in one kind of lane are cheap
            annealer.anneal(self._by_zone(skus, slots), heat * part, looks * share, self._rng)
            slot_of = annealer.slot_of
        return slot_of

    def wave(self, skus: IntArray, occupant: IntArray, allowed: BoolArray) -> IntArray:
        """Free slots for these SKUs, by what each adds to the tours with the rest where they are."""
        free, occupant = np.flatnonzero(allowed), occupant.copy()
        slot_of = np.zeros(len(self._ranked), np.int64)  # a SKU not yet launched has no orders
        if self._swapper is not None:
            slot_of = self._swapper.slot_of.copy()
        taken = np.flatnonzero(occupant != EMPTY)
        slot_of[occupant[taken]] = taken
        homeless = []
        for sku in skus:  # the search starts with each back where it was
            if occupant[slot_of[sku]] == EMPTY and allowed[slot_of[sku]]:
                occupant[slot_of[sku]] = sku
            else:
                homeless.append(sku)
        nearest = self._problem.layout.nearest_first
        slot_of[homeless] = nearest[(allowed & (occupant == EMPTY))[nearest]][: len(homeless)]
        occupant[slot_of[homeless]] = homeless
        annealer = self._swapper = self._swapper or self._swapper_from(slot_of)
        annealer.follow(slot_of, occupant)
        ranked = skus[np.argsort(-self._orders.frequency[skus], kind="stable")]
        pairs = len(free) * (self._orders.frequency[skus].sum() + 100 * len(skus))
        looks = self._effort * min(_LOOKS_A_WAVE, 10 * pairs + 200_000)
        annealer.anneal([(ranked, free)], np.zeros(1), looks, self._rng)
        return annealer.slot_of[skus]

    def few(self, slot_of: IntArray, usable: BoolArray, most: int) -> IntArray:
        """The best swaps and moves that displace at most `most` SKUs, each SKU once."""
        annealer, usable = self._swapper_from(slot_of), usable.copy()
        tours, history = self._tours(slot_of), Tours(self._given, self._given.history, slot_of)
        rounds = min(most, 40)
        wish = slot_of.copy()  # the best slot found so far for each SKU
        for left in range(_SCOUTING_ROUNDS + rounds, -_SPARE_ROUNDS, -1):
            skus, slots = np.flatnonzero(usable[annealer.slot_of]), np.flatnonzero(usable)
            if most == 1:
                slots = slots[annealer.occupant[slots] == EMPTY]
                skus = skus[np.isin(self._problem.sku_zone[skus], self._problem.layout.zone[slots])]
            if not (most and len(skus) and len(slots)):
                break
            tries = max(
                int(self._effort * min(3e7 / len(self._orders.skus), 2e5 / len(skus), len(slots))),
                4,
            )
            offers = self._problem.draw(np.repeat(skus[:, None], tries, 1), slots, self._rng)
            offers[:, 0] = np.where(np.isin(wish[skus], slots), wish[skus], offers[:, 0])
            changes = annealer.changes(np.repeat(skus, tries), offers.ravel(), 0.0)
            displaced = 1 + (annealer.occupant[offers] != EMPTY)
            worth = -changes.reshape(offers.shape) / displaced
            wish[skus] = offers[np.arange(len(skus)), worth.argmax(axis=1)]
            quota = 0 if left > rounds else -(-most // (2 * max(left, 1)))
            for sku in skus[np.argsort(-worth.max(axis=1), kind="stable")[: 2 * quota + 8]]:
                source, slot = int(annealer.slot_of[sku]), int(wish[sku])
                cost = 1 + int(annealer.occupant[slot] != EMPTY)
                possible = quota and cost <= most and usable[source] and usable[slot]
                if possible and tours.gain(source, slot) > 0 and history.gain(source, slot) > 0:
                    for state in (tours, history):
                        state.swap(source, slot)
                    annealer.swap(sku, slot)
                    usable[slot], usable[source] = False, cost == 1
                    most, quota = most - cost, quota - 1
        return annealer.slot_of

    def _by_zone(self, skus: IntArray, slots: IntArray) -> list[tuple[IntArray, IntArray]]:
        theirs, zone = self._problem.sku_zone[skus], self._problem.layout.zone[slots]
        return [(skus[theirs == number], slots[zone == number]) for number in np.unique(theirs)]

    def _pairs(self, skus: IntArray) -> IntArray:
        """(2, pairs) SKUs drawn at random, most often two of a zone."""
        drawn = self._rng.choice(skus, (2, 400))
        return np.take_along_axis(drawn, self._problem.sku_zone[drawn].argsort(kind="stable"), 1)

    def _tours(self, slot_of: IntArray) -> Tours:
        return Tours(self._problem, self._orders, slot_of, self._weights.astype(float))

    def _swapper_from(self, slot_of: IntArray) -> Swapper:
        if self._reroutes:
            return Rerouter(self._problem, self._orders, self._weights, slot_of)
        return self._anneal_from(slot_of)

    def _anneal_from(self, slot_of: IntArray) -> Annealer:
        orders = self._orders if self._given.batch == 1 else self._given.history
        lanes = Lanes.fit(self._given, orders, slot_of, self._rng)
        return Annealer(lanes, self._orders, self._weights, slot_of)

    def _polish(
        self, annealer: Swapper, tours: Tours, skus: IntArray, slots: IntArray, lines: float
    ) -> IntArray:
        """Of the swaps that the lanes call close, make those that shorten the real tours."""
        while tours.lines_routed < lines:
            movers = self._rng.choice(skus, 400)
            offers = self._problem.draw(movers, slots, self._rng)
            changes = annealer.changes(movers, offers) / np.sqrt(1 + self._orders.frequency[movers])
            changes[changes == 0] = np.inf
            for i in np.argsort(changes, kind="stable")[:20]:
                source = int(annealer.slot_of[movers[i]])
                tours.lines_routed += 500  # the overhead of a call
                if tours.gain(source, offers[i]) > 0:
                    tours.swap(source, offers[i])
                    annealer.swap(movers[i], offers[i])
        return annealer.slot_of.copy()
