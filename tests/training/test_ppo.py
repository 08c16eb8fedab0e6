import json
import pickle
import zipfile
from base64 import b64decode

import gymnasium
import numpy as np
import pytest

import slotbench
import slotbench_plugins
from cases import SMALL_ARTOOL
from slotbench._base.reads import recording_reads
from slotbench.wrappers import Agent, AisleAction, DenseReward, FlatObservation, demonstrate
from slotbench_plugins.agent_file import arrays_of, read_agent
from slotbench_plugins.ppo import Ppo

LIVE = "grocery-live[skus=300,history=4000,orders=9000]"

sb3_contrib = pytest.importorskip("sb3_contrib", reason="needs the rl extra")

import stable_baselines3 as sb3  # noqa: E402
import torch  # noqa: E402
from sb3_contrib.common.maskable.callbacks import MaskableEvalCallback  # noqa: E402
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy  # noqa: E402
from stable_baselines3.common.env_checker import check_env  # noqa: E402
from stable_baselines3.common.monitor import Monitor  # noqa: E402
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecFrameStack, VecNormalize  # noqa: E402

from slotbench.sb3 import SharedSlotPolicy, TrainVecEnv  # noqa: E402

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


@pytest.mark.filterwarnings("ignore:Your observation  has an unconventional shape")
def test_sb3_accepts_the_training_env():
    check_env(gymnasium.make("slotbench:PutAwayTrain-v0", scenario=SMALL_ARTOOL))


def test_its_vector_env_equals_sb3s_own():
    def single():
        return Monitor(
            gymnasium.make("slotbench:PutAwayTrain-v0", scenario="tiny", reward="driven")
        )

    both, episodes = (TrainVecEnv("tiny", 2, reward="driven"), DummyVecEnv([single] * 2)), 0
    np.testing.assert_equal(*[(envs.seed(3), envs.reset(), envs.reset_infos) for envs in both])
    for actions in np.random.default_rng(0).integers(32, size=(30, 2)):
        results = [envs.step(actions) for envs in both]
        for info in (info for result in results for info in result[3]):
            episodes += info.get("episode", {}).pop("t", None) is not None
            info.pop("TimeLimit.truncated", None)
        np.testing.assert_equal(*results)
    assert episodes > 4


def metres_by_sb3(model, envs):
    """As a user would score it: in its vector env, on the leaderboard's first instance."""
    envs.seed(0)
    observation, memory, done = envs.reset(), None, False
    while not done:
        action, memory = model.predict(observation, memory, deterministic=True)
        observation, _, (done,), (info,) = envs.step(action)
    return info["pick_m"] + info["putaway_m"]


@pytest.mark.parametrize(
    ("algorithm", "policy", "more"),
    [
        (sb3.PPO, SharedSlotPolicy, {"policy_kwargs": {"hidden": 5}, **SHORT}),
        (sb3_contrib.MaskablePPO, SharedSlotPolicy, SHORT),
        (sb3.A2C, "MlpPolicy", {"seed": 0}),
        (sb3.DQN, "MlpPolicy", {"seed": 0, "buffer_size": 200}),
        (
            sb3_contrib.RecurrentPPO,
            "MlpLstmPolicy",
            {"policy_kwargs": {"lstm_hidden_size": 8}, **SHORT},
        ),
    ],
)
def test_a_model_of_the_training_env_is_entered_in_one_line(algorithm, policy, more, tmp_path):
    model = algorithm(policy, TrainVecEnv(SMALL_ARTOOL, 2, offers=7), **more).learn(128)
    model.save(tmp_path / "model")
    expected = metres_by_sb3(model, TrainVecEnv(SMALL_ARTOOL, 1, offers=7, split="test"))
    for source in (model, tmp_path / "model"):
        assert slotbench.simulate(SMALL_ARTOOL, Agent(source)).total_m == expected


