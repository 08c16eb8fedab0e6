"""PPO under recorded stock: on the driven metres of scale models, with a paired baseline.

    for each iteration:
        sample a scale model from each of the latest training instances
        play every model several times, drawing the actions from the policy
        take as the advantage a play's discounted return, less the mean over that model's plays
        make one pass of clipped policy gradient steps (Schulman et al. 2017)

Arrivals do not depend on the actions, so the mean at the same step of the same log is a valid baseline
(Mao et al. 2019). It removes the variance that comes from the log, and no critic is needed.
"""

from dataclasses import asdict, dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import gymnasium
import numpy as np
import torch
from torch import Tensor, nn
from torch.distributions import Categorical

from slotbench import Recorded, Scenario
from slotbench.kit import LoadFeatures, RecordedOffers, random_stream
from slotbench_plugins._training.scale_model import FullEpisode, ScaleModel
from slotbench_plugins.agent_file import Arrays

_OF_THE_SLOT = RecordedOffers.OF_THE_SLOT


@dataclass(frozen=True)
class Settings:
    """The hyperparameters, which were chosen on validation seeds of `pallet-flow`."""

    reward: str = "driven"
    stock: int = 32  # the mean number of loads in a scale model
    models: int = 16  # in each iteration
    plays: int = 8  # of each model
    offers: int = 8  # the agent acts with 32, which cover the same slots more finely
    hidden: int = 32
    horizon_turns: float = 2.0  # gamma is 1 - 1 / (horizon_turns * stock)
    learning_rate: float = 0.01  # it falls to 0 over the last two thirds of the run
    minibatches: int = 8
    clip_range: float = 0.2
    entropy_weight: float = 0.01


class Scorer(nn.Module):  # type: ignore[misc, unused-ignore]
    """The network that `ppo` runs, with weights for standardised columns."""

    mean: Tensor
    spread: Tensor

    def __init__(self, hidden: int, columns: int) -> None:
        super().__init__()
        self.register_buffer("mean", torch.zeros(columns))
        self.register_buffer("spread", torch.ones(columns))
        self.slot_to_hidden = nn.Parameter(0.4 * torch.randn(_OF_THE_SLOT, hidden))
        self.load_to_hidden = nn.Parameter(0.15 * torch.randn(columns - _OF_THE_SLOT, hidden))
        self.bias = nn.Parameter(torch.zeros(hidden))
        self.from_hidden = nn.Parameter(0.01 * torch.randn(hidden))
        self.linear = nn.Parameter(torch.zeros(_OF_THE_SLOT))

    def forward(self, rows: Tensor) -> Tensor:
        """Return the offers' logits. A load's columns are the same on all its rows."""
        slots = (rows[..., :_OF_THE_SLOT] - self.mean[:_OF_THE_SLOT]) / self.spread[:_OF_THE_SLOT]
        load = ((rows[:, :1] - self.mean) / self.spread)[..., _OF_THE_SLOT:]
        hidden = slots @ self.slot_to_hidden + (load @ self.load_to_hidden + self.bias)
        return hidden.relu_() @ self.from_hidden + slots @ self.linear

    def get_distribution(self, rows: Tensor) -> Categorical:
        """Return the distribution of the actions, as a policy of Stable-Baselines3 does."""
        return Categorical(logits=self(rows), validate_args=False)

    def weights(self) -> Arrays:
        """Return the network for the raw columns, as `apply_network` takes it."""
        own = {name: value.double().numpy() for name, value in self.state_dict().items()}
        to_hidden = np.vstack((own["slot_to_hidden"], own["load_to_hidden"]))
        to_hidden /= own["spread"][:, None]
        linear = np.zeros(len(to_hidden) + 1)
        linear[:_OF_THE_SLOT] = own["linear"] / own["spread"][:_OF_THE_SLOT]
        return {
            "to_hidden": np.vstack((to_hidden, own["bias"] - own["mean"] @ to_hidden)),
            "from_hidden": own["from_hidden"],
            "linear": linear,
        }


class _Rollout(NamedTuple):
    rows: Tensor  # (steps, plays, models, offers, columns)
    actions: Tensor  # (steps, plays, models), like the next two
    log_probabilities: Tensor
    rewards: Tensor


