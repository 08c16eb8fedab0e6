"""`slotbench.batch`, against every partition of a few orders."""

from functools import cache
from itertools import combinations

import numpy as np
import pytest

import slotbench
from slotbench import InputError, Layout
from slotbench._routing import batch_annealing

LAYOUT = Layout(8, 12, levels=2, level_m=(0, 3))


class ByTheList(slotbench.Router):
    """A router like a plugin's, which has only `route` and is written in Python."""

    def route(self, layout, slots, classes):
        assert len(set(slots.tolist())) == len(slots)
        slots = np.sort(slots)
        doors = layout.entrance_distance[slots[0]] + layout.exit_distance[slots[-1]]
        return slotbench.Tour(doors + layout.distance(slots[:-1], slots[1:]).sum(), tuple(slots))


def random_orders(layout, count, seed=0):
    rng = np.random.default_rng(seed)
    return [rng.integers(layout.n_slots, size=rng.integers(1, 5)).tolist() for _ in range(count)]


def metres(layout, orders, batches, router):
    tours = ([slot for order in batch for slot in orders[order]] for batch in batches)
    return sum(slotbench.route(layout, slots, router).length for slots in tours)


def optimum(layout, orders, capacity, router, sizes):
    tour = cache(lambda batch: metres(layout, orders, [batch], router))

    @cache
    def least(left):
        if not left:
            return 0.0
        batches = [(left[0], *rest) for n in range(len(left)) for rest in combinations(left[1:], n)]
        return min(
            tour(batch) + least(tuple(order for order in left if order not in batch))
            for batch in batches
            if sum(sizes[order] for order in batch) <= capacity
        )

    return least(tuple(range(len(orders))))


@pytest.mark.parametrize(
    ("on_a_floor", "router"),
    [(False, "s-shape"), (False, "largest-gap"), (False, ByTheList()), (True, "shortest")],
)
def test_a_few_orders_get_the_best_of_all_partitions(on_a_floor, router):
    layout = slotbench.load_scenario("site").layout if on_a_floor else LAYOUT
    orders = random_orders(layout, 9)
    orders[1] += orders[0][:1] * 2  # a slot that two orders need, one of them twice
    sizes = [len(order) for order in orders]
    batches = slotbench.batch(layout, orders, 8, router, sizes)
    assert sorted(order for batch in batches for order in batch) == list(range(9))
    assert max(sum(sizes[order] for order in batch) for batch in batches) <= 8
    best = optimum(layout, orders, 8, router, sizes)
    assert metres(layout, orders, batches, router) == pytest.approx(best)


def test_orders_in_the_same_aisle_are_batched_together():
    layout = Layout(20, 10)
    aisles = np.random.default_rng(0).permutation(np.repeat(np.arange(1, 21), 5)).tolist()
    orders = [[layout.slot(aisle=aisle, position=10)] for aisle in aisles]
    batches = slotbench.batch(layout, orders, 5, "return")
    assert [len({aisles[order] for order in batch}) for batch in batches] == [1] * 20


def test_many_orders_are_searched_in_parts_and_deterministically(monkeypatch):
    monkeypatch.setattr("slotbench._plugins.by_name._BUDGET_PER_ORDER", 1e5)
    orders = random_orders(LAYOUT, 600)
    batches = slotbench.batch(LAYOUT, orders, 7)
    assert batches == slotbench.batch(LAYOUT, orders, 7)
    assert sorted(order for batch in batches for order in batch) == list(range(600))
    assert max(map(len, batches)) == 7
    by_arrival = [range(first, min(first + 7, 600)) for first in range(0, 600, 7)]
    before, after = (metres(LAYOUT, orders, each, "s-shape") for each in (by_arrival, batches))
    assert after < 0.85 * before


@pytest.mark.parametrize(
    ("router", "batch_of"),
    [
        ("s-shape", "0123045567512723314670167214364502370465"),
        ("shortest", "0012034566471402673340751232734571661255"),
    ],
)
def test_the_default_batches_do_not_change(router, batch_of):
    orders = [
        [(37 * i + 101 * j * j + i * i * j) % LAYOUT.n_slots for j in range(1 + i % 4)]
        for i in range(40)
    ]
    expected = [[i for i in range(40) if batch_of[i] == batch] for batch in "01234567"]
    assert slotbench.batch(LAYOUT, orders, 5, router) == expected


