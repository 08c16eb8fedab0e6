"""The search under recorded stock: that of `dos`, among more rules.

`dos` forecasts stays from this site's log alone. `es` was trained on many other sites, so it needs no
history, and it errs in other ways. The rules are the targets of `dos`, and their mean with those of
`es`, each at several spreads and reaches.
"""

import numpy as np

from slotbench import Problem, State
from slotbench.kit import FloatArray, IntArray, LoadFeatures
from slotbench_plugins.dos import REACHES, DurationOfStay
from slotbench_plugins.es import Es, target_ranks

_SPREADS = 0.8, 1.05, 1.4, 2.0


class _Blend(DurationOfStay):
    def __init__(self) -> None:
        super().__init__(spread=1)
        network = Es().recorded
        assert network
        self._network = network

    def rules(self, rows: FloatArray, shares: FloatArray) -> FloatArray:
        learned = target_ranks(self._network, rows[:, : len(LoadFeatures.COLUMNS)])  # no bookings
        sources = shares, (shares + learned) / 2
        return np.vstack(
            [np.minimum(spread * each, REACHES) for each in sources for spread in _SPREADS]
        )


class BlendSearch:
    """Slots the waves of one episode under recorded stock, from the log of movements in `problem`."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._policy = _Blend()
        self._policy.reset(problem, rng)

    def wave(self, state: State) -> IntArray:
        """Return a different free slot for each arrival in `state.wave`, which must not be empty."""
        return self._policy.place_wave(state)
