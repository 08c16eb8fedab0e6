"""PPO (Schulman et al. 2017) in one file of PyTorch, for those who change algorithms.

It trains on the compiled vector env, and ends with the agent's leaderboard row. See --help.
"""

from typing import Any

import gymnasium
import numpy as np
import torch
import typer
from gymnasium.vector import AutoresetMode
from torch import Tensor, nn
from torch.distributions import Categorical

import slotbench_leaderboard
from slotbench.wrappers import Agent


class Network(nn.Module):
    """The actor scores every offer's row with the same weights; the critic sees the mean row."""

    def __init__(self, columns: int) -> None:
        super().__init__()
        self.actor = nn.Sequential(nn.Linear(columns, 32), nn.ReLU(), nn.Linear(32, 1))
        self.critic = nn.Sequential(nn.Linear(columns, 64), nn.Tanh(), nn.Linear(64, 1))

    def forward(self, rows: Tensor) -> tuple[Categorical, Tensor]:
        # Offers differ little, so their scores are scaled up.
        choice = Categorical(logits=10 * self.actor(rows).squeeze(-1), validate_args=False)
        return choice, self.critic(rows.mean(-2)).squeeze(-1)

    @torch.no_grad()
    def predict(self, observation: np.ndarray, mask: Any) -> int:
        return int(self.actor(torch.tensor(observation)).argmax())


def main(
    scenario: str = "grocery-live[history=20000]",
    reward: str = "marginal",
    steps: int = 30_000,
    n_envs: int = 8,
    offers: int = 32,
    rollout: int = 256,
    epochs: int = 3,
    minibatch: int = 512,
    learning_rate: float = 3e-3,
    gamma: float = 0.0,  # the marginal reward needs no lookahead; try 0.999 with the driven one
    gae_lambda: float = 0.95,
    clip: float = 0.2,
    seed: int = 0,
) -> None:
    torch.manual_seed(seed)
    torch.set_num_threads(1)
    envs = gymnasium.make_vec(
        "slotbench:PutAwayTrain-v0",
        n_envs,
        vectorization_mode="vector_entry_point",
        autoreset_mode=AutoresetMode.SAME_STEP,
        scenario=scenario,
        offers=offers,
        reward=reward,
    )
    observation = torch.tensor(envs.reset(seed=seed * n_envs)[0])
    network = Network(observation.shape[-1])
    optimizer = torch.optim.Adam(network.parameters(), learning_rate, eps=1e-5)
    seen = torch.zeros(rollout, *observation.shape)
    actions, log_probs, values, rewards, ended = torch.zeros(5, rollout, n_envs)
    scale = 0.0  # of the rewards, which are metres: fixed after the first rollout

    for done in range(0, steps, rollout * n_envs):
        # Act.
        with torch.no_grad():
            for t in range(rollout):
                choice, values[t] = network(observation)
                seen[t], actions[t] = observation, choice.sample()
                log_probs[t] = choice.log_prob(actions[t])
                following, reward_m, terminated, _, _ = envs.step(actions[t].long().numpy())
                observation = torch.tensor(following)
                rewards[t], ended[t] = torch.tensor(reward_m), torch.tensor(terminated)
            value_after = network(observation)[1]
        print(f"{done + rollout * n_envs:,} steps: {rewards.mean():.4f} m a step")

        # Compute the advantages, by generalised advantage estimation.
        scale = scale or float(rewards.std())
        advantages, running = torch.zeros_like(rewards), torch.zeros(n_envs)
        for t in reversed(range(rollout)):
            discount = gamma * (1 - ended[t])
            td_error = rewards[t] / (scale or 1) + discount * value_after - values[t]
            advantages[t] = running = td_error + discount * gae_lambda * running
            value_after = values[t]

        # Learn.
        flat = [
            x.flatten(0, 1) for x in (seen, actions, log_probs, advantages, advantages + values)
        ]
        for _ in range(epochs):
            for batch in torch.randperm(rollout * n_envs).split(minibatch):
                rows, action, log_prob, advantage, returned = (x[batch] for x in flat)
                choice, value = network(rows)
                ratio = (choice.log_prob(action) - log_prob).exp()
                advantage = (advantage - advantage.mean()) / (advantage.std(correction=0) + 1e-8)
                gain = torch.min(ratio * advantage, ratio.clamp(1 - clip, 1 + clip) * advantage)
                loss = -gain.mean() + 0.5 * (value - returned).square().mean()
                optimizer.zero_grad()
                loss.backward()
                nn.utils.clip_grad_norm_(network.parameters(), 0.5)
                optimizer.step()

    mine = Agent(network.predict, offers=offers)
    leaderboard = slotbench_leaderboard.run(
        scenario, {"col": "col", "greedy": "greedy", "mine": mine}
    )
    print(leaderboard.standings[["rank", "policy", "total_m", "saving_pct"]])


if __name__ == "__main__":
    typer.run(main)
