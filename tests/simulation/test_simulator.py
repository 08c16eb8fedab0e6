import contextlib
import dataclasses
import gc
import os
import subprocess
import sys
import types
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import plain
import slotbench
from cases import SMALL_ARTOOL, SMALL_GROCERY, static
from slotbench import (
    EMPTY,
    IllegalSlotError,
    InputError,
    Layout,
    OrderBook,
    Orders,
    PickFace,
    UnitLoad,
)
from slotbench._simulation.simulator import Simulator, play


def test_tiny_equals_the_metres_worked_out_by_hand():
    """The working is in docs/model.md."""
    outcome = slotbench.simulate("tiny-v0", "col")
    assert outcome.slots.tolist() == [0, 1, 2, 3, 4, 5, 0, 0, 1, 3, 4, 5]
    assert outcome.order_m.tolist() == [4, 12, 2 + 12, 22 + 12, 2]
    assert (outcome.pick_m, outcome.putaway_m) == (42, 24)


def play_at_random(simulator, rng):
    """Take random legal actions. Yield each step's racks as they were before any picking."""
    while not simulator.done:
        state = simulator.state
        slot, occupant, waves = (
            rng.choice(state.free_slots),
            state.occupant.copy(),
            state.stocked_in.copy(),
        )
        occupant[slot], waves[slot], picked = state.sku, state.wave_number, state.orders_picked
        simulator.place(slot)
        yield occupant, waves, picked


@settings(max_examples=25)
@given(
    st.integers(0, 999),
    st.sampled_from(["insertion", "s-shape"]),
    st.sampled_from(["empty", "random"]),
)
def test_unit_load_stock_is_conserved_and_picked_first_in_first_out(seed, router, opening):
    instance = (
        slotbench.load_scenario(SMALL_ARTOOL).replace(router=router, opening=opening).instance(seed)
    )
    simulator = Simulator(instance)
    state = simulator.state
    for occupant, waves, first in play_at_random(simulator, np.random.default_rng(seed)):
        gone = (occupant != EMPTY) & state.free
        assert (state.occupant[~gone] == occupant[~gone]).all()
        picked = instance.future[first : state.orders_picked]
        assert np.bincount(occupant[gone], minlength=10).tolist() == picked.units.tolist()
        for sku in picked.skus:
            assert waves[gone & (occupant == sku)].max() <= waves[state.occupant == sku].min(
                initial=10**6
            )
    came = np.bincount([*instance.schedule.opening, *instance.schedule.arrivals], minlength=10)
    left = np.bincount(state.occupant[~state.free], minlength=10)
    assert (came - instance.future.units == left).all()
    assert np.array_equal(state.picked.skus, instance.future.skus)


@settings(max_examples=15)
@given(st.integers(0, 999), st.sampled_from(["empty", "random", "stale"]))
def test_pick_face_gives_each_sku_one_slot_and_routes_to_it(seed, opening):
    scenario = slotbench.load_scenario("grocery[skus=30,history=200,orders=90]")
    instance = scenario.replace(stock=PickFace(15, 0.3), opening=opening).instance(seed)
    simulator = Simulator(instance)
    state, layout = simulator.state, scenario.layout
    before = simulator.state.pick_m
    for occupant, _, first in play_at_random(simulator, np.random.default_rng(seed)):
        assert sorted([*state.occupant[~state.free], *state.wave]) == [*range(30)]
        tours = [
            np.flatnonzero(np.isin(occupant, skus))
            for skus in instance.future[first : state.orders_picked]
        ]
        expected = sum(plain.s_shape(layout, slots.tolist(), to_the_end=True) for slots in tours)
        assert simulator.state.pick_m - before == pytest.approx(expected)
        before = simulator.state.pick_m


def test_a_sku_that_uses_up_its_lot_arrives_again_that_night():
    scenario = static(
        Layout(2, 2), [[0], [1]] * 2, 2, future=[[0] * 9, [0], [0], [0], [1] * 9, [1], [0]]
    )
    schedule = scenario.replace(stock=PickFace(period=2, restock=0.25)).instance(0).schedule
    # Demand is one unit a period, so lots are 4; the first is partly used, and at most 4.
    assert schedule.due.tolist() == [2, 6]
    assert schedule.arrivals.tolist() == [0, 1]


