"""Combining the zone, the storage type and the other matched attributes into one zone.

A slot has an attribute from the layout, or else from the slotting, or else from the SKU that stands
in it. A SKU has it from the table of SKUs, or else from where it stands.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from slotbench._base.errors import InputError
from slotbench._files.attributes import (
    IN_LAYOUT,
    NAMED,
    Attributes,
    combined_label,
    is_matched,
    matched_keys,
    matches_of,
    title_of,
)
from slotbench._files.columns.roles import ColumnNames
from slotbench._files.locations.place_reader import Placement
from slotbench._files.locations.place_rows import location_attributes
from slotbench._files.locations.sku_zones import zones_of
from slotbench._files.messages import inform, warn
from slotbench._warehouse.any_layout import AnyLayout, zones_of_slots
from slotbench._warehouse.layout import Layout
from slotbench._warehouse.zones import infer_zones, zone_key


class Matched(NamedTuple):
    """One attribute in which a SKU and its slot must agree."""

    of_slots: list[str]  # "" for none
    of_skus: dict[str, str]
    source: str  # the columns that give it


class Restrictions(NamedTuple):
    """The matched attributes, and the zones that stand for all of them at once."""

    layout: AnyLayout  # with the combined zones
    zones: dict[str, str]  # by SKU; empty if nothing is matched
    plain: AnyLayout  # with the zone attribute alone
    matched: dict[str, Matched]  # by key
    unused: list[str]  # the columns that could not be applied

    @property
    def has_only_zones(self) -> bool:
        return self.matched.keys() <= {"zone"}

    def broken(self, key: str, placed: Mapping[str, int]) -> set[str]:
        """Return the SKUs whose slots do not agree with them in an attribute."""
        of_slots, of_skus, _ = self.matched[key]
        return {sku for sku, s in placed.items() if zone_key(of_skus[sku]) != zone_key(of_slots[s])}


def slot_attributes(
    layout: AnyLayout, of_layout: Attributes, placement: Placement | None, decimal: str | None
) -> Attributes:
    """Return each attribute by slot: from the layout, and where that has none from the slotting."""
    found = Attributes({}, {}, of_layout.unused)
    for key, own in of_layout.values.items():
        values = {slot: own[name] for slot, name in enumerate(layout.names) if name in own}
        found.add(key, values, of_layout.sources[key])
    if placement is None:
        return found
    rows = placement.rows
    names = rows.texts("name")
    listed = location_attributes(rows, names, decimal)
    row_at = {placement.location_of[slot]: row for slot, row in placement.row_of.items()}
    name_of = {
        s: names[row_at[first]] for s, first in enumerate(placement.location_of) if first in row_at
    }
    for key, own in listed.values.items():
        values = {slot: own[name] for slot, name in name_of.items() if name in own}
        stated = found.values.get(key, {})
        if is_matched(key):
            both = sorted(values.keys() & stated.keys())
            if others := [s for s in both if zone_key(values[s]) != zone_key(stated[s])]:
                warn(
                    f"{rows.table.name} gives {len(others):,} locations another {title_of(key)} than "
                    f"the layout does, such as {values[others[0]]!r}. The layout's is used."
                )
        source = found.sources.get(key, IN_LAYOUT)
        found.add(
            key, values | stated, listed.sources[key] if source.endswith(IN_LAYOUT) else source
        )
    sources = found.sources | ({"zone": placement.zone_source} if placement.zone_source else {})
    return Attributes(found.values, sources, (*found.unused, *listed.unused))


def merged(first: Attributes, second: Attributes) -> Attributes:
    """Return the attributes of two tables of SKUs. Where both have a value, the first counts."""
    values = {
        k: second.values.get(k, {}) | first.values.get(k, {}) for k in first.values | second.values
    }
    return Attributes(values, second.sources | first.sources, (*first.unused, *second.unused))


def check_matches(match: ColumnNames, of_slots: Attributes, of_skus: Attributes) -> None:
    """Refuse a --match whose columns no table has."""
    for key, (of_location, of_sku) in matches_of(match).items():
        found = key in of_slots.values, key in of_skus.values
        if not (any(found) if of_location == of_sku else all(found)):
            column, tables = of_location, "the slotting, the table of locations"
            tables += " or --skus" * (of_location == of_sku)
            if found[0]:
                column, tables = of_sku, "--skus or the slotting"
            raise InputError(
                f"--match: no column {column!r} has any values in {tables}. Correct the name; if the "
                "tables have different ones, write LOCATION_COLUMN=SKU_COLUMN."
            )


def restrict(
    layout: AnyLayout, placed: Mapping[str, int], of_slots: Attributes, of_skus: Attributes
) -> Restrictions:
    """Resolve each matched attribute, and give the layout and the SKUs their combined zones."""
    of_skus = _paired(layout, of_slots, of_skus)
    given, others = (
        of_skus.values.get("zone", {}),
        [k for k in matched_keys(of_slots, of_skus) if k != "zone"],
    )
    source = of_slots.sources.get("zone", f"zone{IN_LAYOUT}" * (layout.zone_names != ("",)))
    plain, zones = zones_of(layout, placed, given)
    matched, unused = {}, []
    if zones and plain.zone_names != ("",):
        sources = filter(None, [source, of_skus.sources.get("zone")])
        matched["zone"] = Matched(zones_of_slots(plain), zones, ", ".join(dict.fromkeys(sources)))
    for key in others:
        if found := _resolved(key, layout, placed, of_slots, of_skus):
            matched[key] = found
        else:
            unused.append(of_slots.sources.get(key) or of_skus.sources[key])
    if matched.keys() <= {"zone"}:
        return Restrictions(plain, zones, plain, matched, unused)
    columns = matched.values()
    labels = [combined_label(own) for own in zip(*(each.of_slots for each in columns), strict=True)]
    skus = {sku for each in columns for sku in each.of_skus}
    sides = [(each.of_skus, _sole_value(each.of_slots)) for each in columns]
    zones = {s: combined_label([own.get(s, sole) for own, sole in sides]) for s in sorted(skus)}
    names = [title_of(key) for key in matched]
    inform(
        f"A SKU and its location must agree in {', '.join(names)}. To ignore one, give its ROLE=none "
        "with the --slotting-column, --layout-column or --skus-column of each file that has it."
    )
    return Restrictions(plain.with_zones(labels), zones, plain, matched, unused)


def _sole_value(labels: list[str]) -> str:
    """Return the value that all the slots with one share, which a SKU without one then takes."""
    values = {zone_key(label): label for label in {*labels} if label}
    return min(values.values()) if len(values) == 1 else ""


def _paired(layout: AnyLayout, of_slots: Attributes, of_skus: Attributes) -> Attributes:
    """Pair an attribute that only the SKUs have with one that only the slots have, by their values.

    So a SKU's storage type meets a layout's zones that are named after storage types.
    """
    stated = {key: of_slots.values[key].values() for key in matched_keys(of_slots)}
    known = {key: {*map(zone_key, own)} for key, own in stated.items()}
    known |= {"zone": {*map(zone_key, layout.zone_names)}} if layout.zone_names != ("",) else {}
    for key in (key for key in matched_keys(of_skus) if key not in known):
        wanted = {*map(zone_key, of_skus.values[key].values())}
        free = [
            k for k in known if k not in of_skus.values and 2 * len(wanted & known[k]) > len(wanted)
        ]
        if free and not key.startswith(NAMED):
            values, source = of_skus.values[key], of_skus.sources[key]
            inform(f"{source} is matched with the {title_of(free[0])} of the locations.")
            of_skus = merged(Attributes({free[0]: values}, {free[0]: source}), of_skus.without(key))
    return of_skus


def _resolved(
    key: str,
    layout: AnyLayout,
    placed: Mapping[str, int],
    of_slots: Attributes,
    of_skus: Attributes,
) -> Matched | None:
    """Return an attribute of every slot and SKU; or None if only one side has it."""
    stated, given = of_slots.values.get(key, {}), of_skus.values.get(key, {})
    if (
        stated
        and given
        and {*map(zone_key, stated.values())}.isdisjoint(map(zone_key, given.values()))
    ):
        warn(
            f"{of_skus.sources[key]} has none of the values of {of_slots.sources[key]}, so each SKU "
            f"keeps to the {title_of(key)} of its location today. Write them alike in both."
        )
        given = {}
    known = {slot: given.get(sku, "") for sku, slot in placed.items()} | stated
    if not any(known.values()) or not (placed or given):
        return None
    by_slot = infer_zones(known, layout.aisle, layout.level)
    if not isinstance(layout, Layout):  # a floor has one zone for all the slots of a location
        first = {
            n: own for n, own in zip(reversed(layout.names), reversed(by_slot), strict=True) if own
        }
        by_slot = [first.get(name, "") for name in layout.names]
    sources = filter(None, [of_slots.sources.get(key), given and of_skus.sources[key]])
    today = {sku: by_slot[slot] for sku, slot in placed.items()}
    return Matched(by_slot, today | given, ", ".join(dict.fromkeys(map(str, sources))))


def warn_of_unused(of_slots: Attributes, of_skus: Attributes, others: Sequence[str]) -> list[str]:
    """Warn once of the likely restrictions that are not applied. Return them, each once.

    They are the columns that have no role in any table, and `others`, which have one.
    """
    read = {own.sources[key] for own in (of_slots, of_skus) for key in own.values}
    read |= {of_slots.sources.get("zone", "")}
    unread = (column for column in (*of_slots.unused, *of_skus.unused) if column not in read)
    unused = list(dict.fromkeys([*unread, *others]))
    if unused:
        warn(
            f"These may restrict where a SKU can go, and are not applied: {'; '.join(unused)}. If a SKU "
            "and its location must agree in a column, give --match COLUMN. Name a limit as max_weight "
            "or max_volume with --slotting-column or --layout-column, and a SKU's weight or volume "
            "with --skus-column."
        )
    return unused


def warn_of_limits(of_slots: Attributes) -> None:
    """Say that the locations' limits, if there are any, do not hold in a run or a put-away list."""
    if limits := [of_slots.sources[key] for key in of_slots.values if not is_matched(key)]:
        warn(
            f"Only plan applies limits of weight and volume, so these are ignored: {'; '.join(limits)}."
        )


