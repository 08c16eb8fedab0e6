"""Pallet moves of many kinds of site, with a different kind for each seed.

A site is a stream of runs, which are lots of one SKU that arrive together. Each load of a run is given
a stay, and is issued in the first shipping hours after it. Time is counted in stock turns, and a turn
is the mean stay. The ranges of `SiteTraits` are part of the scenario's version.
"""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from slotbench import MovementBook, Movements, Recorded, Scenario
from slotbench.kit import FloatArray, IntArray, random_stream
from slotbench_envs._generator import numbered_skus
from slotbench_envs._slapstack import DAY_S, racks

_WARM_UP = 6  # the turns before the log, which leave its opening stock
_MAX_SKUS = 8000


def pallet_sites() -> Scenario:
    """Generated pallet moves, from a different kind of site for each seed.

    The sites range from a few SKUs in long runs to a cross-dock where no SKU comes twice, with
    seasons, sudden changes, and stock that fills or drains. All have the same 2,040 slots on five
    levels, with one door. Stock is recorded, and the test inherits the racks from the history.
    """
    layout = racks(12, 17)
    source = PalletSites(layout.n_slots)
    return Scenario("pallet-sites", layout, source, Recorded(wave_hours=1), opening="inherited")


class SiteTraits(NamedTuple):
    """What makes one site differ from another."""

    fill: float  # the mean share of the slots in use, unless the peak would then not fit
    turns: float  # the length of the log
    turn_days: float
    skus: int  # those that come again
    skew: float  # the deviation of the logarithm of their popularity
    one_off: float  # the share of the runs whose SKU never comes again
    run: float  # the mean loads in a run
    gradual: float  # 0 if a run's loads leave together, and 1 if at an even pace
    stay_spread: float  # the deviation of the logarithm of a run's stay
    foretold: float  # the share of its variance that is due to the SKU
    fast_movers: float  # the correlation of a SKU's popularity with the shortness of its stay
    season: float  # the amplitude of each SKU's own cycle of receipts, as a share
    site_season: float  # and of the cycle that they share
    season_turns: float  # the period of both
    changed: float  # the share of the SKUs that get a new popularity and stay, all at once
    change_at: float  # as a share of the log
    trend: float  # the logarithm of the factor by which the receipts grow over the log
    open_hours: float  # of receiving each day, and as many of shipping
    shipping_lag: float  # the hours from the start of receiving to that of shipping

    @classmethod
    def draw(cls, rng: np.random.Generator) -> "SiteTraits":
        """Draw each trait on its own. A share whose range is cut off is exactly 0 or 1 at some sites."""

        def on_log_scale(low: float, high: float) -> float:
            return float(np.exp(rng.uniform(np.log(low), np.log(high))))

        def share(low: float, high: float) -> float:
            return float(np.clip(rng.uniform(low, high), 0, 1))

        return cls(
            fill=rng.uniform(0.15, 0.75),
            turns=on_log_scale(5, 24),
            turn_days=on_log_scale(0.7, 30),
            skus=round(on_log_scale(20, 3000)),
            skew=rng.uniform(0.3, 2),
            one_off=share(-0.5, 1.2),
            run=on_log_scale(1, 40),
            gradual=share(-0.2, 1.2),
            stay_spread=rng.uniform(0.1, 1.5),
            foretold=share(-0.1, 1.1),
            fast_movers=rng.uniform(-0.3, 0.9),
            season=share(-0.5, 1),
            site_season=share(-0.3, 0.6),
            season_turns=on_log_scale(1, 12),
            changed=share(-1, 1.2),
            change_at=rng.uniform(0.3, 0.9),
            trend=rng.uniform(-1.5, 1.5),
            open_hours=rng.uniform(6, 24),
            shipping_lag=rng.uniform(0, 12),
        )


class _Loads(NamedTuple):
    run: IntArray
    sku: IntArray
    received_s: FloatArray
    issued_s: FloatArray


