"""The env `slotbench:PutAwayTrain-v0`."""

import dataclasses
from typing import Any

import numpy as np
from gymnasium import spaces

from slotbench._base.arrays import EMPTY, BoolArray, IntArray
from slotbench._base.errors import IllegalSlotError, InputError, check_choice, check_whole
from slotbench._env.base.slotting_env import SlottingEnv
from slotbench._env.base.sources import (
    EpisodeSource,
    LeaderboardSource,
    TrainingSource,
    ValidationSource,
)
from slotbench._env.recorded.log_observation import LogObserver
from slotbench._env.recorded.offers import RecordedOffers
from slotbench._env.recorded.tracker import BOOKING_COLUMNS
from slotbench._env.training.offers import MAX_OFFERS, Offered, Offers
from slotbench._env.training.raw import RawObserver
from slotbench._plugins.lookup import ScenarioLike
from slotbench._simulation.recorded import Recorded
from slotbench._simulation.simulator import whole_number
from slotbench._warehouse.orders import Orders

OBSERVATIONS = "offers", "raw", "log"
REWARDS = "marginal", "driven"
_SOURCES = {"train": TrainingSource, "validation": ValidationSource, "test": LeaderboardSource}
_SETTINGS = "slotbench_settings"  # an attribute of the spaces; saved models have it by this name


def settings_in(*env_spaces: spaces.Space[Any]) -> dict[str, Any]:
    """Return the arguments that decide what an agent sees, if one of these spaces is the env's own.

    The env notes them on both its spaces, because Stable-Baselines3 saves those with a model, and
    a wrapper seldom replaces both. The note has no effect on the equality of spaces.
    """
    return next((dict(vars(each)[_SETTINGS]) for each in env_spaces if _SETTINGS in vars(each)), {})


