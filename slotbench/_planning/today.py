"""A site as it stands today, in the simulator's terms: its layout, SKUs, stock and history."""

from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from slotbench._base.arrays import EMPTY, FloatArray, IntArray
from slotbench._base.errors import InputError
from slotbench._files.arrivals_file import Arrivals
from slotbench._files.attributes import NO_ATTRIBUTES, Attributes, is_matched, matched_keys
from slotbench._files.formats.dates import DAY
from slotbench._files.locations.restrictions import (
    merged,
    restrict,
    warn_of_limits,
    warn_of_unused,
)
from slotbench._files.locations.slot_labels import withheld_slots
from slotbench._files.locations.stock_file import Stock
from slotbench._files.messages import inform, warn
from slotbench._files.movements.movement_log import MovementLog
from slotbench._files.movements.opening_file import least_opening
from slotbench._warehouse.any_layout import AnyLayout
from slotbench._warehouse.movements import Movements
from slotbench._warehouse.orders import Catalogue
from slotbench._warehouse.zones import zone_key

_LARGE_CORRECTION = 0.05  # as a share of today's loads
_LONG_GAP = 0.1  # between the log's end and the arrivals, as a share of the log's duration


class Today(NamedTuple):
    """The slots and SKUs that a policy is shown."""

    layout: AnyLayout  # with every slot blocked that it may neither fill nor see the stock of
    held: dict[int, str]  # by slot, the SKUs that stand in their zones
    zones: dict[str, str]  # by SKU; empty if the layout has none

    def zone_numbers(self, skus: Collection[str]) -> IntArray:
        """Return each SKU's zone number, or EMPTY if the layout lacks its zone."""
        number = {zone_key(name): i for i, name in enumerate(self.layout.zone_names)}
        keys = (zone_key(self.zones.get(sku, "")) for sku in skus)
        return np.array([number.get(key, EMPTY) for key in keys], np.int64)


def today_of(
    stock: Stock,
    labelled: Collection[int],
    of_slots: Attributes,
    of_skus: Attributes,
    arrivals: Arrivals,
) -> Today:
    """Settle the zones, and block the slots that have no label or whose stock is out of place.

    A SKU's zone is that in `arrivals`, or else in `of_skus`, or else where most of its loads stand.
    The same goes for each other attribute.
    """
    blocked = stock.placement.layout.blocked
    layout = stock.placement.layout.replace(blocked=()) if blocked else stock.placement.layout
    kinds = [own for key, own in of_slots.values.items() if is_matched(key)]
    zone = {slot: (layout.zone[slot], *(own.get(slot) for own in kinds)) for slot in stock.held}
    loads = Counter((sku, zone[slot]) for slot, sku in stock.held.items())
    by_share = sorted(stock.held.items(), key=lambda load: loads[load[1], zone[load[0]]])
    arriving = arrivals.attributes
    if layout.zone_names == ("",) and not kinds and not matched_keys(of_skus):
        for source in arriving.sources.values():
            warn(f"The layout has no zones, so {source} is ignored.")
        arriving = NO_ATTRIBUTES
    rules = restrict(layout, {s: slot for slot, s in by_share}, of_slots, merged(arriving, of_skus))
    warn_of_unused(of_slots, of_skus, rules.unused)
    warn_of_limits(of_slots)
    layout = rules.layout
    today = Today(layout, stock.held, rules.zones)

    slots = np.array(list(stock.held), np.int64)
    astray = slots[layout.zone[slots] != today.zone_numbers(stock.held.values())].tolist()
    if astray:
        warn(
            f"{stock.placement.rows.table.name}: {len(astray):,} slots hold a SKU of another zone, "
            f"such as {stock.held[astray[0]]!r}. They stay occupied, and the policy does not count them "
            "as that SKU's stock."
        )
    unlabelled = (slot for slot in range(layout.n_slots) if slot not in labelled)
    withheld = (slot for slot in withheld_slots(stock.placement) if slot not in stock.held)
    hidden = {*blocked, *stock.reserves, *astray, *unlabelled, *withheld}
    held = {slot: sku for slot, sku in stock.held.items() if slot not in hidden}
    return Today(layout.replace(blocked=hidden) if hidden else layout, held, today.zones)


