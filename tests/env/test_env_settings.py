"""The training env's `refit`, validation split and raw observation."""

import dataclasses
import warnings
from collections import Counter

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import slotbench
from cases import SMALL_ARTOOL, static
from slotbench import EMPTY, InputError, Layout, Orders, kit
from slotbench._env.base.sources import VALIDATION_SEEDS, TrainingSource
from slotbench.wrappers import Agent, demonstrate

ID = "slotbench:PutAwayTrain-v0"
DRIFT = "grocery-drift[skus=60,history=600,orders=6500,drift=0.3]"
SHORT_HISTORY = "artool[size=6,skus=10,items=4,history=20,orders=40]"
ADDED = kit.Offers.COLUMNS.index("added")


def make(scenario, **arguments):
    return gymnasium.make(ID, scenario=scenario, **arguments)


def lowest_added(rows, mask=None):
    return rows[..., ADDED].argmin(axis=-1)


def play(env, predict=lambda seen, mask: 0, seed=None):
    """Return the last info of an episode."""
    (seen, _), done = env.reset(seed=seed), False
    while not done:
        seen, _, done, _, info = env.step(predict(seen, None))
    return info


def metres(info):
    return info["pick_m"] + info["putaway_m"]


@pytest.mark.parametrize(("scenario", "refit"), [(DRIFT, 2000), (SHORT_HISTORY, 12)])
def test_following_the_estimate_drives_the_metres_of_greedy_with_the_same_refit(scenario, refit):
    expected = slotbench.simulate(scenario, f"greedy[refit={refit}]").total_m
    assert expected != slotbench.simulate(scenario, "greedy").total_m
    env = make(scenario, split="test", refit=refit)
    assert [metres(play(env, lowest_added, 0)) for _ in range(2)] == [expected] * 2

    envs = gymnasium.make_vec(ID, 1, scenario=scenario, split="test", refit=refit)
    (rows, _), done = envs.reset(seed=0), False
    while not done:
        rows, _, (done,), _, infos = envs.step(lowest_added(rows))
    assert metres(infos)[0] == expected

    for agent in (Agent(lowest_added, refit=refit), Agent(lowest_added, env)):
        assert slotbench.simulate(scenario, agent).total_m == expected


def test_an_agent_of_put_away_v0_cannot_refit():
    with pytest.raises(InputError, match="Leave out refit"):
        Agent(lowest_added, gymnasium.make("slotbench:PutAway-v0", scenario="tiny"), refit=5)


def test_validation_moves_on_after_a_whole_episode_and_otherwise_starts_again():
    env, seeds = make("tiny", split="validation"), list(VALIDATION_SEEDS)
    assert [play(env)["seed"] for _ in range(7)] == seeds + seeds[:2]
    assert [env.reset()[1]["seed"] for _ in range(2)] == [seeds[2], seeds[0]]
    assert [play(env, seed=seed)["seed"] for seed in (8, None, None)] == [*seeds[3:], seeds[0]]
    env.reset(), env.step(0)
    assert env.reset()[1]["seed"] == seeds[3]


def test_training_neither_takes_nor_draws_a_validation_seed():
    env = make("tiny")
    for seed in VALIDATION_SEEDS:
        assert env.reset(seed=seed)[1]["seed"] not in VALIDATION_SEEDS

    class Unlucky:
        draws = iter([*VALIDATION_SEEDS, 4321])

        def integers(self, low, high):
            return next(self.draws)

    source = TrainingSource(slotbench.load_scenario("tiny"))
    assert source.start(None, Unlucky()).instance.seed == 4321


@pytest.mark.parametrize("by_function", [False, True])
def test_validation_never_sees_a_files_test_orders(by_function):
    scenario = static(Layout(2, 2), [[0, 1]] * 10, 3, future=[[2]] * 4)
    if by_function:
        scenario = scenario.replace(orders=lambda seed, book=scenario.orders: book)
    env = make(scenario, split="validation")
    for seed in (0, None, 999, 2**40):
        play(env, seed=seed)
        assert env.unwrapped.state.picked.frequency.tolist() == [3, 3, 0]


SINGLE_LINES = static(Layout(1, 3, sides=1), [[0], [1], [0], [2], [0]] * 2, 3)


@pytest.mark.parametrize(
    "scenario", [SMALL_ARTOOL, SINGLE_LINES, "site[skus=200,history=100,orders=50]"]
)
def test_the_raw_observation_passes_check_env(scenario):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(make(scenario, observation="raw").unwrapped)


