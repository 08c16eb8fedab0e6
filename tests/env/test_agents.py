import pickle
import warnings
from functools import partial

import gymnasium
import numpy as np
import pytest
from gymnasium import wrappers as W
from hypothesis import given, settings
from hypothesis import strategies as st

import slotbench
from cases import SMALL_ARTOOL
from logs import SMALL_FLOW
from slotbench import InputError, kit
from slotbench.wrappers import (
    Agent,
    AisleAction,
    DenseReward,
    FlatObservation,
    TopKAction,
    demonstrate,
)

SCENARIOS = "tiny", SMALL_ARTOOL, "grocery-live[skus=70,history=300,orders=2500]"


class ShowsThePast(gymnasium.Wrapper):
    """Adds the steps seen, the last reward and the metres so far to a flat observation."""

    def __init__(self, env):
        super().__init__(env)
        self.observation_space = gymnasium.spaces.Box(
            -np.inf, np.inf, (env.observation_space.shape[0] + 3,)
        )

    def reset(self, **arguments):
        (observation, info), self.steps = self.env.reset(**arguments), 0
        return np.float32([*observation, 0, 0, info["pick_m"]]), info

    def step(self, action):
        self.steps += 1
        observation, reward, *ends, info = self.env.step(action)
        return (
            np.float32([*observation, self.steps, reward, info["putaway_m"]]),
            reward,
            *ends,
            info,
        )


OUTER = [
    ShowsThePast,
    DenseReward,
    W.NormalizeObservation,
    lambda env: W.TimeAwareObservation(W.TimeLimit(env, 10**6)),
    lambda env: W.FlattenObservation(W.FrameStackObservation(env, 3)),
    partial(W.DelayObservation, delay=2),
]
BASES = [
    (None, [FlatObservation]),
    (None, [AisleAction, FlatObservation]),
    (6, [W.FlattenObservation]),
]


def hashed(observation, mask, masked):
    allowed = np.flatnonzero(mask | (not masked))
    return allowed[int(abs(np.sum(observation, dtype=float)) * 1000) % len(allowed)]


def make(scenario, wrappers=(), offers=None):
    name, more = (
        ("PutAwayTrain-v0", {"offers": offers, "split": "test"}) if offers else ("PutAway-v0", {})
    )
    env = gymnasium.make(f"slotbench:{name}", scenario=scenario, **more)
    for wrap in wrappers:
        env = wrap(env)
    return env


def metres_in(env, predict, seed=0):
    (observation, _), done = env.reset(seed=seed), False
    while not done:
        mask = env.get_wrapper_attr("action_masks")()
        observation, _, done, _, info = env.step(predict(observation, mask))
    return info["pick_m"] + info["putaway_m"]


@settings(max_examples=30)
@given(
    st.sampled_from(SCENARIOS),
    st.sampled_from(BASES),
    st.lists(st.sampled_from(OUTER), max_size=3),
    st.booleans(),
    st.integers(0, 9),
)
def test_any_agent_drives_the_same_metres_in_its_env_and_on_the_leaderboard(
    scenario, base, outer, masked, seed
):
    offers, wrappers, predict = base[0], [*base[1], *outer], partial(hashed, masked=masked)
    ranked = slotbench.simulate(scenario, Agent(predict, wrappers, offers=offers), seed)
    assert ranked.total_m == metres_in(make(scenario, wrappers, offers), predict, seed)


@pytest.mark.parametrize(("offers", "inner"), BASES[1:])
def test_an_env_brings_what_its_wrappers_have_learned(offers, inner):
    wrappers, predict = [*inner, W.NormalizeObservation], partial(hashed, masked=True)
    env = make(SMALL_ARTOOL, wrappers, offers)
    metres_in(env, predict, 1000)
    env.update_running_mean = False
    agent = pickle.loads(pickle.dumps(Agent(predict, env)))
    ranked = [slotbench.simulate(SMALL_ARTOOL, agent).total_m for _ in range(2)]
    assert ranked == [metres_in(env, predict)] * 2
    assert (
        ranked[0]
        != slotbench.simulate(SMALL_ARTOOL, Agent(predict, wrappers, offers=offers)).total_m
    )


def test_an_agents_env_does_not_tell_the_seed():
    seen = []

    class Listening(gymnasium.Wrapper):
        def reset(self, **arguments):
            seen.append((result := self.env.reset(**arguments))[1]["seed"])
            return result

    slotbench.simulate("tiny", Agent(lambda _, mask: mask.argmax(), [Listening]), 7)
    assert seen == [slotbench.EMPTY]


def test_a_key_added_to_the_observation_is_kept():
    env = make("tiny")
    space = gymnasium.spaces.Dict(
        {**env.observation_space.spaces, "x": gymnasium.spaces.Box(-9, 9, (2,))}
    )
    env = W.TransformObservation(env, lambda seen: {**seen, "x": np.float32([-5, 6])}, space)
    for wrapped in (TopKAction(env, 3), FlatObservation(TopKAction(env, 3))):
        assert (observation := wrapped.reset(seed=1000)[0]) in wrapped.observation_space
    assert observation[-2:].tolist() == [-5, 6]


