"""Production runs in and truckloads out: a scale model of the history of WEPAStacks.

benchmarks/calibrate_pallet_flow.py compares the two, and fits the constants of `Shape`.
"""

from dataclasses import dataclass
from functools import cached_property, wraps
from typing import Any

import numpy as np

from slotbench import Catalogue, MovementBook, Movements, Recorded, Scenario
from slotbench.kit import (
    FloatArray,
    IntArray,
    check_limit,
    check_number,
    check_whole,
    kernel,
    random_stream,
)
from slotbench_envs._generator import numbered_skus
from slotbench_envs._slapstack import DAY_S, racks

# Measured on the real history. As in that log, day 0 is a Saturday.
_TURN_DAYS = 5.7  # the mean stock, in days of receipts
_TRUCK = 33 / 14_400  # a full truck, as a share of the mean stock
_LINES = 4  # production lines
_RECEIPTS_BY_HOUR = [61, 61, 61, 59, 60, 60, 60, 61, 60, 56, 54, 51]
_RECEIPTS_BY_HOUR += [49, 45, 36, 29, 26, 22, 19, 18, 17, 15, 12, 9]
_ISSUES_BY_HOUR = [118, 69, 71, 71, 65, 52, 44, 71, 76, 74, 61, 62, 51, 33, 45, 33, 3] + [0] * 7
_RECEIPTS_BY_WEEKDAY = [109, 110, 162, 161, 138, 143, 177]
_ISSUES_BY_WEEKDAY = [18, 0, 185, 209, 188, 206, 194]


def pallet_flow(
    skus: int = 136,
    history: int = 45,
    days: int = 45,
    fill: float = 0.72,
    aisles: int = 12,
    positions: int = 17,
) -> Scenario:
    """Generated pallet moves: production runs in and truckloads out.

    It is a model of `wepa` at a tenth of the size, and needs no download. The racks have five levels
    and one door, with 2,040 slots by default. The daily flow, the runs and the trucks grow in
    proportion to the mean stock. Stock is recorded, in waves of at most an hour, and the test
    inherits the racks from the history.

    Parameters
    ----------
    skus : int, default 136
        The number of SKUs.
    history, days : int, default 45
        The days of history and of test, each from 7 to 3,650.
    fill : float, default 0.72
        The mean share of the slots in use, from 0.2 to 0.8. The peak is about a fifth higher, and
        production pauses while every slot is in use.
    aisles, positions : int, default 12 and 17
        The number of aisles, from 2, and of positions along each, from 5. A position has ten slots.
    """
    layout = racks(check_whole("aisles", aisles, 2), check_whole("positions", positions, 5))
    source = PalletFlow(layout.n_slots, skus, history, days, fill)
    return Scenario("pallet-flow", layout, source, Recorded(wave_hours=1), opening="inherited")


@wraps(pallet_flow, assigned=())  # it has the same parameters
def pallet_flow_v0(**parameters: Any) -> Scenario:
    """`pallet-flow` with an empty opening, and waves that only an issue ends."""
    return pallet_flow(**parameters).replace(stock=Recorded(), opening="empty")


@dataclass(frozen=True)
class Shape:
    """The fitted constants. A `cv` is the coefficient of variation of a gamma distribution."""

    popularity: float = 0.32  # the shape of the gamma distribution of the SKUs' shares of the flow
    run: float = 0.0096  # the mean production run, as a share of the mean stock
    run_power: float = 0.42  # a SKU's runs grow with this power of its share
    run_cv: float = 1.3  # between the runs of a SKU
    stay_power: float = 0.21  # a SKU's stays shrink with this power of its share
    sku_stay_cv: float = 0.74  # between SKUs of the same share
    run_stay_cv: float = 1.0  # between the runs of a SKU
    truck_stay_cv: float = 0.41  # between the trucks of a run
    surplus: float = 0.12  # the share of the stock that is spread over SKUs regardless of demand
    stock_noise: float = 0.055  # the deviation of a day's stock from the weekly cycle, as a share


