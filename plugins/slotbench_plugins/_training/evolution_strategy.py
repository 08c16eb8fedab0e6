"""Training `es`: an evolution strategy on whole episodes.

    start from parameters that play as `greedy` does
    for each generation:
        for each of a few new instances, and each of its noise vectors:
            play the networks `parameters + noise` and `parameters - noise`
        estimate the gradient of the metres from the differences (Salimans et al. 2017)
        take a step of Adam

The noise depends on the generation alone, so a resumed run ends as an unbroken one does.
"""

from functools import partial

import numpy as np
import pandas as pd

from slotbench import Policy, Scenario, State
from slotbench.kit import FloatArray, Offers, play, random_stream
from slotbench.shell import Pool, Progress
from slotbench_plugins._training.run import TrainingRun
from slotbench_plugins.agent_file import Arrays, arrays_of
from slotbench_plugins.col import ClosestOpen
from slotbench_plugins.es import Es

_HIDDEN = 8
_INSTANCES = 4  # in each generation
_NOISE, _LEARNING_RATE = 0.1, 0.33  # the parameters are weights for standardised columns
_ADAM_BETAS = 0.8, 0.98
_WEIGHT_DECAY = 0.05  # toward the initial parameters
_OFFER_COLUMNS, _COLUMNS = Offers.OF_THE_SLOT, len(Offers.COLUMNS)
# The arrival's columns that shift the weights of the linear path.
_GATES = [
    Offers.COLUMNS.index(name) for name in ("opening", "rank", "lot_share", "lot_left", "fill")
]
# The parameters are four blocks: to the hidden layer, from it, the linear path, and its shifts. The
# large blocks are scaled down, because an episode is too noisy to tune many weights at once.
_BLOCK_SIZES = (_COLUMNS + 1) * _HIDDEN, _HIDDEN, _OFFER_COLUMNS, len(_GATES) * _OFFER_COLUMNS
_BLOCK_SCALES = 0.3, 1.0, 1.0, 0.25


