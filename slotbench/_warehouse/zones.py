"""Zone names, and the rules that assign the slots of a regular layout to zones."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from slotbench._base.arrays import IntArray
from slotbench._base.errors import InputError, check_choice, check_whole


class Zone(NamedTuple):
    """A rule that puts a slot in the zone `name` if its aisle, position, side and level are listed.

    `slots` tells apart the slots at one address, from 1. An empty tuple matches every value.
    """

    name: str
    aisles: tuple[int, ...] = ()
    positions: tuple[int, ...] = ()
    sides: tuple[int, ...] = ()
    levels: tuple[int, ...] = ()
    slots: tuple[int, ...] = ()


def zone_key(name: str) -> str:
    """Normalise a zone name, so that names that differ only in case or spacing compare equal."""
    return " ".join(name.casefold().split())


def number_zones(labels: Sequence[str], count: int) -> tuple[tuple[str, ...], IntArray]:
    """Return the sorted zone names, and the zone number of each label.

    Without labels, all `count` items are in one zone whose name is empty.
    """
    if not labels:
        return ("",), np.zeros(count, np.int64)
    keys = {label: zone_key(label) for label in dict.fromkeys(labels)}
    names = {key: label.strip() for label, key in reversed(keys.items())}
    number = {key: i for i, key in enumerate(sorted(names))}
    return tuple(names[key] for key in number), np.array([number[keys[each]] for each in labels])


def parse_zone_rules(zones: Any, sizes: Sequence[int]) -> tuple[Zone, ...]:
    """Validate zone rules against `sizes`, the number of values of each field of a rule.

    `zones` is a sequence of `Zone` tuples or of dicts, or a dict from each name to its rule.
    """
    try:
        if isinstance(zones, Mapping):
            zones = [{"name": name, **rule} for name, rule in zones.items()]
        return tuple(_parse_rule(each, sizes) for each in zones)
    except TypeError:
        raise InputError(
            "Write zones as a name each with its aisles or levels: chilled = { aisles = [1, 2] }."
        ) from None


def _parse_rule(given: Any, sizes: Sequence[int]) -> Zone:
    if isinstance(given, Mapping):
        for key in given:
            check_choice("zone key", key, Zone._fields)
    name, *lists = Zone(**given) if isinstance(given, Mapping) else Zone(*given)
    checked = [
        tuple(check_whole(f"Each of the {what} of zone {name!r}", n, 1, size) for n in numbers)
        for what, numbers, size in zip(Zone._fields[1:], lists, sizes, strict=True)
    ]
    return Zone(str(name), *checked)


def zone_labels(rules: Sequence[Zone], addresses: IntArray) -> list[str]:
    """Return each slot's zone name, which is that of the last rule to match it.

    `addresses` has the rows aisle, position, side, level and slot, and a column for each slot.
    """
    chosen = np.zeros(addresses.shape[1] if rules else 0, np.int64)
    in_aisles: dict[tuple[int, ...], IntArray] = {(): np.arange(len(chosen))}
    for number, rule in enumerate(rules, 1):
        if rule.aisles not in in_aisles:
            in_aisles[rule.aisles] = np.flatnonzero(np.isin(addresses[0], rule.aisles))
        inside = in_aisles[rule.aisles]
        for row, listed in zip(addresses[1:], rule[2:], strict=True):
            inside = inside[np.isin(row[inside], listed)] if listed else inside
        chosen[inside] = number
    names = ["", *(rule.name for rule in rules)]
    return [names[number] for number in chosen.tolist()]


def rules_from_labels(addresses: IntArray, labels: Sequence[str]) -> list[Zone]:
    """Return rules that give these labels. This is the inverse of `zone_labels`.

    Aisles with a single zone are covered whole. The others get a rule for each zone, side and
    level; and for each slot of an address too, if those differ anywhere.
    """
    places = addresses.T.tolist()
    splits = any(
        at[4] > 1 and labels[s] != labels[s - 1] for s, at in enumerate(places[: len(labels)])
    )
    found: dict[int, dict[str, dict[tuple[int, int, int], set[int]]]] = {}
    for (aisle, position, side, level, slot), label in zip(places, labels, strict=False):
        rows = found.setdefault(aisle, {}).setdefault(label, {})
        rows.setdefault((side, level, slot * splits), set()).add(position)
    whole_aisles: dict[str, list[int]] = {}
    rules = []
    for aisle, zones in found.items():
        for name, rows in zones.items():
            if name and len(zones) == 1:
                whole_aisles.setdefault(name, []).append(aisle)
            elif name:
                rules += [
                    Zone(name, (aisle,), tuple(sorted(own)), (side,), (level,), (slot,) * splits)
                    for (side, level, slot), own in rows.items()
                ]
    return [Zone(name, tuple(aisles)) for name, aisles in whole_aisles.items()] + rules


def infer_zones(known: Mapping[int, str], aisle: IntArray, level: IntArray) -> list[str]:
    """Extend the `known` zones of some slots to all slots.

    A slot gets the only zone known in its aisle, or failing that the only one known on its level of
    that aisle, or failing that none.
    """
    addresses = list(zip(aisle.tolist(), level.tolist(), strict=True))
    seen: dict[object, dict[str, str]] = {}
    for slot, zone in known.items():
        for group in (addresses[slot][0], addresses[slot]):
            seen.setdefault(group, {})[zone_key(zone)] = zone
    sole_zone = {
        group: next(iter(zones.values())) for group, zones in seen.items() if len(zones) == 1
    }
    return [
        known.get(slot, sole_zone.get(address[0], sole_zone.get(address, "")))
        for slot, address in enumerate(addresses)
    ]
