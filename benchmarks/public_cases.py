"""The three public sets, cut to 787 SKUs, as scenarios: for the benchmarks and the tests."""

from pathlib import Path

import slotbench

NAMES = "retail", "online-retail", "quest"


def read_case(folder: Path, name: str, router: str = "traversal") -> slotbench.Scenario:
    """Slotted once, on the layout of `grocery`."""
    history, future = (
        slotbench.Orders.from_baskets(
            [[int(sku) - 1000 for sku in line.split()] for line in path.read_text().splitlines()],
            n_skus=787,
        )
        for path in (folder / f"{name}.{part}.dat" for part in ("history", "future"))
    )
    book = slotbench.OrderBook(slotbench.Catalogue(tuple(map(str, range(787)))), history, future)
    static = slotbench.PickFace(restock=0)
    return slotbench.load_scenario("grocery").replace(orders=book, stock=static, router=router)