@pytest.mark.filterwarnings("ignore:PutAway-v0 seems to be training")
@pytest.mark.parametrize(
    ("policy", "wrappers"),
    [("MlpPolicy", [AisleAction, FlatObservation]), ("MultiInputPolicy", [AisleAction])],
)
def test_an_unmasked_model_keeps_its_normalising_and_its_frames(policy, wrappers, tmp_path):
    def single():
        env = gymnasium.make("slotbench:PutAway-v0", scenario=SMALL_ARTOOL)
        for wrap in wrappers:
            env = wrap(env)
        return env

    keys = {"norm_obs_keys": ["slots", "arrival"]} if policy == "MultiInputPolicy" else {}
    normalised = VecNormalize(DummyVecEnv([single]), **keys)
    envs = VecFrameStack(normalised, 2) if policy == "MlpPolicy" else normalised
    model = sb3.PPO(policy, envs, **SHORT).learn(128)
    agent, normalised.training = Agent(model, wrappers), False
    ranked = slotbench.simulate(SMALL_ARTOOL, agent).total_m
    assert ranked == metres_by_sb3(model, envs)
    assert slotbench.simulate(SMALL_ARTOOL, Agent(model)).total_m == ranked
    with pytest.raises(slotbench.InputError, match="wrappers that it was trained with"):
        slotbench.simulate(SMALL_ARTOOL, Agent(model, [DenseReward]))
    if envs is normalised:
        model.save(tmp_path / "model"), normalised.save(tmp_path / "statistics.pkl")
        saved = Agent(tmp_path / "model", wrappers, normalize=tmp_path / "statistics.pkl")
        assert slotbench.simulate(SMALL_ARTOOL, saved).total_m == ranked


class Mirrored(VecNormalize):
    def _normalize_obs(self, observation, statistics):
        return statistics.mean - observation


def test_a_model_brings_all_that_stood_between_it_and_its_env(tmp_path, caplog):
    def single():
        env = gymnasium.make("slotbench:PutAwayTrain-v0", scenario=SMALL_ARTOOL, split="test")
        env = Monitor(env, str(tmp_path / "log"))
        return gymnasium.wrappers.TransformObservation(env, np.square, env.observation_space)

    envs = Mirrored(VecFrameStack(DummyVecEnv([single]), 2))
    model = sb3.PPO("MlpPolicy", envs, **SHORT).learn(128)
    agents, envs.training = (Agent(model), Agent(model, normalize=envs)), False
    expected = metres_by_sb3(model, envs)
    assert [slotbench.simulate(SMALL_ARTOOL, agent).total_m for agent in agents] == [expected] * 2
    model.save(tmp_path / "model")
    Agent(tmp_path / "model")
    assert "trained behind a VecNormalize" in caplog.text


def rewrite_data(path, change):
    """Change the dict of attributes in a saved model."""
    with zipfile.ZipFile(path) as saved:
        files = {name: saved.read(name) for name in saved.namelist()}
    change(data := json.loads(files["data"]))
    with zipfile.ZipFile(path, "w") as saved:
        for name, content in (files | {"data": json.dumps(data)}).items():
            saved.writestr(name, content)


def test_a_saved_model_names_the_policy_by_its_released_path(tmp_path):
    sb3.PPO(SharedSlotPolicy, TrainVecEnv("tiny", 1), **SHORT).save(tmp_path / "model.zip")
    with zipfile.ZipFile(tmp_path / "model.zip") as saved:
        pickled = b64decode(json.loads(saved.read("data"))["policy_class"][":serialized:"])
    assert b"slotbench._env.sb3_policy" in pickled


@pytest.mark.parametrize("private", ["_last_obs", "_last_original_obs"])
def test_a_saved_model_loads_without_the_private_entries(private, tmp_path):
    env = gymnasium.make("slotbench:PutAway-v0", scenario="tiny")
    envs = VecNormalize(DummyVecEnv([lambda: env]), norm_obs_keys=["slots"])
    sb3.PPO("MultiInputPolicy", envs, **SHORT).learn(64).save(path := tmp_path / "model.zip")
    expected = slotbench.simulate("tiny", Agent(path)).total_m
    rewrite_data(path, lambda data: data.pop(private))
    assert slotbench.simulate("tiny", Agent(path)).total_m == expected


def test_the_files_of_an_agent_are_noted_as_read(tmp_path):
    envs = VecNormalize(TrainVecEnv("tiny", 1))
    sb3.PPO(SharedSlotPolicy, envs, **SHORT).save(tmp_path / "model")
    envs.save(tmp_path / "statistics.pkl")
    with recording_reads() as paths:
        Agent(tmp_path / "model", normalize=tmp_path / "statistics.pkl")
    assert {str(tmp_path / "model.zip"), str(tmp_path / "statistics.pkl")} <= paths


