"""The offers and the observation of `PutAwayTrain-v0` under recorded stock.

The ranks from 0 to 1.25 times the zone's stock are cut into equal bands, and each band offers the first
free slot from its start on. An offer that would repeat the one before takes the next free slot. The
last offer is the farthest free slot.
"""

from collections.abc import Callable
from typing import ClassVar

import numpy as np

from slotbench._base.arrays import EMPTY, FloatArray, IntArray
from slotbench._base.errors import InputError, check_whole
from slotbench._base.kernel import as_int64, inner_no_alloc, kernel
from slotbench._env.recorded.load_features import LoadFeatures
from slotbench._env.recorded.ranked_slots import RankedSlots
from slotbench._env.recorded.tracker import BOOKING_COLUMNS, LOAD_COLUMNS
from slotbench._env.training.offers import MAX_OFFERS, Offered
from slotbench._simulation.free_slots import count_from, remove
from slotbench._simulation.problem import Problem
from slotbench._simulation.state import State

_OFFER_COLUMNS = (
    "distance",  # the slot's trips in and out, over the longest of the warehouse
    "beyond_nearest",  # that, less the same for the nearest free slot
    "rank",  # the zone's nearer slots, over twice its stock once the wave is put away
    "free_nearer",  # the zone's nearer free slots, over that plus a twentieth of that stock
)
COLUMNS = (*_OFFER_COLUMNS, *LOAD_COLUMNS, "fill")  # the last is that stock over the zone's slots
_DISTANCE, _BEYOND_NEAREST, _RANK, _FREE_NEARER, _FIRST_LOAD_COLUMN = range(5)
_N_LOAD_COLUMNS, _FILL = len(LOAD_COLUMNS), len(COLUMNS) - 1
_BANDED_STOCKS = 1.25


class RecordedOffers:
    """The offers and observations of `PutAwayTrain-v0` under recorded stock.

    Parameters
    ----------
    problem : Problem
        The warehouse and its routers.
    count : int, default 32
        The number of slots offered to each arrival, from 1 to 4096.
    booked : bool, default False
        Whether a row goes on with the `BOOKING_COLUMNS` of `LoadFeatures`.
    """

    COLUMNS: ClassVar[tuple[str, ...]] = COLUMNS  # the names of the columns of a row
    OF_THE_SLOT: ClassVar[int] = len(_OFFER_COLUMNS)  # the columns after these describe the arrival

    def __init__(self, problem: Problem, count: int = 32, booked: bool = False) -> None:
        self._count = check_whole("offers", count, 1, MAX_OFFERS)
        self._ranked, self._features = RankedSlots(problem), LoadFeatures(booked)
        self._width = len(COLUMNS) + booked * len(BOOKING_COLUMNS)
        self._distance = distances_of(self._ranked)
        self._listed: tuple[object, int, int] | None = None  # the racks, wave and zone of `_free`
        self._placed = 0  # the wave's placements that `_free` has seen

    def at(self, state: State) -> Offered:
        """Return the offers to the present arrival, as the named tuple `(slots, rows, added_m)`.

        `state` may be any number of steps after the last call.

        Returns
        -------
        slots : IntArray of shape (count,)
            Free slots, from the nearest to the farthest. If there are fewer than `count`, they repeat.
        rows : FloatArray of shape (count, columns)
            The observation, with a row for each offer.
        added_m : FloatArray of shape (count,)
            The metres of the load's own trips: in and out, or only out in the opening wave. This is
            minus the marginal reward.

        Raises
        ------
        InputError
            If the episode has ended, or the stock rule is not recorded.
        """
        if state.sku == EMPTY:
            raise InputError("The episode has ended, so there is no arrival to make offers to.")
        racks, ranked, load = state._racks, self._ranked, self._features._rest_of_wave(state)[0]
        start, end = ranked._zone_offsets[(zone := state.zone) : zone + 2].tolist()
        if self._listed != (racks, racks.wave_number, zone):
            self._listed, self._placed = (racks, racks.wave_number, zone), racks.placed
            self._free = ranked._free(state)
            self._stock = end - start - len(self._free) + len(state.wave)
        taken = ranked._position[racks.wave_slots[self._placed : racks.placed]]
        positions = np.empty(self._count, np.int64)
        rows = np.empty((self._count, self._width), np.float32)
        _offer(self._free, taken, start, end, self._stock, self._distance, load, positions, rows)
        self._free, self._placed = self._free[: len(self._free) - len(taken)], racks.placed
        slots = ranked._slots[positions]
        own_m = (
            ranked._round_trip_m[positions] if racks.wave_number else state.problem.trip_m[slots]
        )
        return Offered(slots, rows, own_m)

    def best_slots(self, state: State, score: Callable[[FloatArray], FloatArray]) -> IntArray:
        """Return a slot for each arrival in `state.wave`, giving each in turn its best offer.

        The best offer has the highest score. `score` takes the `rows` that `at` would give at that
        arrival's turn, and returns a number for each. The state must have an arrival to slot, and
        is not changed.
        """
        start, end = self._ranked._zone_offsets[state.zone : state.zone + 2].tolist()
        free = self._ranked._free(state)
        loads = self._features.of_wave(state)
        stock, chosen = end - start - len(free) + len(loads), np.empty(len(loads), np.int64)
        positions = np.empty(self._count, np.int64)
        rows = np.empty((self._count, self._width), np.float32)
        for i, load in enumerate(loads):
            taken = chosen[:i][-1:]
            _offer(free, taken, start, end, stock, self._distance, load, positions, rows)
            free, chosen[i] = free[: len(free) - len(taken)], positions[score(rows).argmax()]
        return self._ranked._slots[chosen]