class PairedPpo:
    """Trains a `Scorer` on some scenarios with recorded stock, for a run of `total_steps`."""

    def __init__(
        self, scenarios: list[Scenario], seed: int, total_steps: int, settings: Settings
    ) -> None:
        self._scenarios, self._seed, self._total_steps = scenarios, seed, total_steps
        self._settings, self._iteration = settings, 0
        self._episode = lru_cache(maxsize=settings.models)(self._new_episode)
        self.settings: dict[str, Any] = {Recorded.name: asdict(settings)}
        self._booked = any(each.notice_hours for each in scenarios)
        of_bookings = self._booked * LoadFeatures.BOOKING_COLUMNS
        columns = RecordedOffers.COLUMNS + of_bookings
        self._load_columns = [columns.index(name) for name in LoadFeatures.COLUMNS + of_bookings]
        torch.manual_seed(seed)
        self.policy = Scorer(settings.hidden, len(columns))
        self._optimizer = torch.optim.Adam(self.policy.parameters())
        rows = self._play().rows.flatten(end_dim=-2)
        self.policy.mean, self.policy.spread = rows.mean(0), rows.std(0) + 0.02

    def learn(self, done: int) -> int:
        """Make one iteration, `done` steps into the run, and return the steps that it took."""
        settings, rollout = self._settings, self._play()
        gamma = 1 - 1 / (settings.horizon_turns * settings.stock)
        remaining = min(1, 1.5 * (1 - done / self._total_steps))
        self._optimizer.param_groups[0]["lr"] = settings.learning_rate * remaining
        self._update(rollout, paired_advantages(rollout.rewards, gamma))
        self._iteration += 1
        return int(rollout.actions.numel())

    def _new_episode(self, turn: int) -> FullEpisode:
        scenario = self._scenarios[turn % len(self._scenarios)]
        return FullEpisode(scenario.instance(self._seed + turn), self._booked)

    def _scale_models(self) -> list[ScaleModel]:
        """Return models of equal length. One instance is new, and the others are the last iteration's."""
        episodes = [self._episode(self._iteration + n) for n in range(self._settings.models)]
        count = min(episode.loads_for(self._settings.stock) for episode in episodes)
        rng = random_stream(self._seed, "scale models", self._iteration)
        return [episode.scale_model(count, rng) for episode in episodes]

    @torch.no_grad()  # type: ignore[untyped-decorator, unused-ignore]
    def _play(self) -> _Rollout:
        scenarios, features = zip(*self._scale_models(), strict=True)
        shape = len(features[0]), self._settings.plays, len(scenarios)
        envs: Any = gymnasium.make_vec(
            "slotbench:PutAwayTrain-v0",
            shape[1] * shape[2],
            scenario=scenarios,
            offers=self._settings.offers,
            reward=self._settings.reward,
            booked=self._booked,
            split="test",  # each model's own log, which was sampled from a training instance
            autoreset_mode="Disabled",
            copy=False,
        )
        observed = envs.reset(seed=[0] * envs.num_envs)[0]
        rows = np.empty((*shape, *observed.shape[1:]), np.float32)
        logits, rewards = torch.empty(rows.shape[:-1]), np.empty(shape, np.float32)
        noisy = -torch.empty_like(logits).exponential_().clamp_(min=1e-20).log()  # Gumbel noise
        for step, loads in enumerate(np.stack(features, axis=1)):
            rows[step] = observed.reshape(rows.shape[1:])
            rows[step][..., self._load_columns] = loads[:, None]
            scores = self.policy(torch.from_numpy(rows[step]).flatten(end_dim=1))
            logits[step] = scores.view(logits.shape[1:])
            noisy[step] += logits[step]
            observed, reward, *_ = envs.step(noisy[step].numpy().argmax(-1).ravel())
            rewards[step] = reward.reshape(shape[1:])
        actions = noisy.argmax(-1)
        chosen = logits.log_softmax(-1).gather(-1, actions[..., None])[..., 0]
        return _Rollout(torch.from_numpy(rows), actions, chosen, torch.from_numpy(rewards))

    def _update(self, rollout: _Rollout, advantages: Tensor) -> None:
        settings = self._settings
        samples = rollout.rows, rollout.actions, rollout.log_probabilities, advantages
        for batch in torch.randperm(advantages.numel()).chunk(settings.minibatches):
            rows, actions, before, advantage = (
                each.flatten(end_dim=2).index_select(0, batch) for each in samples
            )
            distribution = self.policy.get_distribution(rows)
            gain = clipped_gain(
                distribution.log_prob(actions) - before, advantage, settings.clip_range
            )
            self._optimizer.zero_grad()
            (-(gain + settings.entropy_weight * distribution.entropy()).mean()).backward()
            self._optimizer.step()


def clipped_gain(log_ratio: Tensor, advantage: Tensor, clip_range: float) -> Tensor:
    """Return PPO's objective for each action, given the logarithm of its new probability over its old."""
    ratio = log_ratio.exp()
    return torch.minimum(ratio * advantage, ratio.clamp(1 - clip_range, 1 + clip_range) * advantage)


def paired_advantages(rewards: Tensor, gamma: float) -> Tensor:
    """Return each discounted return less the mean over its model's plays, scaled to a deviation of 1.

    `rewards` has the shape (steps, plays, models), or for one model (steps, plays).
    """
    returns = rewards - rewards.mean(1, keepdim=True)
    for step in reversed(range(len(returns) - 1)):
        returns[step] += gamma * returns[step + 1]
    return returns / (returns.std() + 1e-9)