def check_room(today: Today, stock: Stock, wave: list[str], arrivals: Arrivals) -> None:
    """Refuse a wave that has more loads for a zone than the zone has free slots."""
    layout, names, wanted = today.layout, today.layout.zone_names, today.zone_numbers(wave)
    is_free = np.ones(layout.n_slots, bool)
    is_free[list(today.held)] = False
    for zone, count in Counter(wanted.tolist()).items():
        if count <= (free := int((is_free & (layout.zone == zone)).sum())):
            continue
        sku, zoned = wave[int((wanted == zone).argmax())], names != ("",)
        if zone == EMPTY or (zoned and not names[zone] and not free):
            own = today.zones.get(sku)
            raise InputError(
                f"{arrivals.source}: SKU {sku!r} "
                + (f"is in the zone {own!r}, which the layout lacks" if own else "has no zone")
                + f". Give it one of {', '.join(filter(None, names))}, in a zone column of that file"
                + ", or in a column for each part" * any(" / " in name for name in names)
                + "."
            )
        where = f"the zone {names[zone]!r}" if names[zone] else "the site"
        remedy = f"Leave {count - free:,} out, or correct {stock.placement.rows.table.name}"
        if not stock.placement.layout.names or stock.placement.inferred:
            remedy += ": an empty location should be a row of it without a SKU"
        if arrivals.counted_by:
            remedy += (
                f". If {arrivals.counted_by} counts units and each row is one load, give "
                "--arrivals-column loads=none"
            )
        raise InputError(
            f"{arrivals.source}: {count:,} arrivals need a slot, and {where}"
            f"{' outside its zones' * (zoned and not names[zone])} has {free:,} free. {remedy}."
        )


def catalogue_of(
    today: Today, logged: Catalogue, skus: Collection[str]
) -> tuple[Catalogue, IntArray]:
    """Return the catalogue of `skus`, and the index in it of each logged SKU, or EMPTY."""
    index = {sku: i for i, sku in enumerate(sorted(set(skus)))}
    weights = None
    if logged.weights is not None:
        own, median = dict(zip(logged.ids, logged.weights, strict=True)), np.median(logged.weights)
        weights = np.array([own.get(sku, median) for sku in index])
    zones = tuple(today.zones.get(sku, "") for sku in index) if today.zones else None
    renumbered = np.array([index.get(sku, EMPTY) for sku in logged.ids])
    return Catalogue(tuple(index), weights, zones), renumbered


def history_ending_at(
    log: MovementLog, catalogue: Catalogue, renumbered: IntArray, stock: IntArray
) -> Movements:
    """Return the log, changed as little as possible so that it closes with `stock`.

    Unless the opening stock was given, each SKU opens with what leads to its stock, or if an issue
    would then go short, with the least that supplies them all. Any difference that remains is
    booked as receipts or issues at the log's last time.
    """
    logged, n_skus = log.movements, len(catalogue)
    kept, known = renumbered[logged.skus] != EMPTY, renumbered != EMPTY
    times, skus, loads = logged.times[kept], renumbered[logged.skus[kept]], logged.loads[kept]
    change = np.bincount(skus, loads, n_skus).astype(np.int64)
    opening = np.maximum(stock - change, least_opening(skus, loads.astype(np.int64), n_skus))
    if log.opening_given:
        opening[:] = 0
        opening[renumbered[known]] = logged.opening[known]
    elif opening.sum() > logged.opening[known].sum():
        inform(f"To end at today's stock, the log opens with {opening.sum():,} loads instead.")
    missing = stock - opening - change
    if len(wrong := np.flatnonzero(missing)):
        total, worst = int(np.abs(missing).sum()), int(np.abs(missing).argmax())
        say = warn if total > _LARGE_CORRECTION * stock.sum() else inform
        say(
            f"{log.source} does not end at today's stock of {stock.sum():,} loads: {len(wrong):,} SKUs "
            f"differ, by {total:,} loads in all. For {catalogue.ids[worst]!r} it gives "
            f"{stock[worst] - missing[worst]:,}, and today there are {stock[worst]:,}. Today's stock "
            "counts, and the policy sees the differences as movements at the end of the log."
        )
    return Movements(
        np.append(times, np.full(len(wrong), logged.times[-1])),
        np.append(skus, wrong),
        np.append(loads, missing[wrong]),
        opening,
    )


def arrival_times(log: MovementLog, arrivals: Arrivals) -> FloatArray:
    """Return the clock at each arrival. It starts at the log's last time, and never runs back."""
    start, end = log.movements.times[[0, -1]]
    times = np.fmax.accumulate(np.append(end, arrivals.times))[1:]
    if (arrivals.times < end - DAY).any():
        warn(
            f"{arrivals.source} has times over a day before the end of {log.source}, which are taken "
            "as that end. Check that the log does not hold these receipts already."
        )
    if (gap := times[-1] - end) > max(_LONG_GAP * (end - start), DAY):
        warn(
            f"{arrivals.source} reaches {gap / DAY:,.0f} days beyond the end of {log.source}, so the "
            "policy sees no demand in that time. Use a newer log, or give --arrivals-column date=none."
        )
    return times