@pytest.mark.parametrize("seed", range(4))
def test_insertion_picks_equal_the_plain_least_available_product_rule(seed):
    scenario = slotbench.load_scenario(
        "artool[size=5,skus=6,items=4,history=60,orders=25,opening=random]"
    )
    instance, layout = scenario.instance(seed), scenario.layout
    rules = instance.problem.associations.rules(0.1, 0.5).toarray()
    simulator, rng = Simulator(instance), np.random.default_rng(seed)
    expected = simulator.state.pick_m
    for occupant, waves, first in play_at_random(simulator, rng):
        for order in range(first, simulator.state.orders_picked):
            tour = plain_pick(layout, occupant, waves, instance.future[order : order + 1], rules)
            expected += plain.length(layout, tour)
            occupant[tour] = EMPTY
        assert (occupant == simulator.state.occupant).all()
        assert simulator.state.pick_m == pytest.approx(expected)


def plain_pick(layout, occupant, waves, order, rules):
    stock, groups = Counter(occupant.tolist()), []
    for sku, wanted in zip(order.skus, order.quantities, strict=True):
        for wave in sorted(set(waves[occupant == sku])):
            units = np.flatnonzero((occupant == sku) & (waves == wave)).tolist()
            groups += [(units, min(wanted, len(units)))] * bool(wanted)
            wanted -= min(wanted, len(units))

    def preference(slot):
        near = abs(layout.x - layout.x[slot]) + abs(layout.y - layout.y[slot]) <= 2
        association = sum(
            rules[occupant[slot], other] for other in occupant[near] if other != EMPTY
        )
        return stock[occupant[slot]], -round(association, 4), slot

    scarcest = min(order.skus, key=stock.get)
    starts = [slot for units, _ in groups for slot in units if occupant[slot] == scarcest]
    starts.sort(key=lambda slot: (plain.length(layout, [slot]), slot))
    tours = [plain.grow(layout, start, groups, preference) for start in starts]
    return min(tours, key=lambda tour: round(plain.length(layout, tour), 6))


class Recording(slotbench.Policy):
    def __init__(self, inner):
        self.inner, self.seen = slotbench.load_policy(inner), []

    def reset(self, problem, rng):
        self.inner.reset(problem, rng)

    def choose(self, state):
        slot = self.inner.choose(state)
        self.seen.append((state.orders_picked, state.wave.tolist(), state.occupant.tolist(), slot))
        return slot


@pytest.mark.parametrize("scenario", [SMALL_ARTOOL, SMALL_GROCERY])
def test_arrivals_are_the_same_whatever_the_policy_does(scenario):
    first, second = Recording("random"), Recording("farthest-open")
    assert (
        slotbench.simulate(scenario, first).total_m != slotbench.simulate(scenario, second).total_m
    )
    assert [seen[:2] for seen in first.seen] == [seen[:2] for seen in second.seen]


@pytest.mark.parametrize(
    "policy", ["dmsa[refit=5]", "asbh[refit=5]", "es", "optimize[effort=0.01]"]
)
@pytest.mark.parametrize("name", [SMALL_ARTOOL, "grocery[skus=70,history=800,orders=4000]"])
def test_changing_later_orders_changes_no_earlier_decision(name, policy):
    scenario = slotbench.load_scenario(name)
    book = scenario.orders(0)
    half = len(book.future) // 2
    changed = Orders.join([book.future[:half], scenario.orders(1).future[half:]])
    runs = [Recording(policy), Recording(policy)]
    for future, run in zip((book.future, changed), runs, strict=True):
        slotbench.simulate(scenario.replace(orders=dataclasses.replace(book, future=future)), run)
    earlier = [[seen for seen in run.seen if seen[0] < half] for run in runs]
    assert earlier[0] == earlier[1]
    assert earlier[0][-1][0] > 0
    assert runs[0].seen != runs[1].seen


