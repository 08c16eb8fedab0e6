"""Zones: their names, and the rules that give a regular layout's slots theirs."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from slotbench._base.arrays import IntArray
from slotbench._base.errors import InputError, check_choice, check_whole


class Zone(NamedTuple):
    """The slots in any of these aisles, positions, sides and levels. None listed means all."""

    name: str
    aisles: tuple[int, ...] = ()
    positions: tuple[int, ...] = ()
    sides: tuple[int, ...] = ()
    levels: tuple[int, ...] = ()


def zone_key(name: str) -> str:
    """Names that differ only in case or spacing are one zone."""
    return " ".join(name.casefold().split())


def numbered(labels: Sequence[str], count: int) -> tuple[tuple[str, ...], IntArray]:
    """The zones' names in order, and the number of each label."""
    if not labels:
        return ("",), np.zeros(count, np.int64)
    keys = {label: zone_key(label) for label in dict.fromkeys(labels)}
    names = {key: label.strip() for label, key in reversed(keys.items())}
    number = {key: i for i, key in enumerate(sorted(names))}
    return tuple(names[key] for key in number), np.array([number[keys[each]] for each in labels])


def as_rules(zones: Any, sizes: Sequence[int]) -> tuple[Zone, ...]:
    """From rules, or from dicts: one for each rule, or one with a dict for each name."""
    try:
        if isinstance(zones, Mapping):
            zones = [{"name": name, **rule} for name, rule in zones.items()]
        return tuple(_rule(each, sizes) for each in zones)
    except TypeError:
        raise InputError(
            "Write zones as a name each with its aisles or levels: chilled = { aisles = [1, 2] }."
        ) from None


def _rule(given: Any, sizes: Sequence[int]) -> Zone:
    if isinstance(given, Mapping):
        for key in given:
            check_choice("zone key", key, Zone._fields)
    name, *lists = Zone(**given) if isinstance(given, Mapping) else Zone(*given)
    checked = [
        tuple(check_whole(f"Each of the {what} of zone {name!r}", n, 1, size) for n in numbers)
        for what, numbers, size in zip(Zone._fields[1:], lists, sizes, strict=True)
    ]
    return Zone(str(name), *checked)


def zone_labels(rules: Sequence[Zone], places: IntArray) -> list[str]:
    """For each column of aisle, position, side and level, the name of the last rule that has it."""
    chosen = np.zeros(places.shape[1] if rules else 0, np.int64)
    for number, rule in enumerate(rules, 1):
        inside = np.arange(len(chosen))
        for row, listed in zip(places, rule[1:], strict=True):
            inside = inside[np.isin(row[inside], listed)] if listed else inside
        chosen[inside] = number
    names = ["", *(rule.name for rule in rules)]
    return [names[number] for number in chosen.tolist()]


def rules_for(places: IntArray, labels: Sequence[str]) -> list[Zone]:
    """The inverse of `zone_labels`: whole aisles where that will do, else runs of positions."""
    found: dict[int, dict[str, dict[tuple[int, int], set[int]]]] = {}
    for (aisle, position, side, level), label in zip(places.T.tolist(), labels, strict=False):
        rows = found.setdefault(aisle, {}).setdefault(label, {})
        rows.setdefault((side, level), set()).add(position)
    whole: dict[str, list[int]] = {}
    rules = []
    for aisle, zones in found.items():
        for name, rows in zones.items():
            if name and len(zones) == 1:
                whole.setdefault(name, []).append(aisle)
            elif name:
                rules += [
                    Zone(name, (aisle,), tuple(sorted(positions)), (side,), (level,))
                    for (side, level), positions in rows.items()
                ]
    return [Zone(name, tuple(aisles)) for name, aisles in whole.items()] + rules


def spread(known: Mapping[int, str], aisle: IntArray, level: IntArray) -> list[str]:
    """A zone for every slot: its own, else the only one known in its aisle, or on its level there."""
    places = list(zip(aisle.tolist(), level.tolist(), strict=True))
    seen: dict[object, dict[str, str]] = {}
    for slot, zone in known.items():
        for group in (places[slot][0], places[slot]):
            seen.setdefault(group, {})[zone_key(zone)] = zone
    only = {group: next(iter(zones.values())) for group, zones in seen.items() if len(zones) == 1}
    return [known.get(slot, only.get(at[0], only.get(at, ""))) for slot, at in enumerate(places)]
