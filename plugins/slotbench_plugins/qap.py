"""Slotting as a quadratic assignment problem (Li 2017).

It minimises

    sum over pairs of SKUs i < j of flow(i, j) * distance(slot(i), slot(j))
    + sum over SKUs i of turnover(i) * exit_distance(slot(i))

The thesis defines neither the flow nor the second term. Here, the flow is the number of orders that
contain both SKUs. As in the thesis, there are as many slots as SKUs, and they are the ones nearest
the exit.

Up to `exact` slots, the problem is solved by CP-SAT, or by enumeration if that finds no proof in
time. Larger problems are solved by simulated annealing with swaps. The model is dense, so it covers
only the 4,000 slots nearest the exit, and any others are filled by turnover.
"""

from itertools import combinations
from typing import ClassVar, NamedTuple

import numpy as np

from slotbench import EMPTY, PlannedPolicy, Problem, hookimpl
from slotbench.kit import FloatArray, IntArray, check_number, check_whole, kernel

_MAX_SLOTS = 4000
_BUDGET = 600_000_000  # terms summed at effort 1; a swap takes as many as there are slots
_MAX_SWAPS_PER_PAIR = 2000
_PROOF_EFFORT = 2  # in CP-SAT's deterministic time


class Qap(PlannedPolicy):
    """Quadratic assignment: exact for ten SKUs, annealed above (Li 2017).

    Parameters
    ----------
    exact : int, default 10
        The largest number of slots that is solved exactly, up to 12.
    effort : float, default 1.0
        A multiplier on the number of swaps that annealing tries.
    refit : int, default 0
        The number of orders after which to plan again, as in `WavePolicy`; 0 for never.
    """

    parameter_ranges: ClassVar = {"effort": [0.1, 0.3, 1.0, 3, 10]}

    def __init__(self, exact: int = 10, effort: float = 1.0, refit: int = 0) -> None:
        super().__init__(refit)
        self.exact = check_whole("exact", exact, 0, 12)
        self.effort = check_number("effort", effort, 0.001, 1000)

    def plan(self, problem: Problem, rng: np.random.Generator) -> IntArray:
        layout, loads = problem.layout, problem.loads_of(problem.history.most_ordered_first)
        owner = np.full(layout.n_slots, EMPTY)
        owner[layout.nearest_first[: len(loads)]] = loads
        slots = layout.nearest_first[: min(len(loads), _MAX_SLOTS)]
        skus, arrangement = np.unique(owner[slots], return_inverse=True)
        # A SKU's orders are spread evenly over its loads.
        lots = problem.loads[skus]
        flow = problem.associations.count[skus][:, skus].toarray() / np.outer(lots, lots)
        distance = np.array([layout.distance(slot, slots) for slot in slots], np.float32)
        turnover = problem.history.frequency[skus] / lots
        model = _Model(flow.astype(np.float32), distance, turnover, layout.exit_distance[slots])
        arrangement = _anneal(model, arrangement, self.effort, rng)
        owner[slots] = skus[
            _solve_exactly(model, arrangement) if len(arrangement) <= self.exact else arrangement
        ]
        return owner


class _Model(NamedTuple):
    flow: FloatArray  # (skus, skus) symmetric, 0 on the diagonal
    distance: FloatArray  # (slots, slots) likewise
    turnover: FloatArray  # (skus,)
    to_exit: FloatArray  # (slots,)


def _anneal(model: _Model, skus: IntArray, effort: float, rng: np.random.Generator) -> IntArray:
    """Anneal from `skus`, the SKU in each slot, and return the best arrangement seen."""
    n, rounds = len(skus), 100
    swaps = max(int(effort * min(_BUDGET / n, _MAX_SWAPS_PER_PAIR * n * n) / rounds), 1)
    changes = np.abs([_change(model, skus, a, b) for a, b in rng.integers(n, size=(200, 2))])
    # A search with few trials per pair starts at a lower temperature, as it has no time to recover.
    relative_temperature = min(swaps * rounds / (n * n) / 300, 0.3)
    current, best, above_best = skus.copy(), skus.copy(), 0.0
    for temperature in changes.mean() * relative_temperature * np.geomspace(1, 0.02, rounds):
        pairs = rng.integers(n, size=(swaps, 2))
        thresholds = temperature * rng.exponential(size=swaps)
        above_best = _try_swaps(model, current, best, above_best, pairs, thresholds)
    return best