class Tampering(slotbench.Policy):
    """Overwrites every array that it can reach by public names, and then acts as `col`."""

    def choose(self, state):
        free = state.free_slots
        slot = int(free[state.layout.exit_distance[free].argmin()])
        problem, mined = state.problem, state.problem.associations
        for holder in (
            state,
            problem,
            state.layout,
            state.history,
            state.picked,
            state.catalogue,
            mined.count,
        ):
            for name in dir(holder) if state.step % 25 == 0 else ():
                value = None if name.startswith("_") else getattr(holder, name, None)
                while isinstance(value, np.ndarray):
                    with contextlib.suppress(ValueError):
                        value.flags.writeable = True
                        value[...] = 0
                    value = value.base
        problem.router.lengths = problem.router.put_away = lambda *_: 0
        with pytest.raises(AttributeError):
            state.sku = 0
        return slot


@pytest.mark.parametrize("scenario", [SMALL_ARTOOL, SMALL_GROCERY])
def test_a_policy_cannot_alter_the_simulator_through_what_it_is_shown(scenario):
    assert (
        slotbench.simulate(scenario, Tampering).total_m
        == slotbench.simulate(scenario, "col").total_m
    )


@pytest.mark.parametrize("scenario", [SMALL_ARTOOL, SMALL_GROCERY])
def test_no_reference_leads_from_the_state_to_the_future(scenario):
    instance = slotbench.load_scenario(scenario).replace(opening="random").instance(0)
    future_arrays = instance.future.skus, instance.future.offsets, instance.schedule.arrivals
    seen, waiting = set(), [Simulator(instance).state]
    while waiting:
        value = waiting.pop()
        if id(value) not in seen and not isinstance(value, type | types.ModuleType):
            seen.add(id(value))
            waiting += gc.get_referents(value)
            if isinstance(value, np.ndarray):
                assert not any(np.shares_memory(value, secret) for secret in future_arrays)
    assert len(seen) > 30


def test_one_seed_gives_one_result_across_processes():
    names = [SMALL_ARTOOL, SMALL_GROCERY]
    script = f"import slotbench; print([slotbench.simulate(s, 'mcbh', 3).total_m for s in {names}])"
    environment = {**os.environ, "PYTHONHASHSEED": "77"}
    elsewhere = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert elsewhere.strip() == str([slotbench.simulate(s, "mcbh", 3).total_m for s in names])
    assert (
        slotbench.simulate(names[0], "mcbh", 4).total_m
        != slotbench.simulate(names[0], "mcbh", 3).total_m
    )


@pytest.mark.parametrize(
    ("slot", "message"),
    [
        (0, "slot 0 is taken"),
        (12, "outside the layout"),
        (-1, "outside"),
        (1.0, "not a slot id"),
        (None, "not a slot id"),
    ],
)
def test_an_illegal_slot_gets_a_clear_error(slot, message):
    class FixedSlot(slotbench.Policy):
        def choose(self, state):
            return slot

    with pytest.raises(IllegalSlotError, match=message):
        slotbench.simulate("tiny", FixedSlot)


def test_training_seeds_never_hold_the_test_orders_of_a_file():
    book = static(Layout(2, 2), [[0], [1]] * 5, 3, future=[[2]]).orders
    assert isinstance(book, OrderBook)
    assert book(999).future.skus.tolist() == [2]
    assert 2 not in [*book(1000).history.skus, *book(1000).future.skus]


def test_stock_that_cannot_fit_is_refused():
    with pytest.raises(InputError, match="5 SKUs need a slot each"):
        static(Layout(1, 2), [[0]], 5).instance(0)
    huge_order = static(Layout(1, 4), [[0, 1]], 2, future=[[0] * 9]).replace(stock=UnitLoad())
    with pytest.raises(InputError, match="Test order 1 needs more units"):
        huge_order.instance(0)


def test_a_plan_is_kept_as_nearly_as_the_free_slots_allow():
    layout = Layout(aisles=2, positions=4, sides=1)

    class Fixed(slotbench.PlannedPolicy):
        def plan(self, problem, rng):
            return np.array([0, 1, EMPTY, EMPTY, 2, EMPTY, EMPTY, EMPTY])

    # SKU 2 sits in the home of 0, which must not take the home of 1, nor leave its aisle.
    scenario = static(layout, [[0, 1, 2]], 3, opening={"2": 0})
    assert play(scenario.instance(0), Fixed()).slots.tolist() == [2, 1]
