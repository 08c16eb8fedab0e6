"""A scenario. Run it with:

slotbench run --plugin examples/my_scenario.py -s "kits[kits=20]"
"""

import numpy as np

import slotbench


def kits(kits: int = 30) -> slotbench.Scenario:
    """Spare parts, ordered in kits of four."""
    parts = 4 * kits

    def draw(seed: int) -> slotbench.OrderBook:
        rng = np.random.default_rng(seed)
        contents = rng.permutation(parts).reshape(kits, 4)
        orders = slotbench.Orders.from_baskets(rng.choice(contents, 1500).tolist(), n_skus=parts)
        catalogue = slotbench.Catalogue(tuple(f"P{part}" for part in range(parts)))
        return slotbench.OrderBook(catalogue, history=orders[:1000], future=orders[1000:])

    layout = slotbench.Layout(aisles=kits // 4 + 1, positions=8)
    return slotbench.Scenario("kits", layout, draw, slotbench.PickFace(period=50), router="return")


@slotbench.hookimpl
def slotbench_scenarios() -> dict[str, object]:
    return {"kits-v0": kits}
