"""Writes this folder's made-up site: its locations, layout, orders, slotting and picture."""

from pathlib import Path

import numpy as np
import pandas as pd

import slotbench
from slotbench.shell import Page

folder, rng = Path(__file__).parent, np.random.default_rng(0)
site = slotbench.load_scenario("site[skus=400,history=1500]")
floor, book = site.layout, site.orders(1000)

locations = pd.DataFrame({k: v for k, v in vars(floor.locations).items() if v is not None})
locations[locations.level < 4].to_csv(folder / "locations.csv", index=False, float_format="%g")
walkways = "".join(f"  {line},\n" for line in floor.walkways.astype(int).tolist())
(folder / "layout.toml").write_text(
    'format = 2\nlocations = "locations.csv"\nentrance = [12, 0]\nexit = [24, 0]\n'
    f"level_m = [1, 0, 3]\nwalkways = [\n{walkways}]\n"
)
floor = slotbench.read_layout(folder / "layout.toml")

orders, ids = book.history, np.array(book.catalogue.ids)
kept = rng.random(len(orders.skus)) < 0.5  # smaller orders than a supermarket's
lines = {"Order": orders.line_orders[kept] + 1, "SKU": ids[orders.skus[kept]]}
pd.DataFrame(lines).to_csv(folder / "orders.csv", index=False)

problem = site.replace(layout=floor).instance(1000).problem
slots = problem.deal(np.arange(len(ids)), rng.permutation(floor.n_slots))
current = pd.DataFrame({"SKU": ids, "Location": np.array(floor.names)[slots]})
current.sort_values("Location").to_csv(folder / "current.csv", index=False)

picks = np.bincount(slots[orders.skus[kept]], minlength=floor.n_slots)
tour = slotbench.route(floor, slots[orders.skus[orders.line_orders == 3]])
picture = str(Page.heat_maps(floor, {"today": picks}, {"today": tour.path})[0]["today"])
opening = '<svg xmlns="http://www.w3.org/2000/svg" width="560" style="background:#fff"'
(folder / "floor.svg").write_text(picture.replace("<svg", opening) + "\n")

# The same site as its own system would export it: a master, a stock report, SKUs and pick lines.
master = locations[locations.level < 4].rename(columns={"location": "Bin", "zone": "Zone"})
is_low = master.level == 1
master = master[["Bin", "Zone"]].assign(Type=np.where(is_low, "Pallet", "Shelf"))
master["Max weight (kg)"] = np.where(is_low, 500, rng.choice([25, 60], len(master)))
master["Max volume (l)"] = np.where(is_low, 1200, 150)
master["Status"] = "open"
unused = master.index[~master.Bin.isin(current.Location)]
master.loc[unused[::20], "Status"] = "blocked"
master = master.rename(columns={"Type": "Storage type"})
master.to_csv(folder / "master.csv", index=False)

grams = rng.lognormal(6, 0.7, len(ids)).round().astype(int)
sizes = (grams * rng.uniform(1, 4, len(ids))).round().astype(int)
skus = pd.DataFrame({"SKU": ids, "Unit weight (g)": grams, "Unit volume (cm3)": sizes})
skus.to_csv(folder / "skus.csv", index=False)

limits = master.set_index("Bin").loc[current.Location, ["Max weight (kg)", "Max volume (l)"]]
most = (1000 * limits.to_numpy() / np.column_stack((grams, sizes))).min(axis=1)
stock = current.assign(Qty=np.maximum(most * rng.uniform(0.2, 0.95, len(ids)), 1).astype(int))
others = [  # a bin that has run empty, and stock that is not put away yet
    (ids[0], master.Bin[unused[1]], 0),
    (ids[1], "STAGE-01", 120),
]
stock = pd.concat([stock.sort_values("Location"), pd.DataFrame(others, columns=stock.columns)])
stock.set_axis(["SKU", "Bin", "Qty on hand"], axis=1).to_csv(folder / "stock.csv", index=False)

picked = pd.DataFrame(lines).query("Order <= 400")
picked.insert(1, "Cart ID", [f"C{(order - 1) // 4 + 1:03}" for order in picked.Order])
picked.to_csv(folder / "picks.csv", index=False)
