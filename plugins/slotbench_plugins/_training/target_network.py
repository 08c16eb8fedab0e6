"""The network of `es` under recorded stock, as an evolution strategy searches it.

It maps a load's features to a target rank. It starts from scratch, with the same target for every load,
and is judged by nothing but the metres of whole episodes. These are played in compiled code, in this
process: sending a log to a worker would take longer than playing it.
"""

from functools import lru_cache

import numpy as np

from slotbench import Scenario
from slotbench.kit import FloatArray, LoadFeatures, RecordedEpisode, random_stream
from slotbench_plugins.agent_file import Arrays
from slotbench_plugins.es import target_ranks

_HIDDEN = 8
_NOISE = 0.05  # the parameters are weights for standardised columns
_HIDDEN_SCALE, _BIAS_SCALE = 0.25, 3.0
_EPISODES = 12  # in each generation. One is new, and the others are those of the generation before.


class TargetNetwork:
    """The parameters of the network, and their gradient on some scenarios."""

    learning_rate, weight_decay = 0.4, 0.05

    def __init__(self, scenarios: list[Scenario], first_seed: int, pairs: int) -> None:
        self._scenarios, self._first_seed = scenarios, first_seed
        self._episodes = min(_EPISODES, pairs)
        self._episode = lru_cache(maxsize=self._episodes + 1)(self._new_episode)
        self._booked = any(each.notice_hours for each in scenarios)
        self._inputs = len(LoadFeatures.COLUMNS + self._booked * LoadFeatures.BOOKING_COLUMNS) + 1
        to_hidden = random_stream(first_seed, "hidden").normal(size=self._inputs * _HIDDEN)
        self.initial = np.append(to_hidden, np.zeros(_HIDDEN + self._inputs))

    def last_seed(self, generations: int) -> int:
        """Return the last seed that this many generations train on."""
        return self._first_seed + generations + self._episodes - 2

    def column_statistics(self) -> FloatArray:
        """Return each column's mean and standard deviation."""
        rows = np.concatenate([self._episode(turn)[0].rows[::7] for turn in range(self._episodes)])
        return np.array([rows.mean(axis=0, dtype=float), rows.std(axis=0, dtype=float) + 0.02])

    def weights(self, parameters: FloatArray, statistics: FloatArray) -> Arrays:
        """Convert parameters, which are for standardised columns, to weights for the raw rows."""
        mean, spread = statistics
        hidden, from_hidden, linear = np.split(parameters, [self._inputs * _HIDDEN, -self._inputs])
        both = np.column_stack((hidden.reshape(self._inputs, _HIDDEN) * _HIDDEN_SCALE, linear))
        both[-1, -1] *= _BIAS_SCALE
        both[:-1] /= spread[:, None]
        both[-1] -= mean @ both[:-1]
        return {"to_hidden": both[:, :-1], "from_hidden": from_hidden, "linear": both[:, -1]}

    def gradient(
        self, parameters: FloatArray, statistics: FloatArray, noise: FloatArray, generation: int
    ) -> tuple[FloatArray, FloatArray]:
        """Return the normalised gradient, and every episode's ratio to the nearest free slot's."""
        ratios = np.empty((len(noise), 2))
        for pair, each in enumerate(noise):
            episode, nearest_m = self._episode(generation + pair % self._episodes)
            for side, sign in enumerate((1, -1)):
                weights = self.weights(parameters + sign * _NOISE * each, statistics)
                single = {name: part.astype(np.float32) for name, part in weights.items()}  # faster
                ratios[pair, side] = episode.play(target_ranks(single, episode.rows)) / nearest_m
        change = ratios[:, 0] - ratios[:, 1]
        return change @ noise / (np.sqrt(np.mean(change**2)) or 1), ratios.ravel()

    def _new_episode(self, turn: int) -> tuple[RecordedEpisode, float]:
        scenario = self._scenarios[turn % len(self._scenarios)]
        episode = RecordedEpisode(scenario.instance(self._first_seed + turn), self._booked)
        return episode, episode.play(0) or 1
