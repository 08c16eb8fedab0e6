"""The jobs that lead from today's slotting to a planned one, in the order in which to do them.

A job is a chain or a cycle of a few SKUs, after which every SKU has a slot. Each of its SKUs is handled
once. In a cycle of three or more, one of them is also set aside first.
"""

from typing import NamedTuple

import numpy as np

from slotbench._base.arrays import BoolArray, FloatArray, IntArray
from slotbench._base.progress import progress_step, report_progress
from slotbench._planning.cycles import Chain, after, chains_between
from slotbench._planning.lazy_queue import LazyQueue
from slotbench._simulation.problem import Problem
from slotbench._simulation.tour_sample import sampled_tours
from slotbench._warehouse.orders import Orders

MAX_JOB_SKUS = 12
MAX_HANDLINGS = 1.25  # for each SKU moved, over a whole list
_MIN_SETTLED = 8  # by one part of a long cycle, which takes two more handlings than that
_RANKING_BUDGET, _GAIN_BUDGET = 2e9, 4e9  # in the unit of `Problem.routing_cost`
_MAX_STAGES, _MAX_ORDERS_STAGED = 10, 50_000


class JobList(NamedTuple):
    """Jobs in their order. The first `forced` bring SKUs into their zones."""

    jobs: list[Chain]
    gains_m: FloatArray  # what each saves on the history, given those before it
    forced: int


def handlings(job: Chain) -> int:
    """Return the number of times that a job picks up a SKU's stock and puts it down."""
    return len(job.skus) + (job.is_cycle and len(job.skus) > 2)


def list_jobs(
    problem: Problem,
    current: IntArray,
    target: IntArray,
    usable: BoolArray,
    minutes: FloatArray | None = None,
) -> JobList:
    """List the jobs toward a feasible `target`, up to where the saving on the history is greatest.

    `minutes` is the work of handling each SKU once. By default it is the same for all.
    """
    work = np.ones(len(current)) if minutes is None else minutes + 1e-9
    forced: list[Chain] = []
    free = []
    is_astray = problem.layout.zone[current] != problem.sku_zone
    for chain in chains_between(problem, current, target, usable):
        parts = _parts(problem, chain, current)
        needed = max(
            (i + 1 for i, part in enumerate(parts) if is_astray[part.skus].any()), default=0
        )
        forced += parts[:needed]
        free += [parts[needed:]] if parts[needed:] else []
    with progress_step(0, 0.7):
        jobs = forced + _best_first(problem, after(forced, current), free, work)
    while True:
        gains = job_gains(problem, problem.history, current, jobs)
        kept = len(forced) + int(np.append(0, gains[len(forced) :].cumsum()).round(6).argmax())
        jobs, shortened = jobs[:kept], _within_handlings(problem, current, jobs[:kept], len(forced))
        if shortened is None:
            return JobList(jobs, gains[:kept], len(forced))
        jobs = shortened


def listed_slotting(
    problem: Problem, current: IntArray, target: IntArray, usable: BoolArray
) -> IntArray:
    """Return the slotting that the move list of `slotbench plan` would reach for a target.

    It may differ from the target. The list leaves out jobs that save nothing, and makes a swap of a
    cycle of three SKUs where it would otherwise take over 1.25 handlings for each SKU moved.

    Parameters
    ----------
    problem : Problem
        The warehouse, its router and its history.
    current, target : ndarray of shape (skus,)
        Today's slot of each SKU, and a new one that `problem.fits` allows.
    usable : ndarray of bool, of shape (slots,)
        The slots that SKUs may be moved out of and into.

    Returns
    -------
    ndarray of shape (skus,)
        The slot of each SKU after the last job.
    """
    return after(list_jobs(problem, current, target, usable).jobs, current)


def job_gains(problem: Problem, orders: Orders, before: IntArray, jobs: list[Chain]) -> FloatArray:
    """Return the metres that each job saves on `orders`, given the jobs before it.

    That is too slow with batches by savings, which would have to be formed again for every job, and
    with very many long tours. The gains are then estimated, and the list is cut into a few stages.
    Each stage's gains are corrected to add up to its true saving, in proportion to their sizes.
    """
    if not len(orders):
        return np.zeros(len(jobs))
    moving = sum(orders.frequency[job.skus].sum() for job in jobs) / len(orders.skus)
    tours, is_exact, _ = sampled_tours(problem, orders, before, _GAIN_BUDGET / max(moving, 1e-3))
    gains = np.array([tours.move(job.skus, job.slots) for job in jobs])
    if is_exact or not jobs:
        return gains
    affordable = _GAIN_BUDGET / problem.routing_cost(orders.sizes).sum()
    stages = min(_MAX_ORDERS_STAGED / len(orders), affordable, _MAX_STAGES, len(jobs))
    metres = problem.tour_lengths(orders, before).sum()
    for stage in np.array_split(np.arange(len(jobs)), max(int(stages), 1)):
        previous_m = metres
        metres = problem.tour_lengths(orders, after(jobs[: stage[-1] + 1], before)).sum()
        sizes = np.abs(gains[stage]) + 1e-9
        gains[stage] += (previous_m - metres - gains[stage].sum()) * sizes / sizes.sum()
    return gains


