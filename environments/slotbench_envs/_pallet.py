"""Long pallet orders of SKUs with weights, imitating the distribution centre of Li (2017)."""

from dataclasses import dataclass

import numpy as np

from slotbench import OrderBook, Orders
from slotbench.kit import check_whole, random_stream
from slotbench_envs._generator import Generator

_LINES = 150, 250
_FAMILY_SKUS = 20
_RESTOCKED = 0.15  # share of the families that an order's store is restocking
_BOOST = 8.0  # how much likelier their SKUs are to be ordered


@dataclass(frozen=True)
class PalletOrders(Generator):
    """Generates orders with log-normal popularity and weights, with terciles near 2.4 and 4.1 kg."""

    def __post_init__(self) -> None:
        self.check_size(_LINES[1])
        check_whole("skus", self.skus, _LINES[1] + 1)

    def __call__(self, seed: int) -> OrderBook:
        rng = random_stream(seed, "pallet")
        popularity = rng.lognormal(0, 0.9, self.skus)
        weights = rng.lognormal(np.log(3.13), 0.62, self.skus).round(2)
        families = self.skus // _FAMILY_SKUS
        family = rng.permutation(self.skus) % families
        baskets = []
        for _ in range(self.history + self.orders):
            boost = np.where(rng.random(families) < _RESTOCKED, _BOOST, 1.0)
            # Taking the smallest exponential keys is a weighted sample without replacement.
            keys = rng.exponential(size=self.skus) / (popularity * boost[family])
            lines = rng.integers(*_LINES, endpoint=True)
            baskets.append(np.argpartition(keys, lines)[:lines].tolist())
        drawn = Orders.from_baskets(baskets, n_skus=self.skus)
        return OrderBook(self.catalogue(weights), drawn[: self.history], drawn[self.history :])
