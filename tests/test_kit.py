import subprocess
import sys

import gymnasium
import numpy as np
import pytest

import slotbench
from cases import SMALL_ARTOOL, SMALL_GROCERY, static
from slotbench import EMPTY, Layout, Orders, PickFace, UnitLoad, kit
from slotbench.wrappers import demonstrate


def state_after(scenario, steps, seed=1000):
    env = gymnasium.make("slotbench:PutAway-v0", scenario=scenario)
    shown = demonstrate("random", env, seed)
    for _ in range(steps):
        next(shown)
    return env, env.unwrapped.state


@kit.kernel
def round_trip(distances, slot, n_slots):
    return kit.walk(distances, n_slots, slot) + kit.walk(distances, slot, n_slots + 1)


def test_a_kernel_can_walk():
    layout = Layout(3, 4, blocks=2, entrance=(2, "back"), exit=(3, "front"))
    # Aisle 1, position 2: 3 m across and 8 m down from the entrance, then 2 m down and 6 m across.
    assert round_trip(layout.distance_data, layout.slot(1, 2), layout.n_slots) == 19


def test_a_kernel_is_cached_until_it_or_a_callee_or_a_constant_changes(write, tmp_path):
    plugin = """
        from typing import NamedTuple
        import helper
        from slotbench import kit
        OWN = int(open("own.txt").read())
        class Pair(NamedTuple):
            a: int
        @kit.kernel
        def total(pair):
            return pair.a + helper.more() + OWN + {}
    """
    script = """
import p as module
print(module.total(module.Pair(100)), len(module.total.stats.cache_hits))
"""
    seen = []
    for own, callee, read in ((1, 10, 0), (1, 10, 0), (1, 20, 0), (2, 20, 0), (2, 20, 5)):
        write("own.txt", str(read))
        write("p.py", plugin.format(own))
        write(
            "helper.py",
            f"from slotbench import kit\n@kit.inner\ndef more():\n    return {callee}\n",
        )
        seen.append(
            subprocess.check_output(
                [sys.executable, "-B", "-c", script], cwd=tmp_path, text=True
            ).split()
        )
    assert seen == [["111", "0"], ["111", "1"], ["121", "0"], ["122", "0"], ["127", "0"]]


@pytest.mark.parametrize("router", ["s-shape", "optimal"])
def test_tours_value_a_slot_as_routing_every_order_does(router):
    _, state = state_after(slotbench.load_scenario(SMALL_GROCERY).replace(router=router), 50)
    history, free, slot_of = state.history[:150], state.free_slots[:5], state.slot_of.copy()

    def metres(moves):
        slots = np.array([moves.get(sku, slot) for sku, slot in enumerate(slot_of)])
        return sum(
            slotbench.route(state.layout, set(slots[o]) - {EMPTY}, router).length for o in history
        )

    tours, placed = kit.Tours(state.problem, history, slot_of), history.most_ordered_first[0]
    for sku in (state.sku, placed):
        assert tours.added(sku, free) == pytest.approx(
            [metres({sku: s}) - metres({}) for s in free]
        )
    tours.put(state.sku, free[0])
    assert tours.total_m == pytest.approx(metres({state.sku: free[0]}))
    swapped = metres({state.sku: slot_of[placed], placed: free[0]})
    assert tours.gain(free[0], slot_of[placed]) == pytest.approx(tours.total_m - swapped)
    with pytest.raises(slotbench.IllegalSlotError, match="not free"):
        tours.added(placed, free[:1])
    with pytest.raises(slotbench.IllegalSlotError, match="two slots"):
        tours.gain(EMPTY, free[1])
    with pytest.raises(slotbench.InputError, match="needs a SKU"):
        tours.added(EMPTY, free[1:])


@pytest.mark.parametrize(
    ("stock", "steps"), [(UnitLoad(0.5), 3), (UnitLoad(0.5), 15), (PickFace(restock=0), 2)]
)
def test_where_all_orders_are_alike_a_rollout_foretells_the_rest_of_the_episode(stock, steps):
    scenario = static(Layout(3, 4), [[0, 0, 1, 2]] * 40, 3).replace(stock=stock, truck_capacity=2)
    scenario = scenario.replace(orders=lambda _, book=scenario.orders: book)
    env, state = state_after(scenario, steps)
    before_m, occupant = state.pick_m + state.putaway_m, state.occupant
    rollout = kit.Rollout(state, 40 - state.orders_picked, np.random.default_rng(0))
    first = state.free_slots[-1]
    played = [rollout.play(slotbench.load_policy("col"), [first]) for _ in range(2)]
    assert state.occupant.tolist() == occupant.tolist()
    slots, done = [first], env.step(first)[2]
    while not done:
        slots.append(next(s for s in state.layout.nearest_first if state.is_free(s)))
        done = env.step(slots[-1])[2]
    for outcome in played:
        assert outcome.total_m == pytest.approx(state.pick_m + state.putaway_m - before_m)
        assert outcome.slots.tolist() == slots


@pytest.mark.parametrize(
    "name", [SMALL_ARTOOL, SMALL_GROCERY, "artool[size=4,skus=6,items=4,fill=1,orders=30]"]
)
def test_a_rollout_owes_nothing_to_the_orders_to_come(name):
    scenario, outcomes = slotbench.load_scenario(name), []
    book = scenario.orders(0)
    for future in (book.future, Orders.join([book.future[:1], book.history[:20]])):
        other = slotbench.OrderBook(book.catalogue, book.history, future)
        _, state = state_after(scenario.replace(orders=lambda _, other=other: other), 5)
        rollout = kit.Rollout(state, 900, np.random.default_rng(1))
        outcomes.append(rollout.play(slotbench.load_policy("random")))
    assert outcomes[0].total_m == outcomes[1].total_m
    assert outcomes[0].putaway_m > 0


def test_a_policy_that_improves_is_asked_by_plan(write):
    class Reverses(slotbench.Policy):
        def choose(self, state):
            raise AssertionError

        def improve(self, problem, slot_of, usable, most, rng):
            return slot_of[::-1]

    orders = write("o.csv", "order,sku\n" + "".join(f"{i},B\n" for i in range(10)))
    current = write("c.csv", "sku,aisle,position\nA,1,1\nB,1,9\n")
    assert slotbench.plan(orders, current=current, policy=Reverses).moves.sku.tolist() == ["B"]
    assert slotbench.load_policy("col").improve(*[None] * 5) is None


@pytest.mark.parametrize("count", [50, 8000])
def test_the_shortest_slotting_is_that_of_routing_every_order(count):
    """One swap of rare SKUs hardly shows in a sample, and a reversed slotting clearly does."""
    rng, layout = np.random.default_rng(0), slotbench.Layout(4, 10)
    shares = 1 / np.arange(1, 61) ** 2
    baskets = rng.choice(60, (count, 3), p=shares / shares.sum()).tolist()
    problem = static(layout, baskets, 60).instance(0).problem
    slottings = [layout.nearest_first[:60].copy() for _ in range(8)]
    for slot_of in slottings:
        pair = rng.choice(np.arange(8, 60), 2, replace=False)
        slot_of[pair] = slot_of[pair[::-1]]
    slottings.append(slottings[0][::-1])
    weights = rng.integers(1, 9, count)
    metres = [weights @ problem.tour_lengths(problem.history, each) for each in slottings]
    found = kit.shortest_slotting(problem, problem.history, slottings, weights)
    assert found.tolist() == slottings[np.argmin(metres)].tolist()
