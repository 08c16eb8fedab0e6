"""Grocery-like orders, imitating the distribution centre of Chiang et al. (2011, 2014).

SKUs belong to families. An order is on a few errands, each for one family; a line serves an errand
with probability `affinity`, and is otherwise drawn from the whole range. Some SKUs are substitutes
in pairs, and an order never holds both.
"""

from dataclasses import dataclass

import numpy as np

from slotbench import OrderBook, Orders
from slotbench.kit import FloatArray, IntArray, check_number, random_stream
from slotbench_envs._generator import Generator

_FAMILY_SKUS = 20
_LINES_AN_ERRAND = 8
_WITH_A_SUBSTITUTE = 0.3  # share of the SKUs
_EPOCH_ORDERS = 5000  # demand is steady for this long


@dataclass(frozen=True)
class GroceryOrders(Generator):
    """The four defaults are fitted by benchmarks/calibrate_grocery.py."""

    draws: float = 10.3  # lines drawn for an order on average; repeats become quantities
    skew: float = 2.63  # popularity falls as (rank + head) ** -skew
    head: float = 85.0
    affinity: float = 0.59
    drift: float = 0.0  # share of SKUs that change popularity, and family, in each epoch
    new: float = 0.0  # share of SKUs launched during the test orders

    def __post_init__(self) -> None:
        self.check_size(self.draws)
        check_number("affinity", self.affinity, 0, 1)
        check_number("drift", self.drift, 0, 1)
        check_number("new", self.new, 0, 0.5)

    def __call__(self, seed: int) -> OrderBook:
        return self.with_families(seed)[0]

    def with_families(self, seed: int) -> tuple[OrderBook, IntArray]:
        """The orders, and each SKU's family at their end."""
        rng = random_stream(seed, "grocery")
        popularity = rng.permutation((np.arange(1, self.skus + 1) + self.head) ** -self.skew)
        need = np.arange(self.skus)  # substitutes meet the same need
        pairs = rng.permutation(self.skus)[: int(self.skus * _WITH_A_SUBSTITUTE / 2) * 2]
        need[pairs[::2]] = pairs[1::2]
        families = max(self.skus // _FAMILY_SKUS, 1)
        family = rng.permutation(self.skus) % families  # of each need
        launch = np.zeros(self.skus, np.int64)
        if self.orders > _EPOCH_ORDERS:
            later = rng.permutation(self.skus)[: round(self.new * self.skus)]
            launch[later] = rng.choice(range(_EPOCH_ORDERS, self.orders, _EPOCH_ORDERS), len(later))

        def stream(count: int, launched_by: IntArray) -> Orders:
            epochs = []
            for start in range(0, count, _EPOCH_ORDERS):
                for trait in (popularity, family):
                    changing = rng.choice(self.skus, round(self.drift * self.skus), replace=False)
                    trait[changing] = trait[np.roll(changing, 1)]
                on_sale = popularity * (launched_by <= start)
                size = min(_EPOCH_ORDERS, count - start)
                epochs.append(self._epoch(size, on_sale, family[need], need, rng))
            return Orders.join(epochs)

        history = stream(self.history, np.where(launch > 0, self.history, 0))
        return OrderBook(self.catalogue(), history, stream(self.orders, launch), launch), family[
            need
        ]

    def _epoch(
        self,
        count: int,
        popularity: FloatArray,
        family: IntArray,
        need: IntArray,
        rng: np.random.Generator,
    ) -> Orders:
        # The SKUs lie along [0, 1) by family, each as wide as it is popular.
        shelf = np.flatnonzero(popularity)
        shelf = shelf[np.argsort(family[shelf], kind="stable")]
        ends = np.cumsum(popularity[shelf]) / popularity[shelf].sum()
        edges = np.append(0, ends[np.append(np.diff(family[shelf]) > 0, True)])

        sizes = 1 + rng.negative_binomial(3, 3 / (2 + self.draws), count)
        order = np.repeat(np.arange(count), sizes)
        errands = -(-sizes // _LINES_AN_ERRAND)
        errand_family = np.searchsorted(edges[1:-1], rng.random(errands.sum()), "right")
        errand = (np.cumsum(errands) - errands)[order] + (
            rng.random(len(order)) * errands[order]
        ).astype(int)
        low, high = edges[errand_family[errand]], edges[errand_family[errand] + 1]
        point = rng.random(len(order))
        point = np.where(rng.random(len(order)) < self.affinity, low + point * (high - low), point)
        skus = shelf[np.searchsorted(ends[:-1], point, "right")]

        # Of two substitutes, the one drawn first gets the whole quantity.
        needs = order * self.skus + need[skus]
        _, first, quantities = np.unique(needs, return_index=True, return_counts=True)
        return Orders.from_lines(order[first], skus[first], quantities, n_skus=self.skus)
