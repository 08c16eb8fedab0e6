import warnings
from functools import partial

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import slotbench
from cases import SMALL_ARTOOL, SMALL_GROCERY
from slotbench import InputError
from slotbench.wrappers import (
    Agent,
    AisleAction,
    DenseReward,
    FlatObservation,
    RLlibObservation,
    TopKAction,
    demonstrate,
)

STACKS = [
    [],
    [AisleAction],
    [partial(TopKAction, k=9), FlatObservation],
    [DenseReward, AisleAction, RLlibObservation],
    [FlatObservation, partial(gymnasium.wrappers.FrameStackObservation, stack_size=2)],
]


def make(scenario, wrappers=()):
    env = gymnasium.make("slotbench:PutAway-v0", scenario=scenario, on_invalid="raise")
    for wrap in wrappers:
        env = wrap(env)
    return env


def predict(observation, mask):
    """Any change to the observation or the mask changes the action."""
    parts = observation.values() if isinstance(observation, dict) else [observation]
    allowed = np.flatnonzero(mask)
    return allowed[int(sum(part.sum(dtype=float) for part in parts) * 1000) % len(allowed)]


@pytest.mark.parametrize("scenario", [SMALL_ARTOOL, SMALL_GROCERY])
@pytest.mark.parametrize("wrappers", STACKS)
def test_an_agent_scores_the_same_on_the_leaderboard_as_behind_its_wrappers(scenario, wrappers):
    env = make(scenario, wrappers)
    (observation, info), returned, done = env.reset(seed=5), 0.0, False
    while not done:
        mask = env.get_wrapper_attr("action_masks")()
        assert observation in env.observation_space
        assert mask.tolist() == info["action_mask"].astype(bool).tolist()
        observation, reward, done, _, info = env.step(predict(observation, mask))
        returned += reward
    assert slotbench.simulate(scenario, Agent(predict, wrappers), 5).total_m == pytest.approx(
        -returned
    )


@pytest.mark.parametrize(
    "wrapper", [AisleAction, TopKAction, FlatObservation, RLlibObservation, DenseReward]
)
def test_wrapped_envs_pass_check_env(wrapper):
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)  # how check_env reports most faults
        warnings.filterwarnings("ignore", ".*is different from the unwrapped version")
        check_env(wrapper(gymnasium.make("slotbench:PutAway-v0", scenario=SMALL_ARTOOL)))


def test_short_lists_offer_the_free_slots_nearest_the_doors():
    by_aisle, top = make("tiny", [AisleAction]), make("tiny", [partial(TopKAction, k=5)])
    for env in (by_aisle, top):
        env.reset(seed=0)
    assert top.offers.tolist() == [0, 4, 8, 1, 5]
    for _ in range(4):
        observation = by_aisle.step(1)[0]
    assert by_aisle.unwrapped.state.wave_slots.tolist() == [4, 5, 6, 7]
    assert observation["action_mask"].tolist() == [1, 0, 1]
    with pytest.raises(slotbench.IllegalSlotError, match="masked"):
        by_aisle.step(1)


@pytest.mark.parametrize(
    "scenario", [SMALL_ARTOOL, SMALL_GROCERY, "grocery-live[history=900,orders=3000]"]
)
def test_shaping_rewards_every_step_and_keeps_the_return(scenario):
    plain, dense = (
        np.array([step.reward for step in demonstrate("random", make(scenario, wrappers), seed=1)])
        for wrappers in ([], [DenseReward])
    )
    assert dense.sum() == pytest.approx(plain.sum())
    assert (plain == 0).mean() > 0.5
    assert (dense[plain == 0] < 0).all()


def test_a_demonstration_replays_the_policy_of_the_leaderboard():
    actions = [step.action for step in demonstrate("mcbh", make(SMALL_ARTOOL), seed=4)]
    assert actions == slotbench.simulate(SMALL_ARTOOL, "mcbh", 4).slots.tolist()


def test_a_demonstration_takes_the_nearest_offer():
    steps = demonstrate("farthest-open", make("tiny", [AisleAction]), seed=0)
    assert [next(steps).action for _ in range(5)] == [2, 2, 2, 2, 1]


def test_wrappers_in_the_wrong_order_say_so():
    with pytest.raises(InputError, match="before FlatObservation"):
        make("tiny", [FlatObservation, AisleAction])
