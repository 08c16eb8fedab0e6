"""From today's slotting and a policy to a move list, cut to the user's limits."""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from slotbench._base.arrays import EMPTY, BoolArray, IntArray, random_stream
from slotbench._base.progress import progress_step
from slotbench._files.messages import warn
from slotbench._planning.cycles import Chain
from slotbench._planning.episode import one_wave
from slotbench._planning.jobs import job_gains, list_jobs
from slotbench._planning.moves import STAGING, moves_of
from slotbench._planning.payback import Job, Labour, count_within_payback, with_paybacks
from slotbench._planning.targets import approach_by_gain, into_zones, is_feasible, within_capacity
from slotbench._simulation.policy import Policy
from slotbench._simulation.problem import Problem
from slotbench._simulation.simulator import play
from slotbench._site.site import Site
from slotbench._warehouse.orders import Orders

_LEAST_SHARE_KEPT, _CAP_DIVISOR = 0.25, 4


class MoveLimits(NamedTuple):
    """The user's limits on a move list, and the cost of a move."""

    pinned: list[int]  # slots
    max_moves: int | None
    max_payback: float | None
    labour: Labour
    recurring: Orders | None  # the history without its picks of whole pallets, if it has any


class Planner(NamedTuple):
    """A policy, with what it needs to give a target."""

    policy: Policy
    seed: int
    wanted: IntArray | None = None  # stands for its slotting of the empty warehouse

    def opening(self, problem: Problem) -> IntArray:
        """Return the policy's slotting of the empty warehouse, which knows no limits."""
        if self.wanted is not None:
            return self.wanted
        ranked = problem.zoning.sorted_by_zone(problem.history.most_ordered_first)
        unlimited = dataclasses.replace(problem, capacity=None)
        episode = one_wave(unlimited, self.seed, ranked, np.full(len(ranked), EMPTY))
        return play(episode, self.policy).slots[np.argsort(ranked)]


class MoveList(NamedTuple):
    """The jobs toward a planned slotting."""

    jobs: list[Job]  # all that were found
    kept: int  # how many of them pay back in time
    chains: list[Chain]  # those of the jobs kept, and any between them that need no row
    listed: list[int]  # the index in `chains` of each job kept

    def gain_m(self, count: int | None = None) -> float:
        """Return what the first `count` jobs, or all, save on the history, without the forced ones."""
        return sum(job.gain_m for job in self.jobs[:count] if not job.forced)


def move_coder(site: Site) -> Callable[[int], str]:
    """Return a function from a slot id, or `STAGING`, to its location's name."""
    return lambda slot: "STAGING" if slot == STAGING else site.names[slot]


def reslot(site: Site, problem: Problem, planner: Planner, limits: MoveLimits) -> MoveList:
    """Find a target on the history, and list the jobs that lead to it.

    The first jobs toward a distant target save less than the best few moves would. So while the limit
    on payback leaves little of a list's saving, a planner that searches is asked again with a smaller
    cap.
    """
    before, usable = site.current_slots(), site.is_open & site.slots.usable.to_numpy()
    usable[limits.pinned] = False
    most = len(before) if limits.max_moves is None else min(limits.max_moves, len(before))
    start = into_zones(problem, before, usable, most)
    if (astray := site.layout.zone[start] != problem.sku_zone).any():
        warn(
            "SKUs left outside their zone, pinned or for want of a slot or a move: "
            f"{astray.sum():,}."
        )
        usable[start[astray]] = False
    if most < len(before):
        most -= int((start != before).sum())
    lists: list[MoveList] = []
    searches = type(planner.policy).improve is not Policy.improve
    while not lists or most > 1:
        with progress_step(0, 0.8, "searching for quicker jobs" * bool(lists)):
            target = _target(problem, planner, start, usable, most)
        with progress_step(0.8, 1, "listing the jobs"):
            lists.append(latest := _move_list(site, problem, target, usable, limits))
        if not searches or latest.gain_m(latest.kept) >= _LEAST_SHARE_KEPT * latest.gain_m():
            break
        most = int((target != start).sum()) // _CAP_DIVISOR
    return max(lists, key=lambda each: each.gain_m(each.kept))


def _move_list(
    site: Site, problem: Problem, target: IntArray, usable: BoolArray, limits: MoveLimits
) -> MoveList:
    before = site.current_slots()
    chains, gains_m, forced = list_jobs(problem, before, target, usable, limits.labour.minutes)
    moves = moves_of(problem, chains, before, usable, move_coder(site))
    listed = [i for i, own in enumerate(moves) if own]
    once_m = 0 * gains_m
    if limits.recurring is not None:
        once_m = gains_m - job_gains(problem, limits.recurring, before, chains)
    jobs = with_paybacks(
        [moves[i] for i in listed],
        gains_m[listed],
        once_m[listed],
        sum(i < forced for i in listed),
        limits.labour,
        len(site.history),
    )
    kept = count_within_payback(jobs, limits.max_payback)
    return MoveList(
        jobs, kept, chains[: max(forced, listed[kept - 1] + 1 if kept else 0)], listed[:kept]
    )


def first_slotting(problem: Problem, planner: Planner) -> IntArray:
    """Return the planner's slotting of the empty warehouse, within the limits of weight and volume."""
    with progress_step(0, 0.5 if problem.capacity else 1):
        wanted = planner.opening(problem)
    start, usable = (
        within_capacity(problem, wanted),
        problem.layout.zone < len(problem.zoning.names),
    )
    if start is wanted:
        return wanted
    with progress_step(0.5, 1):
        return _target(problem, planner._replace(wanted=start), start, usable, len(start))


def _target(
    problem: Problem, planner: Planner, start: IntArray, usable: BoolArray, most: int
) -> IntArray:
    """Return the planner's slotting, as far as the site and the cap allow it."""
    # Batches by arrival favour no slotting, where those by savings would favour today's.
    by_arrival = dataclasses.replace(problem, batching="arrival")
    wanted = _improved(by_arrival, planner, start, usable, most)
    if wanted is None:
        wanted = planner.opening(problem)
    elif (wanted != start).sum() <= most and is_feasible(problem, start, wanted, usable):
        return wanted
    return approach_by_gain(by_arrival, start, wanted, usable, most)


def _improved(
    problem: Problem, planner: Planner, start: IntArray, usable: BoolArray, most: int
) -> IntArray | None:
    """Ask the planner to improve a slotting. If it ignores the zones, ask for one at a time."""
    rng, zone = random_stream(planner.seed, "policy"), problem.layout.zone
    target = planner.policy.improve(problem, start.copy(), usable.copy(), most, rng)
    if target is None or (zone[target] == zone[start]).all():
        return None if target is None else np.asarray(target)
    for number in np.unique(problem.sku_zone):
        in_zone = usable & (zone == number)
        start = np.asarray(planner.policy.improve(problem, start.copy(), in_zone, most, rng))
    return start
