import gymnasium
import numpy as np
import pytest
from hypothesis import given, settings

import slotbench
import slotbench_plugins
from logs import SMALL_FLOW, SMALL_FLOW_V0, recorded_scenarios
from slotbench.kit import RecordedEpisode
from slotbench_plugins._training.scale_model import FullEpisode
from slotbench_plugins.agent_file import apply_network, read_agent

pytest.importorskip("sb3_contrib", reason="needs the rl extra")

import torch

from slotbench_plugins._training.paired_ppo import PairedPpo, Settings, paired_advantages

torch.set_num_threads(1)


def test_a_scale_model_of_every_load_is_the_episode_itself():
    instance = slotbench.load_scenario(SMALL_FLOW_V0).instance(1000)
    full, original = FullEpisode(instance), RecordedEpisode(instance)
    scenario, features = full.scale_model(full.loads_for(np.inf), np.random.default_rng(0))
    np.testing.assert_array_equal(features, original.rows[: len(features)])
    skus = [
        np.append(each.schedule.opening, each.schedule.arrivals)[: len(features)]
        for each in (instance, scenario.instance(0))
    ]
    assert len(set(zip(*skus, strict=True))) == len(set(skus[0])) == len(set(skus[1]))
    assert RecordedEpisode(scenario.instance(0)).play(0) == pytest.approx(
        original.play(0), rel=0.02
    )


def test_a_scale_model_keeps_the_fill_and_the_metres_of_a_load():
    instance = slotbench.load_scenario("pallet-flow-v0[history=14,days=21]").instance(1000)
    full, original = FullEpisode(instance), RecordedEpisode(instance)
    scenario, features = full.scale_model(full.loads_for(64), np.random.default_rng(0))
    small = scenario.instance(0)
    assert small.movements.mean_stock.sum() == pytest.approx(64, rel=0.1)
    assert scenario.layout.n_slots == pytest.approx(64 / 0.72, rel=0.1)
    per_load = original.play(0) / len(original.rows)
    assert RecordedEpisode(small).play(0) / len(features) == pytest.approx(per_load, rel=0.05)


@settings(max_examples=25)
@given(recorded_scenarios())
def test_any_log_gives_a_scale_model_with_a_step_for_each_load(scenario):
    full = FullEpisode(scenario.instance(0))
    for count in (1, full.loads_for(3)):
        model, features = full.scale_model(count, np.random.default_rng(0))
        assert len(RecordedEpisode(model.instance(0)).rows) == len(features) == count


def test_an_advantage_is_the_return_less_that_of_the_same_models_plays():
    plays = [[-4, -2], [0, -8]]  # with gamma 0.5, the returns are [-5, -2] and [-4, -8]
    rewards = torch.tensor([plays, np.add(plays, [100, -30]).tolist()], dtype=float).permute(
        2, 1, 0
    )
    expected = np.array([[-0.5, 0.5], [3, -3]])[..., None].repeat(2, axis=2)
    np.testing.assert_allclose(paired_advantages(rewards, 0.5), expected / expected.std(ddof=1))


def test_the_exported_network_gives_the_trained_ones_probabilities():
    learner = PairedPpo([slotbench.load_scenario(SMALL_FLOW_V0)], 2000, 1, Settings(models=2))
    learner.learn(0)
    rows = gymnasium.make("slotbench:PutAwayTrain-v0", scenario=SMALL_FLOW_V0).reset(seed=1000)[0]
    logits = learner.policy(torch.tensor(rows[None]))[0].detach().numpy()
    scores = apply_network(learner.policy.weights(), rows)
    assert np.ptp(logits) > 0.1
    np.testing.assert_allclose(scores - scores[0], logits - logits[0], atol=1e-4)


def test_training_on_the_driven_metres_improves_and_resumes(tmp_path):
    def interrupt(done, total, note):
        if done > 50_000:
            raise KeyboardInterrupt

    out, shown = tmp_path / "a.npz", []
    with pytest.raises(KeyboardInterrupt):
        slotbench_plugins.train("ppo", SMALL_FLOW, out, steps=150_000, progress=interrupt)
    slotbench_plugins.train(
        "ppo", SMALL_FLOW, out, steps=150_000, progress=lambda done, *_: shown.append(done)
    )
    about = read_agent(out, "ppo").about
    assert shown[0] > 0
    assert about["settings"]["recorded"]["reward"] == "driven"
    assert (
        about["validation_vs_col"] < min(about["start_vs_col"], about["random_offer_vs_col"]) - 0.1
    )


def test_the_shipped_network_gives_up_near_slots_with_profit():
    scenario = "pallet-flow[history=21,days=14]"
    ours, col = (slotbench.simulate(scenario, policy, 1000).total_m for policy in ("ppo", "col"))
    assert ours < 0.93 * col
