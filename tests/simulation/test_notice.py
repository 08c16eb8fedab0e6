"""What a notice shows, against plain versions, and that it shows nothing more."""

import copy
import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import slotbench
from logs import SMALL_FLOW, recorded_scenarios
from slotbench import InputError, MovementBook, Movements, kit
from slotbench.wrappers import Agent

TRAIN = "slotbench:PutAwayTrain-v0"
HOURS = st.sampled_from([0, 2.5 / 3600, 20.5 / 3600, 1])  # the moves are a second apart


def with_notice(scenario, hours):
    return slotbench.load_scenario(scenario).replace(notice_hours=hours)


def plain_bookings(instance, state, now):
    """The issues that have not been picked, and are due within the notice."""
    log, hours = instance.movements, instance.problem.notice_hours
    issues = [(t, s) for t, s, n in zip(log.times, log.skus, log.loads, strict=True) if n < 0]
    return [(t, s) for t, s in issues[state.orders_picked :] if hours and t <= now + 3600 * hours]


@given(recorded_scenarios(), HOURS)
def test_each_state_shows_the_issues_within_the_notice(scenario, hours):
    instance = with_notice(scenario, hours).instance(0)

    class Check(slotbench.Policy):
        def choose(self, state):
            shown = list(zip(state.booked.times, state.booked.skus, strict=True))
            assert shown == plain_bookings(instance, state, state.time)
            assert state.booked.closing.sum() == 0
            return int(state.free_slots[0])

    kit.play(instance, Check())


def test_the_booking_columns_of_a_worked_example():
    """Of A, 2 loads are in stock and 3 arrive. The notice reaches its first 4 issues, and one of B."""
    past = Movements([], [], [], [2, 8])
    times = [0, 0, 0, 10, 20, 30, 40, 3600, 3601]
    later = Movements(times, [0, 0, 0, 0, 1, 0, 0, 0, 0], [1] * 3 + [-1] * 6, past.closing)
    rows = kit.LoadFeatures.of_log(past, np.repeat([0, 1], [2, 8]), later, notice_hours=1)[10:, 16:]

    def share(loads):
        return 1 + np.log10(loads / 10 + 1e-4) / 4

    def wait(issues):
        return share(issues / 10 + 0.01)

    expected = [[share(4), 0, 1, wait(4), wait(5)], [share(4), 0, 1, wait(5), wait(5)]]
    expected.append([share(4), share(1), 0, wait(5), wait(5)])
    assert rows == pytest.approx(np.array(expected), abs=1e-6)


@given(recorded_scenarios(), HOURS)
def test_the_simulator_and_a_compiled_episode_give_the_plain_booking_columns(scenario, hours):
    instance, rows = with_notice(scenario, hours).instance(0), []
    schedule, features = instance.schedule, kit.LoadFeatures(booked=True)

    class Check(slotbench.Policy):
        def choose(self, state):
            rows.append(features.of_wave(state)[0])
            began = state.time
            if number := state.wave_number:
                began = schedule.arrival_times[slice(*schedule.offsets[number - 1 :][:2])].min()
            booked = [sku for _, sku in plain_bookings(instance, state, began)]
            ahead = (state.occupant == state.sku).sum()
            assert rows[-1][18] == (ahead < booked.count(state.sku))
            own = [place for place, sku in enumerate(booked) if sku == state.sku]
            is_last = [*own[ahead:], len(booked) - 1][0] == len(booked) - 1
            assert rows[-1][19] <= rows[-1][20]
            assert rows[-1][19] == rows[-1][20] or not is_last
            return int(state.free_slots[0])

    kit.play(instance, Check())
    compiled = kit.RecordedEpisode(instance, booked=True).rows
    assert np.array_equal(np.reshape(rows, compiled.shape), compiled)
    assert np.array_equal(compiled[:, :16], kit.RecordedEpisode(instance).rows)


@settings(max_examples=15)
@given(recorded_scenarios(), HOURS.filter(bool))
def test_the_vector_env_equals_the_sync_one(scenario, hours):
    assume(len(slotbench.simulate(scenario, "col").slots))
    more = {"scenario": with_notice(scenario, hours), "offers": 3, "split": "test"}
    sync, native = (gymnasium.make_vec(TRAIN, 2, how, **more) for how in ("sync", None))
    assert native.columns[21:] == kit.LoadFeatures.BOOKING_COLUMNS
    assert data_equivalence(sync.reset(seed=0), native.reset(seed=0))
    for actions in np.random.default_rng(0).integers(3, size=(80, 2)):
        assert data_equivalence(sync.step(actions), native.step(actions))


