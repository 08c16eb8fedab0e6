"""Grocery-like orders, imitating the distribution centre of Chiang et al. (2011, 2014).

The orders follow a topic model. SKUs belong to families, and each order has a few topics, each of
which is one family. With probability `affinity`, a line is drawn from one of its order's topics,
and otherwise from all SKUs. Some SKUs form pairs of substitutes, and no order contains both.
"""

from dataclasses import dataclass

import numpy as np

from slotbench import OrderBook, Orders
from slotbench.kit import FloatArray, IntArray, check_number, random_stream
from slotbench_envs._generator import Generator

_FAMILY_SKUS = 20
_LINES_PER_TOPIC = 8
_SUBSTITUTE_SHARE = 0.3  # share of the SKUs
_EPOCH_ORDERS = 5000  # demand is steady for this long


@dataclass(frozen=True)
class GroceryOrders(Generator):
    """Generates grocery-like orders. benchmarks/calibrate_grocery.py fits the first four defaults."""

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
        """Return the orders of a seed, and each SKU's family at the end of them."""
        rng = random_stream(seed, "grocery")
        popularity = rng.permutation((np.arange(1, self.skus + 1) + self.head) ** -self.skew)
        substitute_group = np.arange(self.skus)  # two substitutes share a group
        pairs = rng.permutation(self.skus)[: int(self.skus * _SUBSTITUTE_SHARE / 2) * 2]
        substitute_group[pairs[::2]] = pairs[1::2]
        families = max(self.skus // _FAMILY_SKUS, 1)
        family = rng.permutation(self.skus) % families  # of each substitute group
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
                epochs.append(
                    self._epoch(size, on_sale, family[substitute_group], substitute_group, rng)
                )
            return Orders.join(epochs)

        history = stream(self.history, np.where(launch > 0, self.history, 0))
        return OrderBook(self.catalogue(), history, stream(self.orders, launch), launch), family[
            substitute_group
        ]

    def _epoch(
        self,
        count: int,
        popularity: FloatArray,
        family: IntArray,
        substitute_group: IntArray,
        rng: np.random.Generator,
    ) -> Orders:
        """Draw `count` orders under a fixed popularity and fixed families."""
        # Sample by the inverse CDF. With the SKUs sorted by family, each family is one interval of
        # [0, 1).
        by_family = np.flatnonzero(popularity)
        by_family = by_family[np.argsort(family[by_family], kind="stable")]
        ends = np.cumsum(popularity[by_family]) / popularity[by_family].sum()
        edges = np.append(0, ends[np.append(np.diff(family[by_family]) > 0, True)])

        sizes = 1 + rng.negative_binomial(3, 3 / (2 + self.draws), count)
        order = np.repeat(np.arange(count), sizes)
        topics = -(-sizes // _LINES_PER_TOPIC)
        topic_family = np.searchsorted(edges[1:-1], rng.random(topics.sum()), "right")
        topic = (np.cumsum(topics) - topics)[order] + (
            rng.random(len(order)) * topics[order]
        ).astype(int)
        low, high = edges[topic_family[topic]], edges[topic_family[topic] + 1]
        point = rng.random(len(order))
        point = np.where(rng.random(len(order)) < self.affinity, low + point * (high - low), point)
        skus = by_family[np.searchsorted(ends[:-1], point, "right")]

        # Of two substitutes, the one drawn first gets the whole quantity.
        group_keys = order * self.skus + substitute_group[skus]
        _, first, quantities = np.unique(group_keys, return_index=True, return_counts=True)
        return Orders.from_lines(order[first], skus[first], quantities, n_skus=self.skus)