def sku_attributes(read: Attributes, zones: Mapping[str, str], zone_column: object) -> Attributes:
    """Return what the table of SKUs says, with these zones unless `zone_column` is none."""
    if str(zone_column or "").lower() == "none" or not zones:
        return read.without("zone")
    return merged(Attributes({"zone": dict(zones)}, {}), read)._replace(
        sources={"zone": "the SKUs' zones"} | read.sources
    )


def with_stays(
    restrictions: Restrictions, placed: Mapping[str, int], names: Mapping[int, str]
) -> Restrictions:
    """Keep in its location each SKU whose combination has no slot left for it.

    That location becomes a zone of its own, for the SKUs that it holds. `names` has their slots' names.
    """
    layout, zones = restrictions.layout, dict(restrictions.zones)
    if restrictions.has_only_zones:
        return restrictions
    labels, is_usable = zones_of_slots(layout), (layout.zone < len(layout.zone_names)).tolist()
    keys = {label: zone_key(label) for label in {*labels, *zones.values()}}
    spare = Counter(keys[label] for label, usable in zip(labels, is_usable, strict=True) if usable)
    spare.subtract(keys[zones[sku]] for sku in placed)
    astray, neighbours = defaultdict(list), defaultdict(list)
    for sku, slot in placed.items():
        neighbours[names[slot]].append(sku)
        if keys[zones[sku]] != keys[labels[slot]] or not is_usable[slot]:
            astray[keys[zones[sku]]].append(sku)
    staying: dict[str, str] = {}
    causes = []
    while short := next((key for key, own in astray.items() if own and spare[key] < 0), None):
        if (sku := astray[short].pop()) not in staying:
            causes.append(sku)
            for each in neighbours[names[placed[sku]]]:
                staying[each] = f"{labels[placed[sku]]} (only {names[placed[sku]]})".strip()
                spare[keys[zones[each]]] += 1
                spare[keys[labels[placed[each]]]] -= is_usable[placed[each]]
    if not staying:
        return restrictions
    warn(
        f"{len(causes):,} SKUs stay where they are, since no location, or too few, have what they "
        f"need: such as {causes[0]!r}, which needs {zones[causes[0]]!r}."
    )
    kept = {names[placed[sku]]: label for sku, label in staying.items()}
    for slot in (s for sku in staying for s in [placed[sku], *layout.slots_at(names[placed[sku]])]):
        labels[slot] = kept[names[slot]]
    blocked = set(layout.blocked) - {placed[sku] for sku in staying}
    layout = layout.with_zones(labels).replace(blocked=blocked)
    return restrictions._replace(layout=layout, zones=zones | staying)