def test_the_raw_observation_of_a_worked_example():
    env = make(SINGLE_LINES, observation="raw", offers=2, split="test")
    env.reset(seed=0)
    seen = env.step(0)[0]
    assert seen["occupant"].tolist() == [0, EMPTY, EMPTY]
    assert (seen["sku"].tolist(), seen["offers"].tolist()) == ([1], [1, 2])
    assert seen["coordinates"].tolist() == [[0, 0, 0], [0, 0.5, 0], [0, 1, 0]]
    assert np.allclose(seen["door_distances"].T, [1 / 3, 2 / 3, 1])
    assert np.allclose([seen["demand"], seen["recent_demand"]], [0.6, 0.2, 0.2])
    assert (seen["edges"] == EMPTY).all()
    assert not seen["edge_weights"].any()
    last = [env.step(0) for _ in range(2)][-1][0]
    assert last in env.observation_space
    assert [*last["sku"], *last["offers"], last["rows"].any()] == [EMPTY, EMPTY, EMPTY, False]


def test_raw_demand_and_edges_equal_a_plain_count_of_the_latest_orders():
    env = make(DRIFT, observation="raw", refit=2000, split="test")
    plain = make(DRIFT, refit=2000, split="test")
    (seen, _), (rows, _), done = env.reset(seed=0), plain.reset(seed=0), False
    state, fitted_at, checked = env.unwrapped.state, 0, set()
    while not done:
        assert (seen["rows"] == rows).all()
        if state.orders_picked >= fitted_at + 2000:
            fitted_at = state.orders_picked
        if (period := (fitted_at, state.orders_picked > fitted_at)) not in checked:
            checked.add(period)
            past = [order.tolist() for order in (*state.history, *state.picked)]
            window = past[fitted_at : fitted_at + 600]
            for key, orders in (("demand", window), ("recent_demand", past[-1000:])):
                shares = [np.mean([sku in order for order in orders]) for sku in range(60)]
                assert np.allclose(seen[key], shares)
            for sku in range(60):
                own = [order for order in window if sku in order]
                counts = Counter(other for order in own for other in order if other != sku)
                best = sorted(counts, key=lambda other: (-counts[other], other))[:8]
                assert seen["edges"][sku].tolist() == best + [EMPTY] * (8 - len(best))
                weights = [counts[other] / len(own) for other in best]
                assert np.allclose(seen["edge_weights"][sku, : len(best)], weights)
        (seen, _, done, _, _), rows = env.step(0), plain.step(0)[0]
    assert len(checked) >= 5


def test_later_orders_change_no_earlier_raw_observation_under_refit():
    scenario = slotbench.load_scenario(SMALL_ARTOOL)
    book, seen = scenario.orders(0), []
    for future in (book.future, Orders.join([book.future[:20], book.history[:30]])):
        changed = scenario.replace(orders=dataclasses.replace(book, future=future))
        env = make(changed, split="test", observation="raw", refit=6)
        steps = demonstrate("random", env, seed=0)
        seen.append([step for step in steps if env.unwrapped.state.orders_picked < 20])
    assert (seen[0][0].observation["demand"] != seen[0][-1].observation["demand"]).any()
    np.testing.assert_equal(seen[0], seen[1])


def test_a_number_of_skus_that_varies_with_the_seed_needs_max_skus():
    def orders(seed):
        return static(Layout(2, 2), [[0, 1]] * 5, 3 + seed % 2).orders

    scenario = static(Layout(2, 2), [[0]], 1).replace(orders=orders)
    envs = gymnasium.make_vec(ID, 1, scenario=scenario, observation="raw")
    with pytest.raises(InputError, match=r"has 4 SKUs.*room for 3.*max_skus"):
        envs.reset(seed=1001)
    assert envs.reset(seed=1000)[0]["demand"].tolist() == [[1, 1, 0]]
    env = make(scenario, observation="raw", max_skus=4)
    assert [env.reset(seed=seed)[0]["demand"].tolist() for seed in (1000, 1001)] == [
        [1, 1, 0, 0]
    ] * 2


def test_a_function_of_the_raw_observation_drives_the_same_metres_as_an_agent():
    def predict(seen, mask):
        return int(sum(part.sum(dtype=float) for part in seen.values()) * 1000) % 5

    env = make(SMALL_ARTOOL, split="test", offers=5, observation="raw")
    expected = metres(play(env, predict, 0))
    for agent in (Agent(predict, offers=5, observation="raw"), Agent(predict, env)):
        assert slotbench.simulate(SMALL_ARTOOL, agent).total_m == expected