@dataclass(frozen=True)
class PalletSites:
    """Generates a site and its log for each seed. The later half of the moves is the test."""

    slots: int
    max_skus: ClassVar[int] = _MAX_SKUS
    worst_seed: ClassVar[bool] = True

    def __call__(self, seed: int) -> MovementBook:
        rng = random_stream(seed, "pallet-sites")
        return self.book_of(SiteTraits.draw(rng), rng)

    def book_of(self, site: SiteTraits, rng: np.random.Generator) -> MovementBook:
        """Generate the log of a site. Runs are left out at random until its stock and SKUs fit."""
        loads = _draw_loads(site, site.fill * self.slots, rng)
        while True:
            log = _as_log(loads, site.turns * site.turn_days * DAY_S)
            peak = log.opening.sum() + log.loads.cumsum().max(initial=0)
            excess = max(peak / self.slots, len(log.opening) / _MAX_SKUS)
            if excess <= 1:
                return MovementBook(numbered_skus(len(log.opening)), log, len(log) // 2)
            is_kept = rng.random(loads.run.max() + 1) < 0.97 / excess
            loads = _Loads(*(column[is_kept[loads.run]] for column in loads))


def _draw_loads(site: SiteTraits, stock: float, rng: np.random.Generator) -> _Loads:
    """Draw the loads of a site whose mean stock is about `stock`."""
    times = _run_times(site, stock / site.run, rng)
    skus, sku_effects = _run_skus(site, times, rng)
    sizes = 1 + rng.poisson((site.run - 1) * rng.gamma(2, 0.5, len(times)))
    chance = rng.normal(size=len(times))
    effects = np.sqrt(site.foretold) * sku_effects + np.sqrt(1 - site.foretold) * chance
    run_stays = np.exp(site.stay_spread * effects)
    run_stays /= np.average(run_stays, weights=sizes)

    run = np.repeat(np.arange(len(times)), sizes)
    in_run = np.arange(len(run)) - np.repeat(sizes.cumsum() - sizes, sizes)
    part_of_run = (in_run + 0.5) / sizes[run]
    stays = run_stays[run] * (1 + site.gradual * (2 * part_of_run - 1))

    # A run takes up to a twentieth of a turn to arrive. A day's receipts fall in its open hours.
    days = (times[run] + in_run * rng.uniform(0, 0.05 / 40, len(times))[run]) * site.turn_days
    open_days, lag = site.open_hours / 24, site.shipping_lag / 24
    received = np.floor(days) + days % 1 * open_days
    due = received + stays * site.turn_days - lag
    is_closed = due % 1 > open_days
    issued = np.where(is_closed, np.ceil(due) + (due % 1 - open_days) * open_days, due) + lag
    return _Loads(run, skus[run], np.floor(received * DAY_S), np.floor(issued * DAY_S) + 1)


def _run_times(site: SiteTraits, runs_a_turn: float, rng: np.random.Generator) -> FloatArray:
    """Draw the time of each run, from a Poisson process with the site's trend and cycle."""
    grid = np.linspace(-_WARM_UP, site.turns, 2000)
    rate = np.exp(site.trend * (grid.clip(0) / site.turns - 0.5))
    rate *= 1 + site.site_season * np.sin(2 * np.pi * (grid / site.season_turns + rng.random()))
    expected = runs_a_turn * rate.cumsum() * (grid[1] - grid[0])
    draws = rng.uniform(0, expected[-1], rng.poisson(expected[-1]))
    return np.interp(np.sort(draws), expected, grid)


def _run_skus(
    site: SiteTraits, times: FloatArray, rng: np.random.Generator
) -> tuple[IntArray, FloatArray]:
    """Draw each run's SKU, and that SKU's effect on the stay in standard deviations."""
    popularity, own = rng.normal(size=(2, 2, site.skus))  # each before and after the change
    effect = np.sqrt(1 - site.fast_movers**2) * own - site.fast_movers * popularity
    changes, phase = rng.random(site.skus) < site.changed, rng.random(site.skus)
    every_sku = np.arange(site.skus)
    skus, effects = np.empty(len(times), np.int64), np.empty(len(times))
    for runs in np.array_split(np.arange(len(times)), min(len(times), 200)):
        now = times[runs[0]]
        era = (changes & (now > site.change_at * site.turns)).astype(int), every_sku
        cycle = 1 + site.season * np.sin(2 * np.pi * (now / site.season_turns + phase))
        weights = np.exp(site.skew * popularity[era]) * cycle
        skus[runs] = rng.choice(site.skus, len(runs), p=weights / weights.sum())
        effects[runs] = effect[era][skus[runs]]
    one_offs = np.flatnonzero(rng.random(len(times)) < site.one_off)
    skus[one_offs] = site.skus + one_offs
    effects[one_offs] = rng.normal(size=len(one_offs))
    return skus, effects


def _as_log(loads: _Loads, end_s: float) -> Movements:
    """Return the moves from time 0 to `end_s`, of the SKUs that are in stock in that time."""
    is_seen = (loads.issued_s >= 0) & (loads.received_s < end_s)
    ids, skus = np.unique(loads.sku[is_seen], return_inverse=True)
    times = np.append(loads.received_s[is_seen], loads.issued_s[is_seen])
    opening = np.bincount(skus[loads.received_s[is_seen] < 0], minlength=len(ids))
    moves = np.argsort(times, kind="stable")
    moves = moves[(times[moves] >= 0) & (times[moves] < end_s)]
    signs = np.where(moves < len(skus), 1, -1)
    return Movements(times[moves], np.tile(skus, 2)[moves], signs, opening)