def warnings_of(work, action="always"):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter(action)
        work()
    return [str(each.message) for each in caught]


@pytest.mark.parametrize(("seed", "expected"), [(0, 1), (1000, 0)])
def test_a_vector_env_that_runs_on_from_leaderboard_seeds_warns_once(seed, expected):
    envs = gymnasium.make_vec("slotbench:PutAway-v0", 3, "sync", scenario="tiny")
    assert warnings_of(lambda: envs.reset(seed=seed)) == []
    messages = warnings_of(lambda: [envs.step([0, 0, 0]) for _ in range(40)], "default")
    assert len(messages) == expected
    assert all("seems to be training on a seed below 1,000" in each for each in messages)


def test_running_on_from_a_leaderboard_seed_warns_once_and_scoring_never():
    env, first = make("tiny", [FlatObservation]), partial(hashed, masked=True)
    assert warnings_of(lambda: [metres_in(env, first, seed) for seed in range(3)]) == []  # scoring
    assert len(warnings_of(lambda: [metres_in(env, first, None) for _ in range(3)])) == 1


@pytest.mark.parametrize(
    ("model", "message"),
    [(5, "no Stable-Baselines3 model"), ("nowhere", "no saved model|rl extra")],
)
def test_what_is_no_agent_is_named(model, message):
    with pytest.raises(InputError, match=message):
        Agent(model)


class Recurrent:
    """Takes the nearest offer for its first 30 steps, and then the farthest."""

    steps = 0

    def reset(self):
        self.steps = 0

    def __call__(self, observation, mask):
        self.steps += 1
        return 0 if self.steps <= 30 else len(mask) - 1


class DrawsAtReset:
    def reset(self, rng):
        self.generator = rng

    def predict(self, observation, mask):
        return self.generator.integers(len(mask))


def test_an_agent_starts_each_episode_afresh():
    agent = Agent(Recurrent(), offers=8)
    expected = metres_in(make(SMALL_FLOW, offers=8), Recurrent())
    assert [slotbench.simulate(SMALL_FLOW, agent).total_m for _ in range(2)] == [expected] * 2


@pytest.mark.parametrize(
    "predict", [DrawsAtReset().predict, lambda observation, mask, rng: rng.integers(len(mask))]
)
def test_a_predictor_may_ask_for_the_generator_of_the_policy(predict):
    class RandomOffer(slotbench.Policy):
        def choose(self, state):
            return kit.RecordedOffers(self.problem, 8).at(state).slots[self.rng.integers(8)]

    for seed in (0, 1):
        ours = slotbench.simulate(SMALL_FLOW, Agent(predict, offers=8), seed)
        assert (
            ours.slots.tolist() == slotbench.simulate(SMALL_FLOW, RandomOffer, seed).slots.tolist()
        )


def test_an_agent_serves_the_stock_rules_that_its_settings_allow():
    class ForPickFaces(Agent):
        stock_rules = ("pick-face",)

    for agent in (
        Agent(Recurrent(), make(SMALL_FLOW, offers=8)),
        Agent(Recurrent(), observation="log"),
        Agent(Recurrent(), offers=8, stock_rules=["recorded"]),
    ):
        with pytest.raises(InputError, match="serves recorded stock only, and this is unit-load"):
            slotbench.simulate(SMALL_ARTOOL, agent)
    assert len(Agent(Recurrent(), make("tiny", offers=8)).stock_rules) == 3
    assert ForPickFaces(Recurrent()).stock_rules == ("pick-face",)


@pytest.mark.parametrize("booked", [False, True])
@pytest.mark.parametrize("hours", [0, 24])
def test_a_function_keeps_its_columns_whatever_the_notice(booked, hours):
    scenario, widths = slotbench.load_scenario(SMALL_FLOW).replace(notice_hours=hours), set()
    slotbench.simulate(
        scenario, Agent(lambda rows, _: widths.add(rows.shape[1]) or 0, booked=booked)
    )
    assert widths == {26 if booked else 21}


def test_a_demonstration_takes_the_offer_closest_in_trip_length_and_marks_it():
    class Teacher(slotbench.Policy):
        def choose(self, state):
            self.slot, self.offers = self.rng.choice(state.free_slots), env.unwrapped.offers
            return self.slot

    env, teacher, marks, following = make(SMALL_FLOW, offers=5), Teacher(), [], None
    for step in demonstrate(teacher, env, 0):
        observation, _, action, _ = step
        gap_m = abs(teacher.problem.trip_m[teacher.offers] - teacher.problem.trip_m[teacher.slot])
        assert gap_m[action] == pytest.approx(gap_m.min())
        assert step.substituted == (teacher.slot not in teacher.offers)
        assert following is None or observation is following
        marks.append(pickle.loads(pickle.dumps(step)).substituted)
        following = step.next_observation
    assert set(marks) == {False, True}
    assert not any(step.substituted for step in demonstrate("random", make("tiny"), 1000))
