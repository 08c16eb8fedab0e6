"""An arrival process. Run it with: slotbench run --plugin examples/my_arrivals.py -s cross-dock"""

import numpy as np

import slotbench
from slotbench import kit

DAY_S = 86_400


def cross_dock(loads: int = 2000) -> slotbench.Scenario:
    """Pallets arrive at random, 50 a day, and stay for a time that depends on their SKU."""
    kit.check_whole("loads", loads, 100)
    layout = slotbench.Layout(aisles=8, positions=15)
    catalogue = slotbench.Catalogue(tuple(f"P{sku}" for sku in range(20)))

    def draw(seed: int) -> slotbench.MovementBook:
        rng = kit.random_stream(seed, "cross-dock")
        skus = rng.integers(20, size=loads)
        arrives = rng.exponential(DAY_S / 50, loads).cumsum()
        leaves = arrives + rng.exponential(rng.uniform(0.2, 4, 20)[skus] * DAY_S)
        times, signs = np.append(arrives, leaves), np.repeat([1, -1], loads)
        order = np.argsort(times, kind="stable")
        log = slotbench.Movements(times[order], np.tile(skus, 2)[order], signs[order], [0] * 20)
        return slotbench.MovementBook(catalogue, log, first_test=len(log) // 2)

    stock = slotbench.Recorded(wave_hours=1)
    return slotbench.Scenario("cross-dock", layout, draw, stock, opening="inherited")


@slotbench.hookimpl
def slotbench_scenarios() -> dict[str, object]:
    return {"cross-dock-v0": cross_dock}
