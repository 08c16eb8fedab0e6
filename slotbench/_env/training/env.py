"""`slotbench:PutAwayTrain-v0`."""

from typing import Any

import numpy as np
from gymnasium import spaces

from slotbench._base.arrays import EMPTY, BoolArray, FloatArray, IntArray
from slotbench._base.errors import IllegalSlotError, check_choice, check_whole
from slotbench._env.base.episodes import BoardDraws, SlottingEnv, Source, TrainingDraws
from slotbench._env.training.offers import MOST_OFFERS, Offered, Offers
from slotbench._plugins.lookup import ScenarioLike
from slotbench._simulation.simulator import whole_number


class PutAwayTrainEnv(SlottingEnv[FloatArray]):
    """The task of `PutAway-v0`, set up so that a stock learner learns.

    ## Actions
    `Discrete(offers)`: one of the free slots in `env.unwrapped.offers`. Every action is legal.

    ## Observations
    A Box from 0 to 1, with a row for each offer and the arrival's features on every row.
    `env.unwrapped.columns` names the columns. After the last step it is all 0.

    ## Reward
    `marginal`: minus the metres that this offer is expected to add, over the best on offer. They
    are metres of the mean order under pick-face stock, and of the one load under unit-load stock.
    `driven`: the reward of `PutAway-v0`. The metres in `info` are the true ones under both.

    ## End
    The episode terminates when the order stream ends. It is never truncated.

    ## Arguments
    `scenario` is a name, `name[key=value]`, a TOML path or a `Scenario`. With `split="train"` no
    seed gives a leaderboard instance; with `"test"`, `reset(seed=n)` gives its instance n.
    """

    columns = Offers.COLUMNS

    def __init__(
        self,
        scenario: ScenarioLike | Source = "grocery-live",
        offers: int = 32,
        reward: str = "marginal",
        split: str = "train",
        render_mode: str | None = None,
    ) -> None:
        count = check_whole("offers", offers, 1, MOST_OFFERS)
        check_choice("reward", reward, ("marginal", "driven"))
        check_choice("split", split, ("train", "test"))
        super().__init__(scenario, TrainingDraws if split == "train" else BoardDraws, render_mode)
        self.reward, self.split = reward, split
        self.action_space = spaces.Discrete(count)
        self.observation_space = spaces.Box(0, 1, (count, len(self.columns)), np.float32)
        self._count = count

    @property
    def offers(self) -> IntArray:
        """The slot that each action stands for."""
        return self._offered.slots.copy() if self._running else np.full(self._count, EMPTY)

    def action_masks(self) -> BoolArray:
        """All true, for learners that ask."""
        return np.ones(self._count, bool)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[FloatArray, dict[str, Any]]:
        self._start(seed)
        self._offers = self._source.studied(lambda: Offers(self.state.problem, self._count))
        return self._observe(), self._info()

    def step(self, action: Any) -> tuple[FloatArray, float, bool, bool, dict[str, Any]]:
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
