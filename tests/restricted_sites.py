"""Random sites as CSV files, with every kind of restriction, and with blanks and zeros in them."""

import csv
import random

VALUES = {
    "Zone": ["North", "South"],
    "Storage type": ["Rack", "Shelf"],
    "Temperature": ["ambient", "frozen"],
    "Hazard class": ["none", "flammable"],
}
LIMITS = {
    "Max weight (kg)": [40, 200, 2000],
    "Max volume (l)": [60, 300, 3000],
    "Max qty": [15, 50, 200],
    "Max pallets": [1, 2, 4],
}
SIZES = {"Length (cm)": [40, 120], "Width (cm)": [30, 100], "Height (cm)": [25, 150]}
OTHER_STOCK = "Allocated qty", "Quality inspection", "In transit qty"


def write_site(folder, seed, has_loads):
    """Write master.csv, stock.csv, skus.csv, orders.csv, moves.csv and arrivals.csv."""
    rng = random.Random(seed)
    matched = [name for name in VALUES if rng.random() < 0.25]
    limits = {name: own for name, own in LIMITS.items() if rng.random() < 0.4}
    has_sizes = "Max volume (l)" not in limits and rng.random() < 0.3
    locations = [
        _location(rng, a, p, matched, limits | (SIZES if has_sizes else {}))
        for a in "ABC"
        for p in range(1, 9)
    ]
    homes = rng.sample(locations, 8)
    skus = [
        _sku(rng, f"S{n}", home, matched, has_sizes) for n, home in enumerate([*homes, homes[0]])
    ]
    stock = _stock(rng, skus[:8], homes, locations, has_loads)
    if rng.random() < 0.3:  # the report has all that is known of the locations
        by_name = {each["Location"]: each for each in locations}
        listed = {row["Location"] for row in stock}
        stock += [{"Location": name} for name in by_name if name not in listed]
        renamed = {name: f"Bin {name.lower()}" for name in SIZES} | {"Status": "Bin status"}
        stock = [
            row | {renamed.get(k, k): v for k, v in by_name[row["Location"]].items()}
            for row in stock
        ]
    else:
        _write(folder / "master.csv", locations)
    _write(folder / "stock.csv", rng.sample(stock, len(stock)))
    _write(folder / "skus.csv", skus)
    ids = [sku["SKU"] for sku in skus]
    picks = rng.choices(ids, weights=range(1, 10), k=60)
    _write(folder / "orders.csv", [{"Order": n // 2, "SKU": sku} for n, sku in enumerate(picks)])
    moves = [(sku, kind) for sku in picks[:20] + ids for kind in ("Receipt", "Issue")]
    _write(
        folder / "moves.csv",
        [{"Seconds": 60 * n, "SKU": s, "Type": k} for n, (s, k) in enumerate(moves)],
    )
    _write(folder / "arrivals.csv", _arrivals(rng, skus, has_loads))


def _spoilt(rng, value, zero=0):
    """The value, or now and then a blank or a zero."""
    return rng.choices([value, "", zero], [10, 1, 1])[0]


def _location(rng, aisle, position, matched, limits):
    row = {"Location": f"{aisle}-{position:02}"}
    row["Status"] = rng.choices(["open", "", "Blocked", "DAMAGED", "inactive"], [20, 2, 1, 1, 1])[0]
    row["Putaway block"] = rng.choices(["", "X"], [15, 1])[0]
    for name in matched:
        value = rng.choices(VALUES[name], [3, 1])[0]
        row[name] = _spoilt(rng, value, value.upper())
    return row | {name: _spoilt(rng, rng.choice([*own, own[-1]])) for name, own in limits.items()}


def _sku(rng, sku, home, matched, has_sizes):
    row = {"SKU": sku, "Units per pallet": rng.choice([10, 40])}
    for name in matched:
        row[name] = rng.choices([home[name], "", rng.choice(VALUES[name])], [8, 1, 1])[0]
    grams = rng.choice([300, 2000, 9000])
    row["Unit weight (g)"] = _spoilt(rng, rng.choice([grams, f"{grams / 1000} kg"]))
    if has_sizes:
        return row | {
            f"{side} (mm)": _spoilt(rng, rng.choice([80, 150, 350]))
            for side in ("Length", "Width", "Height")
        }
    return row | {"Unit volume (cm3)": _spoilt(rng, rng.choice([500, 3000, 9000]))}


def _stock(rng, skus, homes, locations, has_loads):
    others = [name for name in OTHER_STOCK if rng.random() < 0.4]
    has_ids, rows = rng.random() < 0.5, []
    places = [*zip(skus, homes, strict=True)]
    places += [(rng.choice(skus), rng.choice(locations)) for _ in range(rng.randrange(4))]
    for sku, location in places:
        for _ in range(rng.choice([1, 1, 1, 2]) if has_ids else 1):
            quantity = rng.randint(1, sku["Units per pallet"])
            row = {"SKU": sku["SKU"], "Location": location["Location"]}
            row["Available qty"] = _spoilt(rng, quantity)
            row |= {name: rng.choices([0, "", 5], [4, 2, 1])[0] for name in others}
            row["Owner"] = rng.choices(["us", "them"], [12, 1])[0]
            if has_ids and (row["Available qty"] != 0 or any(map(row.get, others))):
                row["SSCC"] = f"P{len(rows):04}"
            rows.append(row)
    rows[0] |= {"Available qty": 3, "Owner": "us"}
    if rng.random() < 0.3:
        rows.append({"Location": rng.choice(locations)["Location"], "Available qty": 7})
    return rows


def _arrivals(rng, skus, has_loads):
    chosen, form = rng.sample(skus, rng.randint(1, 3)), rng.choice(["units", "pallets", "ids"])
    if form == "pallets":
        return [
            {"SKU": sku["SKU"], "Pallets": rng.choice([1, 2] if has_loads else [1])}
            for sku in chosen
        ]
    if form == "ids" and has_loads:
        return [
            {"SKU": sku["SKU"], "SSCC": f"N{rng.randrange(3)}", "Qty": rng.randint(1, 10)}
            for sku in chosen
        ]
    return [
        {"SKU": sku["SKU"], "Qty": rng.randint(2, 2 * sku["Units per pallet"]), "UoM": "EA"}
        for sku in chosen
    ]


def _write(path, rows):
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(name for row in rows for name in row)))
        writer.writeheader()
        writer.writerows(rows)
