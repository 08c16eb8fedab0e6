"""What the state keeps up to date from step to step, against working it out anew."""

import copy

import numpy as np
import pytest

import slotbench
from slotbench import EMPTY, Catalogue, InputError, Layout, MovementBook, Movements, Recorded, kit
from slotbench._simulation.simulator import Simulator


def zoned_log(seed, zones):
    """Waves of several receipts at different times, which alternate between the zones."""
    rng = np.random.default_rng(seed)
    loads = np.tile(np.repeat([1, -1], 5), 40)
    skus = np.concatenate([np.tile(rng.integers(8, size=5), 2) for _ in range(40)])
    log = Movements(600.0 * np.arange(400), skus, loads, np.full(8, 15))
    book = MovementBook(
        Catalogue(tuple("abcdefgh"), zones=("x", "y") * 4 if zones else None), log, 100
    )
    layout = Layout(
        4, 25, zones={"x": {"aisles": [1, 2]}, "y": {"aisles": [3, 4]}} if zones else {}
    )
    return slotbench.Scenario("log", layout, book, Recorded(1), notice_hours=2).instance(seed)


def columns(moves):
    return [moves.times.tolist(), moves.skus.tolist(), moves.loads.tolist(), moves.opening.tolist()]


@pytest.mark.parametrize("zones", [False, True])
@pytest.mark.parametrize("chance", [1, 0.1])
def test_the_logs_are_those_of_the_test_so_far_and_stay_as_they_were_read(zones, chance):
    instance, rng = zoned_log(0, zones), np.random.default_rng(0)
    simulator, test, slotted, read = Simulator(instance), instance.movements, [], []
    is_issue = test.loads < 0
    while not simulator.done:
        state = simulator.state
        if rng.random() < chance:
            is_picked = is_issue & (is_issue.cumsum() <= state.orders_picked)
            done = is_picked | np.isin(test.times, slotted)
            due = is_issue & ~is_picked & (test.times <= state.time + 7200)
            moved = Movements(test.times[done], test.skus[done], test.loads[done], test.opening)
            booked = Movements.from_issues(test.times[due], test.skus[due], 8)
            read.append((state.moved, moved, state.booked, booked, state.picked))
        slotted += [state.time] * (state.wave_number > 0)
        simulator.place(int(state.free_slots[0]))
        simulator = copy.deepcopy(simulator) if state.step == 150 else simulator
    assert len(read) > 10
    for moved, expected, booked, expected_booked, picked in read:
        assert columns(moved) == columns(expected)
        assert columns(booked) == columns(expected_booked)
        assert [*map(list, picked)] == [*map(list, expected.issues)]
        with pytest.raises(ValueError, match="WRITEABLE"):
            moved.skus.flags.writeable = True


@pytest.mark.parametrize("zones", [False, True])
@pytest.mark.parametrize("chance", [1, 0.02])
def test_free_slots_are_those_of_the_mask_in_their_order(zones, chance):
    rng, order = np.random.default_rng(0), np.random.default_rng(1).permutation(200)
    simulators = [Simulator(zoned_log(seed, zones)) for seed in range(2)]
    free = kit.FreeSlots(simulators[0].state.layout, order)
    while not simulators[0].done:
        for simulator in simulators:
            state = simulator.state
            if rng.random() < chance:
                expected = order[state.free[order]]
                assert free.count(state) == len(expected)
                assert free.at(state, slice(None)).tolist() == expected.tolist()
                assert free.at(state, [3, 0]).tolist() == expected[[3, 0]].tolist()
                nearest = state.layout.nearest_first.tolist()
                held = [[s for s in nearest if state.occupant[s] == sku] for sku in range(8)]
                assert state.slot_of.tolist() == [[*slots, EMPTY][0] for slots in held]
            simulator.place(int(rng.choice(state.free_slots)))
    with pytest.raises(InputError, match="each of the 200 slot ids once"):
        kit.FreeSlots(state.layout, order[1:])
