"""PPO under unit-load stock: on the driven metres, with an action for several waves and a paired baseline.

The action is the weights of a linear score, drawn from a normal distribution around the policy's own.
Every arrival of the next waves then takes its best offer by that score.

    for each iteration:
        play a new training instance several times, drawing new weights after each few waves
        take as the advantage a play's discounted return, less the mean over the plays
        make one pass of clipped policy gradient steps (Schulman et al. 2017)

A wave's hundred or so loads share one reward. If each draws its own action, their deviations mostly
cancel, and what one of them changes is lost in the noise of the tours. Under shared weights they add up.
"""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.distributions import Categorical

from slotbench import InputError, Scenario, State, UnitLoad, WavePolicy
from slotbench.kit import FloatArray, IntArray, Offers, play
from slotbench_plugins._training.offer_network import column_statistics
from slotbench_plugins._training.paired_ppo import clipped_gain, paired_advantages
from slotbench_plugins.agent_file import Arrays
from slotbench_plugins.greedy import greedy_network

_OF_THE_SLOT = Offers.OF_THE_SLOT


@dataclass(frozen=True)
class Settings:
    """The hyperparameters, which were chosen on validation seeds of `artool`."""

    reward: str = "driven"
    plays: int = 4  # of each instance, in pairs with opposite noise
    noise: float = 0.2  # the standard deviation of each weight
    waves: int = 12  # for which an action holds
    gamma: float = 0.7  # for each action, since put-away is repaid only over several stock turns
    learning_rate: float = 0.04  # it falls to 0 over the last two thirds of the run
    minibatches: int = 2
    clip_range: float = 0.2


class LinearScorer(nn.Module):  # type: ignore[misc, unused-ignore]
    """The linear path of the network that `ppo` runs, for standardised columns. It starts as `greedy`."""

    spread: Tensor  # of each column among the offers of one step

    def __init__(self, spread: FloatArray) -> None:
        super().__init__()
        self.register_buffer("spread", torch.tensor(spread))
        start = torch.zeros_like(self.spread)
        start[Offers.COLUMNS.index("added")] = -3
        self.linear = nn.Parameter(start)

    def get_distribution(self, rows: Tensor) -> Categorical:
        """Return the offers' scores as the logits of a distribution, for imitation."""
        return Categorical(logits=rows[..., :_OF_THE_SLOT] / self.spread @ self.linear)

    def weights(self, noise: Tensor | float = 0) -> Arrays:
        """Return the network for the raw columns, as `Offers.best_slots` takes it."""
        network = greedy_network()
        network["linear"][-1] = ((self.linear.detach() + noise) / self.spread).numpy()
        return network


class _Explorer(WavePolicy):
    """Acts by the scorer's weights plus a noise that changes after some waves, and notes the metres then."""

    def __init__(self, scorer: LinearScorer, noise: Tensor, waves: int) -> None:
        super().__init__()
        self._scorer, self._noise, self._waves = scorer, noise, waves
        self.metres: dict[int, float] = {}  # before each action

    def fit(self) -> None:
        self._offers = Offers(self.problem)

    def place_wave(self, state: State) -> IntArray:
        if (action := state.wave_number // self._waves) not in self.metres:
            self.metres[action] = state.pick_m + state.putaway_m
            self._network = self._scorer.weights(self._noise[action])
        return self._offers.best_slots(state, **self._network)


class WavePpo:
    """Trains a `LinearScorer` on some scenarios with unit-load stock, for a run of `total_steps`."""

    def __init__(
        self, scenarios: list[Scenario], seed: int, total_steps: int, settings: Settings
    ) -> None:
        self._scenarios, self._seed, self._total_steps = scenarios, seed, total_steps
        self._settings, self._iteration = settings, 0
        self.settings: dict[str, Any] = {UnitLoad.name: asdict(settings)}
        torch.manual_seed(seed)
        self.policy = LinearScorer(column_statistics(scenarios, seed)[2, :_OF_THE_SLOT])
        self._optimizer = torch.optim.Adam(self.policy.parameters())

    def learn(self, done: int) -> int:
        """Make one iteration, `done` steps into the run, and return the loads that it placed."""
        noise, rewards, steps = self._play()
        remaining = min(1, 1.5 * (1 - done / self._total_steps))
        self._optimizer.param_groups[0]["lr"] = self._settings.learning_rate * remaining
        self._update(
            noise.flatten(end_dim=1), paired_advantages(rewards, self._settings.gamma).flatten()
        )
        self._iteration += 1
        return steps

    def _play(self) -> tuple[Tensor, Tensor, int]:
        """Return the noise and the rewards of the next instance, by action and play, and its steps."""
        settings, scenario = self._settings, self._scenarios[self._iteration % len(self._scenarios)]
        instance = scenario.instance(self._seed + self._iteration)
        n_actions = len(instance.schedule.due) // settings.waves + 1
        half = torch.randn(n_actions, settings.plays // 2, _OF_THE_SLOT)
        noise, rewards = settings.noise * torch.cat((half, -half), dim=1), []
        for own_noise in noise.unbind(1):
            explorer = _Explorer(self.policy, own_noise, settings.waves)
            outcome = play(instance, explorer, trusted=True)
            rewards.append(-np.diff([*explorer.metres.values(), outcome.total_m]))
        if not len(outcome.slots):
            raise InputError(
                f"Nothing arrives in {scenario.name}. Open it empty, or give it more orders."
            )
        return noise, torch.tensor(np.array(rewards).T), len(outcome.slots) * settings.plays

    def _update(self, noise: Tensor, advantages: Tensor) -> None:
        settings, actions = self._settings, self.policy.linear.detach() + noise
        for batch in torch.randperm(len(actions)).chunk(settings.minibatches):
            before, now = noise[batch], actions[batch] - self.policy.linear
            log_ratio = (before**2 - now**2).sum(1) / (2 * settings.noise**2)
            self._optimizer.zero_grad()
            (-clipped_gain(log_ratio, advantages[batch], settings.clip_range).mean()).backward()
            self._optimizer.step()
