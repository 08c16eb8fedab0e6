import gymnasium
import numpy as np
import pytest

import slotbench
import slotbench_plugins
from cases import SMALL_ARTOOL
from slotbench.wrappers import Agent, AisleAction, DenseReward, FlatObservation, TopKAction
from slotbench_plugins.agent_file import read_agent
from slotbench_plugins.ppo import Ppo

sb3_contrib = pytest.importorskip("sb3_contrib", reason="needs the rl extra")

import torch  # noqa: E402
from sb3_contrib.common.maskable.callbacks import MaskableEvalCallback  # noqa: E402
from stable_baselines3.common.env_checker import check_env  # noqa: E402
from stable_baselines3.common.monitor import Monitor  # noqa: E402
from stable_baselines3.common.vec_env import SubprocVecEnv  # noqa: E402

from slotbench_plugins._training.network import SharedSlotPolicy  # noqa: E402
from slotbench_plugins._training.reinforce import training_env  # noqa: E402

torch.set_num_threads(1)
SHORT = {"n_steps": 64, "batch_size": 64, "n_epochs": 1, "seed": 1000, "device": "cpu"}


@pytest.mark.filterwarnings("ignore:Your observation slots has an unconventional shape")
@pytest.mark.parametrize("wrap", [lambda env: env, FlatObservation, AisleAction])
def test_sb3_accepts_the_env(wrap):
    check_env(wrap(gymnasium.make("slotbench:PutAway-v0", scenario=SMALL_ARTOOL)))


def test_masks_pass_through_wrappers_subprocesses_and_evaluation(tmp_path):
    scenario, wrappers = SMALL_ARTOOL, [AisleAction, FlatObservation]

    def strict():  # any action that the mask forbids is an error
        env = gymnasium.make("slotbench:PutAway-v0", scenario=scenario, on_invalid="raise")
        return Monitor(DenseReward(FlatObservation(AisleAction(env))))

    envs = SubprocVecEnv([strict, strict])
    model = sb3_contrib.MaskablePPO("MlpPolicy", envs, **SHORT)
    with pytest.warns(UserWarning, match="not of the same type"):
        model.learn(
            256, evaluation := MaskableEvalCallback(strict(), eval_freq=100, n_eval_episodes=1)
        )
    envs.close()
    assert -1e5 < evaluation.last_mean_reward < 0

    env = strict()
    (observation, _), done = env.reset(seed=0), False
    while not done:
        action, _ = model.predict(
            observation, action_masks=env.get_wrapper_attr("action_masks")(), deterministic=True
        )
        observation, _, done, _, info = env.step(action)
    model.save(tmp_path / "model.zip")
    for source in (model, tmp_path / "model.zip"):
        assert slotbench.simulate(scenario, Agent(source, wrappers)).pick_m == info["pick_m"]


def test_more_than_1400_actions_are_masked():
    env = gymnasium.make("slotbench:PutAway-v0", scenario="artool[orders=20]", on_invalid="raise")
    model = sb3_contrib.MaskablePPO(
        "MultiInputPolicy", env, policy_kwargs={"net_arch": [4]}, **SHORT
    )
    model.learn(192)
    assert env.action_space.n == 1800
    assert env.unwrapped.state.step == 192


def test_numpy_gives_the_actions_of_the_network():
    scenario = slotbench.load_scenario(SMALL_ARTOOL)
    model = sb3_contrib.MaskablePPO(
        SharedSlotPolicy, training_env(scenario), learning_rate=0.02, **SHORT
    )
    scorer = model.policy.mlp_extractor
    scorer.centre, scorer.scale = torch.rand_like(scorer.centre), 1 + torch.rand_like(scorer.scale)
    model.learn(256)
    by_torch = slotbench.simulate(scenario, Agent(model, [TopKAction, FlatObservation]))
    assert (
        slotbench.simulate(scenario, Ppo(scorer.export())).slots.tolist() == by_torch.slots.tolist()
    )


def test_a_short_real_training_improves_on_the_untrained_agent_and_resumes(tmp_path):
    def interrupt(done, total, note):
        if done > 3000:
            raise KeyboardInterrupt

    scenario, out = (
        "artool[size=10,skus=10,items=4,history=200,orders=60,fill=0.3]",
        tmp_path / "a.npz",
    )
    with pytest.raises(KeyboardInterrupt):
        slotbench_plugins.train("ppo", scenario, out, steps=10_000, progress=interrupt)
    steps = []
    curve = slotbench_plugins.train(
        "ppo", scenario, out, steps=10_000, progress=lambda done, *_: steps.append(done)
    )
    about = read_agent(out, "ppo").about
    assert steps[0] > 2000
    assert (np.diff(curve.steps) > 0).all()
    assert about["validation_vs_col"] < 0.9 * about["start_vs_col"]
    assert (
        slotbench.simulate(scenario, f"ppo[weights={out}]").total_m
        < slotbench.simulate(scenario, "random").total_m
    )
