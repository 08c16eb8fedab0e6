"""Training `es`: CMA-ES on whole episodes.

Each generation plays every candidate on the same fresh instance of each scenario, and scores it
against `col` there. The sets for the two stock rules are separate searches. A checkpoint holds only
the scores: told them again, the seeded strategy is where it was.
"""

from functools import partial

import numpy as np
import pandas as pd
from cmaes import CMA

from slotbench import Scenario, State
from slotbench._base.workers import Pool
from slotbench._commands.output import Progress
from slotbench.kit import Features, FloatArray, play
from slotbench_plugins._training.run import TrainingRun
from slotbench_plugins.col import ClosestOpen
from slotbench_plugins.es import SHAPE, STOCK_RULES, Es
from slotbench_plugins.random import Random

_STEP_SIZE = 0.2  # in deviations of each feature
# An episode is a noisy and costly judge, so popularity and the opening shift only a few weights.
_SEARCHED = np.array(
    [
        np.isin(Features.SLOT, names)
        for names in (
            Features.SLOT,
            ("door_distance", "depth", "wave_distance", "aisle_same_of_lot"),
            ("door_distance", "depth", "aisle_same_of_lot", "aisle_fill"),
        )
    ]
)


def evolve(
    run: TrainingRun,
    generations: int,
    population: int,
    jobs: int,
    sources: dict[str, bytes],
    progress: Progress,
) -> pd.DataFrame:
    groups = [[each for each in run.scenarios if each.stock.name == rule] for rule in STOCK_RULES]
    groups = [group for group in groups if group]
    start = np.zeros(SHAPE)
    start[0, Features.SLOT.index("door_distance")] = -1  # much like col,
    start[2, Features.SLOT.index("aisle_same_of_lot")] = -1  # with the opening stock spread out
    searches = [
        CMA(start[_SEARCHED], _STEP_SIZE, population_size=population, seed=run.first_seed)
        for _ in groups
    ]
    saved = run.resume()
    progress(len(run.curve), generations, "starting; the first run compiles")
    scales = saved["scales"] if saved else np.array([_scales(g[0], run.first_seed) for g in groups])
    scores = list(saved["scores"]) if saved else []  # (generations, groups, population)
    with Pool(jobs, sources) as pool:
        for generation in range(generations):
            asked = np.array([[search.ask() for _ in range(population)] for search in searches])
            if generation == len(scores):
                score = partial(_score, pool, jobs, run.first_seed + generation)
                scores.append(np.array(list(map(score, groups, _weights(asked, scales)))))
                run.checkpoint(
                    {"scales": scales, "scores": np.array(scores)},
                    generation=generation + 1,
                    median_vs_col=np.median(scores[-1], axis=1).mean(),
                    best_vs_col=scores[-1].min(axis=1).mean(),
                )
                progress(
                    generation + 1, generations, f"{run.curve[-1]['median_vs_col']:.3f} of col"
                )
            for search, candidates, told in zip(searches, asked, scores[generation], strict=True):
                search.tell(list(zip(candidates, told, strict=True)))
    # Trained under one stock rule only, its set serves for both.
    weights = _weights(np.array([[search.mean] for search in searches]), scales)[[0, -1], 0]
    return run.finish(
        {"weights": weights},
        generations=generations,
        training_seeds=[run.first_seed, run.first_seed + generations - 1],
        validation_vs_col=run.validate(Es(weights)),
    )


def _weights(points: FloatArray, scales: FloatArray) -> FloatArray:
    """(groups, points, *SHAPE), from points in the searches' own units."""
    weights = np.zeros((*points.shape[:2], *SHAPE))
    weights[:, :, _SEARCHED] = points
    return weights * scales[:, None, None]


def _score(
    pool: Pool, jobs: int, seed: int, scenarios: list[Scenario], candidates: FloatArray
) -> FloatArray:
    """Each candidate's mean ratio to `col`."""
    rows = [None, *candidates]
    shares = np.array_split(np.arange(len(rows)), min(jobs, len(rows)))
    calls = (partial(_play_all, scenarios, seed, [rows[i] for i in share]) for share in shares)
    metres = np.hstack(list(pool.map(calls)))
    return (metres[:, 1:] / metres[:, :1]).mean(axis=0)


def _play_all(scenarios: list[Scenario], seed: int, rows: list[FloatArray | None]) -> FloatArray:
    """(scenarios, rows) total metres under each row of weights; None stands for `col`."""
    metres = np.empty((len(scenarios), len(rows)))
    for i, scenario in enumerate(scenarios):
        instance = scenario.instance(seed)
        for j, row in enumerate(rows):
            policy = ClosestOpen() if row is None else Es(np.array([row, row]))
            metres[i, j] = play(instance, policy, trusted=True).total_m
    return metres


def _scales(scenario: Scenario, seed: int) -> FloatArray:
    """One over how much each feature varies among the free slots, so that steps are comparable."""
    deviations = []

    class Watching(Random):
        def fit(self) -> None:
            self._features = Features(self.problem)

        def choose(self, state: State) -> int:
            if state.step % 7 == 0:
                self._features.update(state)
                deviations.append(self._features.slots(state.free_slots.copy()).std(axis=0))
            return super().choose(state)

    play(scenario.instance(seed), Watching())
    return 1 / np.maximum(np.mean(deviations or [np.ones(len(Features.SLOT))], axis=0), 0.02)
