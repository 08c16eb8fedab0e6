"""Random storage: the baseline of Chiang et al. (2011) and Li (2017)."""

from slotbench import State, WavePolicy, hookimpl
from slotbench.kit import IntArray


class Random(WavePolicy):
    """Any free slot, each as likely."""

    def __init__(self) -> None:
        super().__init__()

    def place_wave(self, state: State) -> IntArray:
        return self.rng.choice(state.free_slots, len(state.wave), replace=False)


@hookimpl
def slotbench_policies() -> dict[str, type]:
    return {"random": Random}
