"""Random storage: the baseline of Chiang et al. (2011) and Li (2017)."""

import numpy as np

from slotbench import State, WavePolicy, hookimpl
from slotbench.kit import FreeSlots, IntArray


class Random(WavePolicy):
    """Any free slot, each as likely."""

    def __init__(self) -> None:
        super().__init__()

    def fit(self) -> None:
        self._free = FreeSlots(self.problem.layout, np.arange(self.problem.layout.n_slots))

    def place_wave(self, state: State) -> IntArray:
        return self._free.draw(state, self.rng)


@hookimpl
def slotbench_policies() -> dict[str, type]:
    return {"random": Random}
