"""Recorded stock: a worked example, a plain slow simulator, and what a policy may see."""

import copy
import pickle

import numpy as np
import pytest
from hypothesis import given

import slotbench
from logs import SMALL_FLOW, recorded_scenarios
from slotbench import Catalogue, InputError, Layout, MovementBook, Movements, Recorded, Scenario
from slotbench.kit import Rollout, WithHindsight, play

A, B = range(2)


def worked_example(**more):
    """One aisle with trips of 2, 4, 6 and 8 m. The history issues B; the test starts with A and B."""
    times, skus = [0, 10, 11, 20, 30, 30, 40, 50], [B, A, B, A, A, B, A, B]
    log = Movements(times, skus, [-1, 2, -1, -1, 1, 1, -1, 1], opening=[1, 2])
    book = MovementBook(Catalogue(("A", "B")), log, first_test=1)
    return Scenario("example", Layout(1, 4, sides=1), book, Recorded(), **more)


def test_the_worked_example():
    outcome = slotbench.simulate(worked_example(), "col")
    # B, the most issued, opens in slot 0 and A in 1. Two of A go to 2 and 3. B and the oldest A leave.
    # A and B take their slots, the nearer A of the two leaves, and the last B takes its slot.
    assert outcome.slots.tolist() == [0, 1, 2, 3, 0, 1, 2]
    assert (outcome.putaway_m, outcome.pick_m) == (6 + 8 + 2 + 4 + 6, 2 + 4 + 6)
    assert outcome.order_m.tolist() == [14 + 2, 4, 6 + 6 + 6]


def plain_metres(scenario, instance, slots):
    """Replay the decisions with lists, routing each trip on its own."""
    layout, zone, slots = instance.problem.layout, instance.problem.sku_zone, list(slots)
    opening = instance.opening_slots.tolist()
    held = [
        (sku, turn - len(opening) if instance.inherited else 0, slots.pop(0) if slot < 0 else slot)
        for turn, (sku, slot) in enumerate(zip(instance.schedule.opening, opening, strict=True))
    ]
    pick_m = putaway_m = number = 0
    log, wave, began = instance.movements, [], 0
    longest = 3600 * (scenario.stock.wave_hours or np.inf)
    for time, sku, load in [*zip(log.times, log.skus, log.loads, strict=True), (0, None, 0)]:
        began = began if wave else time
        if load > 0 and time - began <= longest:
            wave.append(sku)
            continue
        number += 1
        for arrival in sorted(wave, key=zone.__getitem__):
            held.append((arrival, number, slots.pop(0)))
            putaway_m += slotbench.route(layout, [held[-1][2]], scenario.putaway_router).length
        assert len({slot for *_, slot in held}) == len(held)
        wave, began = [sku] * int(load > 0), time
        if load < 0:
            own = [each for each in held if each[0] == sku]
            taken = min(own, key=lambda each: (each[1], layout.exit_distance[each[2]], each[2]))
            held.remove(taken)
            pick_m += slotbench.route(layout, [taken[2]]).length
    assert not slots
    return pick_m, putaway_m


@given(recorded_scenarios())
def test_the_simulator_equals_a_plain_one(scenario):
    instance = scenario.instance(0)
    outcome = play(instance, slotbench.load_policy("random"))
    expected = plain_metres(scenario, instance, outcome.slots)
    assert (outcome.pick_m, outcome.putaway_m) == pytest.approx(expected)
    assert outcome.order_m.sum() == pytest.approx(outcome.total_m)


class Watcher(slotbench.Policy):
    def reset(self, problem, rng):
        super().reset(problem, rng)
        self.seen = []

    def choose(self, state):
        self.seen.append((state.time, state.moved.times.tolist(), state.moved.closing.tolist()))
        return int(state.free_slots[0])


def test_a_policy_sees_the_clock_and_the_past_and_no_more():
    play(instance := worked_example().instance(0), watcher := Watcher())
    assert [time for time, _, _ in watcher.seen] == [0, 0, 10, 10, 30, 30, 50]
    assert watcher.seen[5][1:] == ([10, 10, 11, 20, 30], [3, 0])
    assert watcher.problem.movements.times.tolist() == [0]
    assert watcher.problem.hindsight is None
    play(instance, WithHindsight(watcher, instance))
    assert watcher.problem.hindsight.times.tolist() == [10, 10, 11, 20, 30, 30, 40, 50]


@pytest.mark.parametrize("policy", ["dos", "dos[refit=40]", "es", "ppo", "optimize"])
def test_later_movements_change_no_earlier_decision(policy):
    scenario = slotbench.load_scenario(SMALL_FLOW)
    book = scenario.orders(0)
    end = np.flatnonzero(book.movements.loads < 0)[-60] + 1
    shorter = MovementBook(book.catalogue, book.movements[:end], book.first_test)
    some, whole = (slotbench.simulate(scenario.replace(orders=b), policy) for b in (shorter, book))
    assert 100 < len(some.slots) < len(whole.slots)
    assert some.slots.tolist() == whole.slots[: len(some.slots)].tolist()


def test_a_training_seed_gets_a_window_of_the_history():
    book = slotbench.load_scenario(SMALL_FLOW).orders(0)
    windows = [book(seed) for seed in range(1000, 1020)]
    assert len({window.first_test for window in windows}) > 10
    for window in windows:
        assert len(window.movements) <= book.first_test
        assert np.array_equal(window.movements.skus, book.past.skus[: len(window.movements)])
    assert book(999) is book
    assert len(pickle.loads(pickle.dumps(book)).test) == len(copy.deepcopy(book).test)


def test_a_rollout_replays_the_history_from_the_present_stock():
    class LooksAhead(slotbench.Policy):
        def choose(self, state):
            if state.step in (0, 120):
                rollout = Rollout(state, 500, self.rng)
                names = "col", "col", "farthest-open", "dos"
                runs.append([rollout.play(slotbench.load_policy(name)) for name in names])
            return int(state.free_slots[0])

    runs = []
    slotbench.simulate(SMALL_FLOW, LooksAhead())
    assert len(runs) == 2
    for col, again, farthest, _ in runs:
        assert col.total_m == again.total_m < farthest.total_m
        assert 250 < len(col.order_m) <= 500


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Movements([0, 1], [0, 0], [1, -2], [0]), "Entry 1 issues more of SKU 0"),
        (lambda: Movements([1, 0], [0, 0], [1, 1], [0]), "never decrease"),
        (lambda: Movements([0], [1], [1], [0]), "indices from 0 to 0"),
        (lambda: Movements([0], [0], [0.5], [0]), "whole numbers"),
        (lambda: Movements([0], [0], [10**12], [0]), "beyond the limit"),
        (lambda: MovementBook(Catalogue("A"), Movements([0], [0], [1], [0]), 0), "no issues"),
        (lambda: worked_example(batch=2), "Leave out batch"),
        (lambda: worked_example(truck_capacity=2), "Leave out truck_capacity"),
        (lambda: worked_example(opening={"A": 0}), "needs pick-face stock"),
        (lambda: worked_example().replace(layout=Layout(1, 1)).instance(0), "than the 2 slots"),
        (
            lambda: slotbench.load_scenario("artool").replace(stock=Recorded()).instance(0),
            "needs a MovementBook",
        ),
    ],
)
def test_bad_input_is_refused(build, message):
    with pytest.raises(InputError, match=message):
        build()
