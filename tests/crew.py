"""A crew that carries a list out row by row against the raw files. It shares no code with the product."""

import csv
import math
from collections import defaultdict

MATCHED = "zone", "storage type", "temperature", "hazard class"
NOT_AVAILABLE = "allocated qty", "quality inspection"
ADDED, SIDES = ("weight", "volume", "units", "pallets"), ("length", "width", "height")


def rows_of(path):
    """The rows of a file, with their headers in lower case and without "bin"."""
    with path.open(newline="") as file:
        rows = list(csv.DictReader(file))
    return [
        defaultdict(str, {k.lower().removeprefix("bin "): v for k, v in row.items()})
        for row in rows
    ]


def positive(text, scale=1):
    """A cell's number, or None for a blank or a zero."""
    if text.endswith(" kg"):
        return float(text[:-3])
    return float(text or 0) * scale or None


def product(*factors):
    return None if None in factors else math.prod(factors)


def sides(row, unit, scale):
    length, width, height = (positive(row[f"{side} ({unit})"], scale) for side in SIDES)
    is_whole = length and width
    return {
        "length": max(length, width) if is_whole else None,
        "width": min(length, width) if is_whole else None,
        "height": height,
        "volume": product(length, width, height),
    }


class Crew:
    def __init__(self, folder, owner=None):
        stock, master = rows_of(folder / "stock.csv"), folder / "master.csv"
        self.locations = {
            row["location"]: row for row in (rows_of(master) if master.exists() else stock)
        }
        self.skus = {row["sku"]: row for row in rows_of(folder / "skus.csv")}
        self.dropped = {
            row["location"] for row in stock if owner and row["owner"] not in (owner, "")
        }
        self.content = defaultdict(list)  # by location: the SKU, the units or None, and the pallets
        self.promised = set()  # the locations whose stock is not all available
        for row in stock:
            others = sum(float(row[name] or 0) for name in (*NOT_AVAILABLE, "in transit qty"))
            if others:
                self.promised.add(row["location"])
            units = float(row["available qty"]) + others if row["available qty"] else None
            pallets = 1 if row["sscc"] or units else None
            if units or others or (row["sku"] and units is None):
                self.content[row["location"]].append((row["sku"], units, pallets))
        self.start = {name: list(own) for name, own in self.content.items()}

    def limits(self, location):
        row = self.locations[location]
        found = sides(row, "cm", 0.1)
        found["volume"] = positive(row["max volume (l)"]) or found["volume"]
        found["weight"], found["units"] = positive(row["max weight (kg)"]), positive(row["max qty"])
        return {
            k: v or math.inf for k, v in (found | {"pallets": positive(row["max pallets"])}).items()
        }

    def amounts(self, sku, units, pallets):
        row = self.skus.get(sku, defaultdict(str))
        found = sides(row, "mm", 0.01)
        found["volume"] = product(
            positive(row["unit volume (cm3)"], 0.001) or found["volume"], units
        )
        weight = product(positive(row["unit weight (g)"], 0.001), units)
        return found | {"weight": weight, "units": units, "pallets": pallets}

    def check_entry(self, goods, location, homes):
        """Put goods in a location. `homes` has the locations where each of their SKUs stood at first."""
        row, limits = self.locations[location], self.limits(location)
        assert row["status"] in ("open", ""), "blocked"
        assert not row["putaway block"], "blocked"
        assert location not in self.dropped, "filtered out"
        assert all(sku for sku, _, _ in self.content[location]), "holds unknown stock"
        for sku, *size in goods:
            for name in MATCHED:
                self._check_match(name, sku, row, homes[sku])
            for measure, amount in self.amounts(sku, *size).items():
                if amount is None and homes[sku] and (measure not in ("length", "width")):
                    assert limits[measure] >= min(self.limits(h)[measure] for h in homes[sku]), (
                        measure
                    )
                assert measure not in SIDES or (amount or 0) <= limits[measure] + 1e-6, measure
        self.content[location] += goods
        for measure in ADDED:
            total = sum(self.amounts(*each)[measure] or 0 for each in self.content[location])
            is_added = any(self.amounts(*each)[measure] for each in goods)
            assert not is_added or total <= limits[measure] + 1e-6, measure

    def _check_match(self, name, sku, row, homes):
        def value(text):
            return "" if text.lower() == "none" else text.lower()

        if not any(each[name] for each in self.locations.values()):
            return
        if self.skus[sku][name]:
            assert value(row[name]) == value(self.skus[sku][name]), name
        elif homes:
            assert value(row[name]) in {value(self.locations[home][name]) for home in homes}, name

    def take(self, sku, location):
        goods = [each for each in self.content[location] if each[0] == sku]
        assert goods, "nothing to take"
        assert self.locations[location]["status"] in ("open", ""), "taken from a blocked location"
        self.content[location] = [each for each in self.content[location] if each[0] != sku]
        return goods

    def move(self, moves):
        """Carry out a move list, and return the pallets that were handled."""
        homes, handled = {}, 0
        for row in moves.itertuples():
            trips = [(row.sku, row.from_location, row.to_location)]
            trips += [(row.swap_with, row.to_location, row.from_location)] if row.swap_with else []
            carried = [
                self.content.pop(source) if source == "STAGING" else self.take(sku, source)
                for sku, source, _ in trips
            ]
            for (sku, source, target), goods in zip(trips, carried, strict=True):
                homes.setdefault(sku, [source])
                handled += len(goods)
                if target == "STAGING":
                    self.content[target] = goods
                    continue
                assert target not in self.promised, "holds stock that is not available"
                skus_before = {each[0] for each in self.start.get(target, ())}
                assert len({each[0] for each in self.content[target]}) < max(len(skus_before), 1), (
                    "full"
                )
                self.check_entry(goods, target, homes)
        return handled

    def put_away(self, listed, arrivals, has_loads):
        """Carry out a put-away list, which must have a row for each load."""
        homes = {
            sku: [n for n, own in self.start.items() if any(e[0] == sku for e in own)]
            for sku in self.skus
        }
        loads = self._loads(arrivals, has_loads)
        assert [goods[0][0] for goods in loads] == list(listed.sku)
        for goods, row in zip(loads, listed.itertuples(), strict=True):
            held = self.content[row.location]
            if has_loads:
                places = positive(self.locations[row.location]["max pallets"]) or 1
                assert sum(pallets != 0 for _, _, pallets in held) < places, "full"
            elif row.new == "no":
                assert row.location in homes[row.sku]
            else:
                assert not held, "full"
            self.check_entry(goods, row.location, homes)

    def _loads(self, arrivals, has_loads):
        loads = defaultdict(list)
        for number, row in enumerate(arrivals):
            size = int(self.skus[row["sku"]]["units per pallet"])
            units = int(row["qty"] or int(row["pallets"]) * size)
            if row["sscc"]:
                loads[row["sscc"]].append((row["sku"], units, int(not loads[row["sscc"]])))
            elif has_loads:
                for first in range(0, units, size):
                    loads[number, first] = [(row["sku"], min(size, units - first), 1)]
            else:
                loads[number] = [(row["sku"], units, math.ceil(units / size))]
        return list(loads.values())