@dataclass(frozen=True)
class PalletFlow:
    """Generates a log for each seed.

    The lines make one run after another. Each run is divided into truckloads, and each truckload is
    given a due date. Trucks leave in the order of those dates, at the pace of the shipping hours.
    """

    slots: int
    skus: int
    history: int  # days
    days: int
    fill: float
    shape: Shape = Shape()

    def __post_init__(self) -> None:
        check_limit("SKUs", check_whole("skus", self.skus, 1), "Ask for fewer.")
        check_whole("history", self.history, 7, 3650)
        check_whole("days", self.days, 7, 3650)
        check_number("fill", self.fill, 0.2, 0.8)
        moves = 2 * self._stock / _TURN_DAYS * (self.history + self.days)
        check_limit("loads moved", moves, "Ask for fewer days or a smaller warehouse.")

    @property
    def _stock(self) -> float:
        return self.fill * self.slots

    @cached_property
    def _catalogue(self) -> Catalogue:
        return numbered_skus(self.skus)

    def __call__(self, seed: int) -> MovementBook:
        rng = random_stream(seed, "pallet-flow")
        receipt_times, issue_times, opening_loads = self._calendar(rng)
        run_share, run_loads, stay_days = self._draw_skus(rng)

        # The opening stock is made of runs too. A run is there with a chance in proportion to its
        # stay, and a random part of that stay is left.
        line_loads = len(receipt_times) // _LINES
        old = self._draw_runs(rng, run_share * stay_days, run_loads, opening_loads)
        new = self._draw_runs(rng, run_share, run_loads, line_loads * _LINES)
        run_skus, sizes = np.concatenate((old, new), axis=1)
        stays = stay_days[run_skus] * _gamma(rng, self.shape.run_stay_cv, len(sizes))
        stays[: old.shape[1]] *= rng.random(old.shape[1]) * (1 + self.shape.run_stay_cv**2)

        # Each line makes a quarter of the new runs, and the lines deliver in turn.
        load_skus = np.repeat(run_skus, sizes)
        opening = np.bincount(load_skus[:opening_loads], minlength=self.skus)
        produced = load_skus[opening_loads:].reshape(_LINES, -1).T.ravel()

        run, truck_loads = _truckloads(sizes, max(round(_TRUCK * self._stock), 1))
        last_load = truck_loads.cumsum() - 1 - opening_loads
        made_s = np.where(last_load < 0, 0, receipt_times[last_load % line_loads * _LINES])
        stay_s = DAY_S * stays[run] * _gamma(rng, self.shape.truck_stay_cv, len(run))
        by_due = np.argsort(made_s + stay_s)

        length = len(produced) + len(issue_times) + truck_loads.max()
        times, skus, loads = (np.empty(length, kind) for kind in (float, np.int32, np.int8))
        receipts: tuple[FloatArray, IntArray] = receipt_times[: len(produced)], produced
        trucks: tuple[IntArray, IntArray] = run_skus[run[by_due]], truck_loads[by_due]
        room = self.slots - opening_loads
        end = _merge(*receipts, issue_times, *trucks, opening.copy(), room, times, skus, loads)
        movements = Movements(times[:end], skus[:end], loads[:end], opening)
        first_test = int(np.searchsorted(movements.times, self.history * DAY_S))
        return MovementBook(self._catalogue, movements, first_test)

    def _calendar(self, rng: np.random.Generator) -> tuple[FloatArray, FloatArray, int]:
        """Return when a load can be received, when one can be issued, and the opening loads."""
        days, daily = self.history + self.days, self._stock / _TURN_DAYS
        received, issued = (
            np.resize(daily * np.divide(week, np.mean(week)), days)
            for week in (_RECEIPTS_BY_WEEKDAY, _ISSUES_BY_WEEKDAY)
        )
        weekly_rise = (received - issued)[:7].cumsum().mean()
        # The stock's noise is a sum of the latest week's shocks, so it does not drift.
        shocks = rng.normal(0, self.shape.stock_noise * self._stock / 7**0.5, days + 7)
        noise = np.convolve(shocks, np.ones(7), "valid")
        received = np.maximum(received + np.diff(noise), 0)
        opening = int(np.clip(self._stock - weekly_rise + noise[0], 1, self.slots))
        return _times(received, _RECEIPTS_BY_HOUR), _times(issued, _ISSUES_BY_HOUR), opening

    def _draw_skus(self, rng: np.random.Generator) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return each SKU's share of the runs, its mean run in loads and its mean stay in days."""
        shape = self.shape
        share = rng.gamma(shape.popularity, size=self.skus) + 1e-4
        share /= share.sum()
        runs = share ** (1 - shape.run_power)
        run_loads = shape.run * self._stock * runs.sum() * share**shape.run_power
        held = _gamma(rng, shape.sku_stay_cv, self.skus) * share ** (1 - shape.stay_power)
        surplus = rng.dirichlet(np.full(self.skus, shape.popularity))
        stock_share = (1 - shape.surplus) * held / held.sum() + shape.surplus * surplus
        return runs / runs.sum(), run_loads, _TURN_DAYS * stock_share / share  # Little's law

    def _draw_runs(
        self, rng: np.random.Generator, weights: FloatArray, run_loads: FloatArray, total: int
    ) -> IntArray:
        """Return the SKUs and the sizes, as two rows, of runs that have `total` loads together."""
        chances, runs = weights / weights.sum(), np.empty((2, 0), int)
        count = int(1.1 * total / max((chances * run_loads).sum(), 1)) + 10
        while runs[1].sum() < total:
            skus = rng.choice(self.skus, count, p=chances)
            sizes = run_loads[skus] * _gamma(rng, self.shape.run_cv, count)
            runs = np.hstack((runs, (skus, np.maximum(sizes.round(), 1).astype(int))))
        runs[1] = np.diff(np.minimum(runs[1].cumsum(), total), prepend=0)
        return runs[:, runs[1] > 0]


