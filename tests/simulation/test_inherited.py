"""The opening state `inherited`, and the limit on a wave's length."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import slotbench
from logs import random_log, recorded_scenarios, slots_of_col
from slotbench import EMPTY, Catalogue, Layout, MovementBook, Movements, Recorded, Scenario
from slotbench.kit import Rollout, play

LOGS = Path(__file__).parents[1] / "files" / "logs"
A, B = range(2)


def metres_of_the_test(instance, slots):
    problem, slots = instance.problem, slots[len(instance.problem.movements) :]
    is_issue = instance.movements.loads < 0
    return problem.trip_m[slots[is_issue]].sum() + problem.putaway_trip_m[slots[~is_issue]].sum()


@given(recorded_scenarios(), st.booleans())
def test_a_site_that_follows_col_drives_what_col_does(scenario, with_locations):
    book, problem = scenario.orders, scenario.instance(0).problem
    slots = slots_of_col(book.movements, problem.layout, problem.sku_zone)
    if with_locations:
        book = MovementBook(book.catalogue, book.movements, book.first_test, slots)
    instance = scenario.replace(orders=book, opening="inherited").instance(0)
    outcome = play(instance, slotbench.load_policy("col"))
    assert outcome.total_m == pytest.approx(metres_of_the_test(instance, slots))


@given(st.integers(0, 10_000))
def test_that_holds_wherever_the_logs_opening_stock_stood(seed):
    rng, layout, sku_zone = np.random.default_rng(seed), Layout(1, 30, sides=1), np.zeros(9, int)
    log = random_log(rng, sku_zone, [30], 40)
    slots = slots_of_col(log, layout, sku_zone, rng.permutation(30))
    first_test = int(np.flatnonzero(log.loads < 0)[-1]) // 2
    book = MovementBook(Catalogue("ABCDEFGHI"), log, first_test, slots)
    instance = Scenario("site", layout, book, Recorded(1), opening="inherited").instance(0)
    outcome = play(instance, slotbench.load_policy("col"))
    assert outcome.total_m == pytest.approx(metres_of_the_test(instance, slots))


def located(moves, first_test, opening=(0, 0)):
    """A scenario of (SKU, load, slot) on one aisle, whose slot i has trips of 2i + 2 metres."""
    skus, loads, slots = zip(*moves, strict=True)
    log = Movements(np.arange(len(moves)), skus, loads, opening)
    book = MovementBook(Catalogue("AB"), log, first_test, slots)
    return Scenario("site", Layout(1, 8, sides=1), book, Recorded(1), opening="inherited")


def held(scenario):
    instance = scenario.instance(0)
    return [instance.opening_slots[instance.schedule.opening == sku].tolist() for sku in (A, B)]


def test_inherited_loads_leave_in_the_order_of_their_receipt_also_in_a_rollout():
    class LooksAhead(slotbench.Policy):
        def choose(self, state):
            ahead.append(Rollout(state, 1, self.rng).play(slotbench.load_policy("col")))
            return 0

    moves = [
        (A, 1, 4),
        (A, -1, 4),
        (A, 1, 7),
        (A, 1, 2),
        (A, 1, 5),
        (B, 1, 0),
        *[(A, -1, EMPTY)] * 3,
    ]
    ahead = []
    outcome = slotbench.simulate(located(moves, 5), LooksAhead())
    assert outcome.order_m.tolist() == [2 + 16, 6, 12]
    assert ahead[0].pick_m == 16


@pytest.mark.parametrize(
    ("history", "opening", "expected"),
    [
        # The site issued its newer load.
        ([(A, 1, 3), (A, 1, 6), (A, -1, 6), (B, 1, 1)], (0, 0), [[3], [1]]),
        # A was moved from slot 3 to 4 without a row, and issued from there.
        ([(A, 1, 3), (A, -1, 4), (A, 1, 6), (B, 1, 1)], (0, 0), [[6], [1]]),
        # One location holds both, so the older takes the next free slot.
        ([(A, 1, 3), (B, 1, 3)], (0, 0), [[4], [3]]),
        # A's opening load never moves, and the log never names slot 2.
        ([(B, 1, 0), (B, -1, 0), (B, 1, 1)], (1, 0), [[2], [1]]),
    ],
)
def test_the_racks_are_as_the_logs_locations_say(history, opening, expected):
    assert held(located([*history, (B, -1, EMPTY)], len(history), opening)) == expected


def test_an_opening_load_stood_where_it_is_later_issued_from():
    assert held(located([(B, 1, 0), (A, -1, 6), (A, -1, 3)], 1, (2, 0))) == [[6, 3], [0]]


def test_only_recorded_stock_can_be_inherited():
    with pytest.raises(slotbench.InputError, match="Only a log of movements"):
        slotbench.load_scenario("tiny[opening=inherited]")


def test_a_scenario_file_that_gives_a_log_another_stock_rule_opens_empty(write):
    file = write("s.toml", 'base = "pallet-flow"\n[stock]\nrule = "pick-face"\n')
    assert slotbench.load_scenario(file).opening == "empty"


def test_a_users_log_is_inherited_unless_it_is_to_start_empty():
    def steps(**start):
        scenario = slotbench.scenario_from_movements(LOGS / "one-off.csv", **start)
        instance = scenario.instance(0)
        return len(play(instance, slotbench.load_policy("col")).slots) - len(
            instance.schedule.arrivals
        )

    assert steps() == 0 < steps(start="empty")
    with pytest.raises(slotbench.InputError, match="Did you mean 'inherited'"):
        steps(start="inherit")


@pytest.mark.parametrize("policy", ["dos", "optimize"])
def test_a_short_log_of_one_off_skus_is_slotted_as_by_col(policy):
    scenario = slotbench.scenario_from_movements(LOGS / "one-off.csv")
    assert len({slotbench.simulate(scenario, each).total_m for each in (policy, "col")}) == 1


class Watcher(slotbench.Policy):
    def reset(self, problem, rng):
        super().reset(problem, rng)
        self.waves = []

    def choose(self, state):
        self.waves.append("".join(state.catalogue.ids[sku][0] for sku in state.wave))
        return int(state.free_slots[0])


def test_a_wave_shows_no_receipt_of_a_later_day():
    scenario = slotbench.scenario_from_movements(LOGS / "long-wave.csv", opening={"AA": 1})
    slotbench.simulate(scenario, watcher := Watcher())
    assert watcher.waves == ["A", "B", "C"]


def test_a_wave_spans_at_most_an_hour_from_its_first_receipt():
    minutes = [0, 1, 10, 40, 70, 71, 131, 132]
    log = pd.DataFrame({"Minute": minutes, "SKU": [*"XXABCDEA"], "Pallets": [1, -1, *[1] * 5, -1]})
    slotbench.simulate(slotbench.scenario_from_movements(log, holdout=0.75), watcher := Watcher())
    assert watcher.waves == ["ABC", "BC", "C", "DE", "E"]