def train_es(
    run: TrainingRun, generations: int, population: int, pool: Pool, progress: Progress
) -> pd.DataFrame:
    """Train a network for each stock rule, write the agent, and return the learning curve."""
    # For each rule, a checkpoint has the column statistics as "units" and Adam's state as "search".
    state, initial = run.resume() or {}, _initial_adam(run.first_seed)[0]
    progress(len(run.curve), generations, "starting; the first run compiles")
    if not state:
        for rule, group in run.groups.items():
            state[f"{rule}/units"] = _column_statistics(group, run.first_seed)
            state[f"{rule}/search"] = _initial_adam(run.first_seed)
    for generation in range(len(run.curve), generations):
        ratios = []
        for rule, group in run.groups.items():
            adam, statistics = state[f"{rule}/search"], state[f"{rule}/units"]
            gradient, tried = _estimate_gradient(
                pool, group, adam[0], statistics, run.first_seed, generation, population
            )
            _adam_step(adam, initial, gradient, generation, generations)
            ratios.append(tried)
        median, best = np.mean([(np.median(each), each.min()) for each in ratios], axis=0)
        run.checkpoint(state, generation=generation + 1, median_vs_col=median, best_vs_col=best)
        progress(generation + 1, generations, f"{median:.3f} of col")

    def validated(parameters: dict[str, FloatArray]) -> tuple[Arrays, float]:
        arrays = arrays_of(
            {rule: _network(each, state[f"{rule}/units"]) for rule, each in parameters.items()}
        )
        return arrays, float(np.mean([run.validate(Es(arrays), rule) for rule in parameters]))

    untrained = validated(dict.fromkeys(run.groups, initial))[1]
    arrays, score = validated({rule: state[f"{rule}/search"][0] for rule in run.groups})
    last_seed = run.first_seed + min(_INSTANCES, population // 2) * len(run.curve) - 1
    return run.finish(
        arrays,
        generations=len(run.curve),
        training_seeds=[run.first_seed, last_seed],
        start_vs_col=untrained,
        validation_vs_col=score,
    )


def _initial_adam(seed: int) -> FloatArray:
    """Return three rows: parameters that play as `greedy` does, and Adam's two moments."""
    adam = np.zeros((3, sum(_BLOCK_SIZES)))
    adam[0, : _BLOCK_SIZES[0]] = random_stream(seed, "hidden").normal(0, 0.5, _BLOCK_SIZES[0])
    adam[0, sum(_BLOCK_SIZES[:2]) + Offers.COLUMNS.index("added")] = -3
    return adam


def _column_statistics(scenarios: list[Scenario], seed: int) -> FloatArray:
    """Return each column's mean, its standard deviation, and that among the offers of one step."""
    seen = []

    class RecordingGreedy(Policy):
        offers: Offers | None = None

        def choose(self, state: State) -> int:
            self.offers = self.offers or Offers(self.problem)
            slots, rows, added_m = self.offers.at(state)
            if state.step % 11 == 0:
                seen.append(rows)
            return int(slots[added_m.argmin()])

    for scenario in scenarios:
        play(scenario.instance(seed), RecordingGreedy())
    rows = np.array(seen or [np.zeros((1, _COLUMNS))], float)
    spreads = (
        np.maximum(rows.std(axis=(0, 1)), 0.1),
        np.maximum(rows.std(axis=1).mean(axis=0), 0.02),
    )
    return np.array([rows.mean(axis=(0, 1)), *spreads])


def _network(parameters: FloatArray, statistics: FloatArray) -> Arrays:
    """Convert parameters, which are for standardised columns, to weights for the raw rows."""
    mean, spread, among_offers = statistics
    hidden, from_hidden, linear_bias, gated = np.split(
        parameters * np.repeat(_BLOCK_SCALES, _BLOCK_SIZES), np.cumsum(_BLOCK_SIZES[:-1])
    )
    to_hidden = hidden.reshape(-1, _HIDDEN) / np.append(spread, 1)[:, None]
    to_hidden[-1] -= mean @ to_hidden[:-1]
    linear = np.zeros((_COLUMNS + 1, _OFFER_COLUMNS))
    linear[_GATES] = gated.reshape(-1, _OFFER_COLUMNS) / spread[_GATES, None]
    linear[-1] = linear_bias - mean @ linear[:-1]
    return {
        "to_hidden": to_hidden,
        "from_hidden": from_hidden,
        "linear": linear[_OFFER_COLUMNS:] / among_offers[:_OFFER_COLUMNS],
    }


def _estimate_gradient(
    pool: Pool,
    scenarios: list[Scenario],
    parameters: FloatArray,
    statistics: FloatArray,
    first_seed: int,
    generation: int,
    population: int,
) -> tuple[FloatArray, FloatArray]:
    """Return the gradient, normalised for each instance, and every episode's ratio to `col`."""
    noise = random_stream(first_seed, "noise", generation).normal(
        size=(population // 2, len(parameters))
    )
    shares = np.array_split(noise, min(_INSTANCES, len(noise)))
    calls = []
    for turn, share in enumerate(shares, generation * len(shares)):
        networks = [
            _network(parameters + sign * _NOISE * each, statistics)
            for each in share
            for sign in (1, -1)
        ]
        scenario = scenarios[turn % len(scenarios)]
        calls.append(partial(_play_all, scenario, first_seed + turn, networks))
    ratios, gradient = list(pool.map(calls)), 0 * parameters
    for share, tried in zip(shares, ratios, strict=True):
        change = tried[::2] - tried[1::2]
        gradient += change @ share / (np.sqrt(np.mean(change**2)) or 1)
    return gradient, np.concatenate(ratios)


def _play_all(scenario: Scenario, seed: int, networks: list[Arrays]) -> FloatArray:
    """Return the ratio of each network's metres to `col`'s, on one instance."""
    instance = scenario.instance(seed)
    policies = [ClosestOpen(), *(Es(arrays_of({scenario.stock.name: each})) for each in networks)]
    col_m, *metres = (play(instance, policy, trusted=True).total_m for policy in policies)
    return np.array(metres) / (col_m or 1)


def _adam_step(
    adam: FloatArray, initial: FloatArray, gradient: FloatArray, generation: int, generations: int
) -> None:
    """Take one step of Adam in place. The rate falls to 0 over the last two thirds of the run.

    Much of each step is noise, whose sum grows with the square root of the number of steps. So a
    longer run has a lower rate, and the parameters decay toward their initial values.
    """
    betas = np.array(_ADAM_BETAS)[:, None]
    adam[1:] = betas * adam[1:] + (1 - betas) * [gradient, gradient**2]
    mean, mean_square = adam[1:] / (1 - betas ** (generation + 1))
    schedule = min(1, 1.5 * (1 - generation / generations))
    rate = _LEARNING_RATE / np.sqrt(max(generations, 30)) * schedule
    adam[0] -= rate * (mean / np.sqrt(mean_square + 1e-12) + _WEIGHT_DECAY * (adam[0] - initial))
