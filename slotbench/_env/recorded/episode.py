"""A whole episode under recorded stock in compiled code, with the metres of the simulator.

Which load an issue takes depends on the policy only within a lot, which is one SKU's loads in one wave.
So the loads are laid out once in a `queue`, by SKU and then by arrival, and each issue is given its
index in that queue. When a lot is complete, its part of the queue is sorted nearest the exit first.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from slotbench._base.arrays import EMPTY, FloatArray, IntArray
from slotbench._base.errors import InputError
from slotbench._base.kernel import as_int64, inner_no_alloc, kernel
from slotbench._env.recorded import ranked_slots
from slotbench._env.recorded.load_features import LoadFeatures
from slotbench._env.recorded.ranked_slots import RankedSlots, checked_targets
from slotbench._env.training.wave_state import Records, record_of
from slotbench._simulation import free_slots
from slotbench._simulation.problem import Problem
from slotbench._simulation.recorded import Recorded
from slotbench._simulation.scenario import Instance
from slotbench._simulation.schedule import Schedule

_ARRIVAL = record_of(
    sku=np.int32,
    in_queue=np.int32,  # its index in the queue
    lot_start=np.int32,  # if it completes its lot, the lot's first index in the queue; else EMPTY
    start=np.int32,  # the positions of its zone, from `start` up to `end`
    end=np.int32,
    stock=np.int32,  # its zone's loads once the wave is put away
    issued_after=np.int32,  # if it ends its wave, the issues made before the next; else EMPTY
    is_charged=np.int32,  # 0 in the opening wave
)
_POSITION = record_of(
    slot=np.int32, from_exit=np.int32, pick_m=np.float64, putaway_m=np.float64
)  # `from_exit` is the slot's index in `layout.nearest_first`
_PROGRESS = record_of(
    step=np.int64,
    free=np.int64,
    issued=np.int64,
    pick_m=np.float64,
    putaway_m=np.float64,
    wave_m=np.float64,  # the put-away of this wave so far, which is charged when it is complete
    charged_m=np.float64,  # the metres that rewards have included
)


class Run(NamedTuple):
    """An episode, part of the way through."""

    arrivals: Records  # (steps,) of _ARRIVAL
    issues: IntArray  # (issues,) the index in `queue` of the load that each takes
    positions: Records  # (slots,) of _POSITION
    # All that follows changes.
    progress: Records  # (1,) of _PROGRESS
    free: IntArray  # (slots,) as `free_slots` describes
    queue: IntArray  # (loads,) positions
    chosen: IntArray  # (steps,) slots


class RecordedEpisode:
    """An instance with recorded stock, prepared so that it can be played many times in compiled code.

    It is for training and tuning. It holds the instance's whole future, so a policy may only build
    one from its own history. `instance` comes from `Scenario.instance`, and one with another stock
    rule raises `InputError`. `booked` is as for `LoadFeatures`.

    Attributes
    ----------
    rows : FloatArray of shape (steps, columns)
        The features of each arrival, as `LoadFeatures.of_wave` gives them.
    """

    def __init__(self, instance: Instance, booked: bool = False) -> None:
        problem, schedule = instance.problem, instance.schedule
        if problem.movements is None or instance.movements is None:
            raise InputError(f"This needs recorded stock, and the stock is {problem.stock_rule}.")
        self._ranked = ranked = RankedSlots(problem)
        given = instance.opening_slots[instance.opening_slots != EMPTY]
        arrivals, issues = plan_arrivals(schedule, instance.future.skus, problem, ranked)
        if instance.inherited:  # these loads keep their order
            arrivals["lot_start"][: len(schedule.opening)] = EMPTY
        assert isinstance(problem.stock, Recorded)
        hours = problem.stock.wave_hours, problem.notice_hours if booked else None
        rows = LoadFeatures.of_log(problem.movements, schedule.opening, instance.movements, *hours)
        if len(problem.zoning.sizes) > 1:  # a wave is sorted by zone, and the log is not
            logged = instance.movements.skus[instance.movements.loads > 0]
            receipts = rows[len(schedule.opening) :]
            by_sku = receipts[np.argsort(logged, kind="stable")]
            receipts[np.argsort(schedule.arrivals, kind="stable")] = by_sku
        self._rows = rows[len(given) :]
        self.rows: FloatArray = self._rows.view()
        self.rows.flags.writeable = False

        free = np.arange(problem.layout.n_slots, dtype=np.int32)[::-1].copy()
        queue = np.zeros(len(arrivals), np.int32)
        run = new_run(arrivals, issues, positions_of(problem, ranked), free, queue)
        run.progress["free"] = len(free)
        _place_given(run, ranked._position[given])
        run.progress["step"] = 0
        self._start = run._replace(arrivals=arrivals[len(given) :], chosen=run.chosen[len(given) :])

    def play(self, targets: ArrayLike) -> float:
        """Return the metres of put-away and picking of a policy that calls `RankedSlots.nearest_to`.

        Parameters
        ----------
        targets : array-like of shape (steps,), or one number
            The target of each arrival. With 0, every load takes the nearest free slot.
        """
        run = self._new_run()
        play(run, 0, checked_targets(targets, len(self.rows)), 1.0)
        return float(run.progress["pick_m"][0] + run.progress["putaway_m"][0])

    def _new_run(self) -> Run:
        changing = Run._fields[Run._fields.index("progress") :]
        return self._start._replace(
            **{name: getattr(self._start, name).copy() for name in changing}
        )


def new_run(
    arrivals: Records, issues: IntArray, positions: Records, free: IntArray, queue: IntArray
) -> Run:
    """Return a run before its first step. The caller sets the number of free positions."""
    chosen = np.zeros(len(arrivals), np.int32)
    return Run(arrivals, issues, positions, np.zeros(1, _PROGRESS), free, queue, chosen)


def positions_of(problem: Problem, ranked: RankedSlots) -> Records:
    """Return `Run.positions`."""
    positions = np.zeros(problem.layout.n_slots, _POSITION)
    positions["slot"], positions["pick_m"] = ranked._slots, problem.trip_m[ranked._slots]
    positions["putaway_m"] = problem.putaway_trip_m[ranked._slots]
    positions["from_exit"] = np.argsort(problem.layout.nearest_first)[ranked._slots]
    return positions


def plan_arrivals(
    schedule: Schedule, issued_skus: IntArray, problem: Problem, ranked: RankedSlots
) -> tuple[Records, IntArray]:
    """Return `Run.arrivals` for the opening loads and the receipts, and `Run.issues`."""
    sku_zone = problem.sku_zone
    skus = np.concatenate((schedule.opening, schedule.arrivals))
    arrivals = np.zeros(len(skus), _ARRIVAL)
    issues = np.empty(len(issued_skus), np.int32)
    counts = np.bincount(skus, minlength=len(sku_zone))
    _fill_arrivals(
        skus,
        np.append(0, len(schedule.opening) + schedule.offsets),
        np.concatenate(([0], schedule.due, [len(issues)])),
        issued_skus.astype(np.int64),
        np.cumsum(counts) - counts,
        sku_zone.copy(),
        ranked._zone_offsets,
        arrivals,
        issues,
    )
    return arrivals, issues


@kernel
def _fill_arrivals(
    skus: IntArray,
    offsets: IntArray,
    due: IntArray,
    issued_skus: IntArray,
    queue_starts: IntArray,
    sku_zone: IntArray,
    zone_offsets: IntArray,
    arrivals: Records,
    issues: IntArray,
) -> None:
    """Fill `arrivals` and `issues`. Wave 0 is the opening stock, and `due` ends with all issues."""
    next_in, next_out, lot_start = queue_starts.copy(), queue_starts.copy(), queue_starts.copy()
    stock = np.zeros(len(zone_offsets), np.int64)
    for wave in range(len(offsets) - 1):
        for i in range(offsets[wave], offsets[wave + 1]):
            arrivals[i].in_queue = next_in[skus[i]]
            next_in[skus[i]] += 1
            stock[sku_zone[skus[i]]] += 1
        for i in range(offsets[wave], offsets[wave + 1]):
            own, sku, zone = arrivals[i], skus[i], sku_zone[skus[i]]
            own.sku, own.stock, own.is_charged = sku, stock[zone], wave > 0
            own.start, own.end = zone_offsets[zone], zone_offsets[zone + 1]
            own.issued_after = due[wave + 1] if i + 1 == offsets[wave + 1] else EMPTY
            own.lot_start = EMPTY
            if own.in_queue + 1 == next_in[sku]:
                own.lot_start, lot_start[sku] = lot_start[sku], next_in[sku]
        for issue in range(due[wave], due[wave + 1]):
            sku = issued_skus[issue]
            issues[issue] = next_out[sku]
            next_out[sku] += 1
            stock[sku_zone[sku]] -= 1


@kernel
def _place_given(run: Run, positions: IntArray) -> None:
    for position in positions:
        place(run, free_slots.count_from(run.free, run.progress[0].free, float(position)) - 1)


@kernel
def play(run: Run, first_issues: int, targets: FloatArray, beyond: float) -> None:
    """Make the issues up to this number, and then place an arrival for each target."""
    _issue_until(run, first_issues)
    for step in range(len(targets)):
        own, count = run.arrivals[step], run.progress[0].free
        rank, start, end = targets[step] * own.stock, as_int64(own.start), as_int64(own.end)
        place(run, ranked_slots.closest(run.free, count, rank, beyond, start, end))


@inner_no_alloc
def place(run: Run, index: int) -> None:
    """Put the present arrival in the position at `index` of the free list, and drive what follows."""
    progress = run.progress[0]
    own, position = run.arrivals[progress.step], free_slots.remove(run.free, progress.free, index)
    run.queue[own.in_queue], run.chosen[progress.step] = position, run.positions[position].slot
    progress.step += 1
    progress.free -= 1
    progress.wave_m += run.positions[position].putaway_m * own.is_charged
    if own.lot_start != EMPTY:
        _sort_from_exit(run.queue[own.lot_start : own.in_queue + 1], run.positions)
    if own.issued_after == EMPTY:
        return
    progress.putaway_m, progress.wave_m = progress.putaway_m + progress.wave_m, 0
    _issue_until(run, as_int64(own.issued_after))


@inner_no_alloc
def _issue_until(run: Run, end: int) -> None:
    progress = run.progress[0]
    for in_queue in run.issues[progress.issued : end]:
        position = as_int64(run.queue[in_queue])
        progress.pick_m += run.positions[position].pick_m
        free_slots.insert(run.free, progress.free, position)
        progress.free += 1
        progress.issued += 1


@inner_no_alloc
def _sort_from_exit(lot: IntArray, positions: Records) -> None:
    """Sort a lot's positions by `from_exit`. This is Shell sort, which needs no memory."""
    gap = len(lot)
    while gap > 1:
        gap = gap // 4 | 1
        for i in range(gap, len(lot)):
            position, at = lot[i], i
            while at >= gap and positions[lot[at - gap]].from_exit > positions[position].from_exit:
                lot[at], at = lot[at - gap], at - gap
            lot[at] = position
