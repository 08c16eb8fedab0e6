"""A Stable-Baselines3 policy that scores every offer with the same network.

Saved models refer to the classes here by this module's path, so it must not be moved or renamed.
"""

from typing import Any

import torch
from gymnasium import spaces
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from torch import Tensor, nn

from slotbench._base.arrays import FloatArray
from slotbench._base.errors import InputError, check_whole
from slotbench._env.recorded.offers import RecordedOffers
from slotbench._env.recorded.tracker import BOOKING_COLUMNS
from slotbench._env.training.offers import Offers

_GAIN = 10.0  # offers differ little, so scores are scaled up to suit the usual learning rates
_CRITIC_UNITS = 64


class _Scorer(nn.Module):  # type: ignore[misc, unused-ignore]
    """The network of `Offers.best_slots`, and a critic that sees the offers' mean row."""

    def __init__(self, offers: int, columns: int, hidden: int) -> None:
        super().__init__()
        self.latent_dim_pi, self.latent_dim_vf, self._shape = (
            offers,
            _CRITIC_UNITS,
            (offers, columns),
        )
        self.to_hidden, self.from_hidden = (
            nn.Linear(columns, hidden),
            nn.Linear(hidden, 1, bias=False),
        )
        self.linear = nn.Linear(columns, 1, bias=False)
        for last in (self.from_hidden, self.linear):
            nn.init.normal_(last.weight, std=0.01 / _GAIN)
        self.critic = nn.Sequential(
            nn.Linear(columns, _CRITIC_UNITS),
            nn.Tanh(),
            nn.Linear(_CRITIC_UNITS, _CRITIC_UNITS),
            nn.Tanh(),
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
    """A policy for `PPO`, `A2C` or `MaskablePPO` that scores every offer with the same network.

    The scores are the logits, so no weight belongs to one action, and any number of offers will do.
    Give the class to the algorithm, which constructs it, and set `hidden` through `policy_kwargs`.
    A trained model acts with another number as `Agent(model, offers=n)`. To train it further with
    another, give `load` the new env's `observation_space` and `action_space` as `custom_objects`.

    Parameters
    ----------
    observation_space : gymnasium.spaces.Box
        Has a row for each action, as that of `PutAwayTrain-v0` does.
    action_space : gymnasium.spaces.Discrete
        Has an action for each row.
    lr_schedule : callable
        Gives the learning rate for the share of the training that remains.
    hidden : int, default 32
        The number of units in the hidden layer.
    use_sde : bool, default False
        Ignored. `PPO` and `A2C` pass it to every policy.
    **arguments
        Passed to sb3-contrib's `MaskableActorCriticPolicy`.

    Raises
    ------
    InputError
        If the spaces do not have that form, or `hidden` is less than 1.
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
        if not isinstance(self.mlp_extractor, _Scorer):  # the library no longer calls `_build`
            self._build_networks(lr_schedule)

    def weights(self) -> dict[str, FloatArray]:
        """Export the network, so that `kit.Offers.best_slots` can run it without PyTorch.

        Returns
        -------
        dict of FloatArray
            The keyword arguments `to_hidden`, `from_hidden` and `linear` of that method. Under
            recorded stock `linear` has a weight for each column and a last one of 0, as `ppo` takes it.
        """
        own = {
            name: value.cpu().double() for name, value in self.mlp_extractor.state_dict().items()
        }
        if self._sizes[1] - len(RecordedOffers.COLUMNS) in (0, len(BOOKING_COLUMNS)):
            linear = nn.functional.pad(own["linear.weight"][0], (0, 1))
        else:  # the arrival's columns add the same to every offer's score, so they are left out
            linear = torch.zeros(len(Offers.COLUMNS) - Offers.OF_THE_SLOT + 1, Offers.OF_THE_SLOT)
            linear[-1] = own["linear.weight"][0, : Offers.OF_THE_SLOT]
        return {
            "to_hidden": torch.vstack((own["to_hidden.weight"].T, own["to_hidden.bias"])).numpy(),
            "from_hidden": own["from_hidden.weight"][0].numpy(),
            "linear": linear.double().numpy(),
        }

    def _get_constructor_parameters(self) -> dict[str, Any]:
        """Add `hidden` to what `policy.save` stores. Saving a whole model does not need this."""
        return {**super()._get_constructor_parameters(), "hidden": self._sizes[-1]}

    def _build(self, lr_schedule: Any) -> None:
        """Build our networks in place of the library's, whose unused weights would take random draws."""
        self._build_networks(lr_schedule)

    def _build_networks(self, lr_schedule: Any) -> None:
        self.mlp_extractor: Any = _Scorer(*self._sizes)
        self.action_net: Any = nn.Identity()
        self.value_net = nn.Linear(_CRITIC_UNITS, 1)
        optimizer: Any = self.optimizer_class
        self.optimizer = optimizer(self.parameters(), lr=lr_schedule(1), **self.optimizer_kwargs)
