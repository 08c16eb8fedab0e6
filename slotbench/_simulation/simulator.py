"""The simulator, which is shared by the Gymnasium environments and the leaderboard."""

import contextlib
import copy
import dataclasses
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from slotbench._base.arrays import EMPTY, FloatArray, IntArray, frozen, random_stream, without_seed
from slotbench._base.errors import IllegalSlotError, InputError
from slotbench._routing.router import Tour
from slotbench._simulation.policy import Policy, WavePolicy, checked_stock_rules
from slotbench._simulation.problem import check_zone
from slotbench._simulation.recorded import count_booked
from slotbench._simulation.scenario import Instance
from slotbench._simulation.state import State
from slotbench._simulation.stock import STOCK_OF_RULE, MutableState, Racks
from slotbench._warehouse.movements import ISSUE, RECEIPT


@dataclass(frozen=True, eq=False)
class Outcome:
    """The result of one finished episode.

    Attributes
    ----------
    pick_m, putaway_m : float
        The metres of all pick tours, and of all put-away tours.
    slots : ndarray of shape (steps,)
        The slot chosen at each step.
    order_m : ndarray of shape (orders,)
        Each order's share of its pick tour, plus the metres of any put-away just before it.
        The last order also has any put-away after it.
    visits : ndarray of shape (slots,)
        The number of tours that picked from each slot.
    last_tour : Tour
        The last pick tour, for drawing.
    policy_seconds : float
        The time spent in the policy's `reset` and `choose`.
    """

    pick_m: float
    putaway_m: float
    slots: IntArray  # (steps,) the decisions
    order_m: FloatArray  # (orders,) each one's share of its tour, plus the put-away just before it
    visits: IntArray  # (slots,) the tours that picked from each
    last_tour: Tour
    policy_seconds: float = 0.0

    @property
    def total_m(self) -> float:
        """The metres of picking and put-away together, which is the score."""
        return self.pick_m + self.putaway_m

    def __repr__(self) -> str:
        return f"Outcome(pick_m={self.pick_m:.1f}, putaway_m={self.putaway_m:.1f})"