def distances_of(ranked: RankedSlots) -> FloatArray:
    """Return the column `distance` for each position."""
    return (ranked._round_trip_m / max(ranked._round_trip_m.max(), 1e-9)).astype(np.float32)


@kernel
def _offer(
    free: IntArray,
    taken: IntArray,
    start: int,
    end: int,
    stock: int,
    distance: FloatArray,
    load: FloatArray,
    positions: IntArray,
    rows: FloatArray,
) -> None:
    """Remove the positions `taken` from the list, and make the offers."""
    count = len(free)
    for position in taken:
        remove(free, count, count_from(free, count, np.float64(position)) - 1)
        count -= 1
    bands = np.empty(len(positions) + 1, np.int64)
    count_bands(free, count, start, end, stock, bands)
    describe_offers(free, bands, start, end, stock, distance, load, positions, rows)


@inner_no_alloc
def count_bands(
    free: IntArray, count: int, start: int, end: int, stock: int, bands: IntArray
) -> None:
    """Write `count_from` for the start of each offer's band to `bands`, and last for the zone's end."""
    n_offers = len(bands) - 1
    width = min(_BANDED_STOCKS * stock, end - start) / max(n_offers - 1, 1)
    bands[n_offers] = count_from(free, count, np.float64(end))
    for n in range(n_offers):
        bands[n] = 0
    while count > 0:  # the steps of `count_from`, for all bands at once so that none waits
        half = count >> 1
        for n in range(n_offers):
            bands[n] += (count - half) * (free[np.uint64(bands[n] + half)] >= start + n * width)
        count = half


@inner_no_alloc
def describe_offers(
    free: IntArray,
    bands: IntArray,
    start: int,
    end: int,
    stock: int,
    distance: FloatArray,
    load: FloatArray,
    positions: IntArray,
    rows: FloatArray,
) -> None:
    """Write each offer's position and its row, given `bands` from `count_bands`."""
    n_offers, n_free, nearer = len(positions), bands[0] - bands[-1], as_int64(-1)
    nearest, fill = distance[free[bands[0] - 1]], stock / (end - start)
    per_rank, reserve = 0.5 / stock, np.float32(0.05 * stock)
    for n in range(n_offers):
        if n_free < n_offers:
            nearer = n * n_free // n_offers
        elif n and n == n_offers - 1:
            nearer = n_free - 1
        else:
            nearer = min(max(bands[0] - bands[n], nearer + 1), n_free - n_offers + n)
        positions[n] = position = np.uint32(free[np.uint64(bands[0] - 1 - nearer)])
        row = rows[n]
        row[_DISTANCE], row[_BEYOND_NEAREST] = distance[position], distance[position] - nearest
        row[_RANK] = min((position - start) * per_rank, 1.0)
        row[_FREE_NEARER] = np.float32(nearer) / (np.float32(nearer) + reserve)
        for column in range(_N_LOAD_COLUMNS):
            row[_FIRST_LOAD_COLUMN + column] = load[column]
        row[_FILL] = fill
    for column in range(_N_LOAD_COLUMNS, len(load)):  # the booking columns come last
        for n in range(n_offers):
            rows[n, _FIRST_LOAD_COLUMN + 1 + column] = load[column]
