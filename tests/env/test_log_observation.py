import copy
import importlib.util

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import given, settings
from hypothesis import strategies as st

import slotbench
from logs import SMALL_FLOW, recorded_scenarios
from slotbench import Catalogue, InputError, Layout, MovementBook, Movements, Recorded, Scenario
from slotbench.wrappers import Agent

HOUR = 3600
STARTS_H = [0, 1, 3, 6, 12, 24, 48, 72, 96, 120, 144, 168, 336, 504, 672, 1344]


def make(scenario, **more):
    return gymnasium.make(
        "slotbench:PutAwayTrain-v0", scenario=scenario, observation="log", split="test", **more
    )


def by_period(skus, seconds, n_skus):
    counts = np.zeros((n_skus, len(STARTS_H)))
    for sku, gap in zip(skus, seconds, strict=True):
        counts[sku, sum(gap >= hours * HOUR for hours in STARTS_H[1:])] += 1
    return counts


def plain_observation(state):
    """Follow every load of the whole log, as a policy could from its state."""
    log, now, n_skus = (
        state.problem.movements.followed_by(state.moved),
        state.time,
        len(state.catalogue),
    )
    queues = [[min([now, *log.times[:1]])] * count for count in log.opening]
    for time, sku, sign in zip(log.times, log.skus, log.loads, strict=True):
        queues[sku].append(time) if sign > 0 else queues[sku].pop(0)
    held = [sku for sku, queue in enumerate(queues) for _ in queue]
    received, issued = log.loads > 0, log.loads < 0
    return {
        "stock": [len(queue) for queue in queues],
        "wave": [list(state.wave).count(sku) for sku in range(n_skus)],
        "ages": by_period(held, [now - time for queue in queues for time in queue], n_skus),
        "receipts": by_period(log.skus[received], now - log.times[received], n_skus),
        "issues": by_period(log.skus[issued], now - log.times[issued], n_skus),
        "booked": by_period(state.booked.skus, state.booked.times - now, n_skus),
    }


@settings(max_examples=25)
@given(recorded_scenarios(), st.sampled_from([0, 30]), st.sampled_from([24, 300, 2400]))
def test_the_counts_are_those_of_a_plain_pass_over_the_log(scenario, notice_hours, minutes_apart):
    book = scenario.orders
    log = book.past.followed_by(book.test)
    slower = Movements(log.times * 60 * minutes_apart, log.skus, log.loads, log.opening)
    book = MovementBook(book.catalogue, slower, book.first_test)
    scenario = scenario.replace(orders=book, stock=Recorded(), notice_hours=notice_hours)
    if not len(slotbench.simulate(scenario, "col").slots):
        return
    env = make(scenario, offers=3)
    for _ in range(2):  # the second episode must keep nothing of the first
        (observation, _), done = env.reset(seed=0), False
        while not done:
            env = copy.deepcopy(env) if env.unwrapped.state.step == 3 else env
            observation, _, done, _, _ = env.step(1)
            assert observation in env.observation_space
            for key, expected in plain_observation(env.unwrapped.state).items():
                np.testing.assert_array_equal(observation[key], expected, key)


def test_a_worked_example_shows_nothing_beyond_the_notice():
    def first_observation(last_sku):
        monday = 4 * 24  # 1970-01-05
        hours = monday + np.array([0, 20, 28, 30.5, 30.5, 34, 60])
        log = Movements(
            hours * HOUR, [0, 0, 0, 1, 1, 0, last_sku], [1, 1, -1, 1, 1, -1, -1], [1, 0]
        )
        book = MovementBook(Catalogue(["a", "b"]), log, 3)
        scenario = Scenario("log", Layout(1, 4), book, Recorded(), opening="inherited")
        return make(scenario.replace(notice_hours=24)).reset(seed=0)[0]

    seen = first_observation(0)
    assert seen["clock"] == pytest.approx([6.5, 1, 30.5 / 24])  # half past six on Tuesday
    assert (seen["stock"].tolist(), seen["wave"].tolist(), seen["sku"]) == ([2, 0], [0, 2], 1)
    periods = {key: np.argwhere(seen[key]).tolist() for key in ("ages", "issues", "booked")}
    assert periods == {"ages": [[0, 3], [0, 5]], "issues": [[0, 1]], "booked": [[0, 2]]}
    np.testing.assert_equal(seen, first_observation(1))


def test_an_agent_is_shown_what_its_env_shows():
    def predict(observation, mask):
        return int(sum(part.sum() * n for n, part in enumerate(observation.values()))) % len(mask)

    scenario = SMALL_FLOW.replace("]", ",notice_hours=24]")
    env = make(scenario, max_skus=20)
    (observation, _), done = env.reset(seed=0), False
    while not done:
        observation, _, done, _, info = env.step(predict(observation, np.ones(32)))
    for agent in (Agent(predict, env), Agent(predict, observation="log")):
        assert slotbench.simulate(scenario, agent).total_m == info["pick_m"] + info["putaway_m"]


def test_it_passes_gymnasiums_checks_and_needs_a_log():
    check_env(make(SMALL_FLOW).unwrapped, skip_render_check=True)
    with pytest.raises(InputError, match="need a log of movements"):
        make("tiny")
    with pytest.raises(InputError, match="has room for 5"):
        make(SMALL_FLOW, max_skus=5).reset()


def test_it_stays_under_60_kb_on_wepa():
    if not importlib.util.find_spec("slapstack"):
        pytest.skip("needs slapstack")
    observation, _ = make("wepa[notice_hours=24]").reset(seed=0)
    assert observation["booked"].any()
    assert sum(part.nbytes for part in observation.values()) < 60_000
