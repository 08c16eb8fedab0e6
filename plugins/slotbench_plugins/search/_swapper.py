"""What the two models of the tours share: the questions put to them, and the annealing."""

from abc import ABC, abstractmethod
from itertools import product

import numpy as np

from slotbench import EMPTY
from slotbench.kit import FloatArray, IntArray, inner

LOOKS_A_TRY = 120  # the overhead of one try


class Swapper(ABC):
    """A slotting, and what swaps would do to it. Effort is counted in looks, never in seconds."""

    slot_of: IntArray  # (skus,)
    occupant: IntArray  # (slots,)

    @abstractmethod
    def _move(self, sku: int, slot: int) -> None: ...

    @abstractmethod
    def _try(
        self, skus: IntArray, slots: IntArray, tries: FloatArray, heat: float, most: float
    ) -> int:
        """Metropolis steps, until the tries or `most` looks are used up. Returns the looks taken."""

    @abstractmethod
    def changes(self, skus: IntArray, slots: IntArray, limit: float = np.inf) -> FloatArray:
        """What sending each SKU to its slot would add; infinity may stand for more than `limit`."""

    def typical_change(self, skus: IntArray, others: IntArray) -> float:
        """The median size of these swaps."""
        return float(np.median(np.abs(self.changes(skus, self.slot_of[others]))))

    def follow(self, slot_of: IntArray, occupant: IntArray) -> None:
        """Take on another slotting."""
        for sku in np.flatnonzero(slot_of != self.slot_of).tolist():
            self._move(sku, slot_of[sku])
        self.occupant[:] = occupant

    def swap(self, sku: int, slot: int) -> None:
        source, other = self.slot_of[sku], self.occupant[slot]
        self.occupant[slot], self.occupant[source] = sku, other
        self._move(sku, slot)
        if other != EMPTY:
            self._move(other, source)

    def anneal(
        self,
        zones: list[tuple[IntArray, IntArray]],
        heats: FloatArray,
        looks: float,
        rng: np.random.Generator,
    ) -> None:
        """Swap each zone's SKUs, the most ordered first, among its slots.

        `looks` are shared among `heats`, and among the zones by their SKUs.
        """
        count = sum(len(skus) for skus, _ in zones)
        for heat, (skus, slots) in product(heats, zones):
            left = looks / len(heats) * (len(skus) / count)
            while left > 0:
                tries = rng.random((min(int(left / LOOKS_A_TRY) + 1, 20_000), 3))
                left -= self._try(skus, slots, tries, heat, left)


@inner
def proposed(
    skus: IntArray, slots: IntArray, slot_of: IntArray, which: float, draw: float
) -> tuple[int, int]:
    """A SKU and a slot. Most tries pair SKUs of like turnover, as those are the swaps that pass."""
    rank = int(which * len(skus))
    if draw < 0.3:
        return skus[rank], slots[int(draw / 0.3 * len(slots))]
    near = rank + int((draw - 0.65) / 0.35 * (12 + rank // 2))
    return skus[rank], slot_of[skus[min(abs(near), len(skus) - 1)]]
