"""Joining a site's tables into a `Site`."""

import pandas as pd

from slotbench._base.errors import InputError
from slotbench._files.arrivals_file import read_arrivals
from slotbench._files.attributes import (
    NO_ATTRIBUTES,
    OF_SKU,
    SIZES,
    THE_LAYOUT,
    Attributes,
    Origin,
    matched_keys,
)
from slotbench._files.columns.roles import matches
from slotbench._files.columns.sample import KnownSkus
from slotbench._files.columns.typed_table import SKU_MEASURES, by_sku
from slotbench._files.formats.sheets import Source
from slotbench._files.locations.layout_file import LayoutLike, open_layout
from slotbench._files.locations.stock_file import NO_REPORT, StockReport, read_stock
from slotbench._files.locations.stock_placing import place_stock
from slotbench._files.movements.movement_log import MovementLog
from slotbench._files.movements.opening_file import warn_of_lost_zeros
from slotbench._files.orders.order_log import OrderLog
from slotbench._files.reading import Reading, RoleColumns, as_names
from slotbench._site.fitted import fitted_layout
from slotbench._site.limits import with_unit_questions
from slotbench._site.loads import with_loads
from slotbench._site.locations import location_questions, slot_table, with_load_slots
from slotbench._site.matching import with_combinations
from slotbench._site.site import Site
from slotbench._site.stock import with_stock
from slotbench._site.units import in_common_units
from slotbench._warehouse.any_layout import zones_of_slots

_LAYOUTS_ZONES = Origin("zone", THE_LAYOUT, "--layout-column zone=none")


def read_site(
    log: OrderLog | MovementLog | None,
    layout: LayoutLike | None,
    current: Source | None,
    reading: Reading,
    *,
    cut: int = 0,
    arrivals: Source | None = None,
    arrivals_column: RoleColumns = None,
    for_ranking: bool = False,
) -> Site:
    """Read a site's other files, and join them with its log. It shows the SKUs that are picked today.

    A site that is only `for_ranking` policies also uses the slots that no input names.
    """
    known = KnownSkus(log.catalogue.ids if log else (), as_names(reading.sku_column))
    has_loads = isinstance(log, MovementLog)
    given = None if layout is None else open_layout(layout, reading)
    if current is None:
        assert log is not None
        given, report = given or fitted_layout(log), NO_REPORT
        geometry, made_from = given.layout, given.made_from
        slots = pd.DataFrame({"location": geometry.names or [""] * geometry.n_slots}, dtype=str)
    else:
        report, rows = read_stock(current, given and given.layout, reading, known)
        _check_skus(report, log)
        geometry, made_from, slots, report = place_stock(
            report, rows, given, reading, not has_loads
        )
    arrived = NO_ATTRIBUTES
    if arrivals is not None:
        arrived = read_arrivals(arrivals, arrivals_column, reading, known, has_loads)

    tables = [given.attributes if given else NO_ATTRIBUTES, report.stock]
    tables += [log.sku_attributes if log else NO_ATTRIBUTES, arrived]
    (master, stock, of_skus, arrived), questions = in_common_units(tables)
    sku_tables = [_of_skus(arrived.without("load_weight", "load_height", "unit")), of_skus]
    sku_tables.append(_of_skus(_sku_side(stock)))
    location_tables = [master, stock]
    if geometry.zone_names != ("",):
        location_tables[0] = master._replace(origins=master.origins | {"zone": _LAYOUTS_ZONES})
        slots = slots.assign(zone=zones_of_slots(geometry))
    if has_loads:
        geometry, slots = with_load_slots(geometry, slots, location_tables)
    ids = [*known.ids, *stock.table.get("sku", ()), *arrived.table.get("sku", ())]
    site = Site(
        geometry=geometry,
        layout_from=made_from,
        slots=slot_table(geometry, slots, location_tables, report, for_ranking),
        stock=stock.table,
        skus=_sku_table(ids, sku_tables),
        arrivals=arrived.table,
        log=log,
        current=report.file,
        listed=report.listed,
        origins=_origins([*location_tables, *sku_tables, arrived]),
        waived=tuple(dict.fromkeys(column for each in tables for column in each.waived)),
        questions=location_questions(slots, location_tables) | questions,
        cut=cut,
    )
    site = with_stock(_without_sizes_unless_needed(site), reading)
    site = with_unit_questions(with_combinations(site, reading, for_ranking))
    return (site if arrivals is None else with_loads(site, reading)).showing(())


def _check_skus(report: StockReport, log: OrderLog | MovementLog | None) -> None:
    """Refuse a report that has none of the log's SKUs, unless it lists an empty store of loads."""
    held, file = [*filter(None, report.stock.table.sku)], str(report.file)
    ids = log.catalogue.ids if log else held
    if not set(ids).isdisjoint(held) or (isinstance(log, MovementLog) and not held):
        warn_of_lost_zeros(file, held, ids)
    elif not held and not any(report.listed.sku):
        raise InputError(f"{file} has no row with both a SKU and a place.")
    elif not held or report.listed.sku.isin(ids).any():
        raise InputError(
            f"{file} has nothing on hand of any ordered SKU. To keep each SKU in its location all "
            "the same, give --slotting-column quantity=none."
        )
    else:
        raise InputError(
            f"{file} has none of the SKUs of {log and log.source}: it has {held[0]!r}, and the history "
            f"has {ids[0]!r}. Write the ids alike in both, or name their column with "
            "--slotting-column sku=COLUMN."
        )


def _sku_side(stock: Attributes) -> Attributes:
    """Return what a stock report says of its SKUs. Its matched columns are those of the locations."""
    table, origins, _ = stock.without(*matched_keys(stock.origins), "unit")
    origins = {key.removeprefix(OF_SKU): own for key, own in origins.items()}
    return Attributes(table.rename(columns=lambda key: key.removeprefix(OF_SKU)), origins)


def _of_skus(rows: Attributes) -> Attributes:
    return by_sku(rows) if "sku" in rows.table else NO_ATTRIBUTES


def _sku_table(ids: list[str], tables: list[Attributes]) -> pd.DataFrame:
    """Return each SKU's attributes from the first table that has them; NaN if none has the SKU."""
    index = pd.Index([*filter(None, dict.fromkeys(ids))], dtype=str)
    skus = pd.DataFrame(index=index)
    for table in (each.table.reindex(index) for each in tables):
        for key, values in table.items():
            first = skus.get(key, values)
            is_blank = first.isna() | (first == (0 if key in SKU_MEASURES else ""))
            skus[key] = first.mask(is_blank & values.notna(), values)
    measures = skus.reindex(columns=SKU_MEASURES).astype(float)
    return skus.assign(**measures.where(measures > 0))


def _origins(tables: list[Attributes]) -> dict[str, list[Origin]]:
    found: dict[str, list[Origin]] = {}
    for key, origin in (pair for each in tables for pair in each.origins.items()):
        found[key] = [*dict.fromkeys([*found.get(key, ()), origin])]
    return found


def _without_sizes_unless_needed(site: Site) -> Site:
    """Drop the locations' sizes where no SKU or load has any, unless a header makes one a limit.

    Three sizes still count through their volume.
    """
    sizes = [key for key in site.limits if key.removeprefix("max_") in SIZES]
    if not site.origins.keys().isdisjoint([*SIZES, "load_height"]):
        return site
    plain = [k for k in sizes if matches("<height><length_unit>?", site.origins[k][0].header)]
    return site.replace(slots=site.slots.drop(columns=sizes if len(sizes) == len(SIZES) else plain))
