"""Writes this folder's made-up warehouse: its orders, layout, slotting and arrivals."""

from pathlib import Path

import numpy as np
import pandas as pd

import slotbench

folder, rng = Path(__file__).parent, np.random.default_rng(0)
orders = slotbench.load_scenario("grocery[skus=180,history=1000]").orders(1000).history
ids = np.array([f"{number:05}" for number in rng.choice(20_000, orders.n_skus, replace=False)])

kept = rng.random(len(orders.skus)) < 0.5  # smaller orders than a supermarket's
order = orders.line_orders[kept]
lines = {
    "Order": [f"SO{number + 1:04}" for number in order],
    "Date": np.datetime64("2025-03-03") + order // 25,
    "SKU": ids[orders.skus[kept]],
    "Qty": orders.quantities[kept],
}
pd.DataFrame(lines).to_csv(folder / "orders.csv", index=False)

(folder / "layout.toml").write_text(
    'aisles = 8\npositions = 12\nposition_pitch = 1.5\nentrance = [1, "front"]\n'
)
layout = slotbench.read_layout(folder / "layout.toml")
sku_in = dict(zip(rng.permutation(layout.n_slots).tolist(), ids, strict=False))
current = [
    (
        sku_in.get(slot),
        f"A{at.aisle:02}.{at.position:02}.{side}",
        f"A{at.aisle:02}",
        at.position,
        side,
    )
    for slot in range(layout.n_slots)
    for at in [layout.location(slot)]
    for side in "LR"[at.side - 1]
]
columns = ["SKU", "Location", "Aisle", "Position", "Side"]
pd.DataFrame(current, columns=columns).to_csv(folder / "current.csv", index=False)

# For put-away: every location, with three SKUs yet to get one. A fourth arrival has its own.
arriving = ids[orders.most_ordered_first[[2, 20, 150, 40]]]
held = {location: sku for sku, location, *_ in current if sku not in arriving[:3]}
codes = [location for _, location, *_ in current]
today = pd.DataFrame({"SKU": [held.get(code) for code in codes], "Location": codes})
today.to_csv(folder / "today.csv", index=False)
pd.DataFrame({"SKU": arriving}).to_csv(folder / "arrivals.csv", index=False)
