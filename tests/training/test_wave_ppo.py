import numpy as np
import pytest

import slotbench
import slotbench_plugins
from cases import SMALL_ARTOOL
from slotbench import kit
from slotbench_plugins.agent_file import arrays_of
from slotbench_plugins.ppo import Ppo

pytest.importorskip("sb3_contrib", reason="needs the rl extra")

import torch

from slotbench_plugins._training.wave_ppo import Settings, WavePpo

SCENARIO = slotbench.load_scenario(SMALL_ARTOOL)


def test_without_noise_the_rewards_add_up_to_the_metres_of_greedy():
    _, rewards, steps = WavePpo([SCENARIO], 2000, 1, Settings(noise=0, waves=2))._play()
    greedy = slotbench.simulate(SCENARIO, "greedy", 2000)
    assert len(rewards) > 2
    assert rewards.sum(0).tolist() == pytest.approx([-greedy.total_m] * 4)
    assert steps == 4 * len(greedy.slots)


def test_the_exported_network_takes_the_offer_with_the_highest_logit():
    scorer = WavePpo([SCENARIO], 2000, 1, Settings()).policy
    scorer.linear.data = torch.randn_like(scorer.linear)

    class ByLogits(slotbench.Policy):
        def choose(self, state):
            slots, rows, _ = kit.Offers(self.problem).at(state)
            return slots[scorer.get_distribution(torch.tensor(rows[None])).logits.argmax()]

    exported = Ppo(arrays_of({"unit-load": scorer.weights()}))
    ours, expected = (slotbench.simulate(SCENARIO, each).slots for each in (exported, ByLogits))
    np.testing.assert_array_equal(ours, expected)


def test_updates_move_the_weights_to_where_the_reward_is_highest():
    learner = WavePpo([SCENARIO], 2000, 1, Settings())
    weights = learner.policy.linear
    best = weights.detach() + torch.linspace(-1, 1, len(weights))

    def play():
        noise = 0.2 * torch.randn(1, 64, len(weights))
        return noise, -((weights.detach() + noise - best) ** 2).sum(-1), 0

    learner._play = play
    for _ in range(100):
        learner.learn(0)
    assert (weights - best).abs().max() < 0.4


def test_training_starts_as_greedy_and_resumes(tmp_path):
    def interrupt(done, total, note):
        if done > 2000:
            raise KeyboardInterrupt

    out, shown = tmp_path / "a.npz", []
    with pytest.raises(KeyboardInterrupt):
        slotbench_plugins.train("ppo", SMALL_ARTOOL, out, steps=6000, progress=interrupt)
    about = slotbench_plugins.train(
        "ppo", SMALL_ARTOOL, out, steps=6000, progress=lambda done, *_: shown.append(done)
    ).attrs
    assert shown[0] > 0
    assert about["start_vs_col"] == pytest.approx(about["greedy_vs_col"], rel=0.01)
    assert about["validation_vs_col"] != about["start_vs_col"]