class Simulator(MutableState):
    """Takes a slot for each arrival, and simulates the put-away and pick tours that follow.

    Unless `trusted`, the state that policies see has its own copies of the problem and the routers.
    Given `racks` from the middle of a wave, the simulation continues from them, and counts metres
    and visits from 0.
    """

    def __init__(
        self, instance: Instance, trusted: bool = False, racks: Racks | None = None
    ) -> None:
        self.instance = instance
        problem = instance.problem
        self.racks = racks or Racks(problem.layout.n_slots)
        self._stock = STOCK_OF_RULE[problem.stock.name](problem, self.racks)
        if not trusted:  # a policy must not be able to change the routers that score it
            routers = copy.deepcopy((problem.router, problem.putaway_router))
            problem = dataclasses.replace(problem, router=routers[0], putaway_router=routers[1])
            if (original := instance.problem).movements is not None:  # so they are routed only once
                problem._set(trip_m=original.trip_m, putaway_trip_m=original.putaway_trip_m)
        self.state = State(problem, self.racks)
        self.done = False
        self._order_m = np.zeros(max(len(instance.future), 1))  # a rollout may have no orders
        self._decisions: list[IntArray] = []  # by wave
        self._next_wave = self._next_order = 0
        self._charged_m = 0.0
        self._steps_before = self.racks.steps

        if racks:
            racks.pick_m = racks.putaway_m = racks.visits[:] = 0
            racks.close_bookings(sys.maxsize)
            held = np.setdiff1d(np.flatnonzero(racks.occupant != EMPTY), racks.wave_slots)
            held = held[np.argsort(racks.stocked_in[held], kind="stable")]
            self._stock.receive(held, racks.occupant[held])
        else:
            self._open()
        self._show_bookings()

    def _open(self) -> None:
        """Fill the racks with the opening stock, and go on to the first arrival."""
        instance, schedule = self.instance, self.instance.schedule
        given = instance.opening_slots != EMPTY
        self.racks.fill(instance.opening_slots[given], schedule.opening[given])
        if instance.inherited:
            self.racks.inherited[instance.opening_slots] = np.arange(len(given))
        self._stock.receive(instance.opening_slots[given], schedule.opening[given])
        if given.all():
            self._pick_until_next_wave()
        else:
            self._open_wave(schedule.opening[~given], 0 if instance.problem.opens_empty else 1)

    def place(self, slot: Any) -> float:
        """Put the current arrival in `slot`, and return the metres travelled since the last step."""
        if self.done:
            raise RuntimeError("The episode has ended. Call reset() to start another.")
        racks, slot = self.racks, checked_slot(slot, len(self.racks.occupant))
        if racks.occupant[slot] != EMPTY:
            holder = self.instance.problem.catalogue.ids[racks.occupant[slot]]
            raise IllegalSlotError(f"slot {slot} is taken, by SKU {holder!r}")
        check_zone(self.instance.problem, racks.wave[racks.placed], slot)
        return self._place(slot, racks.placed, 1)

    def place_many(self, slots: IntArray) -> float:
        """Place the next arrivals of this wave like `place`, without checking that the slots are legal."""
        return self._place(
            slots, slice(self.racks.placed, self.racks.placed + len(slots)), len(slots)
        )

    def _place(self, slots: IntArray | int, arrivals: slice | int, count: int) -> float:
        racks = self.racks
        racks.fill(slots, racks.wave[arrivals])
        racks.wave_slots[arrivals] = slots
        racks.placed += count
        racks.steps += count
        if racks.placed == len(racks.wave):
            self._put_away()
            self._pick_until_next_wave()
        self._show_bookings()
        charged, self._charged_m = self._charged_m, racks.pick_m + racks.putaway_m
        return self._charged_m - charged

    def outcome(self, policy_seconds: float = 0.0) -> Outcome:
        """Return the result of the episode so far."""
        racks, decisions = self.racks, np.concatenate([np.empty(0, np.int64), *self._decisions])
        slots = decisions[len(decisions) - (racks.steps - self._steps_before) :]
        arrays = (
            frozen(slots),
            frozen(self._order_m[: len(self.instance.future)]),
            frozen(racks.visits),
        )
        return Outcome(
            float(racks.pick_m), float(racks.putaway_m), *arrays, self.last_tour(), policy_seconds
        )

    def last_tour(self) -> Tour:
        """Return the router's tour through the slots that were picked last, for drawing."""
        problem, (slots, skus) = self.instance.problem, self._stock.last_picks
        if not len(slots):
            return Tour(0.0, ())
        return problem.router.route(problem.layout, slots, problem.catalogue.weight_class[skus])

    def _open_wave(self, skus: IntArray, number: int) -> None:
        racks = self.racks
        racks.wave, racks.wave_slots = skus.copy(), np.full(len(skus), EMPTY)
        racks.wave_number, racks.placed = number, 0
        self._stock.vacate(racks.wave)

    def _show_bookings(self) -> None:
        """Copy the issues within the notice to the racks. A view would lead to the later ones."""
        schedule, hours = self.instance.schedule, self.instance.problem.notice_hours
        if hours and schedule.order_times is not None and schedule.order_skus is not None:
            end = count_booked(schedule.order_times, self.state.time or 0, hours)
            due = slice(self._next_order, end)
            self.racks.book(schedule.order_times[due], schedule.order_skus[due])

    def _put_away(self) -> None:
        racks, instance = self.racks, self.instance
        self._stock.receive(racks.wave_slots, racks.wave)
        self._decisions.append(racks.wave_slots)
        if racks.wave_number:
            metres = self._stock.put_away_m(
                racks.wave_slots.copy(), instance.putaway_router, instance.truck_capacity
            )
            racks.putaway_m += metres
            self._order_m[min(self._next_order, len(self._order_m) - 1)] += metres
        if len(racks.wave_times):
            racks.moved.append((racks.wave_times, racks.wave, RECEIPT))
            racks.wave_times = racks.wave_times[:0]

    def _pick_until_next_wave(self) -> None:
        racks, future, schedule = self.racks, self.instance.future, self.instance.schedule
        wave, first = self._next_wave, self._next_order
        self.done = wave == len(schedule.due)
        end = len(future) if self.done else int(schedule.due[wave])
        metres = np.zeros(end - first)
        self._stock.pick(future, first, metres)
        racks.pick_m += float(metres.sum())
        self._order_m[first:end] += metres
        offsets = future.offsets[first : end + 1]
        lines = slice(offsets[0], offsets[-1])
        racks.picked.append(
            (np.diff(offsets), future.skus[lines].copy(), future.quantities[lines].copy())
        )
        racks.orders_picked += end - first
        self._next_order = end
        if schedule.order_times is not None and end > first:
            racks.moved.append((schedule.order_times[first:end].copy(), racks.picked[-1][1], ISSUE))
            racks.close_bookings(end - first)
        if not self.done:
            self._next_wave += 1
            arrivals = slice(schedule.offsets[wave], schedule.offsets[wave + 1])
            self._open_wave(schedule.arrivals[arrivals], racks.wave_number + 1)
            if schedule.arrival_times is not None:
                racks.wave_times = schedule.arrival_times[arrivals].copy()


