"""A scenario as TOML. Paths in it are relative to the file."""

import dataclasses
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any, Literal, TypeVar

from pydantic import create_model

from slotbench._base.errors import InputError
from slotbench._files.formats.toml_file import Model, naming_file, read_toml, validated
from slotbench._files.locations.layout_file import layout_from, open_layout
from slotbench._files.reading import OPTIONS, Reading, options_for
from slotbench._routing import names
from slotbench._simulation.recorded import STOCK_RULES, StockRule
from slotbench._simulation.scenario import Scenario
from slotbench._site.joining import read_site
from slotbench._site.scenarios import (
    scenario_from_movements,
    scenario_from_orders,
    scenario_keywords,
)
from slotbench._warehouse.floor import Floor

# These options stand at the top of the file, and the others in the table of its orders or movements.
_SITE = {*options_for("current", "layout")} - {*options_for("orders")} | {"match"}
_M = TypeVar("_M", bound=Model)


def _with_options(model: type[_M], names: Collection[str]) -> type[_M]:
    """Add a key for each of these options of reading. A table is given by its path."""
    keys: dict[str, Any] = {
        name: (str | None if name == "skus" else OPTIONS[name].type, None) for name in names
    }
    return create_model(model.__name__, __base__=model, **keys)


class _Keys(Model):
    name: str | None = None
    base: str | None = None
    router: str | None = None
    putaway_router: str | None = None
    opening: str | None = None
    current: str | None = None
    truck_capacity: int | None = None
    batch: int | None = None
    batching: str | None = None
    notice_hours: float | None = None
    layout: dict[str, Any] | str | None = None
    orders: dict[str, Any] | None = None
    movements: dict[str, Any] | None = None
    stock: dict[str, Any] | None = None


class _OrderKeys(Model):
    file: str
    holdout: float = 0.2


class _MovementKeys(Model):
    file: str
    holdout: float = 0.5
    start: str | None = None
    notice_hours: float | None = None
    opening: str | None = None


class _StockKeys(Model):
    rule: Literal["pick-face", "unit-load", "recorded"] | None = None
    period: int | None = None
    restock: float | None = None
    fill: float | None = None
    wave_hours: float | None = None


def read_scenario(path: Path, load_base: Callable[[str], Scenario]) -> Scenario:
    """Read a scenario file. `load_base` returns the registered scenario of a name."""
    content = read_toml(path)
    with naming_file(path):
        keys, folder = validated(_with_options(_Keys, _SITE), content), path.parent
        if [keys.base, keys.orders, keys.movements].count(None) != 2:
            raise InputError(
                'Give either base = "a scenario\'s name" or an [orders] or a [movements] table.'
            )
        if keys.opening and keys.current:
            raise InputError("Give opening or current, not both.")
        locating = keys.model_dump(include=_SITE, exclude_none=True)
        inputs = {"layout": keys.layout, "current": keys.current, "orders": content}
        options = Reading.of(locating, inputs)
        read = None
        if isinstance(keys.layout, str):
            read = open_layout(folder / keys.layout, options)
        elif keys.layout is not None:
            read = layout_from(keys.layout, folder, options)
        current = folder / keys.current if keys.current else None
        if keys.base is not None:
            if ".toml" in keys.base.lower():
                raise InputError("base must name a registered scenario, not a file.")
            scenario = load_base(keys.base)
            scenario = scenario.replace(layout=read.whole if read else scenario.layout)
            if current:
                site = read_site(None, read or scenario.layout, current, options, for_ranking=True)
                scenario = scenario.replace(**scenario_keywords(site))
            if read and isinstance(read.layout, Floor):
                scenario = _with_routers_that_fit(scenario)
        elif keys.orders is not None:
            file, reading = _located(_OrderKeys, keys.orders, "orders", folder)
            scenario = scenario_from_orders(
                file, layout=read, current=current, **reading, **locating
            )
        else:
            if current or "." in (keys.opening or ""):
                raise InputError("Give the stock at a log's start as opening, under [movements].")
            file, reading = _located(_MovementKeys, keys.movements or {}, "movements", folder)
            scenario = scenario_from_movements(file, layout=read, **reading, **locating)
        plain = {"router", "putaway_router", "opening", "truck_capacity", "batch", "batching"}
        plain.add("notice_hours")
        stock = _stock(scenario.stock, keys.stock or {})
        if scenario.opening == "inherited" and stock.name != scenario.stock.name:
            scenario = scenario.replace(opening="empty")
        return scenario.replace(
            name=keys.name or path.stem,
            stock=stock,
            **keys.model_dump(include=plain, exclude_none=True),
        )


def _located(
    model: type[Model], content: dict[str, Any], history: str, folder: Path
) -> tuple[Path, dict[str, Any]]:
    """Return the file of a table of keys and its other keys, with every path taken from `folder`."""
    inputs = [history, "skus", *(["opening"] if history == "movements" else [])]
    model = _with_options(model, {*options_for(*inputs)} - _SITE)
    keys = validated(model, content, history).model_dump(exclude_none=True)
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
