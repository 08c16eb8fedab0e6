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
