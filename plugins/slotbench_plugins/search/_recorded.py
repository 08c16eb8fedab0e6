"""The search under recorded stock: that of `dos`, among more rules.

`dos` forecasts stays from this site's log alone. `es` was trained on many other sites, so it needs no
history, and it errs in other ways. The rules are the targets of either and their mean, each at several
spreads and reaches.
"""

import numpy as np

from slotbench.kit import FloatArray
from slotbench_plugins.dos import DurationOfStay
from slotbench_plugins.es import Es, target_ranks

_SPREADS = np.array([0.6, 0.8, 0.9, 1.0, 1.05, 1.2])[:, None]
_REACHES = np.array([0.2, 0.4, 0.6, 0.8, 1.1, 1.3])[:, None]


class RecordedSearch(DurationOfStay):
    """Follows the best of these rules, as far as a replay of the log so far bears it out."""

    def __init__(self) -> None:
        super().__init__(spread=1)
        network = Es().recorded
        assert network
        self._network = network

    def rules(self, rows: FloatArray, shares: FloatArray) -> FloatArray:
        learned = target_ranks(self._network, rows)
        sources = shares, (shares + learned) / 2, learned
        return np.vstack([np.minimum(_SPREADS * each, _REACHES) for each in sources])