def whole_number(action: Any, what: str) -> int:
    """Convert an action to an int. It may be a NumPy or PyTorch scalar, or an array of one element."""
    if type(action) is not int and hasattr(action, "item"):
        with contextlib.suppress(ValueError, RuntimeError):  # there are several
            action = action.item()
    if isinstance(action, bool) or not isinstance(action, int):
        raise IllegalSlotError(f"{action!r:.60} is not {what}, which is a whole number")
    return action


def checked_slot(slot: Any, n_slots: int) -> int:
    """Return `slot` as an int, or raise `IllegalSlotError` if it is not a slot id."""
    slot = whole_number(slot, "a slot id")
    if not 0 <= slot < n_slots:
        raise IllegalSlotError(f"slot {slot} is outside the layout, which has 0 to {n_slots - 1}")
    return slot


def reset_policy(policy: Policy, simulator: Simulator) -> None:
    """Reset a policy for this simulator, with a generator derived from the instance's seed."""
    problem, served = simulator.state.problem, checked_stock_rules(policy.stock_rules)
    if problem.stock_rule not in served:
        raise InputError(
            f"The policy serves {' and '.join(served)} stock only, and this is {problem.stock_rule} "
            "stock. Choose another policy or scenario."
        )
    policy.reset(problem, without_seed(random_stream(simulator.instance.seed, "policy")))


def play(
    instance: Instance,
    policy: Policy,
    on_step: Callable[[int], None] | None = None,
    clock: Callable[[], float] = time.perf_counter,
    *,
    trusted: bool = False,
) -> Outcome:
    """Run a policy through one episode.

    Parameters
    ----------
    instance : Instance
        The episode, from `Scenario.instance`.
    policy : Policy
        The policy, which is reset first.
    on_step : callable, optional
        Called at the start of each step with its number, from 1.
    clock : callable, default time.perf_counter
        Returns the time in seconds, for `Outcome.policy_seconds`.
    trusted : bool, default False
        If True, the policy gets the instance's own problem instead of a copy. Several runs then
        share one computation of `problem.associations`.

    Raises
    ------
    IllegalSlotError
        If the policy chooses a slot that is not free.
    """
    return run_to_end(Simulator(instance, trusted), policy, on_step, clock)


def run_to_end(
    simulator: Simulator,
    policy: Policy,
    on_step: Callable[[int], None] | None = None,
    clock: Callable[[], float] = time.perf_counter,
) -> Outcome:
    """Reset the policy, and let it make all the remaining decisions of the episode."""
    began = clock()
    reset_policy(policy, simulator)
    seconds, state = clock() - began, simulator.state
    while not simulator.done:
        if on_step:
            on_step(simulator.racks.steps + 1)
        began = clock()
        slot = policy.choose(state)
        seconds += clock() - began
        simulator.place(slot)
        if isinstance(policy, WavePolicy) and (rest := policy._take_planned(state)) is not None:
            if on_step:
                for number in range(state.step + 1, state.step + len(rest) + 1):
                    on_step(number)
            simulator.place_many(rest)
    return simulator.outcome(seconds)
