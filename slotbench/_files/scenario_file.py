"""A scenario as TOML. Paths in it are relative to the file."""

import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

from slotbench._base.errors import InputError
from slotbench._files.formats.toml_file import Model, naming_file, read_toml, validated
from slotbench._files.locations.layout_file import layout_from, open_layout
from slotbench._files.locations.master_file import LayoutOptions, with_attributes
from slotbench._files.locations.place_reader import SITE_KEYWORDS
from slotbench._files.locations.slotting_file import read_slotting
from slotbench._files.movements.scenario import scenario_from_movements
from slotbench._files.site import scenario_from_orders
from slotbench._routing import names
from slotbench._simulation.recorded import STOCK_RULES, StockRule
from slotbench._simulation.scenario import Scenario
from slotbench._warehouse.floor import Floor

_Names = str | int | list[str | int] | None
_Roles = dict[str, _Names] | list[str] | str | None


class _Keys(Model):
    name: str | None = None
    base: str | None = None
    router: str | None = None
    putaway_router: str | None = None
    opening: str | None = None
    current: str | None = None
    slotting_column: _Roles = None
    layout_column: _Roles = None
    location_column: _Names = None
    current_where: str | list[str] | None = None
    layout_where: str | list[str] | None = None
    match: str | list[str] | None = None
    location_pattern: str | None = None
    numbering: str | list[str] | None = None
    truck_capacity: int | None = None
    batch: int | None = None
    batching: str | None = None
    layout: dict[str, Any] | str | None = None
    orders: dict[str, Any] | None = None
    movements: dict[str, Any] | None = None
    stock: dict[str, Any] | None = None


class _TableKeys(Model):
    file: str
    sku_column: _Names = None
    quantity_column: _Names = None
    date_column: _Names = None
    where: str | list[str] | None = None
    date_order: str | None = None
    decimal: str | None = None
    separator: str | None = None
    encoding: str | None = None
    sheet: str | list[str] | None = None
    skus: str | None = None
    weight_column: str | int | None = None
    zone_column: str | int | None = None
    skus_column: _Roles = None


class _OrderKeys(_TableKeys):
    holdout: float = 0.2
    order_column: _Names = None
    tour_column: _Names = None
    pick_location_column: _Names = None
    shape: str | None = None


class _MovementKeys(_TableKeys):
    holdout: float = 0.5
    opening: str | None = None
    movement_column: _Roles = None
    opening_column: _Roles = None
    receipt: _Names = None
    issue: _Names = None
    loads: str | None = None
    reversals: str | None = None
    same_time: str | None = None
    time_unit: str | None = None


class _StockKeys(Model):
    rule: Literal["pick-face", "unit-load", "recorded"] | None = None
    period: int | None = None
    restock: float | None = None
    fill: float | None = None


def read_scenario(path: Path, load_base: Callable[[str], Scenario]) -> Scenario:
    """Read a scenario file. `load_base` returns the registered scenario of a name."""
    content = read_toml(path)
    with naming_file(path):
        keys, folder = validated(_Keys, content), path.parent
        if [keys.base, keys.orders, keys.movements].count(None) != 2:
            raise InputError(
                'Give either base = "a scenario\'s name" or an [orders] or a [movements] table.'
            )
        if keys.opening and keys.current:
            raise InputError("Give opening or current, not both.")
        locating = keys.model_dump(include={*SITE_KEYWORDS, "match"})
        read, options = None, LayoutOptions.of(locating)
        del locating["layout_column"], locating["layout_where"]
        if isinstance(keys.layout, str):
            read = open_layout(folder / keys.layout, options)
        elif keys.layout is not None:
            read = layout_from(keys.layout, folder, options)
        current = folder / keys.current if keys.current else None
        if keys.base is not None:
            if ".toml" in keys.base.lower():
                raise InputError("base must name a registered scenario, not a file.")
            scenario = load_base(keys.base)
            layout = with_attributes(read.layout, read.attributes) if read else None
            scenario = scenario.replace(layout=layout or scenario.layout)
            if current:
                today = read_slotting(current, scenario.layout, **locating)
                scenario = scenario.replace(layout=today.layout, opening=today.slots)
            scenario = _with_routers_that_fit(scenario) if isinstance(layout, Floor) else scenario
        elif keys.orders is not None:
            file, reading = _located(validated(_OrderKeys, keys.orders, "orders"), folder)
            scenario = scenario_from_orders(
                file, layout=read, current=current, **reading, **locating
            )
        else:
            if current or "." in (keys.opening or ""):
                raise InputError("Give the stock at a log's start as opening, under [movements].")
            table = validated(_MovementKeys, keys.movements or {}, "movements")
            file, reading = _located(table, folder)
            scenario = scenario_from_movements(file, layout=read, **reading, **locating)
        plain = {"router", "putaway_router", "opening", "truck_capacity", "batch", "batching"}
        return scenario.replace(
            name=keys.name or path.stem,
            stock=_stock(scenario.stock, keys.stock or {}),
            **keys.model_dump(include=plain, exclude_none=True),
        )


def _located(table: _TableKeys, folder: Path) -> tuple[Path, dict[str, Any]]:
    """Return a table's file and its other keys, with every path taken from `folder`."""
    keys = table.model_dump(exclude_none=True)
    keys |= {key: folder / keys[key] for key in ("file", "skus", "opening") if keys.get(key)}
    return Path(keys.pop("file")), keys


def _with_routers_that_fit(scenario: Scenario) -> Scenario:
    """On a floor, replace a base's router that needs parallel aisles with the default."""
    for key in ("router", "putaway_router"):
        try:
            names.find_router(getattr(scenario, key) or scenario.router).check(scenario.layout)
        except InputError:
            scenario = scenario.replace(**{key: None})
    return scenario


def _stock(stock: StockRule, content: dict[str, Any]) -> StockRule:
    keys = validated(_StockKeys, content, "stock").model_dump(exclude_none=True)
    if (rule := keys.pop("rule", stock.name)) != stock.name:
        stock = STOCK_RULES[rule]()
    for key in keys.keys() - dataclasses.asdict(stock).keys():
        raise InputError(f"{stock.name} stock has no {key}. Remove it, or change the rule.")
    return dataclasses.replace(stock, **keys)
