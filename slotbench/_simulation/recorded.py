"""The stock rule under which arrivals and picks are those of a log of movements."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from slotbench._base.arrays import EMPTY, BoolArray, FloatArray, IntArray
from slotbench._base.errors import InputError, check_number
from slotbench._base.kernel import kernel
from slotbench._simulation.schedule import PickFace, Schedule, UnitLoad
from slotbench._simulation.zoning import Zoning
from slotbench._warehouse.movements import ISSUE, RECEIPT, Movements, first_shortage


@dataclass(frozen=True)
class Recorded:
    """The stock rule in which a slot holds one load, and a log says when loads come and go.

    Receipts with no issue between them are a wave. An issue takes one of its SKU's loads from the
    oldest wave, the one nearest the exit. Each load is a trip of its own, in and out. The scenario's
    `orders` must give a `MovementBook`.

    Parameters
    ----------
    wave_hours : float, optional
        The longest time from a wave's first receipt to its last. A policy sees a whole wave at
        once, so this is its notice of receipts. By default only an issue ends a wave.
    """

    name: ClassVar[str] = "recorded"  # the name of this stock rule in a scenario file
    wave_hours: float | None = None

    def __post_init__(self) -> None:
        if self.wave_hours is not None:
            check_number("wave_hours", self.wave_hours)


LOGGED_STOCK = Recorded(wave_hours=1)  # the rule of a site's own log

StockRule = UnitLoad | PickFace | Recorded
STOCK_RULES: dict[str, type[StockRule]] = {
    rule.name: rule for rule in (PickFace, UnitLoad, Recorded)
}


def typical_loads(history: Movements, zoning: Zoning) -> IntArray:
    """Return the slots to plan for each SKU: its mean stock, rounded up, as far as its zone allows."""
    loads = np.maximum(np.ceil(history.mean_stock - 1e-9), 1).astype(np.int64)
    for zone in np.unique(zoning.sku_zone):
        in_zone, size = zoning.sku_zone == zone, zoning.sizes[zone]
        if (wanted := loads[in_zone].sum()) > size:  # apportion by largest remainder
            shares, remainders = np.divmod(loads[in_zone] * size, wanted)
            by_claim = np.lexsort((-history.issues.frequency[in_zone], -remainders))
            shares[by_claim[: size - shares.sum()]] += 1
            loads[in_zone] = shares
    return loads


def first_overflow(skus: IntArray, loads: IntArray, opening: IntArray, zoning: Zoning) -> int:
    """Return the index of the first entry that gives a zone more loads than slots, or EMPTY."""
    return first_shortage(zoning.sku_zone[skus], -loads.astype(np.int64), _room(opening, zoning))


def _room(stock: IntArray, zoning: Zoning) -> IntArray:
    """Return the free slots of each zone."""
    return zoning.sizes - np.bincount(zoning.sku_zone, stock, len(zoning.sizes)).astype(np.int64)


def check_room(log: Movements, zoning: Zoning) -> None:
    """Raise `InputError` if a zone ever holds more loads than it has slots."""
    full = np.flatnonzero(_room(log.opening, zoning) < 0).tolist()
    if (entry := first_overflow(log.skus, log.loads, log.opening, zoning)) != EMPTY:
        full.append(zoning.sku_zone[log.skus[entry]])
    for zone in full:
        raise InputError(
            f"The log holds more loads at once than the {zoning.sizes[zone]:,} slots of "
            f"{zoning.title(zone)}. Use a larger layout."
        )


def schedule_of(history: Movements, test: Movements, zoning: Zoning, rule: Recorded) -> Schedule:
    """Return the opening stock and the waves of `test`, or raise `InputError` if they do not fit."""
    check_room(test, zoning)
    ranked = zoning.sorted_by_zone(history.issues.most_ordered_first)
    receipts = np.flatnonzero(test.loads == RECEIPT)
    issues_before = receipts - np.arange(len(receipts))
    is_start = test.wave_starts(rule.wave_hours)[receipts]
    if len(zoning.sizes) > 1:
        receipts = receipts[np.lexsort((zoning.sku_zone[test.skus[receipts]], is_start.cumsum()))]
    starts = np.flatnonzero(is_start)
    return Schedule(
        opening=np.repeat(ranked, test.opening[ranked]),
        arrivals=test.skus[receipts].astype(np.int64),
        offsets=np.append(starts, len(receipts)),
        due=issues_before[starts],
        arrival_times=test.times[receipts],
        order_times=test.times[test.loads == ISSUE],
        order_skus=test.issues.skus,
    )


def count_booked(issue_times: FloatArray, now: float | FloatArray, notice_hours: float) -> IntArray:
    """Return how many of these issues a notice reaches at the time `now`. One of 0 reaches none."""
    return np.searchsorted(issue_times, now + 3600 * notice_hours, "right") * (notice_hours > 0)


def sampled_future(
    history: Movements,
    issues: int,
    stock: IntArray,
    now: float,
    zoning: Zoning,
    rng: np.random.Generator,
) -> Movements:
    """Replay a random stretch of the history with this many issues, from `stock` at the time `now`.

    The stretch wraps around the end of the history. Issues without stock and receipts without room
    are left out.
    """
    issue_entries, length = np.flatnonzero(history.loads == ISSUE), len(history)
    first = int(rng.integers(len(issue_entries)))
    laps, last = divmod(first + issues - 1, len(issue_entries))
    entries = np.arange(issue_entries[first], laps * length + issue_entries[last] + 1) % length
    skus, loads = history.skus[entries].astype(np.int64), history.loads[entries].astype(np.int64)
    times = now + np.diff(history.times[entries], prepend=np.inf).clip(0).cumsum()
    kept = possible_moves(skus, loads, zoning.sku_zone[skus], stock.copy(), _room(stock, zoning))
    return Movements(times[kept], skus[kept], loads[kept], stock)


@kernel
def possible_moves(
    skus: IntArray, loads: IntArray, zones: IntArray, stock: IntArray, room: IntArray
) -> BoolArray:
    """Return which moves find stock or room, and make them in `stock` and in the zones' `room`."""
    kept = np.zeros(len(skus), np.bool_)
    for i in range(len(skus)):
        if stock[skus[i]] + loads[i] >= 0 and room[zones[i]] >= loads[i]:
            kept[i] = True
            stock[skus[i]] += loads[i]
            room[zones[i]] -= loads[i]
    return kept
