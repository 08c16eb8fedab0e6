"""The PyTorch twin of the `ppo` policy, in the form that sb3-contrib trains."""

from typing import Any

import torch
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from torch import Tensor, nn

from slotbench.kit import Features, FloatArray
from slotbench_plugins.ppo import HIDDEN, OFFERS

_SLOT, _ARRIVAL = len(Features.SLOT), len(Features.ARRIVAL)


class SlotScorer(nn.Module):  # type: ignore[misc, unused-ignore]
    """From a flat observation to a score for each offer, and to features for the value."""

    latent_dim_pi, latent_dim_vf = OFFERS, 64
    centre: Tensor
    scale: Tensor

    def __init__(self) -> None:
        super().__init__()
        self.register_buffer("centre", torch.zeros(_SLOT))
        self.register_buffer("scale", torch.ones(_SLOT))
        self.slot_to_hidden = nn.Linear(_SLOT, HIDDEN)
        self.arrival_to_hidden = nn.Linear(_ARRIVAL, HIDDEN, bias=False)
        self.hidden_to_score = nn.Linear(HIDDEN, 1, bias=False)
        self.slot_to_score = nn.Linear(_SLOT, 1, bias=False)
        for last in (self.hidden_to_score, self.slot_to_score):
            nn.init.normal_(last.weight, std=0.01)
        self.critic = nn.Sequential(
            nn.Linear(_SLOT + _ARRIVAL, 64), nn.Tanh(), nn.Linear(64, self.latent_dim_vf), nn.Tanh()
        )

    def parts(self, flat: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The offers' standardised features, the arrival's, and the mask."""
        slots, arrival, mask = flat.split([OFFERS * _SLOT, _ARRIVAL, OFFERS], dim=1)
        return (slots.reshape(-1, OFFERS, _SLOT) - self.centre) * self.scale, arrival, mask

    def standardise(self, flat: Tensor) -> None:
        """Centre and scale the features as they vary in these observations."""
        slots, _, mask = self.parts(flat)
        offered = slots[mask > 0]
        self.centre, self.scale = offered.mean(0), 1 / offered.std(0).nan_to_num().clamp(min=0.02)

    def forward_actor(self, flat: Tensor) -> Tensor:
        slots, arrival, _ = self.parts(flat)
        hidden = torch.relu(self.slot_to_hidden(slots) + self.arrival_to_hidden(arrival)[:, None])
        return (self.hidden_to_score(hidden) + self.slot_to_score(slots)).squeeze(2)

    def forward_critic(self, flat: Tensor) -> Tensor:
        slots, arrival, mask = self.parts(flat)
        mean = (slots * mask[:, :, None]).sum(1) / mask.sum(1, keepdim=True).clamp(min=1)
        return self.critic(torch.cat((mean, arrival), dim=1))

    def forward(self, flat: Tensor) -> tuple[Tensor, Tensor]:
        return self.forward_actor(flat), self.forward_critic(flat)

    def export(self) -> dict[str, FloatArray]:
        """The weights of `Ppo`, with the standardisation folded in."""
        arrays = {name: value.double().numpy() for name, value in self.state_dict().items()}
        to_hidden = (arrays["slot_to_hidden.weight"] * arrays["scale"]).T
        return {
            "slot_to_hidden": to_hidden,
            "arrival_to_hidden": arrays["arrival_to_hidden.weight"].T,
            "hidden_bias": arrays["slot_to_hidden.bias"] - arrays["centre"] @ to_hidden,
            "hidden_to_score": arrays["hidden_to_score.weight"][0],
            "slot_to_score": arrays["slot_to_score.weight"][0] * arrays["scale"],
        }


class SharedSlotPolicy(MaskableActorCriticPolicy):  # type: ignore[misc, unused-ignore]
    """The scores are the logits: no layer has a weight for one action alone."""

    def _build_mlp_extractor(self) -> None:
        self.mlp_extractor = SlotScorer()  # type: ignore[assignment, unused-ignore]

    def _build(self, lr_schedule: Any) -> None:
        self._build_mlp_extractor()
        self.action_net = nn.Identity()
        self.value_net = nn.Linear(SlotScorer.latent_dim_vf, 1)
        self.optimizer = torch.optim.Adam(self.parameters(), lr=lr_schedule(1), eps=1e-5)
