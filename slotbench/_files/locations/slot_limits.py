"""The locations' limits of weight and volume, and the SKUs' stock in those measures."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from slotbench._base.arrays import FloatArray
from slotbench._files.attributes import Attributes, measure_key
from slotbench._files.formats.units import UNITS, unit_ratio
from slotbench._files.locations.slotting_file import Slotting
from slotbench._files.messages import inform, warn
from slotbench._warehouse.any_layout import AnyLayout

_DIGITS = 9  # sums are rounded to these, so that a load equal to its limit is within it
_IMPLAUSIBLY_LIGHT = 2e-3  # no stock is above this share of its limit


class Limit(NamedTuple):
    """The limits in one measure."""

    stock: FloatArray  # (skus,) what moves with each; 0 if unknown
    limit: FloatArray  # (slots,) each one's share of its location's limit; infinite for none
    broken: set[str]  # the SKUs whose locations are over their limits today
    source: str = ""  # the columns that give it
    key: str = ""  # the measure and the unit of the next two, as in weight_kg
    of_locations: Mapping[Any, float] = {}  # by slot, the whole limit of its location
    of_units: Mapping[Any, float] = {}  # by SKU


def limits_of(
    layout: AnyLayout,
    ids: Sequence[str],
    today: Slotting | None,
    names: Mapping[int, str],
    of_slots: Attributes,
    of_skus: Attributes,
) -> tuple[dict[str, Limit], list[str]]:
    """Return the limits by measure, and the columns of those that no SKU has a measure for."""
    found, unused = {}, []
    for measure in UNITS:
        stated, unit, limit_source = _in_one_unit(of_slots, f"max_{measure}", measure, None)
        each, own_unit, source = _in_one_unit(of_skus, measure, measure, unit or None)
        if stated and not each:
            unused.append(f"{limit_source}, for want of each SKU's {measure}")
        elif stated:
            if unknown := [sku for sku in ids if sku not in each]:
                warn(
                    f"{len(unknown):,} SKUs, such as {unknown[0]!r}, have no {source}, "
                    f"so no limit of {measure} holds for them."
                )
            limit = _shared(layout, ids, today, names, stated, each)
            found[measure] = limit._replace(
                source=f"{limit_source}, {source}", key=measure_key(measure, unit or own_unit)
            )
            _check_units(found[measure], measure, today, ids, bool(unit and own_unit))
    if found and not (today and today.quantities is not None):
        inform(
            "No quantities on hand are given, so the limits are held against one unit of each SKU."
        )
    return found, unused


def _in_one_unit(
    attributes: Attributes, role: str, measure: str, wanted: str | None
) -> tuple[dict[object, float], str, str]:
    """Return a measure's values in the `wanted` unit or its own; and its stated unit and source."""
    units = {measure_key(role, unit): unit for unit in ("", *UNITS[measure])}
    keys = [key for key in attributes.values if key in units]
    if not keys:
        return {}, "", ""
    values: dict[object, float] = {}
    for key in reversed(keys):  # the first table counts most
        ratio = unit_ratio(measure, units[key], wanted or units[keys[0]])
        values |= {item: own * ratio for item, own in attributes.values[key].items()}
    return values, units[keys[0]], attributes.sources[keys[0]]


def _shared(
    layout: AnyLayout,
    ids: Sequence[str],
    today: Slotting | None,
    names: Mapping[int, str],
    stated: Mapping[object, float],
    each: Mapping[object, float],
) -> Limit:
    """Give each slot its occupant's load, and an equal share of what its location has to spare.

    An excess is taken whole from each slot, so that any one arrival leaves the location within its limit.
    """

    def load(sku: str, quantity: float) -> float:
        return round(each.get(sku, 0.0) * (1 if math.isnan(quantity) else quantity), _DIGITS)

    placed, quantities = (today.slots, today.quantities or {}) if today else ({}, {})
    held = {slot: sku for sku, slot in placed.items()} | (today.reserves if today else {})
    loads = {slot: load(sku, quantities.get(slot, math.nan)) for slot, sku in held.items()}
    location = [names.get(slot) or f"#{slot}" for slot in range(layout.n_slots)]
    totals: dict[str, float] = defaultdict(float)
    for name, sku, quantity in today.placement.others if today else ():
        totals[name] += load(sku, quantity)
    for slot, own in loads.items():
        totals[location[slot]] += own
    sharing = Counter(compress(location, layout.zone < len(layout.zone_names)))
    limit, broken = np.full(layout.n_slots, np.inf), set()
    for slot in (slot for slot in range(layout.n_slots) if slot in stated):
        spare = round(stated[slot] - totals[location[slot]], _DIGITS)
        share = min(spare, spare / max(sharing[location[slot]], 1))
        limit[slot] = max(loads.get(slot, 0) + share, 0)
        if spare < 0 and loads.get(slot) and placed[held[slot]] == slot:
            broken.add(held[slot])
    stock = np.array([loads[placed[s]] if s in placed else load(s, math.nan) for s in ids])
    return Limit(stock, limit.round(_DIGITS), broken, of_locations=stated, of_units=each)


def _check_units(
    limit: Limit, measure: str, today: Slotting | None, ids: Sequence[str], are_stated: bool
) -> None:
    """Warn if the stock and the limits seem to be in different units."""
    stock, limits = limit.stock[limit.stock > 0], limit.limit[np.isfinite(limit.limit)]
    if not (len(stock) and len(limits)):
        return
    over = len(limit.broken) if today else int((stock > limits.max()).sum())
    is_light = not are_stated and stock.max() < _IMPLAUSIBLY_LIGHT * np.median(limits)
    if is_light or (2 * over > len(stock) and over > 2):
        found = (
            "no SKU's stock comes near a limit"
            if is_light
            else f"{over:,} of {len(ids):,} SKUs are over"
        )
        warn(
            f"The units of {limit.source} seem not to agree: {found}. State each unit in its header, as "
            f"in max_{measure}_{next(iter(UNITS[measure]))}, and check that a SKU's {measure} is that "
            "of one unit."
        )
