"""The facts about each arriving load under recorded stock, for a policy or for a whole episode."""

from typing import ClassVar

import numpy as np

from slotbench._base.arrays import EMPTY, FloatArray, IntArray
from slotbench._base.errors import InputError
from slotbench._env.recorded.tracker import BOOKING_COLUMNS, LOAD_COLUMNS, Tracker
from slotbench._simulation.recorded import count_booked
from slotbench._simulation.state import State
from slotbench._warehouse.movements import ISSUE, Movements


class LoadFeatures:
    """The facts about each arriving load under recorded stock, such as its SKU's stock and rates.

    Every feature lies from 0 to 1. One object follows one episode at a time.

    Parameters
    ----------
    booked : bool, default False
        Whether a row goes on with the `BOOKING_COLUMNS`, which describe `State.booked`.
    """

    COLUMNS: ClassVar[tuple[str, ...]] = LOAD_COLUMNS  # the names of the columns of a row
    BOOKING_COLUMNS: ClassVar[tuple[str, ...]] = BOOKING_COLUMNS

    def __init__(self, booked: bool = False) -> None:
        self._booked = booked
        self._racks: object = None  # of the episode that is being followed
        self._parts_seen, self._wave_number = 0, EMPTY

    def of_wave(self, state: State) -> FloatArray:
        """Return the columns of each arrival in `state.wave`, as a row of float32.

        `state` may be any number of steps after the last call. Raises `InputError` if the stock
        rule is not recorded.
        """
        return self._rest_of_wave(state)[: len(state.wave)].copy()

    def _rest_of_wave(self, state: State) -> FloatArray:
        """Return a view of the rows from the present arrival to the end of the wave, in all zones."""
        racks = state._racks
        if racks is not self._racks:
            if state.problem.movements is None:
                raise InputError(
                    f"Load features need recorded stock, and this is {state.problem.stock_rule}."
                )
            self._tracker, self._racks = Tracker(state.problem.movements), racks
            self._parts_seen, self._wave_number = 0, EMPTY
        if racks.wave_number != self._wave_number:
            for _, skus, sign in racks.moved[self._parts_seen :]:
                self._tracker.add(skus, np.full(len(skus), sign))
            self._parts_seen, self._wave_number = len(racks.moved), racks.wave_number
            times, booked = racks.booked
            began = racks.wave_times.min(initial=np.inf)
            booked = booked[: count_booked(times, began, state.problem.notice_hours)]
            self._rows = self._tracker.describe(
                racks.wave, racks.wave_number == 0, booked if self._booked else None
            )
        return self._rows[racks.placed :]

    @staticmethod
    def of_log(
        past: Movements,
        opening_skus: IntArray,
        later: Movements,
        wave_hours: float | None = None,
        notice_hours: float | None = None,
    ) -> FloatArray:
        """Describe all the loads of an episode at once, each as `of_wave` would when it arrives.

        Parameters
        ----------
        past : Movements
            The log before the episode.
        opening_skus : ndarray of int
            The SKU of each load in `past.closing`, in the order of the opening wave.
        later : Movements
            The log from there on.
        wave_hours : float, optional
            That of the scenario's `Recorded` rule.
        notice_hours : float, optional
            That of the scenario. If it is given, a row goes on with the `BOOKING_COLUMNS`.

        Returns
        -------
        FloatArray of shape (loads, columns)
            A row for each opening load, and then one for each receipt of `later`.

        Raises
        ------
        InputError
            If the three arguments do not agree on the stock at the start of the episode.
        """
        listed = np.bincount(opening_skus, minlength=len(past.closing))
        if not (np.array_equal(past.closing, listed) and np.array_equal(listed, later.opening)):
            raise InputError(
                "opening_skus and later must start from the stock that past ends with."
            )
        tracker, booked = Tracker(past), None
        if notice_hours is not None:
            now = past.times[-1] if len(past) else 0
            due = count_booked(later.times[later.loads == ISSUE], now, notice_hours)
            booked = later.issues.skus[:due]
        opening = tracker.describe(opening_skus, True, booked)
        receipts = tracker.add_and_describe(later, later.wave_starts(wave_hours), notice_hours)
        return np.concatenate((opening, receipts))