class PutAwayTrainEnv(SlottingEnv[Any]):
    """The task of `PutAway-v0`, with few actions and a dense reward, for standard RL algorithms.

    ## Actions
    `Discrete(offers)`: one of the free slots in `env.unwrapped.offers`. Every action is legal.

    ## Observations
    A Box from 0 to 1, with a row for each offer and the arrival's features on every row.
    `env.unwrapped.columns` names the columns. After the last step it is all 0.
    Recorded stock has its own offers and columns, those of `kit.RecordedOffers`.
    With a notice, the booking columns of `kit.LoadFeatures` follow them.
    With `observation="raw"`, a Dict that has this Box as `rows`, beside the plain state: `offers`,
    `sku`, `occupant`, `coordinates`, `door_distances`, `demand`, `recent_demand`, `edges` and
    `edge_weights`.
    With `observation="log"`, which needs recorded stock, a Dict of `rows`, `sku`, `clock`, and each
    SKU's counts of loads: `stock`, `wave`, and by period `ages`, `receipts`, `issues` and `booked`.

    ## Reward
    `marginal`: minus the metres that this offer is expected to add, compared with the best offer.
    They are metres per order under pick-face stock, and metres for this load under unit-load stock.
    Under recorded stock it is minus the load's own trips in and out, with nothing subtracted.
    `driven`: the reward of `PutAway-v0`. The metres in `info` are the true ones under both.

    ## End
    The episode terminates when the order stream ends. It is never truncated.

    ## Arguments
    `scenario` is a name, `name[key=value]`, a TOML path or a `Scenario`; the default is
    `grocery-live`. `offers` is from 1 to 4096, by default 32. `reward` is `marginal` (the default) or
    `driven`. `split` is `train` (the default), `validation` or `test`. `render_mode` is `rgb_array`,
    `ansi` or None. `refit` is the number of picked orders after which demand is estimated again, as
    in `WavePolicy`; the default, 0, means never. `observation` is `offers` (the default), `raw` or
    `log`. `max_skus` is the length of their arrays by SKU, by default the SKUs of one instance.
    `recorded=False` gives recorded stock the offers and columns of the other stock rules.
    `booked` says whether it has the booking columns; by default, if the scenario has a notice.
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
        refit: int = 0,
        observation: str = "offers",
        max_skus: int | None = None,
        recorded: bool | None = None,
        booked: bool | None = None,
    ) -> None:
        self._count = count = check_whole("offers", offers, 1, MAX_OFFERS)
        check_choice("split", split, _SOURCES)
        check_choice("observation", observation, OBSERVATIONS)
        max_skus = None if max_skus is None else check_whole("max_skus", max_skus, 1)
        self._settings: dict[str, Any] = {"offers": count, "observation": observation}
        self.reward, self.split, self.refit = reward, split, refit
        super().__init__(scenario, _SOURCES[split], render_mode)
        has_log = self._source.stock_rule == Recorded.name
        if (recorded or observation == "log") and not has_log:
            raise InputError(
                "The log observation and the columns for recorded stock need a log of movements, and "
                f"this scenario has {self._source.stock_rule} stock. An agent that was trained on "
                "them runs on recorded stock only."
            )
        recorded = has_log and recorded in (None, True)
        booked = recorded and bool(self._source.notice_hours if booked is None else booked)
        self._settings |= {"recorded": recorded, "booked": booked}
        self.columns = (RecordedOffers if recorded else Offers).COLUMNS + booked * BOOKING_COLUMNS

        self.action_space = spaces.Discrete(count)
        self.observation_space = rows = spaces.Box(0, 1, (count, len(self.columns)), np.float32)
        self._observer: RawObserver | LogObserver | None = None
        if observation != "offers":
            self._settings["max_skus"] = n_skus = max_skus or self._source.count_skus()
            observer = RawObserver if observation == "raw" else LogObserver
            self._observer = observer(self.layout, n_skus, rows)
            self.observation_space = self._observer.space
        for space in (self.action_space, self.observation_space):
            setattr(space, _SETTINGS, self._settings)

    @property
    def reward(self) -> str:
        """The kind of reward, `marginal` or `driven`. It may be changed at any step."""
        return self._reward

    @reward.setter
    def reward(self, kind: str) -> None:
        check_choice("reward", kind, REWARDS)
        self._reward = kind

    @property
    def refit(self) -> int:
        """The number of orders between refits, or 0. A change takes effect at the next wave."""
        return int(self._settings["refit"])

    @refit.setter
    def refit(self, orders: int) -> None:
        self._settings["refit"] = check_whole("refit", orders)

    @property
    def offers(self) -> IntArray:
        """The slot that each action stands for."""
        return self._offered.slots.copy() if self._running else np.full(self._count, EMPTY)

    def action_masks(self) -> BoolArray:
        """Return an array that is all true, for learners that expect a mask."""
        return np.ones(self._count, bool)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Start an episode, on an instance that depends on `split` and `seed`. `options` is ignored.

        With `split="train"`, a seed from 1,000 up gives that instance, and any other draws a
        training instance. With `"test"`, it gives the leaderboard's instance, by default the next.
        With `"validation"`, it chooses where the cycle of instances starts. Without a seed, the
        cycle moves on if the last episode terminated, and otherwise starts again.

        Raises `InputError` if nothing arrives in the scenario, or if the instance has more SKUs
        than the observation has room for.
        """
        self._start(seed)
        if (n_skus := len(self.state.catalogue)) > self._settings.get("max_skus", n_skus):
            raise InputError(
                f"This instance has {n_skus:,} SKUs, but the observation has room for "
                f"{self._settings['max_skus']:,}. Make the env with max_skus set to the most that any "
                "instance has. A model whose shapes depend on it must be trained with that max_skus."
            )
        self._problem, self._fitted_at = self.state.problem, 0
        self._offers = self._source.per_history(self._new_offers)
        self._make_offers()
        return self._observation(), self._info()

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """Put the present arrival in the offer with the index `action`. The reward is in metres.

        `truncated` is always False. Raises `IllegalSlotError` if there is no such offer.
        """
        episode, index = self._episode, whole_number(action, "an action")
        if not 0 <= index < self._count:
            raise IllegalSlotError(f"action {index} is outside 0 to {self._count - 1}")
        metres = episode.place(self._offered.slots[index])
        if self.reward == "marginal":
            metres = float(self._offered.added_m[index])
        self._make_offers()
        return self._observation(), 0.0 - metres, episode.done, False, self._info()

    def _new_offers(self) -> Offers | RecordedOffers:
        if self._settings["recorded"]:
            return RecordedOffers(self._problem, self._count, self._settings["booked"])
        return Offers(self._problem, self._count)

    def _make_offers(self) -> None:
        """Set `_offered` for the present arrival. After the last, the slots stay and the rows are 0."""
        if self._episode.done:
            rows = np.zeros((self._count, len(self.columns)), np.float32)
            self._offered: Offered = self._offered._replace(rows=rows)
        else:
            self._refit_if_due()
            self._offered = self._offers.at(self.state)

    def _refit_if_due(self) -> None:
        """At the start of a wave, replace the history by the latest orders when `WavePolicy` would."""
        state, refit = self.state, self.refit
        if refit and state.orders_picked >= self._fitted_at + refit and not len(state.wave_slots):
            latest = Orders.join([state.history, state.picked])[-len(state.history) :]
            self._problem = dataclasses.replace(state.problem, history=latest)
            self._offers, self._fitted_at = self._new_offers(), state.orders_picked

    def _observation(self) -> Any:
        if self._observer is None:
            return self._offered.rows
        slots = np.full(self._count, EMPTY) if self._episode.done else self._offered.slots
        parts = self._observer.observe(self.state, self._problem, slots, self._offered.rows)
        return {key: np.array(parts[key], each.dtype) for key, each in self._observer.space.items()}
