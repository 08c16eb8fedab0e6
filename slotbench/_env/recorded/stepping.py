"""The episodes under the vector env with recorded stock, all stepped in one compiled call.

The kernel plays each episode from start to end by itself. The simulator of a single env is given the
slots only when someone asks to see that env.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from slotbench._base.arrays import EMPTY, FloatArray, IntArray
from slotbench._base.kernel import as_int64, inner_no_alloc, kernel
from slotbench._env.base.sources import ScenarioSource
from slotbench._env.recorded import offers
from slotbench._env.recorded.episode import RecordedEpisode, Run, place
from slotbench._env.training import stepping
from slotbench._env.training.env import PutAwayTrainEnv
from slotbench._simulation.free_slots import count_from
from slotbench._simulation.simulator import Simulator


class _Episode(NamedTuple):
    """An episode, and its present offers."""

    run: Run
    loads: FloatArray  # (steps, load columns)
    distance: FloatArray  # (slots,) by position
    bands: IntArray  # (offers + 1,) from `count_bands`
    offers: IntArray  # (offers,) positions


class RecordedEpisodes:
    """`training.episodes.Episodes` under recorded stock."""

    def __init__(self, envs: Sequence[PutAwayTrainEnv]) -> None:
        count = len(envs)
        self._envs, self._marginal = envs, np.zeros(count, bool)
        self.rows: FloatArray = np.zeros((count, len(envs[0].offers), len(envs[0].columns)), "f4")
        self.infos: dict[str, NDArray[Any]] = {
            "sku": np.zeros(count, np.int64),
            **{key: np.zeros(count) for key in ("pick_m", "putaway_m")},
            **{key: np.zeros(count, np.int64) for key in ("orders", "seed", "replay")},
        }
        self._episodes: dict[int, tuple[_Episode, Simulator]] = {}
        self._typed_list: Any = None  # of the episodes; it cannot be pickled, and is made anew

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_typed_list": None}

    def restart(self, i: int, seed: int | None) -> None:
        env = self._envs[i]
        if i in self._episodes and self._episodes[i][1] is env._running:
            run = self._episodes[i][0].run
            steps = int(run.progress["step"][0])
            cast(ScenarioSource, env._source).note_progress(steps, steps == len(run.arrivals))
        env.reset(seed=seed)
        simulator = cast(Simulator, env._episode)
        prepared = RecordedEpisode(simulator.instance, env._settings["booked"])
        n_offers = self.rows.shape[1]
        episode = _Episode(
            prepared._new_run(),
            prepared._rows,
            offers.distances_of(prepared._ranked),
            *(np.zeros(size, np.int64) for size in (n_offers + 1, n_offers)),
        )
        _start(episode, self.rows[i])
        self._episodes[i], self._marginal[i] = (episode, simulator), env.reward == "marginal"
        if self._typed_list is not None:
            _replace(self._typed_list, i, episode)
        for key, value in env._info().items():
            self.infos[key][i] = value

    def step(self, actions: IntArray, idle: Sequence[int]) -> tuple[FloatArray, list[int]]:
        if self._typed_list is None:
            self._typed_list = stepping.new_list(self._episodes[0][0])
            for i in range(1, len(self._envs)):
                stepping.append(self._typed_list, self._episodes[i][0])
        actions, rewards, infos = actions.copy(), np.zeros(len(actions)), self.infos
        for i in idle:
            actions[i] = EMPTY
        outputs = infos["sku"], infos["pick_m"], infos["putaway_m"], infos["orders"]
        if not _step(self._typed_list, actions, self._marginal, self.rows, rewards, *outputs):
            return rewards, []
        return rewards, np.flatnonzero((infos["sku"] == EMPTY) & (actions != EMPTY)).tolist()

    def sync(self, i: int) -> None:
        env = self._envs[i]
        self._marginal[i] = env.reward == "marginal"
        if i not in self._episodes or self._episodes[i][1] is not env._running:
            return
        (run, *_), simulator = self._episodes[i]
        racks, steps = simulator.racks, int(run.progress["step"][0])
        if racks.steps < steps:
            while racks.steps < steps - 1:
                count = min(len(racks.wave) - racks.placed, steps - 1 - racks.steps)
                simulator.place_many(run.chosen[racks.steps :][:count].astype(np.int64))
            if steps == len(run.arrivals):  # an env goes on showing its last offers
                env._make_offers()
            simulator.place(run.chosen[steps - 1])
            env._make_offers()


@kernel
def _replace(episodes: Any, index: int, episode: _Episode) -> None:
    episodes[index] = episode


@kernel
def _start(episode: _Episode, rows: FloatArray) -> None:
    _make_offers(episode, as_int64(EMPTY), rows)


@kernel
def _step(
    episodes: Any,
    actions: IntArray,
    marginal: NDArray[np.bool_],
    rows: FloatArray,
    rewards: FloatArray,
    skus: IntArray,
    pick_m: FloatArray,
    putaway_m: FloatArray,
    orders: IntArray,
) -> bool:
    """Step each episode whose action is not EMPTY, and return whether one of them terminates.

    The arrays from `rows` on are outputs, with an entry for each episode.
    """
    any_ended = False
    for i in range(len(actions)):
        if actions[i] == EMPTY:
            continue
        episode = episodes[i]
        run, position = episode.run, episode.offers[actions[i]]
        progress, slot = run.progress[0], run.positions[position]
        own_m = slot.pick_m + slot.putaway_m * run.arrivals[progress.step].is_charged
        index = count_from(run.free, progress.free, np.float64(position)) - 1
        place(run, index)
        pick_m[i], putaway_m[i], orders[i] = progress.pick_m, progress.putaway_m, progress.issued
        charged_m, progress.charged_m = progress.charged_m, progress.pick_m + progress.putaway_m
        rewards[i] = 0.0 - (own_m if marginal[i] else progress.charged_m - charged_m)
        if progress.step == len(run.arrivals):
            rows[i].fill(0)
            skus[i], any_ended = EMPTY, True
        else:
            skus[i] = run.arrivals[progress.step].sku
            _make_offers(episode, index, rows[i])
    return any_ended


@inner_no_alloc
def _make_offers(episode: _Episode, removed: int, rows: FloatArray) -> None:
    """Describe the offers to the present arrival. The last one took index `removed` of the free list."""
    run, bands, step = episode.run, episode.bands, episode.run.progress[0].step
    own, before = run.arrivals[step], run.arrivals[step - 1]
    start, end, stock = as_int64(own.start), as_int64(own.end), as_int64(own.stock)
    if removed == EMPTY or before.issued_after != EMPTY or before.start != start:
        offers.count_bands(run.free, run.progress[0].free, start, end, stock, bands)
    else:  # within a wave and a zone, the bands stay where they are
        for n in range(len(bands)):
            bands[n] -= bands[n] > removed
    load, distance = episode.loads[step], episode.distance
    offers.describe_offers(run.free, bands, start, end, stock, distance, load, episode.offers, rows)