@pytest.fixture
def small_budget(monkeypatch):
    monkeypatch.setattr("slotbench._plugins.by_name._BUDGET_PER_ORDER", 2e5)


@pytest.mark.usefixtures("small_budget")
@pytest.mark.parametrize("router", ["largest-gap", "shortest"])
def test_more_effort_is_never_longer_and_ten_times_is_shorter_on_average(router):
    orders = random_orders(LAYOUT, 80)
    sizes = [len(order) for order in orders]

    def length(effort, seed):
        batches = slotbench.batch(LAYOUT, orders, 16, router, sizes, effort, seed)
        assert sorted(order for batch in batches for order in batch) == list(range(80))
        assert max(sum(sizes[order] for order in batch) for batch in batches) <= 16
        return metres(LAYOUT, orders, batches, router)

    efforts = 0.001, 1, 1 + 1e-9, 1.5, 10
    lengths = np.array([[length(effort, seed) for seed in range(3)] for effort in efforts])
    assert (lengths[2:] <= lengths[1]).all()
    assert lengths[-1].mean() < lengths[1].mean() < lengths[0].mean()


def test_effort_also_lengthens_the_search_of_a_few_orders(monkeypatch):
    run_round, trials = batch_annealing._run_round, []

    def counting(*arguments):
        result = run_round(*arguments)
        trials[-1] += result[2]
        return result

    monkeypatch.setattr(batch_annealing, "_run_round", counting)
    for effort in (0.5, 1, 10):
        trials.append(0)
        slotbench.batch(LAYOUT, random_orders(LAYOUT, 8), 3, effort=effort)
    assert np.divide(trials, trials[1]) == pytest.approx([0.5, 1, 10], rel=0.05)


@pytest.mark.usefixtures("small_budget")
@pytest.mark.parametrize("effort", [1, 3])
def test_the_seed_decides_the_batches(effort):
    orders = random_orders(LAYOUT, 80)
    first, again, other = (
        slotbench.batch(LAYOUT, orders, 6, effort=effort, seed=seed) for seed in (1, 1, 2)
    )
    assert first == again != other


@pytest.mark.parametrize(
    ("orders", "capacity", "sizes", "batches"),
    [
        ([], 3, None, []),
        ([[5]], 3, None, [[0]]),
        ([[], []], 1, None, [[0], [1]]),
        ([[5], [6], [7]], 1, None, [[0], [1], [2]]),
        ([[5], [6], [7]], 99, None, [[0, 1, 2]]),
        ([[5], [6], [7]], 0.3, [0.1] * 3, [[0, 1, 2]]),
        (np.array([[5], [6]]), np.int64(2), np.array([0, 2]), [[0, 1]]),
    ],
)
@pytest.mark.parametrize("effort", [0.001, 1, 10])
def test_edge_cases_of_orders_and_capacity(orders, capacity, sizes, batches, effort):
    assert slotbench.batch(LAYOUT, orders, capacity, sizes=sizes, effort=effort) == batches


@pytest.mark.parametrize(
    ("orders", "capacity", "sizes", "message"),
    [
        ([[1], [2]], 4, [1, 5], "Order 1 has size 5, and the capacity is 4"),
        ([[1], [2]], 4, [1], "2 orders need 2 sizes"),
        ([[1], [2]], 4, [1, -1], "The size of order 1"),
        ([[1], [9999]], 4, None, "A slot id of order 1"),
        ([1, 2], 4, None, "Order 0 must be a list"),
        ([[1]], "4", None, "capacity must be a number"),
        ([], 0, None, "capacity must be above 0"),
    ],
)
def test_bad_input_gets_a_clear_error(orders, capacity, sizes, message):
    with pytest.raises(InputError, match=message):
        slotbench.batch(LAYOUT, orders, capacity, sizes=sizes)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("effort", 0),
        ("effort", 1001),
        ("effort", np.nan),
        ("effort", "10"),
        ("seed", -1),
        ("seed", 1.5),
        ("seed", None),
    ],
)
def test_a_bad_effort_or_seed_is_refused_even_without_orders(name, value):
    with pytest.raises(InputError, match=f"{name} must be a"):
        slotbench.batch(LAYOUT, [], 4, **{name: value})
