"""A made-up site: an L-shaped hall of shelving, with a chilled and a frozen room."""

import dataclasses
from dataclasses import dataclass
from functools import cache

import numpy as np

from slotbench import Floor, OrderBook
from slotbench.kit import check_whole, random_stream
from slotbench_envs._grocery import GroceryOrders

_BAY_M, _LEVELS = 2.0, 4
# Each aisle's name, zone and centre line. Its bays stand a metre to either side.
_AISLES = (
    ("A1", "ambient", (2, 0, 2, 30)),
    ("A2", "ambient", (6, 0, 6, 30)),
    ("A3", "ambient", (10, 0, 10, 30)),
    ("A4", "ambient", (14, 0, 14, 16)),
    ("A5", "ambient", (18, 0, 18, 16)),
    ("A6", "ambient", (22, 0, 22, 12)),
    ("C1", "chilled", (26, 4, 44, 4)),
    ("C2", "chilled", (26, 8, 44, 8)),
    ("C3", "chilled", (26, 12, 38, 12)),
    ("F1", "frozen", (2, 34, 16, 34)),
    ("F2", "frozen", (2, 38, 12, 38)),
)
_CROSS_AISLES = (
    (2, 0, 26, 0),
    (2, 16, 18, 16),
    (2, 30, 10, 30),
    (26, 0, 26, 12),
    (44, 4, 44, 8),
    (2, 30, 2, 38),
)


@cache
def site_floor() -> Floor:
    """Build the floor of the `site` scenario."""
    rows = []
    for aisle, zone, line in _AISLES:
        start, end = np.array(line[:2]), np.array(line[2:])
        length = np.linalg.norm(end - start)
        heading = (end - start) / length
        bays = [start + heading * metres for metres in np.arange(_BAY_M, length, _BAY_M)]
        for bay, at in enumerate((at for at in bays if at[1] != 16), 1):
            for side, (x, y) in zip("LR", at + [[-1, 1], [1, -1]] * heading[::-1], strict=True):
                for level in range(1, _LEVELS + 1):
                    rows.append((f"{aisle}-{bay:02}-{side}{level}", x, y, aisle, level, zone))
    names = "location", "x", "y", "aisle", "level", "zone"
    locations = dict(zip(names, zip(*rows, strict=True), strict=True))
    walkways = [line for *_, line in _AISLES] + list(_CROSS_AISLES)
    return Floor(locations, walkways, entrance=(12, 0), exit=(24, 0), level_m=(1, 0, 2, 5))


@dataclass(frozen=True)
class SiteOrders:
    """Grocery-like orders whose SKUs are shared among the zones by size, family by family."""

    source: GroceryOrders

    def __post_init__(self) -> None:
        check_whole("skus", self.source.skus, 1, site_floor().n_slots)

    def __call__(self, seed: int) -> OrderBook:
        floor, (book, family) = site_floor(), self.source.with_families(seed)
        shuffled = random_stream(seed, "zones").permutation(family.max() + 1)
        rank = np.argsort(np.argsort(shuffled[family], kind="stable"))
        zone = np.sort(floor.zone)[rank * floor.n_slots // len(rank)]
        zones = tuple(floor.zone_names[number] for number in zone)
        return dataclasses.replace(book, catalogue=dataclasses.replace(book.catalogue, zones=zones))
