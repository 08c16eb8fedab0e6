"""One network for all offers, in the form that Stable-Baselines3 trains."""

from typing import Any

import torch
from gymnasium import spaces
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from torch import Tensor, nn

from slotbench._base.arrays import FloatArray
from slotbench._base.errors import InputError, check_whole
from slotbench._env.training.offers import Offers

_GAIN = (
    10.0  # columns differ little between offers; this lets the usual learning rates move a score
)
_CRITIC = 64


class _Scorer(nn.Module):  # type: ignore[misc, unused-ignore]
    """The network of `Offers.best_slots`, and a critic that sees the offers' mean row."""

    def __init__(self, offers: int, columns: int, hidden: int) -> None:
        super().__init__()
        self.latent_dim_pi, self.latent_dim_vf, self._shape = offers, _CRITIC, (offers, columns)
        self.to_hidden, self.from_hidden = (
            nn.Linear(columns, hidden),
            nn.Linear(hidden, 1, bias=False),
        )
        self.linear = nn.Linear(columns, 1, bias=False)
        for last in (self.from_hidden, self.linear):
            nn.init.normal_(last.weight, std=0.01 / _GAIN)
        self.critic = nn.Sequential(
            nn.Linear(columns, _CRITIC), nn.Tanh(), nn.Linear(_CRITIC, _CRITIC), nn.Tanh()
        )

    def forward_actor(self, flat: Tensor) -> Tensor:
        rows = flat.view(-1, *self._shape)
        return _GAIN * (
            self.from_hidden(torch.relu(self.to_hidden(rows))) + self.linear(rows)
        ).squeeze(2)

    def forward_critic(self, flat: Tensor) -> Tensor:
        return self.critic(flat.view(-1, *self._shape).mean(1))

    def forward(self, flat: Tensor) -> tuple[Tensor, Tensor]:
        return self.forward_actor(flat), self.forward_critic(flat)


class SharedSlotPolicy(MaskableActorCriticPolicy):  # type: ignore[misc, unused-ignore]
    """A policy for `PPO`, `A2C` or `MaskablePPO` that scores each row of the observation alike.

    The scores are the logits, so no weight belongs to one action, and any number of offers will do.
    `policy_kwargs={"hidden": 32}` sets the size of its hidden layer.
    """

    def __init__(
        self,
        observation_space: Any,
        action_space: Any,
        lr_schedule: Any,
        hidden: int = 32,
        use_sde: bool = False,
        **arguments: Any,
    ) -> None:
        shape = observation_space.shape if isinstance(observation_space, spaces.Box) else ()
        if len(shape) != 2 or action_space != spaces.Discrete(shape[0]):
            raise InputError(
                "SharedSlotPolicy needs a Box with a row for each action, as PutAwayTrain-v0 gives, "
                f"not {observation_space!r:.80}."
            )
        self._sizes = *shape, check_whole("hidden", hidden, 1)
        super().__init__(observation_space, action_space, lr_schedule, **arguments)

    def weights(self) -> dict[str, FloatArray]:
        """The network as the keywords of `kit.Offers.best_slots`, which runs without PyTorch."""
        own = {
            name: value.cpu().double() for name, value in self.mlp_extractor.state_dict().items()
        }
        linear = torch.zeros(len(Offers.COLUMNS) - Offers.OF_THE_SLOT + 1, Offers.OF_THE_SLOT)
        linear[-1] = own["linear.weight"][
            0, : Offers.OF_THE_SLOT
        ]  # the rest is the same for all offers
        return {
            "to_hidden": torch.vstack((own["to_hidden.weight"].T, own["to_hidden.bias"])).numpy(),
            "from_hidden": own["from_hidden.weight"][0].numpy(),
            "linear": linear.double().numpy(),
        }

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return {**super()._get_constructor_parameters(), "hidden": self._sizes[-1]}

    def _build(self, lr_schedule: Any) -> None:
        self.mlp_extractor: Any = _Scorer(*self._sizes)
        self.action_net: Any = nn.Identity()
        self.value_net = nn.Linear(_CRITIC, 1)
        optimizer: Any = self.optimizer_class
        self.optimizer = optimizer(self.parameters(), lr=lr_schedule(1), **self.optimizer_kwargs)