def _parts(problem: Problem, chain: Chain, current: IntArray) -> list[Chain]:
    """Cut a chain or a cycle into jobs, which must be done in this order.

    A chain is done from its end. A part of a cycle is closed by putting its last SKU, which is chosen
    for having few orders, in the slot of the first until the next part.
    """
    skus, slots, is_cycle = chain
    if not is_cycle:
        cuts = np.array_split(np.arange(len(skus)), -(-len(skus) // MAX_JOB_SKUS))
        return [Chain(skus[cut], slots[cut], False) for cut in reversed(cuts)]
    parts, opened = [], current[skus[0]]
    while len(skus) > MAX_JOB_SKUS:
        lasts = _MIN_SETTLED + np.flatnonzero(problem.fits(skus[_MIN_SETTLED:-1], opened))
        if not len(lasts):
            break
        lasts = lasts[lasts < max(MAX_JOB_SKUS, lasts[0] + 1)]
        last = lasts[problem.history.frequency[skus[lasts]].argmin()]
        parts.append(Chain(skus[: last + 1], np.append(slots[:last], opened), True))
        skus, slots = skus[last:], slots[last:]
    return [*parts, Chain(skus, slots, True)]


def _best_first(
    problem: Problem, start: IntArray, sequences: list[list[Chain]], work: FloatArray
) -> list[Chain]:
    """Merge sequences of jobs, always taking the job that saves most for its work.

    Some jobs save only together, as when a family of SKUs moves in several swaps. So where none saves,
    they go by how much nearer they bring their picks, which is alike within a family.
    """
    tours, _, passes = sampled_tours(problem, problem.history, start, _RANKING_BUDGET)
    trip_m = problem.layout.entrance_distance + problem.layout.exit_distance
    pending, total, jobs = [each[::-1] for each in sequences], sum(map(len, sequences)), []

    def key(sequence: int) -> tuple[float, float, int]:
        skus, slots, _ = job = pending[sequence][-1]
        sources = tours.slot_of[skus]
        nearer_m = problem.history.frequency[skus] @ (trip_m[sources] - trip_m[slots])
        gain_m, cost = max(tours.gain_of(skus, slots), 0), handlings(job) * work[skus].mean()
        return -gain_m / cost, -nearer_m / cost, sources.max()

    for sequence in (queue := LazyQueue(range(len(pending)), key, 2 * (passes - 1))):
        jobs.append(pending[sequence].pop())
        tours.move(jobs[-1].skus, jobs[-1].slots)
        report_progress(len(jobs) / total)
        if pending[sequence]:
            queue.push(sequence)
    return jobs


def _within_handlings(
    problem: Problem, current: IntArray, jobs: list[Chain], forced: int
) -> list[Chain] | None:
    """Return the jobs with some cycles of three cut to a swap or left out, or None if none need be.

    Only such a cycle takes over `MAX_HANDLINGS` for each of its SKUs. Those that lose least are cut.
    """
    final = after(jobs, current)
    excess = sum(map(handlings, jobs)) - MAX_HANDLINGS * (final != current).sum()
    threes = [i for i in range(forced, len(jobs)) if jobs[i].is_cycle and len(jobs[i].skus) == 3]
    if excess <= 0 or not threes:
        return None
    tours, options = sampled_tours(problem, problem.history, final, _GAIN_BUDGET).tours, []
    for i in threes:
        skus, sources = jobs[i].skus, np.roll(jobs[i].slots, 1)
        ways: list[tuple[float, list[Chain]]] = [(tours.gain_of(skus, sources), [])]
        for pair in [0, 1], [1, 2], [0, 2]:
            slots = sources.copy()
            slots[pair] = sources[pair[::-1]]
            if problem.fits(skus[pair], slots[pair]).all():
                ways.append((tours.gain_of(skus, slots), [Chain(skus[pair], slots[pair], True)]))
        options.append((*max(ways, key=lambda way: way[0]), i))
    options.sort(key=lambda option: -option[0])
    cut = {i: way for _, way, i in options[: int(np.ceil(excess / (3 * MAX_HANDLINGS - 3)))]}
    return [each for i, job in enumerate(jobs) for each in cut.get(i, [job])]