@kernel
def _change(model: _Model, skus: IntArray, a: int, b: int) -> float:
    """Return the change in cost from swapping the SKUs of slots a and b."""
    from_a, from_b = model.flow[skus[a]], model.flow[skus[b]]
    to_a, to_b = model.distance[a], model.distance[b]
    total = (model.turnover[skus[a]] - model.turnover[skus[b]]) * (
        model.to_exit[b] - model.to_exit[a]
    )
    for slot in range(len(skus)):
        sku = np.uint64(skus[slot])  # unsigned, which spares the check for a negative index
        total += (from_a[sku] - from_b[sku]) * (to_b[slot] - to_a[slot])
    return total + 2 * from_a[skus[b]] * to_a[b]  # the pair itself stays as far apart


@kernel
def _try_swaps(
    model: _Model,
    skus: IntArray,
    best: IntArray,
    above_best: float,
    pairs: IntArray,
    thresholds: FloatArray,
) -> float:
    """Make each swap whose change is below its threshold. Return the cost above the best seen."""
    for i in range(len(pairs)):
        a, b = pairs[i, 0], pairs[i, 1]
        change = _change(model, skus, a, b) if skus[a] != skus[b] else np.inf
        if change < thresholds[i]:
            skus[a], skus[b] = skus[b], skus[a]
            above_best += change
            if above_best < 0:
                above_best = 0.0
                for slot in range(len(skus)):
                    best[slot] = skus[slot]
    return above_best


@kernel
def _try_all(model: _Model, skus: IntArray) -> IntArray:
    """Return the best of all arrangements, enumerated one swap at a time (Heap 1963)."""
    best, above_best, counters, i = skus.copy(), 0.0, np.zeros(len(skus), np.int64), 1
    while i < len(skus):
        if counters[i] < i:
            other = counters[i] * (i % 2)
            above_best += _change(model, skus, other, i)
            skus[other], skus[i] = skus[i], skus[other]
            if above_best < 0:
                best, above_best = skus.copy(), 0.0
            counters[i], i = counters[i] + 1, 1
        else:
            counters[i], i = 0, i + 1
    return best


def _whole_numbers(*arrays: FloatArray) -> list[IntArray]:
    """Scale the arrays to integers: round to thousandths, and divide by the common divisor."""
    scaled = [np.round(array.astype(float) * 1000).astype(int) for array in arrays]
    divisor = np.gcd.reduce(np.concatenate([array.ravel() for array in scaled])) or 1
    return [array // divisor for array in scaled]


def _solve_exactly(model: _Model, skus: IntArray) -> IntArray:
    """Return a proven optimum, which is `skus` itself unless something beats it."""
    from ortools.sat.python import cp_model

    n, sat = len(skus), cp_model.CpModel()
    flow, turnover = _whole_numbers(model.flow[np.ix_(skus, skus)], model.turnover[skus])
    metres, to_exit = _whole_numbers(model.distance, model.to_exit)
    at = np.array([[sat.new_bool_var("") for _ in range(n)] for _ in range(n)])  # load, slot
    pair_distance = np.zeros((n, n), object)
    for i, j in combinations(range(n), 2):
        values = cp_model.Domain.from_values(metres[np.triu_indices(n, 1)].tolist())
        pair_distance[i, j] = pair_distance[j, i] = sat.new_int_var_from_domain(values, "")
        for slot in range(n):
            sat.add(pair_distance[i, j] == metres[slot] @ at[j]).only_enforce_if(at[i, slot])
    for a, b in combinations(range(n), 2):
        if metres[a, b] == 0:  # slots picked from one place are alike, so take them in one order
            sat.add(np.arange(n) @ at[:, a] < np.arange(n) @ at[:, b])
    nearest = np.sort(metres)[:, 1:].cumsum(axis=1)
    for i in range(n):
        sat.add_exactly_one(at[i])
        sat.add_exactly_one(at[:, i])
        # Any k other loads are at least as far as the k nearest slots. Without these bounds, ten
        # SKUs take minutes.
        partners = [j for j in np.argsort(-flow[i], kind="stable") if j != i]
        for k in range(1, n):
            slack = pair_distance[i, partners[:k]].sum() - nearest[:, k - 1] @ at[i]
            sat.add(slack >= 0 if k < n - 1 else slack == 0)
    cost = (np.triu(flow) * pair_distance).sum() + (np.outer(turnover, to_exit) * at).sum()
    sat.add(cost < int((np.triu(flow) * metres).sum() + turnover @ to_exit))
    sat.minimize(cost)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1  # one result on any machine
    solver.parameters.max_deterministic_time = _PROOF_EFFORT
    solver.parameters.catch_sigint_signal = False
    status = solver.solve(sat)
    if status in (cp_model.UNKNOWN, cp_model.FEASIBLE):
        return _try_all(_Model(*(array.astype(float) for array in model)), skus.copy())
    if status == cp_model.INFEASIBLE:
        return skus
    return skus[[[solver.value(var) for var in column].index(1) for column in at.T]]


@hookimpl
def slotbench_policies() -> dict[str, type]:
    return {"qap": Qap}
