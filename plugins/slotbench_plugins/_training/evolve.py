"""Training `es`: an evolution strategy on whole episodes.

Each generation draws a few fresh instances. On each it plays pairs of networks that differ from the
present one by the same noise, added and taken away, and Adam follows the differences in metres
(Salimans et al. 2017). The noise depends on the generation alone, so a resumed run ends as an
unbroken one does.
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

_HIDDEN, _INSTANCES = 8, 4
_NOISE, _RATE = 0.1, 0.33  # in deviations of each column
_MEMORY, _FADING = (0.8, 0.98), 0.05  # Adam's two decays; the pull toward the start
_OWN, _WIDTH = Offers.OF_THE_SLOT, len(Offers.COLUMNS)
_GATES = [
    Offers.COLUMNS.index(name) for name in ("opening", "rank", "lot_share", "lot_left", "fill")
]
_SIZES = (_WIDTH + 1) * _HIDDEN, _HIDDEN, _OWN, len(_GATES) * _OWN
_GAINS = 0.3, 1.0, 1.0, 0.25  # of those parts: an episode is a noisy judge of many weights at once


def evolve(
    run: TrainingRun, generations: int, population: int, pool: Pool, progress: Progress
) -> pd.DataFrame:
    state, start = run.resume() or {}, _start(run.first_seed)[0]
    progress(len(run.curve), generations, "starting; the first run compiles")
    for rule, group in run.groups.items() if not state else ():
        state |= {
            f"{rule}/units": _units(group, run.first_seed),
            f"{rule}/search": _start(run.first_seed),
        }
    for generation in range(len(run.curve), generations):
        ratios = []
        for rule, group in run.groups.items():
            search, units = state[f"{rule}/search"], state[f"{rule}/units"]
            slope, tried = _probe(
                pool, group, search[0], units, run.first_seed, generation, population
            )
            _descend(search, start, slope, generation, generations)
            ratios.append(tried)
        median, best = np.mean([(np.median(each), each.min()) for each in ratios], axis=0)
        run.checkpoint(state, generation=generation + 1, median_vs_col=median, best_vs_col=best)
        progress(generation + 1, generations, f"{median:.3f} of col")

    def agent(points: dict[str, FloatArray]) -> tuple[Arrays, float]:
        arrays = arrays_of(
            {rule: _network(p, state[f"{rule}/units"]) for rule, p in points.items()}
        )
        return arrays, float(np.mean([run.validate(Es(arrays), rule) for rule in points]))

    untrained = agent(dict.fromkeys(run.groups, start))[1]
    arrays, score = agent({rule: state[f"{rule}/search"][0] for rule in run.groups})
    last_seed = run.first_seed + min(_INSTANCES, population // 2) * len(run.curve) - 1
    return run.finish(
        arrays,
        generations=len(run.curve),
        training_seeds=[run.first_seed, last_seed],
        start_vs_col=untrained,
        validation_vs_col=score,
    )


def _start(seed: int) -> FloatArray:
    """The point, which plays as `greedy` does, and Adam's two moments."""
    search = np.zeros((3, sum(_SIZES)))
    search[0, : _SIZES[0]] = random_stream(seed, "hidden").normal(0, 0.5, _SIZES[0])
    search[0, sum(_SIZES[:2]) + Offers.COLUMNS.index("added")] = -3
    return search


def _units(scenarios: list[Scenario], seed: int) -> FloatArray:
    """Each column's mean, its deviation, and its deviation among the offers of one step."""
    seen = []

    class Watching(Policy):
        offers: Offers | None = None

        def choose(self, state: State) -> int:
            self.offers = self.offers or Offers(self.problem)
            slots, rows, added_m = self.offers.at(state)
            if state.step % 11 == 0:
                seen.append(rows)
            return int(slots[added_m.argmin()])

    for scenario in scenarios:
        play(scenario.instance(seed), Watching())
    rows = np.array(seen or [np.zeros((1, _WIDTH))], float)
    spreads = (
        np.maximum(rows.std(axis=(0, 1)), 0.1),
        np.maximum(rows.std(axis=1).mean(axis=0), 0.02),
    )
    return np.array([rows.mean(axis=(0, 1)), *spreads])


def _network(point: FloatArray, units: FloatArray) -> Arrays:
    """From a point, whose weights are for standardised columns, to weights for the rows themselves."""
    mean, spread, among_offers = units
    hidden, from_hidden, always, gated = np.split(
        point * np.repeat(_GAINS, _SIZES), np.cumsum(_SIZES[:-1])
    )
    to_hidden = hidden.reshape(-1, _HIDDEN) / np.append(spread, 1)[:, None]
    to_hidden[-1] -= mean @ to_hidden[:-1]
    linear = np.zeros((_WIDTH + 1, _OWN))
    linear[_GATES] = gated.reshape(-1, _OWN) / spread[_GATES, None]
    linear[-1] = always - mean @ linear[:-1]
    return {
        "to_hidden": to_hidden,
        "from_hidden": from_hidden,
        "linear": linear[_OWN:] / among_offers[:_OWN],
    }


def _probe(
    pool: Pool,
    scenarios: list[Scenario],
    point: FloatArray,
    units: FloatArray,
    first_seed: int,
    generation: int,
    population: int,
) -> tuple[FloatArray, FloatArray]:
    """Which way the metres rise, each instance counting alike; and every episode's ratio to `col`."""
    noise = random_stream(first_seed, "noise", generation).normal(
        size=(population // 2, len(point))
    )
    shares = np.array_split(noise, min(_INSTANCES, len(noise)))
    calls = []
    for turn, share in enumerate(shares, generation * len(shares)):
        networks = [
            _network(point + sign * _NOISE * each, units) for each in share for sign in (1, -1)
        ]
        scenario = scenarios[turn % len(scenarios)]
        calls.append(partial(_play_all, scenario, first_seed + turn, networks))
    ratios, slope = list(pool.map(calls)), 0 * point
    for share, tried in zip(shares, ratios, strict=True):
        change = tried[::2] - tried[1::2]
        slope += change @ share / (np.sqrt(np.mean(change**2)) or 1)
    return slope, np.concatenate(ratios)


def _play_all(scenario: Scenario, seed: int, networks: list[Arrays]) -> FloatArray:
    instance = scenario.instance(seed)
    policies = [ClosestOpen(), *(Es(arrays_of({scenario.stock.name: each})) for each in networks)]
    col_m, *metres = (play(instance, policy, trusted=True).total_m for policy in policies)
    return np.array(metres) / (col_m or 1)


def _descend(
    search: FloatArray, start: FloatArray, slope: FloatArray, generation: int, generations: int
) -> None:
    """One step of Adam, shortening over the last two thirds of the generations.

    Much of each step is noise, whose sum grows with the root of their number; so a longer run takes
    shorter steps, and what the slope does not hold up fades back to the start.
    """
    decay = np.array(_MEMORY)[:, None]
    search[1:] = decay * search[1:] + (1 - decay) * [slope, slope**2]
    heading, power = search[1:] / (1 - decay ** (generation + 1))
    rate = _RATE / np.sqrt(max(generations, 30)) * min(1, 1.5 * (1 - generation / generations))
    search[0] -= rate * (heading / np.sqrt(power + 1e-12) + _FADING * (search[0] - start))