def test_a_replay_in_stretches_has_the_rows_of_the_whole_log():
    problem = with_notice(SMALL_FLOW, 48).instance(1000).problem
    log, rows = problem.movements, []
    cut = int(np.flatnonzero(log.loads < 0)[len(log) // 4])
    replay = kit.Replay(problem, log[:0], 1)
    for moves, later in ((log[:cut], log[cut:]), (log[cut:], log[len(log) :])):
        replay.play(moves, lambda given: rows.append(given) or [0], later)
    opening = np.repeat(np.arange(len(log.opening)), log.opening)
    whole = kit.LoadFeatures.of_log(log[:0], opening, log, 1, 48)[len(opening) :]
    assert np.array_equal(np.concatenate(rows), whole)


def two_futures(hours):
    """Two scenarios whose logs agree up to a time, after which the second only issues its stock."""
    scenario = with_notice(SMALL_FLOW, hours)
    book = scenario.orders(0)
    log = book.movements
    cut = book.first_test + len(book.test) // 2
    cut += int((log.loads[cut:] < 0).argmax())
    kept = log[:cut]
    skus = np.repeat(np.arange(len(log.opening)), kept.closing)[::-1]
    rest = Movements.from_issues(np.full(len(skus), log.times[cut]), skus, len(log.opening))
    books = book, MovementBook(book.catalogue, kept.followed_by(rest), book.first_test)
    return [scenario.replace(orders=each) for each in books], log.times[cut]


@pytest.mark.parametrize(
    ("env", "more"),
    [
        ("slotbench:PutAway-v0", {}),
        (TRAIN, {"split": "test", "reward": "driven"}),
        (TRAIN, {"split": "test", "observation": "raw"}),
    ],
)
def test_the_log_beyond_the_notice_changes_no_state_observation_or_reward(env, more):
    scenarios, changed_at = two_futures(48)
    envs = [gymnasium.make(env, scenario=each, **more).unwrapped for each in scenarios]
    shown = [each.reset(seed=0) for each in envs]
    while envs[0].state.time + 48 * 3600 < changed_at:
        assert data_equivalence(*shown)
        assert len({pickle.dumps(copy.deepcopy(each.state._racks)) for each in envs}) == 1
        assert all(each._buffer.base is None for each in envs[0].state._racks._bookings)
        shown = [each.step(int(each.action_masks().argmax())) for each in envs]
    assert envs[0].state.step > 20
    assert len({each.state.booked.skus.tobytes() for each in envs}) == 2


@pytest.mark.parametrize("policy", ["dos", "optimize"])
def test_the_log_beyond_the_notice_changes_no_choice(policy):
    scenarios, changed_at = two_futures(48)
    steps = (scenarios[0].instance(0).schedule.arrival_times + 48 * 3600 < changed_at).sum()
    first, second = (slotbench.simulate(each, policy).slots[:steps] for each in scenarios)
    assert first.tolist() == second.tolist()
    assert first.tolist() != slotbench.simulate(SMALL_FLOW, policy).slots[:steps].tolist()


def test_an_agent_gets_the_columns_of_its_env_whatever_the_notice():
    def width_seen(trained_with, run_with):
        env, widths = gymnasium.make(TRAIN, scenario=with_notice(SMALL_FLOW, trained_with)), set()
        agent = Agent(lambda rows, _: widths.add(rows.shape[1]) or 0, env)
        slotbench.simulate(with_notice(SMALL_FLOW, run_with), agent)
        return widths

    assert [width_seen(0, 24), width_seen(24, 0), width_seen(24, 24)] == [{21}, {26}, {26}]


def test_a_rollout_shows_the_bookings_of_its_own_sample():
    class Ahead(slotbench.Policy):
        def choose(self, state):
            if state.step == 10:
                assert kit.Rollout(state, 30, self.rng).play(slotbench.load_policy("dos")).pick_m
                kit.Rollout(state, 30, self.rng).play(Count())
            return int(state.free_slots[0])

    class Count(slotbench.Policy):
        def choose(self, state):
            counts.append(len(state.booked))
            return int(state.free_slots[0])

    counts = []
    slotbench.simulate(with_notice(SMALL_FLOW, 10_000), Ahead())
    assert 0 < counts[0] <= 30


def test_a_notice_is_a_parameter_of_a_name_and_of_a_file(tmp_path):
    (tmp_path / "moves.csv").write_text("Hours,SKU,Pallets\n1,a,2\n2,a,-1\n3,a,1\n4,a,-1\n")
    (tmp_path / "own.toml").write_text('[movements]\nfile = "moves.csv"\nnotice_hours = 12\n')
    (tmp_path / "based.toml").write_text('base = "pallet-flow-v0"\nnotice_hours = 1.5\n')
    given = "pallet-sites[notice_hours=48]", tmp_path / "own.toml", tmp_path / "based.toml"
    assert [slotbench.load_scenario(each).notice_hours for each in given] == [48, 12, 1.5]


@pytest.mark.parametrize(
    ("name", "message"),
    [("tiny[notice_hours=1]", "needs a log"), ("pallet-flow[notice_hours=-1]", "must be a number")],
)
def test_a_notice_that_cannot_be_is_refused(name, message):
    with pytest.raises(InputError, match=message):
        slotbench.load_scenario(name)
