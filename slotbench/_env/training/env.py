"""The env `slotbench:PutAwayTrain-v0`."""

from typing import Any

import numpy as np
from gymnasium import spaces

from slotbench._base.arrays import EMPTY, BoolArray, FloatArray, IntArray
from slotbench._base.errors import IllegalSlotError, check_choice, check_whole
from slotbench._env.base.slotting_env import SlottingEnv
from slotbench._env.base.sources import EpisodeSource, LeaderboardSource, TrainingSource
from slotbench._env.training.offers import MAX_OFFERS, Offered, Offers
from slotbench._plugins.lookup import ScenarioLike
from slotbench._simulation.simulator import whole_number


class PutAwayTrainEnv(SlottingEnv[FloatArray]):
    """The task of `PutAway-v0`, with few actions and a dense reward, for standard RL algorithms.

    ## Actions
    `Discrete(offers)`: one of the free slots in `env.unwrapped.offers`. Every action is legal.

    ## Observations
    A Box from 0 to 1, with a row for each offer and the arrival's features on every row.
    `env.unwrapped.columns` names the columns. After the last step it is all 0.

    ## Reward
    `marginal`: minus the metres that this offer is expected to add, compared with the best offer.
    They are metres per order under pick-face stock, and metres for this load under unit-load stock.
    `driven`: the reward of `PutAway-v0`. The metres in `info` are the true ones under both.

    ## End
    The episode terminates when the order stream ends. It is never truncated.

    ## Arguments
    `scenario` is a name, `name[key=value]`, a TOML path or a `Scenario`; the default is
    `grocery-live`. `offers` is from 1 to 4096, by default 32. `reward` is `marginal` (the default) or
    `driven`. `split` is `train` (the default) or `test`. `render_mode` is `rgb_array`, `ansi` or None.
    Any other value raises `InputError`.
    """

    columns = Offers.COLUMNS

    def __init__(
        self,
        scenario: ScenarioLike | EpisodeSource = "grocery-live",
        offers: int = 32,
        reward: str = "marginal",
        split: str = "train",
        render_mode: str | None = None,
    ) -> None:
        count = check_whole("offers", offers, 1, MAX_OFFERS)
        check_choice("reward", reward, ("marginal", "driven"))
        check_choice("split", split, ("train", "test"))
        source_class = TrainingSource if split == "train" else LeaderboardSource
        super().__init__(scenario, source_class, render_mode)
        self.reward, self.split = reward, split
        self.action_space = spaces.Discrete(count)
        self.observation_space = spaces.Box(0, 1, (count, len(self.columns)), np.float32)
        self._count = count

    @property
    def offers(self) -> IntArray:
        """The slot that each action stands for."""
        return self._offered.slots.copy() if self._running else np.full(self._count, EMPTY)

    def action_masks(self) -> BoolArray:
        """Return an array that is all true, for learners that expect a mask."""
        return np.ones(self._count, bool)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[FloatArray, dict[str, Any]]:
        """Start an episode.

        Parameters
        ----------
        seed : int, optional
            With `split="train"`, a seed from 1,000 up gives that instance, and any other draws a
            training instance. With `"test"`, it gives the leaderboard's instance, by default the next.
        options : dict, optional
            Ignored.

        Returns
        -------
        observation, info
            As in Gymnasium.

        Raises
        ------
        InputError
            If nothing arrives in the scenario, so that an episode has no steps.
        """
        self._start(seed)
        self._offers = self._source.per_history(lambda: Offers(self.state.problem, self._count))
        return self._observe(), self._info()

    def step(self, action: Any) -> tuple[FloatArray, float, bool, bool, dict[str, Any]]:
        """Put the present arrival in a slot.

        Parameters
        ----------
        action : int
            The index of the offer to take.

        Returns
        -------
        observation, reward, terminated, truncated, info
            As in Gymnasium. The reward is in metres, and `truncated` is always False.

        Raises
        ------
        IllegalSlotError
            If it is not the index of an offer.
        """
        episode, index = self._episode, whole_number(action, "an action")
        if not 0 <= index < self._count:
            raise IllegalSlotError(f"action {index} is outside 0 to {self._count - 1}")
        metres = episode.place(self._offered.slots[index])
        if self.reward == "marginal":
            metres = float(self._offered.added_m[index])
        return self._observe(), 0.0 - metres, episode.done, False, self._info()

    def _observe(self) -> FloatArray:
        if self._episode.done:
            return np.zeros((self._count, len(self.columns)), np.float32)
        self._offered: Offered = self._offers.at(self._episode.state)
        return self._offered.rows
