"""A lower bound on the metres of any policy under recorded stock.

The log fixes when each load arrives and leaves, so a policy only assigns these stays to slots. Sort
a zone's slots by trip length `m[0] <= m[1] <= ...`, and let `most(k)` be the most trips that any `k`
slots could serve. At least `trips - most(k)` trips go beyond the `k` nearest, so

    metres >= trips * m[0] + sum over k >= 1 of (m[k] - m[k - 1]) * (trips - most(k)).

`most(k)` is the optimum of a min-cost flow of `k` units along the time line, in which a stay is an
arc of capacity 1 that earns its trips. It is therefore concave in `k`. The stays earn only 1 or 2,
which lets a greedy pass solve that flow in nearly linear time.
"""

from bisect import bisect_left
from functools import cache
from typing import NamedTuple

import numpy as np

from slotbench._base.arrays import FloatArray, IntArray
from slotbench._base.kernel import kernel
from slotbench._simulation.scenario import Instance
from slotbench._warehouse.movements import RECEIPT, Movements

_TOLERANCE = 1e-4  # the share of the bound that may be lost by not solving every k
_OPENING = -1  # the arrival of a load of the opening stock


class Stays(NamedTuple):
    """The loads of a zone that make a trip. Time is counted in the zone's issues.

    Load `i` leaves with issue `i`, and the loads from index `issues` on are left at the end.
    """

    arrivals: IntArray  # (loads,) the issues before each load's receipt, or _OPENING
    issues: int

    @property
    def opening(self) -> int:
        """The number of loads that pay only their issue."""
        return int((self.arrivals == _OPENING).sum())

    @property
    def closing(self) -> int:
        """The number of loads that pay only their put-away."""
        return len(self.arrivals) - self.issues

    @property
    def trips(self) -> int:
        """The number of issues and put-aways."""
        return self.issues + len(self.arrivals) - self.opening


def bound_m(instance: Instance) -> float:
    """Return metres that no policy can beat on an instance of recorded stock, for any opening."""
    problem, total = instance.problem, 0.0
    assert instance.movements is not None
    for zone, stays in stays_by_zone(instance.movements, problem.sku_zone).items():
        slots = problem.layout.zone == zone
        total += _zone_bound_m(stays, problem.putaway_trip_m[slots], problem.trip_m[slots])
    return total


def stays_by_zone(log: Movements, sku_zone: IntArray) -> dict[int, Stays]:
    """Return the stays of each zone that has a trip.

    A SKU's loads of one wave may leave in any order, but that only permutes their stays.
    """
    receipts = np.flatnonzero(log.loads == RECEIPT)
    zones = np.concatenate((np.repeat(sku_zone, log.opening), sku_zone[log.skus[receipts]]))
    arrivals = np.append(np.full(log.opening.sum(), _OPENING), receipts - np.arange(len(receipts)))
    departures = log.departures()
    leaves = departures < len(log.issues)
    moving = np.flatnonzero(leaves | (arrivals != _OPENING))
    moving = moving[np.lexsort((departures[moving], zones[moving]))]
    by_zone = {}
    for loads in np.split(moving, np.flatnonzero(np.diff(zones[moving])) + 1):
        issues = departures[loads[leaves[loads]]]
        in_zone_time = np.minimum(np.searchsorted(issues, arrivals[loads]), arrivals[loads])
        by_zone[int(zones[loads[0]])] = Stays(in_zone_time, len(issues))
    return by_zone


def _zone_bound_m(stays: Stays, in_m: FloatArray, out_m: FloatArray) -> float:
    """Return the bound for slots with these metres of a put-away and of an issue.

    Every trip is priced at its slot's mean of the two, which is exact for a load that makes both.
    A load left at the end pays `excess` more than that, and an opening load as much less. The loads
    of either kind have distinct slots, so each kind is corrected with its most favourable ones.
    """
    mean_m, excess = np.sort(in_m + out_m) / 2, np.sort(in_m - out_m) / 2
    correction = excess[: stays.closing].sum() - excess[::-1][: stays.opening].sum()
    return max(float(_sum_over_k(mean_m, stays) + correction), 0.0)


def _sum_over_k(trip_m: FloatArray, stays: Stays) -> float:
    """Return the sum in the module's docstring, to within `_TOLERANCE` and never above it.

    Between two solved `k`, the concave `most` lies above their chord and below the extensions of
    the chords on either side. The sum takes the upper value. The `k` at which the two differ by the
    most metres is solved next.
    """
    ks = np.flatnonzero(np.diff(trip_m)) + 1
    steps_m = trip_m[ks] - trip_m[ks - 1]
    trips = stays.trips
    solved = [(0, 0, 0), (len(trip_m), trips, stays.opening)]  # each k, with its `most_trips`
    while True:
        x, y, openings = np.array(sorted(solved)).T
        slopes = np.concatenate(([trips], np.diff(y) / np.diff(x), [0]))  # before each x, and last
        left = np.searchsorted(x, ks, "right") - 1
        upper = np.minimum(
            y[left] + (ks - x[left]) * slopes[left],
            y[left + 1] - (x[left + 1] - ks) * slopes[left + 2],
        )
        metres = trips * trip_m[0] + steps_m @ (trips - upper)
        slack_m = steps_m * (upper - np.interp(ks, x, y)) * (ks != x[left])
        if slack_m.sum() <= _TOLERANCE * abs(metres):
            return metres
        k = int(ks[slack_m.argmax()])
        solved.append((k, *most_trips(stays, k, round(np.interp(k, x, openings)))))


def most_trips(stays: Stays, slots: int, guess: int = 0) -> tuple[int, int]:
    """Return the most trips that this many slots could serve, and how many then start with a load.

    The optimum is concave in that second number, since it is a supply of the flow. An interval is
    widened from the `guess` until it holds the maximum, which bisection then finds.
    """

    @cache
    def served(opening: int) -> int:
        return _serve(stays.arrivals, stays.issues, opening, slots - opening)

    most, step = min(slots, stays.opening), 1
    low = high = min(guess, most)
    while low > 0 and served(low - 1) > served(low):
        low, high, step = max(low - step, 0), low - 1, 2 * step
    while high < most and served(high + 1) > served(high):
        low, high, step = high + 1, min(high + step, most), 2 * step
    best = low + bisect_left(range(low, high), True, key=lambda n: served(n + 1) <= served(n))
    return served(best), best


@kernel
def _serve(arrivals: IntArray, issues: int, opening: int, empty: int) -> int:
    """Return the most trips for `opening` slots that start with a load, and `empty` that do not.

    The opening loads that leave first are taken. Each other load, in order of departure, takes the
    slot that was freed last before its arrival, if there is one. This greedy rule fits the most loads
    of every prefix of that order (Carlisle and Lloyd 1995, "On the k-coloring of intervals"). So it
    has both the most issues and the most put-aways.
    """
    # A union-find: from t, it leads to the last time up to t that freed a slot still unused, or to 0.
    freed, trips = np.arange(issues + 1, dtype=np.int32), 0
    for load in range(len(arrivals)):
        time, leaves = arrivals[load], load < issues
        if time == _OPENING:
            fits = opening > 0
            opening -= 1
        else:
            while freed[time] != time:
                freed[time] = freed[freed[time]]
                time = freed[time]
            fits = time > 0 or empty > 0
            if time > 0:
                freed[time] = time - 1
            else:
                empty -= 1
            trips += fits
        if leaves and fits:
            trips += 1
        elif leaves:
            freed[load + 1] = freed[load]
    return trips
