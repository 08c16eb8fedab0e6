"""The network of `es` under unit-load and pick-face stock, as an evolution strategy searches it.

It scores the offers of the training env, and starts from parameters that play as `greedy` does. Episodes
are played in worker processes, on a few new instances in each generation.
"""

from functools import partial

import numpy as np

from slotbench import Policy, Scenario, State
from slotbench.kit import FloatArray, Offers, play, random_stream
from slotbench.shell import Pool
from slotbench_plugins.agent_file import Arrays, arrays_of
from slotbench_plugins.col import ClosestOpen
from slotbench_plugins.es import Es

_HIDDEN = 8
_INSTANCES = 4  # in each generation
_NOISE = 0.1  # the parameters are weights for standardised columns
_OFFER_COLUMNS, _COLUMNS = Offers.OF_THE_SLOT, len(Offers.COLUMNS)
# The arrival's columns that shift the weights of the linear path.
_GATES = [
    Offers.COLUMNS.index(name) for name in ("opening", "rank", "lot_share", "lot_left", "fill")
]
# The parameters are four blocks: to the hidden layer, from it, the linear path, and its shifts. The
# large blocks are scaled down, because an episode is too noisy to tune many weights at once.
_BLOCK_SIZES = (_COLUMNS + 1) * _HIDDEN, _HIDDEN, _OFFER_COLUMNS, len(_GATES) * _OFFER_COLUMNS
_BLOCK_SCALES = 0.3, 1.0, 1.0, 0.25


class OfferNetwork:
    """The parameters of the network, and their gradient on some scenarios."""

    learning_rate, weight_decay = 0.33, 0.05

    def __init__(self, scenarios: list[Scenario], first_seed: int, pairs: int, pool: Pool) -> None:
        self._scenarios, self._first_seed, self._pool = scenarios, first_seed, pool
        self._instances = min(_INSTANCES, pairs)
        self.initial, hidden = np.zeros(sum(_BLOCK_SIZES)), _BLOCK_SIZES[0]
        self.initial[:hidden] = random_stream(first_seed, "hidden").normal(0, 0.5, hidden)
        self.initial[sum(_BLOCK_SIZES[:2]) + Offers.COLUMNS.index("added")] = -3

    def last_seed(self, generations: int) -> int:
        """Return the last seed that this many generations train on."""
        return self._first_seed + self._instances * generations - 1

    def column_statistics(self) -> FloatArray:
        """Return the statistics by which the columns are standardised."""
        return column_statistics(self._scenarios, self._first_seed)

    def weights(self, parameters: FloatArray, statistics: FloatArray) -> Arrays:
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

    def gradient(
        self, parameters: FloatArray, statistics: FloatArray, noise: FloatArray, generation: int
    ) -> tuple[FloatArray, FloatArray]:
        """Return the gradient, normalised for each instance, and every episode's ratio to `col`."""
        shares = np.array_split(noise, self._instances)
        calls = []
        for turn, share in enumerate(shares, generation * len(shares)):
            networks = [
                self.weights(parameters + sign * _NOISE * each, statistics)
                for each in share
                for sign in (1, -1)
            ]
            scenario = self._scenarios[turn % len(self._scenarios)]
            calls.append(partial(_play_all, scenario, self._first_seed + turn, networks))
        ratios, gradient = list(self._pool.map(calls)), 0 * parameters
        for share, tried in zip(shares, ratios, strict=True):
            change = tried[::2] - tried[1::2]
            gradient += change @ share / (np.sqrt(np.mean(change**2)) or 1)
        return gradient, np.concatenate(ratios)


def column_statistics(scenarios: list[Scenario], seed: int) -> FloatArray:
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


def _play_all(scenario: Scenario, seed: int, networks: list[Arrays]) -> FloatArray:
    """Return the ratio of each network's metres to `col`'s, on one instance."""
    instance = scenario.instance(seed)
    policies = [ClosestOpen(), *(Es(arrays_of({scenario.stock.name: each})) for each in networks)]
    col_m, *metres = (play(instance, policy, trusted=True).total_m for policy in policies)
    return np.array(metres) / (col_m or 1)
