"""Orders like those of the ARtool generator, by the scheme of Agrawal and Srikant (1994).

Baskets are filled from a small set of patterns, which are sets of items that tend to be bought
together. An item that is drawn twice has a quantity of two, as the orders of Pang and Chan (2017)
repeat SKUs.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from slotbench import OrderBook, Orders
from slotbench.kit import check_number, check_whole, random_stream
from slotbench_envs._generator import Generator


@dataclass(frozen=True)
class ArtoolOrders(Generator):
    """Generates baskets of `items` units on average, from patterns that differ for each seed."""

    items: float
    patterns: int
    pattern_size: float

    def __post_init__(self) -> None:
        self.check_size(check_number("items", self.items, 1, 10_000))
        check_whole("patterns", self.patterns, 1, 100_000)
        check_number("pattern_size", self.pattern_size, 1, 1000)

    def __call__(self, seed: int) -> OrderBook:
        rng = random_stream(seed, "artool")
        baskets = self._baskets(self._draws(self._patterns(rng), rng), rng)
        orders = Orders.from_baskets(islice(baskets, self.history + self.orders), n_skus=self.skus)
        return OrderBook(self.catalogue(), orders[: self.history], orders[self.history :])

    def _patterns(self, rng: np.random.Generator) -> list[list[int]]:
        """Draw the patterns. Each inherits a random share of its items from the previous one."""
        item_weights = rng.exponential(size=self.skus)
        patterns: list[list[int]] = [[]]
        for _ in range(self.patterns):
            size = min(1 + rng.poisson(self.pattern_size - 1), self.skus)
            inherited = min(round(size * rng.exponential(0.5)), size, len(patterns[-1]))
            items = rng.permutation(np.array(patterns[-1], int))[:inherited].tolist()
            if inherited < size:
                weights = item_weights.copy()
                weights[items] = 0
                fresh = rng.choice(self.skus, size - inherited, False, weights / weights.sum())
                items += fresh.tolist()
            patterns.append(items)
        return patterns[1:]

    def _draws(self, patterns: list[list[int]], rng: np.random.Generator) -> Iterator[list[int]]:
        """Yield patterns at random by their weights, with items dropped by their corruption levels."""
        weights = rng.exponential(size=len(patterns))
        corruption = rng.normal(0.5, 0.1, len(patterns)).clip(0, 0.95).tolist()
        while True:
            for chosen in rng.choice(len(patterns), 1024, p=weights / weights.sum()).tolist():
                items = patterns[chosen].copy()
                while items and rng.random() < corruption[chosen]:
                    del items[int(rng.random() * len(items))]
                yield items

    def _baskets(self, draws: Iterator[list[int]], rng: np.random.Generator) -> Iterator[list[int]]:
        """Yield baskets. A pattern that overflows one is carried over to the next half the time."""
        carried_over: list[int] = []
        while True:
            size, basket, carried_over = 1 + rng.poisson(self.items - 1), carried_over, []
            while len(basket) < size:
                items = next(draws)
                if basket and len(basket) + len(items) > size and rng.random() < 0.5:
                    carried_over = items
                    break
                basket += items
            yield basket
