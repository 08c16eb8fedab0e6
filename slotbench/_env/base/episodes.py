"""Where an env's episodes come from, and what both envs do with them."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Generic, Protocol, TypeVar

import gymnasium
import numpy as np

from slotbench._base.errors import InputError, check_choice
from slotbench._env.base import rendering
from slotbench._plugins.lookup import ScenarioLike, load_scenario
from slotbench._routing.router import Tour
from slotbench._simulation.scenario import (
    FIRST_TRAINING_SEED,
    OrderBook,
    Scenario,
    _TestSeed,
    instance_of,
)
from slotbench._simulation.simulator import Simulator
from slotbench._simulation.state import State
from slotbench._warehouse.layout import Layout

_T = TypeVar("_T")
_O = TypeVar("_O")

# Drawing and mining this many history lines takes about a tenth of the time of one step.
_LINES_A_STEP = 30


class Episode(Protocol):
    """What an env needs of a simulator."""

    state: State
    done: bool

    def place(self, slot: Any) -> float: ...

    def last_tour(self) -> Tour: ...


class Source(ABC):
    """Starts episodes. `seed` and `replay` are those of the latest."""

    layout: Layout
    seed = replay = 0

    @abstractmethod
    def start(self, seed: int | None, rng: np.random.Generator) -> Episode:
        """The episode of a seed, or without one the next."""

    def studied(self, study: Callable[[], _T]) -> _T:
        """What `study` makes of the latest history, which may be kept while that lasts."""
        return study()


class Draws(Source):
    """A scenario's instances. A long history is kept for replays, until the steps taken on it have
    paid for drawing another."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.layout = scenario, scenario.layout
        self._book: OrderBook | None = None
        self._simulator: Simulator | None = None
        self._study: Any = None
        self._steps: int | None = None  # on this history; None if it was asked for by its seed

    def start(self, seed: int | None, rng: np.random.Generator) -> Simulator:
        if seed is None and self._unpaid():
            self.replay += 1
        else:
            self._steps, self.replay = 0 if seed is None else None, 0
            seed = int(rng.integers(FIRST_TRAINING_SEED, 2**31)) if seed is None else seed
            if self._book is None or seed != self.seed:
                self._book, self._study, self.seed = self._draw(seed), None, seed
        assert self._book is not None
        self._simulator = Simulator(instance_of(self.scenario, self._book, self.seed, self.replay))
        if self._simulator.done:
            raise InputError(
                f"Nothing arrives in {self.scenario.name}, so an episode has no steps. "
                "Open it empty, or give it more orders."
            )
        return self._simulator

    def studied(self, study: Callable[[], _T]) -> _T:
        self._study = study() if self._study is None else self._study
        return self._study

    def _draw(self, seed: int) -> OrderBook:
        return self.scenario.orders(seed)

    def _unpaid(self) -> bool:
        if self._steps is None or self._book is None or self._simulator is None:
            return False
        self._steps += self._simulator.state.step
        return len(self._book.history.skus) > _LINES_A_STEP * (self._steps + 1000)


class TrainingDraws(Draws):
    """Never a leaderboard instance, whatever the seed; and a seeded history is replayed too."""

    _fixed: bool | None = None

    def start(self, seed: int | None, rng: np.random.Generator) -> Simulator:
        if seed is not None and seed < FIRST_TRAINING_SEED:
            seed = int(rng.integers(FIRST_TRAINING_SEED, 2**31))
        simulator = super().start(seed, rng)
        self._steps = self._steps or 0
        return simulator

    def _draw(self, seed: int) -> OrderBook:
        book = self.scenario.orders(seed)
        if isinstance(self.scenario.orders, OrderBook) or not isinstance(book, OrderBook):
            return book
        # A function that reads a file may give that file's test orders whatever the seed.
        if self._fixed is None:
            self._fixed = _ignores_seeds(self.scenario.orders, book, seed)
        return book(seed) if self._fixed else book


class BoardDraws(Draws):
    """The leaderboard's instances; without a seed, one after another from `first`."""

    first, stride = 0, 1

    def start(self, seed: int | None, rng: np.random.Generator) -> Simulator:
        following = self.seed + self.stride
        if self._book is None or self.seed < FIRST_TRAINING_SEED <= following:
            following = self.first
        return super().start(following if seed is None else seed, rng)

    def _draw(self, seed: int) -> OrderBook:
        return self.scenario.orders(_TestSeed(seed))


_varied: list[object] = []  # the source last seen to vary, which a vector env asks about many times


def _ignores_seeds(source: Callable[[int], OrderBook], book: OrderBook, seed: int) -> bool:
    if any(source is known for known in _varied):
        return False
    ours, other = book.future, source(seed + 1).future
    if np.array_equal(ours.offsets, other.offsets) and np.array_equal(ours.skus, other.skus):
        return True
    _varied[:] = [source]
    return False


class SlottingEnv(gymnasium.Env[_O, Any], Generic[_O]):
    """Base of the two envs: an episode under way, and ways to look at it."""

    metadata = {"render_modes": ["rgb_array", "ansi"], "render_fps": 10}  # noqa: RUF012

    def __init__(
        self, scenario: ScenarioLike | Source, draws: type[Draws], render_mode: str | None
    ) -> None:
        if render_mode is not None:
            check_choice("render_mode", render_mode, self.metadata["render_modes"])
        if not isinstance(scenario, Source):
            self.scenario = load_scenario(scenario)
            scenario = draws(self.scenario)
        self._source, self.render_mode = scenario, render_mode
        self._running: Episode | None = None

    @property
    def layout(self) -> Layout:
        return self._source.layout

    @property
    def state(self) -> State:
        """What a `Policy` would be shown now."""
        return self._episode.state

    @property
    def _episode(self) -> Episode:
        if self._running is None:
            raise gymnasium.error.ResetNeeded("Call reset() first.")
        return self._running

    def _start(self, seed: int | None) -> None:
        gymnasium.Env.reset(self, seed=seed)
        self._running = self._source.start(seed, self.np_random)

    def _info(self) -> dict[str, Any]:
        state, source = self._episode.state, self._source
        return {
            "sku": state.sku,
            "pick_m": state.pick_m,
            "putaway_m": state.putaway_m,
            "orders": state.orders_picked,
            "seed": source.seed,
            "replay": source.replay,
        }

    def render(self) -> Any:
        state = self.state
        if self.render_mode == "rgb_array":
            return rendering.as_pixels(state, self._episode.last_tour())
        if self.render_mode == "ansi":
            return rendering.as_text(state, state.pick_m + state.putaway_m)
        return None
