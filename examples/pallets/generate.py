"""Writes this folder's made-up pallet store: its racks, ten weeks of moves, its stock and arrivals."""

from collections import deque
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

folder, rng = Path(__file__).parent, np.random.default_rng(0)
AISLES, POSITIONS, LEVELS, SKUS, DAYS = 6, 12, 3, 40, 50

places = product(range(1, AISLES + 1), range(1, POSITIONS + 1), (1, 2), range(1, LEVELS + 1))
codes = {f"{'ABCDEF'[a - 1]}-{p:02}-{'LR'[s - 1]}{v}": (a, p, s, v) for a, p, s, v in places}
listed = "".join(f'  ["{code}", {", ".join(map(str, at))}],\n' for code, at in codes.items())
(folder / "racks.toml").write_text(
    f"format = 2\naisles = {AISLES}\npositions = {POSITIONS}\nlevels = {LEVELS}\n"
    'aisle_pitch = 5.5\nposition_pitch = 1.4\nentrance = [3, "front"]\nlevel_m = [0, 4, 8]\n'
    f"codes = [  # code, aisle, position, side, level\n{listed}]\n"
)

# A SKU is issued at its own rate, and a lot arrives on the morning after its stock runs low.
ids = [f"P{1001 + i}" for i in rng.permutation(SKUS)]
per_day = 10 / np.arange(1, SKUS + 1) ** 1.05
lots = np.ceil(8 * np.sqrt(per_day) + rng.integers(0, 8, SKUS)).astype(int)
free = list(codes)


def any_free_location() -> str:
    """The site puts a pallet wherever there is room."""
    return free.pop(rng.integers(len(free)))


stock = [deque(any_free_location() for _ in range(rng.integers(1, lot + 1))) for lot in lots]
opening = pd.DataFrame({"SKU": ids, "Pallets": map(len, stock)})
opening.sort_values("SKU").to_csv(folder / "opening.csv", index=False)

rows = []
for day in pd.bdate_range("2025-01-06", periods=DAYS):
    low = [sku for sku in range(SKUS) if len(stock[sku]) <= 1.5 * per_day[sku]]
    events = [(rng.uniform(6, 11), sku, lots[sku]) for sku in low]
    events += [(rng.uniform(8, 18), s, -1) for s in np.repeat(range(SKUS), rng.poisson(per_day))]
    for hour, sku, loads in sorted(events):
        time = f"{day + pd.Timedelta(hours=hour):%Y-%m-%d %H:%M}"
        for _ in range(loads):
            stock[sku].append(any_free_location())
            rows.append((time, ids[sku], "Receipt", stock[sku][-1]))
        if loads < 0 and stock[sku]:
            free.append(stock[sku].popleft())
            rows.append((time, ids[sku], "Issue", free[-1]))
moves = pd.DataFrame(rows, columns=["Date", "SKU", "Type", "Location"])
moves.to_csv(folder / "moves.csv", index=False)

# The stock that the log ends with, and the next morning's pallets of the SKUs that last least long.
held = {code: ids[sku] for sku in range(SKUS) for code in stock[sku]}
today = pd.DataFrame({"SKU": [held.get(code) for code in codes], "Location": list(codes)})
today.to_csv(folder / "today.csv", index=False)
arriving = np.argsort([len(own) for own in stock] / per_day, kind="stable")[:3]
arrivals = pd.DataFrame({"SKU": np.array(ids)[arriving], "Pallets": [3, 1, 2]})
arrivals.to_csv(folder / "arrivals.csv", index=False)

# The shipments of the next two working days, which the site has booked.
booked = [
    (f"{due + pd.Timedelta(hours=rng.integers(8, 18)):%Y-%m-%d %H:%M}", ids[sku], loads)
    for due in pd.bdate_range(day, periods=3)[1:]
    for sku, loads in enumerate(rng.poisson(per_day))
    if loads
]
pd.DataFrame(sorted(booked), columns=["Due", "SKU", "Pallets"]).to_csv(
    folder / "booked.csv", index=False
)
