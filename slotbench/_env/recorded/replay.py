"""What several rules would have driven on a log, replayed side by side and a stretch at a time."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from slotbench._base.arrays import BoolArray, FloatArray, IntArray
from slotbench._base.errors import InputError, check_whole
from slotbench._env.recorded import episode
from slotbench._env.recorded.ranked_slots import RankedSlots, checked_targets
from slotbench._env.recorded.tracker import Tracker
from slotbench._simulation.problem import Problem
from slotbench._simulation.recorded import Recorded, possible_moves
from slotbench._simulation.schedule import Schedule
from slotbench._warehouse.movements import ISSUE, RECEIPT, Movements


class Replay:
    """A copy of the racks for each of several rules, all of which meet the same movements.

    Arrivals do not depend on where loads were put. So a policy can find out what a rule that calls
    `RankedSlots.at_ranks` would have driven on its history and on `state.moved`, with the metres of
    the simulator. A receipt that finds no room is left out, and so is an issue that then finds no stock.

    Parameters
    ----------
    problem : Problem
        A problem with recorded stock.
    past : Movements
        The log before the replay. Each copy starts with its closing stock.
    rules : int
        The number of rules.
    beyond : float, default 1.0
        As for `RankedSlots.at_ranks`.
    opening : array-like, optional
        The rank of each load of that stock, by SKU and then in the order in which they will leave.
        By default they take the nearest slots.
    """

    def __init__(
        self,
        problem: Problem,
        past: Movements,
        rules: int,
        beyond: float = 1.0,
        opening: ArrayLike = 0,
    ) -> None:
        if not isinstance(problem.stock, Recorded):
            raise InputError(f"This needs recorded stock, and the stock is {problem.stock_rule}.")
        self._problem, self._wave_hours = problem, problem.stock.wave_hours
        self._beyond = float(beyond)
        self._ranked, self._tracker = RankedSlots(problem), Tracker(past)
        self._positions = episode.positions_of(problem, self._ranked)
        all_free = np.arange(problem.layout.n_slots, dtype=np.int32)[::-1]
        self._free = np.tile(all_free, (check_whole("rules", rules, 1), 1))
        self._skus = np.empty(0, np.int64)  # (loads,) in stock, by SKU and then as they will leave
        self._held = np.empty((rules, 0), np.int32)  # (rules, loads) their positions
        self._stock, self._room = np.zeros_like(past.closing), problem.zoning.sizes.copy()
        stock = np.repeat(np.arange(len(past.closing)), past.closing)
        ranks = np.tile(checked_targets(opening, len(stock)), (rules, 1))
        self._move(stock, np.full(len(stock), RECEIPT), np.ones(len(stock), bool), ranks)

    def play(
        self,
        moves: Movements,
        ranks: Callable[[FloatArray], ArrayLike],
        later: Movements | None = None,
    ) -> FloatArray:
        """Go on with the next stretch of the log. Return its metres, by rule and zone.

        Parameters
        ----------
        moves : Movements
            The stretch, which should not end within a wave.
        ranks : callable
            Takes a row of `LoadFeatures` for each receipt. Returns for each rule the rank that each
            receipt should have in its zone.
        later : Movements, optional
            What follows the stretch, as far as the problem's notice reaches. If it is given, the rows
            have the booking columns.
        """
        if not np.array_equal(moves.opening, self._tracker.skus["stock"]):
            raise InputError("The moves must start from the stock that the replay has reached.")
        starts = moves.wave_starts(self._wave_hours)
        hours = None if later is None else self._problem.notice_hours
        rows = self._tracker.add_and_describe(moves, starts, hours, later)
        wanted = np.array([checked_targets(each, len(rows)) for each in np.asarray(ranks(rows))])
        if len(wanted) != len(self._free):
            raise InputError(f"ranks must give a row for each of the {len(self._free)} rules.")
        return self._move(moves.skus.astype(np.int64), moves.loads.astype(np.int64), starts, wanted)

    def _move(
        self, skus: IntArray, loads: IntArray, starts: BoolArray, targets: FloatArray
    ) -> FloatArray:
        problem, in_stock, zones = self._problem, len(self._skus), self._problem.sku_zone[skus]
        kept = possible_moves(skus, loads, zones, self._stock, self._room)
        is_receipt, is_issue = kept & (loads == RECEIPT), kept & (loads == ISSUE)
        firsts = np.flatnonzero(np.diff(starts.cumsum()[is_receipt], prepend=-1))
        offsets, due = np.append(firsts, is_receipt.sum()), is_issue.cumsum()[is_receipt][firsts]
        schedule = Schedule(self._skus, skus[is_receipt], offsets, due)
        arrivals, issues = episode.plan_arrivals(schedule, skus[is_issue], problem, self._ranked)
        arrivals["stock"] = 1  # so that a target is a rank, and not a share of the stock
        first_issues = int(np.append(due, len(issues))[0])

        queues = np.zeros((len(targets), len(arrivals)), np.int32)
        queues[:, arrivals["in_queue"][:in_stock]] = self._held
        metres = np.zeros((len(targets), len(self._room)))
        move_zones = np.append(zones[is_receipt], zones[is_issue])
        for rule, queue in enumerate(queues):
            free = self._free[rule]
            run = episode.new_run(arrivals[in_stock:], issues, self._positions, free, queue)
            run.progress["free"] = len(free) - in_stock
            episode.play(run, first_issues, targets[rule, kept[loads == RECEIPT]], self._beyond)
            trips_m = problem.putaway_trip_m[run.chosen], self._positions["pick_m"][queue[issues]]
            metres[rule] = np.bincount(move_zones, np.concatenate(trips_m), len(self._room))
        self._skus = np.delete(np.sort(arrivals["sku"]), issues).astype(np.int64)
        self._held = np.delete(queues, issues, axis=1)
        return metres
