"""Li's (2017) quadratic assignment.

It minimises, over all pairs of SKUs, their flow times the distance between their slots, plus a cost
for each SKU in its slot. The thesis gives neither: here the flow is the number of orders that hold
both, and the cost is the SKU's turnover times the slot's distance to the exit. As there, the slots
are as many as the SKUs; they are the ones nearest the exit.

Up to `exact` slots it is solved by CP-SAT; where nearly equal flows stall its proof, by trying every
arrangement. Above that, swaps are annealed. The model is dense, so it covers the 4,000 slots nearest
the exit, and any farther ones are filled by turnover.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from slotbench import EMPTY, PlannedPolicy, Problem, hookimpl
from slotbench.kit import FloatArray, IntArray, check_number, check_whole, kernel

_MOST_SLOTS = 4000
_WORK = 600_000_000  # terms summed at effort 1; a swap takes as many as there are slots
_MOST_SWAPS_A_PAIR = 2000
_PROOF_EFFORT = 2  # in CP-SAT's deterministic time


class Qap(PlannedPolicy):
    """Quadratic assignment: exact for ten SKUs, annealed above (Li 2017)."""

    def __init__(self, exact: int = 10, effort: float = 1.0, refit: int = 0) -> None:
        super().__init__(refit)
        self.exact = check_whole("exact", exact, 0, 12)
        self.effort = check_number("effort", effort, 0.001, 1000)

    def plan(self, problem: Problem, rng: np.random.Generator) -> IntArray:
        layout, loads = problem.layout, problem.loads_of(problem.history.most_ordered_first)
        owner = np.full(layout.n_slots, EMPTY)
        owner[layout.nearest_first[: len(loads)]] = loads
        slots = layout.nearest_first[: min(len(loads), _MOST_SLOTS)]
        skus, own = np.unique(owner[slots], return_inverse=True)
        # A SKU's orders are spread evenly over its loads.
        lots = problem.loads[skus]
        flow = problem.associations.count[skus][:, skus].toarray() / np.outer(lots, lots)
        distance = np.array([layout.distance(slot, slots) for slot in slots], np.float32)
        turnover = problem.history.frequency[skus] / lots
        model = _Model(flow.astype(np.float32), distance, turnover, layout.exit_distance[slots])
        own = _anneal(model, own, self.effort, rng)
        owner[slots] = skus[_solve_exactly(model, own) if len(own) <= self.exact else own]
        return owner


class _Model(NamedTuple):
    flow: FloatArray  # (skus, skus) symmetric, 0 on the diagonal
    distance: FloatArray  # (slots, slots) likewise
    turnover: FloatArray  # (skus,)
    to_exit: FloatArray  # (slots,)


def _anneal(model: _Model, skus: IntArray, effort: float, rng: np.random.Generator) -> IntArray:
    """The best arrangement seen while cooling from `skus`, the SKU in each slot."""
    n, rounds = len(skus), 100
    swaps = max(int(effort * min(_WORK / n, _MOST_SWAPS_A_PAIR * n * n) / rounds), 1)
    changes = np.abs([_change(model, skus, a, b) for a, b in rng.integers(n, size=(200, 2))])
    # A search with few tries for each pair has no time to recover from heat.
    warmth = min(swaps * rounds / (n * n) / 300, 0.3)
    current, best, above_best = skus.copy(), skus.copy(), 0.0
    for heat in changes.mean() * warmth * np.geomspace(1, 0.02, rounds):
        pairs, allowed = rng.integers(n, size=(swaps, 2)), heat * rng.exponential(size=swaps)
        above_best = _try_swaps(model, current, best, above_best, pairs, allowed)
    return best


@kernel
def _change(model: _Model, skus: IntArray, a: int, b: int) -> float:
    """What swapping the SKUs of slots a and b adds to the cost."""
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
    allowed: FloatArray,
) -> float:
    for i in range(len(pairs)):
        a, b = pairs[i, 0], pairs[i, 1]
        change = _change(model, skus, a, b) if skus[a] != skus[b] else np.inf
        if change < allowed[i]:
            skus[a], skus[b] = skus[b], skus[a]
            above_best += change
            if above_best < 0:
                above_best = 0.0
                for slot in range(len(skus)):
                    best[slot] = skus[slot]
    return above_best


@kernel
def _try_all(model: _Model, skus: IntArray) -> IntArray:
    """Every arrangement, each one swap from the last (Heap 1963)."""
    best, above_best, turns, i = skus.copy(), 0.0, np.zeros(len(skus), np.int64), 1
    while i < len(skus):
        if turns[i] < i:
            other = turns[i] * (i % 2)
            above_best += _change(model, skus, other, i)
            skus[other], skus[i] = skus[i], skus[other]
            if above_best < 0:
                best, above_best = skus.copy(), 0.0
            turns[i], i = turns[i] + 1, 1
        else:
            turns[i], i = 0, i + 1
    return best


def _whole_numbers(*arrays: FloatArray) -> list[IntArray]:
    """In thousandths, over their common divisor."""
    scaled = [np.round(array.astype(float) * 1000).astype(int) for array in arrays]
    divisor = np.gcd.reduce(np.concatenate([array.ravel() for array in scaled])) or 1
    return [array // divisor for array in scaled]


def _solve_exactly(model: _Model, skus: IntArray) -> IntArray:
    """A proven optimum: `skus` itself, unless something beats it."""
    from ortools.sat.python import cp_model

    n, sat = len(skus), cp_model.CpModel()
    flow, turnover = _whole_numbers(model.flow[np.ix_(skus, skus)], model.turnover[skus])
    metres, to_exit = _whole_numbers(model.distance, model.to_exit)
    at = np.array([[sat.new_bool_var("") for _ in range(n)] for _ in range(n)])  # load, slot
    apart = np.zeros((n, n), object)
    for i, j in combinations(range(n), 2):
        values = cp_model.Domain.from_values(metres[np.triu_indices(n, 1)].tolist())
        apart[i, j] = apart[j, i] = sat.new_int_var_from_domain(values, "")
        for slot in range(n):
            sat.add(apart[i, j] == metres[slot] @ at[j]).only_enforce_if(at[i, slot])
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
            slack = apart[i, partners[:k]].sum() - nearest[:, k - 1] @ at[i]
            sat.add(slack >= 0 if k < n - 1 else slack == 0)
    cost = (np.triu(flow) * apart).sum() + (np.outer(turnover, to_exit) * at).sum()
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
