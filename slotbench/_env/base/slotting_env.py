"""The base class of both envs."""

from typing import Any, Generic, TypeVar

import gymnasium

from slotbench._base.errors import check_choice
from slotbench._env.base import rendering
from slotbench._env.base.sources import Episode, EpisodeSource, ScenarioSource
from slotbench._plugins.lookup import ScenarioLike, load_scenario
from slotbench._simulation.state import State
from slotbench._warehouse.any_layout import AnyLayout

_O = TypeVar("_O")


class SlottingEnv(gymnasium.Env[_O, Any], Generic[_O]):
    """Holds the running episode, and gives its state, its info and its rendering."""

    metadata = {"render_modes": ["rgb_array", "ansi"], "render_fps": 10}  # noqa: RUF012

    def __init__(
        self,
        scenario: ScenarioLike | EpisodeSource,
        source_class: type[ScenarioSource],
        render_mode: str | None,
    ) -> None:
        if render_mode is not None:
            check_choice("render_mode", render_mode, self.metadata["render_modes"])
        if not isinstance(scenario, EpisodeSource):
            self.scenario = load_scenario(scenario)
            scenario = source_class(self.scenario)
        self._source, self.render_mode = scenario, render_mode
        self._running: Episode | None = None

    @property
    def layout(self) -> AnyLayout:
        """The warehouse, which is the same in every episode."""
        return self._source.layout

    @property
    def state(self) -> State:
        """The state that a `Policy` would be given now."""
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
        """Return the warehouse as an RGB array or as text, by `render_mode`, or else None."""
        state = self.state
        if self.render_mode == "rgb_array":
            return rendering.as_pixels(state, self._episode.last_tour())
        if self.render_mode == "ansi":
            return rendering.as_text(state, state.pick_m + state.putaway_m)
        return None
