import copy

import gymnasium
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode

from cases import SMALL_ARTOOL, SMALL_GROCERY
from slotbench import InputError

ID = "slotbench:PutAwayTrain-v0"
LIVE = "grocery-live[skus=70,history=800,orders=2000]"
BOOKED_FLOW = "pallet-flow[aisles=2,positions=5,skus=12,history=14,days=7,notice_hours=24]"


def both(count=2, autoreset=AutoresetMode.NEXT_STEP, **settings):
    """Return a native and a sync vector env."""
    mode = {"autoreset_mode": autoreset}
    return (
        gymnasium.make_vec(ID, count, **mode, **settings),
        gymnasium.make_vec(ID, count, "sync", mode, **settings),
    )


@pytest.mark.parametrize("autoreset", list(AutoresetMode))
@pytest.mark.parametrize(
    ("scenario", "settings"),
    [
        ("tiny", {"reward": "driven"}),
        (SMALL_ARTOOL, {}),
        (LIVE, {"reward": "driven", "refit": 900}),
        (SMALL_GROCERY, {}),
        ("tiny", {"max_episode_steps": 1, "reward": "driven"}),
        ("tiny", {"observation": "raw", "split": "validation", "refit": 1}),
        (SMALL_ARTOOL, {"max_episode_steps": 70, "observation": "raw", "reward": "driven"}),
        (BOOKED_FLOW, {"observation": "log", "reward": "driven"}),
    ],
)
def test_the_native_vector_env_equals_a_sync_one(scenario, settings, autoreset):
    native, sync = both(3, autoreset, scenario=scenario, offers=9, **settings)
    np.testing.assert_equal(native.reset(seed=5), sync.reset(seed=5))
    rng, episodes = np.random.default_rng(0), 0
    while episodes < 5:
        actions = rng.integers(9, size=3)
        ours, theirs = native.step(actions), sync.step(actions)
        for infos in (ours[4], theirs[4]):
            infos["final_obs"] = list(infos.get("final_obs", ()))
        np.testing.assert_equal(ours, theirs)
        episodes += (ended := ours[2] | ours[3]).sum()
        if autoreset == AutoresetMode.DISABLED and ended.any():
            with pytest.raises(gymnasium.error.ResetNeeded):
                native.step(actions)
            np.testing.assert_equal(
                *[e.reset(options={"reset_mask": ended}) for e in (native, sync)]
            )
        if rng.random() < 0.1:  # looking in must not disturb it
            np.testing.assert_equal(native.get_attr("offers"), sync.get_attr("offers"))
        if rng.random() < 0.02:
            native = copy.deepcopy(native)


@pytest.mark.parametrize("autoreset", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_each_episode_has_its_own_time_limit_which_may_fall_on_its_last_step(autoreset):
    env, length = gymnasium.make(ID, scenario="tiny", split="test"), 1
    env.reset(seed=0)
    while not env.step(0)[2]:
        length += 1
    for limit in (length - 1, length):
        pair = both(2, autoreset, scenario="tiny", split="test", max_episode_steps=limit)
        ends = []
        for envs in pair:
            envs.reset(seed=0), envs.step([0, 0])
            _, infos = envs.reset(options={"reset_mask": np.array([False, True])})
            ends.append([infos, *(envs.step([0, 0])[1:4] for _ in range(3 * length))])
        np.testing.assert_equal(*ends)
        assert any((done & cut).any() for _, done, cut in ends[0][1:]) == (limit == length)


def test_it_has_the_public_attributes_of_a_sync_one():
    native, sync = both(scenario="tiny", render_mode="ansi")
    assert {name for name in dir(sync) if not name.startswith("_")} <= set(dir(native))
    for envs in (native, sync):
        envs.reset(seed=3), envs.step([1, 2]), envs.step([5, 0])
    for name in ("np_random_seed", "autoreset_mode", "copy", "observation_mode", "metadata"):
        assert getattr(native, name) == getattr(sync, name)
    assert [rng.random() for rng in native.np_random] == [rng.random() for rng in sync.np_random]
    assert native.render() == sync.render()
    for name in ("action_masks", "offers", "columns", "split"):
        np.testing.assert_equal(native.call(name), sync.call(name))
    assert native.env_fns[1]().observation_space == native.single_observation_space
    assert native._positions is None  # none of that made it keep the single envs in step


def test_attributes_that_are_set_take_effect_as_in_a_sync_one():
    results = []
    for envs in both(scenario=SMALL_ARTOOL):
        envs.reset(seed=1000), envs.step([0, 0])
        envs.set_attr("reward", ["driven", "marginal"]), envs.set_attr("refit", 15)
        results.append([envs.step([3, 4]) for _ in range(90)])
        envs.envs[1].unwrapped.reward = "driven"
        results[-1] += [envs.step([3, 4]) for _ in range(30)]
        assert envs.get_attr("refit") == (15, 15)
        with pytest.raises(ValueError, match="2"):
            envs.set_attr("refit", [1, 2, 3])
        with pytest.raises(InputError, match="Unknown reward"):
            envs.set_attr("reward", "dense")
    np.testing.assert_equal(*results)


@pytest.mark.parametrize(
    "take", [lambda envs: envs.envs[1].unwrapped.state, lambda envs: envs.get_attr("state")[1]]
)
def test_a_state_that_is_held_stays_current(take):
    pair = both(scenario=SMALL_ARTOOL)
    states = [(envs.reset(seed=1000), envs.step([0, 1]), take(envs))[-1] for envs in pair]
    for step in range(2, 80):
        for envs in pair:
            envs.step([step % 7, step % 5])
        assert states[0].step == step
        assert states[0].occupant.tolist() == states[1].occupant.tolist()


@pytest.mark.parametrize("move", [lambda env: env.step(0), lambda env: env.reset(seed=2000)])
def test_a_single_env_cannot_be_moved_by_itself(move):
    native, sync = both(scenario=SMALL_ARTOOL)
    native.reset(seed=1000), native.step([0, 0])
    with pytest.raises(InputError, match="Call its own step"):
        native.call("step", 0)
    move(native.envs[0])
    with pytest.raises(InputError, match="stepped or reset by itself"):
        native.step([0, 0])
    np.testing.assert_equal(*[(e.reset(seed=1001), e.step([1, 2])) for e in (native, sync)])


def test_results_are_new_arrays_unless_copy_is_off():
    for copied in (True, False):
        envs = gymnasium.make_vec(ID, 2, scenario="tiny", copy=copied)
        envs.reset(seed=0)
        first, second = envs.step([0, 0]), envs.step([0, 0])
        assert np.shares_memory(first[0], second[0]) != copied
        assert not any(np.shares_memory(first[4][key], second[4][key]) for key in first[4])


def test_bad_settings_of_the_vector_env_are_named():
    with pytest.raises(InputError, match="max_episode_steps must be a whole number"):
        gymnasium.make_vec(ID, 2, scenario="tiny", max_episode_steps=0)
    with pytest.raises(InputError, match="different observation spaces"):
        gymnasium.make_vec(ID, 2, scenario=["tiny", SMALL_ARTOOL], observation="raw")