def _gamma(rng: np.random.Generator, cv: float, count: int) -> FloatArray:
    """Draw factors with mean 1 and this coefficient of variation."""
    return rng.gamma(cv**-2, cv**2, count)


def _times(daily: FloatArray, by_hour: list[int]) -> FloatArray:
    """Return the whole second of each load, given the loads of each day and the hours' weights."""
    total = np.append(0, np.outer(daily, np.divide(by_hour, sum(by_hour))).cumsum())
    times = np.interp(np.arange(0.5, total[-1]), total, 3600.0 * np.arange(len(total)))
    return np.floor(times, out=times)


def _truckloads(sizes: IntArray, capacity: int) -> tuple[IntArray, IntArray]:
    """Divide runs into full trucks and a remainder. Return each truck's run and its loads."""
    trucks = -(-sizes // capacity)
    loads = np.full(trucks.sum(), capacity)
    loads[trucks.cumsum() - 1] -= trucks * capacity - sizes
    return np.repeat(np.arange(len(sizes)), trucks), loads


@kernel
def _merge(
    receipt_times: FloatArray,
    produced: IntArray,
    issue_times: FloatArray,
    truck_skus: IntArray,
    truck_loads: IntArray,
    stock: IntArray,
    room: int,
    times: FloatArray,
    skus: IntArray,
    loads: IntArray,
) -> int:
    """Write the log into `times`, `skus` and `loads`, and return its length.

    At a receipt time, the next load of `produced` arrives if there is room. At an issue time, the
    first truck whose loads are in stock leaves, and uses up one issue time for each load.
    """
    end = receipt = issue = made = first = 0  # `first` is the first truck that has not left
    while receipt < len(receipt_times) or issue < len(issue_times):
        if issue >= len(issue_times) or (
            receipt < len(receipt_times) and receipt_times[receipt] <= issue_times[issue]
        ):
            now, sku, count, sign = receipt_times[receipt], produced[made], int(room > 0), 1
            receipt += 1
            made += count
        else:
            truck = first
            while truck < len(truck_skus) and stock[truck_skus[truck]] < truck_loads[truck]:
                truck += 1
            if truck == len(truck_skus):
                issue += 1
                continue
            now, sku, count, sign = issue_times[issue], truck_skus[truck], truck_loads[truck], -1
            while truck > first:  # the waiting trucks keep their order
                truck -= 1
                truck_skus[truck + 1], truck_loads[truck + 1] = (
                    truck_skus[truck],
                    truck_loads[truck],
                )
            first += 1
            issue += count
        stock[sku] += sign * count
        room -= sign * count
        for _ in range(count):
            times[end], skus[end], loads[end] = now, sku, sign
            end += 1
    return end