def test_the_policy_is_built_even_if_the_library_does_not_call_its_hook():
    class Unhooked(SharedSlotPolicy):
        _build = MaskableActorCriticPolicy._build

    model = sb3.PPO(Unhooked, TrainVecEnv("tiny", 1), policy_kwargs={"hidden": 5}, **SHORT)
    before = model.policy.weights()["from_hidden"]
    assert before.shape == (5,)
    assert (model.learn(64).policy.weights()["from_hidden"] != before).any()


def test_a_policy_saved_alone_keeps_its_hidden_size(tmp_path):
    model = sb3.PPO(SharedSlotPolicy, TrainVecEnv("tiny", 1), policy_kwargs={"hidden": 5}, **SHORT)
    model.policy.save(tmp_path / "policy.pt")
    loaded = SharedSlotPolicy.load(tmp_path / "policy.pt", device="cpu")
    np.testing.assert_equal(loaded.weights(), model.policy.weights())


def test_its_vector_env_uses_a_seed_once_and_selects_envs_by_index():
    envs = TrainVecEnv("tiny", 3, split="test")
    envs.seed(10)
    seeds = [(envs.reset(), [info["seed"] for info in envs.reset_infos])[1] for _ in range(2)]
    assert seeds == [[10, 11, 12], [13, 14, 15]]
    assert [len(envs.get_attr("offers", which)) for which in (None, 1, [0, 2])] == [3, 1, 2]


def test_test_episodes_share_out_the_instances():
    envs, seeds = TrainVecEnv("tiny", 3, split="test"), []
    for _ in range(2):
        envs.reset()
        seeds += [info["seed"] for info in envs.reset_infos]
    assert seeds == list(range(6))


def test_an_agent_pickles_the_same_until_its_model_learns():
    model = sb3.PPO(SharedSlotPolicy, TrainVecEnv("tiny", 1), **SHORT)
    first = pickle.dumps(Agent(model))
    model.action_space.sample()
    assert pickle.dumps(Agent(model)) == first
    assert pickle.dumps(Agent(model.learn(64))) != first


def test_an_action_may_be_a_tensor():
    env = gymnasium.make("slotbench:PutAway-v0", scenario="tiny")
    env.reset(seed=1000)
    env.step(torch.tensor(1)), env.step(torch.tensor([4]))
    assert env.unwrapped.state.wave_slots.tolist() == [1, 4]


def test_the_compiled_network_takes_the_best_score_of_the_trained_one():
    model = sb3.PPO(SharedSlotPolicy, TrainVecEnv(SMALL_ARTOOL, 2), learning_rate=0.02, **SHORT)
    agent = Ppo(arrays_of({"unit-load": model.learn(256).policy.weights()}))
    env = gymnasium.make("slotbench:PutAwayTrain-v0", scenario=SMALL_ARTOOL)
    for step in demonstrate(agent, env, seed=1000):
        logits = model.policy.get_distribution(
            torch.tensor(step.observation[None])
        ).distribution.logits[0]
        assert logits.max() - logits[step.action] < 1e-4 < logits.max() - logits.min()


def test_a_short_training_from_scratch_beats_col_and_resumes(tmp_path):
    def interrupt(done, total, note):
        if done > 3000:
            raise KeyboardInterrupt

    out, steps = tmp_path / "a.npz", []
    with pytest.raises(KeyboardInterrupt):
        slotbench_plugins.train("ppo", LIVE, out, steps=10_000, progress=interrupt)
    curve = slotbench_plugins.train(
        "ppo", LIVE, out, steps=10_000, progress=lambda done, *_: steps.append(done)
    )
    about = read_agent(out, "ppo").about
    assert steps[0] > 2000
    assert (np.diff(curve.steps) > 0).all()
    assert about["validation_vs_col"] < 0.98 < about["start_vs_col"]
    ours, col = (slotbench.simulate(LIVE, p).total_m for p in (f"ppo[weights={out}]", "col"))
    assert ours < 0.98 * col


def test_imitation_starts_from_the_teacher_and_each_stock_rule_gets_a_network(tmp_path):
    scenarios = ["tiny", "grocery[skus=150,history=1000,orders=200]"]
    starts = [
        slotbench_plugins.train("ppo", scenarios, tmp_path / "a.npz", steps=1, imitate=teacher)[
            "pick-face"
        ][0]
        for teacher in ("random", "greedy")
    ]
    assert starts[1] < starts[0] - 0.03
    networks = Ppo(str(tmp_path / "a.npz")).networks
    assert not np.array_equal(*(network["linear"] for network in networks.values()))
