"""Where an env's episodes come from: which seed each has, and when a history is reused."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Protocol, TypeVar

import numpy as np

from slotbench._base.errors import InputError
from slotbench._routing.router import Tour
from slotbench._simulation.books import FIRST_TRAINING_SEED, OrderBook, _TestSeed
from slotbench._simulation.scenario import Scenario, instance_of
from slotbench._simulation.simulator import Simulator
from slotbench._simulation.state import State
from slotbench._warehouse.any_layout import AnyLayout

_T = TypeVar("_T")

# A history is reused for one step per 30 of its lines beyond the first 30,000. Generating and mining 30
# lines takes about a tenth of the time of a step, so histories cost about a tenth of the training time.
_LINES_PER_STEP, _MIN_LINES_REUSED = 30, 30_000

# As many as Stable-Baselines3 evaluates by default. They are below 2**31, where the leaderboard's
# random seeds begin, and so a source of orders treats them as training seeds.
VALIDATION_SEEDS = range(2_100_000_000, 2_100_000_005)


class Episode(Protocol):
    """What an env needs of a simulator."""

    state: State
    done: bool

    def place(self, slot: Any) -> float: ...

    def last_tour(self) -> Tour: ...


class EpisodeSource(ABC):
    """Starts an env's episodes."""

    layout: AnyLayout
    stock_rule: str
    notice_hours: float
    seed = 0  # of the latest episode
    replay = 0  # how many episodes before the latest had the same history

    @abstractmethod
    def start(self, seed: int | None, rng: np.random.Generator) -> Episode:
        """Start the episode of a seed, or without a seed the next episode."""

    @abstractmethod
    def count_skus(self) -> int:
        """Return the number of SKUs in an instance, without starting an episode."""

    def share_out(self, index: int, count: int) -> None:  # noqa: B027
        """Take part `index` of `count` of a fixed sequence of instances, if there is one."""

    def per_history(self, compute: Callable[[], _T]) -> _T:
        """Return `compute()`. A source may cache the result for as long as it reuses a history."""
        return compute()


class ScenarioSource(EpisodeSource):
    """Starts the instance of the given seed, or without one that of a random training seed.

    Generating a long history is slow. So unseeded resets reuse one that an unseeded reset drew, with
    reshuffled test orders, until enough steps have been taken on it.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.layout = scenario, scenario.layout
        self.stock_rule, self._orders = scenario.stock.name, scenario.orders
        self.notice_hours = scenario.notice_hours
        self._progress: tuple[int, bool] | None = None  # from `note_progress`
        self._book: OrderBook | None = None
        self._simulator: Simulator | None = None
        self._cached: Any = None  # for `per_history`
        self._steps: int | None = None  # taken on this history; None if it is not to be reused

    def start(self, seed: int | None, rng: np.random.Generator) -> Simulator:
        if self._steps is not None and self._simulator is not None:
            self._steps += self._last_episode()[0]
        self._progress = None
        if seed is None and self._should_reuse():
            self.replay += 1
        else:
            self._steps, self.replay = 0 if seed is None else None, 0
            seed = _draw_seed(rng) if seed is None else seed
            if self._book is None or seed != self.seed:
                self._book, self._cached, self.seed = self._orders_of(seed), None, seed
        assert self._book is not None
        self._simulator = Simulator(instance_of(self.scenario, self._book, self.seed, self.replay))
        if self._simulator.done:
            raise InputError(
                f"Nothing arrives in {self.scenario.name}, so an episode has no steps. "
                "Open it empty, or give it more orders."
            )
        return self._simulator

    def note_progress(self, steps: int, done: bool) -> None:
        """Record how far the latest episode got, if it was played without its simulator."""
        self._progress = steps, done

    def _last_episode(self) -> tuple[int, bool]:
        """Return the steps taken in the latest episode, and whether it terminated."""
        if self._simulator is None:
            return 0, False
        return self._progress or (self._simulator.state.step, self._simulator.done)

    def count_skus(self) -> int:
        if isinstance(self.scenario.orders, OrderBook):
            return len(self.scenario.orders.catalogue)
        most = getattr(self.scenario.orders, "max_skus", None)  # where the seeds differ in that
        return most or len(self.scenario.instance(FIRST_TRAINING_SEED).problem.catalogue)

    def per_history(self, compute: Callable[[], _T]) -> _T:
        self._cached = compute() if self._cached is None else self._cached
        return self._cached

    def _orders_of(self, seed: int) -> OrderBook:
        return self._orders(seed)

    def _should_reuse(self) -> bool:
        if self._steps is None or self._book is None or self._simulator is None:
            return False
        return len(self._book.history.skus) > _MIN_LINES_REUSED + _LINES_PER_STEP * self._steps


class TrainingSource(ScenarioSource):
    """Starts no leaderboard or validation instance, whatever the seed. It reuses a seeded history too."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self._orders = scenario.for_training().orders

    def start(self, seed: int | None, rng: np.random.Generator) -> Simulator:
        if seed is not None and (seed < FIRST_TRAINING_SEED or seed in VALIDATION_SEEDS):
            seed = _draw_seed(rng)
        simulator = super().start(seed, rng)
        self._steps = self._steps or 0
        return simulator


class ValidationSource(ScenarioSource):
    """Cycles through the instances of `VALIDATION_SEEDS`. A seed chooses where the cycle starts.

    Only a reset after a terminated episode moves on, and any other starts the cycle again. An
    evaluation leaves every env in an unfinished episode, if only one that autoreset has just begun.
    So the next evaluation plays the same instances, however many envs and episodes it has.
    """

    _first = _position = 0
    _stride = 1

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self._orders = scenario.for_validation().orders

    def share_out(self, index: int, count: int) -> None:
        # Stable-Baselines3 gives the odd episodes of an evaluation to the last envs.
        self._first, self._stride = count - 1 - index, count

    def start(self, seed: int | None, rng: np.random.Generator) -> Simulator:
        if seed is not None and self._stride == 1:
            self._first = seed
        moves_on = seed is None and self._last_episode()[1]
        self._position = self._position + self._stride if moves_on else self._first
        return super().start(VALIDATION_SEEDS[self._position % len(VALIDATION_SEEDS)], rng)


class LeaderboardSource(ScenarioSource):
    """Starts the leaderboard's instances. Unseeded resets go from seed `first` in steps of `stride`."""

    first, stride = 0, 1

    def share_out(self, index: int, count: int) -> None:
        self.first, self.stride = index, count

    def start(self, seed: int | None, rng: np.random.Generator) -> Simulator:
        following = self.seed + self.stride
        if self._book is None or self.seed < FIRST_TRAINING_SEED <= following:
            following = self.first
        return super().start(following if seed is None else seed, rng)

    def _orders_of(self, seed: int) -> OrderBook:
        return self._orders(_TestSeed(seed))


def _draw_seed(rng: np.random.Generator) -> int:
    """Return a random training seed that is not a validation seed."""
    seed = int(rng.integers(FIRST_TRAINING_SEED, 2**31))
    return _draw_seed(rng) if seed in VALIDATION_SEEDS else seed
