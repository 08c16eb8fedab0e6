"""A warehouse as its own files give it."""

import dataclasses
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from slotbench._base.arrays import EMPTY, BoolArray, IntArray
from slotbench._base.errors import InputError
from slotbench._files.attributes import (
    BLOCKED,
    LIMIT_KEYS,
    THE_LAYOUT,
    Attributes,
    Origin,
    matched_keys,
)
from slotbench._files.locations.grid import with_codes
from slotbench._files.locations.rack_labels import standard_code
from slotbench._files.locations.stored_attributes import with_attributes
from slotbench._files.movements.movement_log import MovementLog
from slotbench._files.orders.order_log import OrderLog
from slotbench._routing.router import Router
from slotbench._simulation.problem import Problem
from slotbench._simulation.recorded import LOGGED_STOCK, Recorded, typical_loads
from slotbench._simulation.zoning import Zoning
from slotbench._site.history import history_ending_at
from slotbench._warehouse.any_layout import AnyLayout, zones_of_slots
from slotbench._warehouse.layout import Layout
from slotbench._warehouse.orders import Catalogue, Orders


@dataclass(frozen=True, eq=False)
class Site:
    """The locations, the stock, the SKUs and the history of a warehouse.

    Attributes
    ----------
    geometry : AnyLayout
        The layout as it was given or inferred. `layout_from` says which.
    slots : DataFrame
        By slot: its `location`, that location's labels, matched attributes and limits, the
        `combination` of those attributes, whether its location `is_blocked`, and whether it is `usable`.
    stock : DataFrame
        A row for each SKU in each location; or for each load, if the log is of movements. It has the
        `sku`, `location`, `quantity`, `loads`, `committed` and `incoming`; its `slot`, or EMPTY; and
        whether it `is_picked` from. A policy sees only the stock that is.
    skus : DataFrame
        By id: the matched attributes, their `combination`, and the measures of a unit and a load.
    arrivals : DataFrame
        The lines that need a location, each with the number of its `load`.
    origins : dict
        By key, the columns that each attribute was read from.
    questions : dict
        By column or row, what must be settled before a crew is given a list.
    ids : tuple of str
        The SKUs that a policy is shown.
    cut : int
        The number of the log's orders that are history. The later ones are held out.
    """

    geometry: AnyLayout
    layout_from: str  # given; or else guessed from coordinates, from labels or from the orders
    slots: pd.DataFrame
    stock: pd.DataFrame
    skus: pd.DataFrame
    arrivals: pd.DataFrame
    log: OrderLog | MovementLog | None
    current: str | None  # the name of the file of today's stock
    listed: pd.DataFrame  # the `sku` and `location` of its rows, with or without stock
    origins: Mapping[str, list[Origin]]
    waived: tuple[str, ...]  # the restrictions that the user left unread
    questions: Mapping[str, str]
    ids: tuple[str, ...] = ()
    cut: int = 0

    def replace(self, **changes: Any) -> "Site":
        return dataclasses.replace(self, **changes)

    def showing(self, skus: Iterable[str]) -> "Site":
        """Return the site in which a policy is shown these SKUs, and those that are picked today."""
        return self.replace(ids=tuple(sorted({*skus, *self.picked.sku})))

    def asking(self, about: str, question: str) -> "Site":
        """Return the site with one more question, about a column or a row."""
        return self.replace(questions={**self.questions, about: question})

    def refuse_if_ambiguous(self) -> None:
        """Raise all of the questions as one error, if there are any."""
        if texts := list(self.questions.values()):
            numbered = (f"({number}) {text}" for number, text in enumerate(texts, 1))
            many = (
                f"{len(texts)} things must be settled before a list is safe: {' '.join(numbered)}"
            )
            raise InputError(many if len(texts) > 1 else texts[0])

    def columns_of(self, *keys: str) -> str:
        """Return the columns that some attributes were read from, for a message."""
        origins = [self.origins.get(key, []) for key in keys]
        named = [o for own in origins for o in [o for o in own if o.file != THE_LAYOUT] or own]
        return ", ".join(dict.fromkeys(map(str, named)))

    def waivers_of(self, *keys: str) -> str:
        """Return the flags that leave some attributes unread."""
        return " ".join(dict.fromkeys(o.waiver for key in keys for o in self.origins.get(key, ())))

    @property
    def matched(self) -> list[str]:
        """The keys of the attributes in which a SKU and its location must agree."""
        return matched_keys(self.slots)

    @property
    def limits(self) -> list[str]:
        """The keys of the locations' limits."""
        return [key for key in LIMIT_KEYS if key in self.slots]

    @cached_property
    def picked(self) -> pd.DataFrame:
        """The rows of the stock that are picked from."""
        return self.stock[self.stock.is_picked]

    @cached_property
    def homes(self) -> pd.DataFrame:
        """The `sku` and a `slot` of each pick face or load, which show what the SKU may be put in.

        A SKU that has none has the locations where it is listed with nothing on hand.
        """
        slots = self.slots[["location"]].assign(slot=self.slots.index).drop_duplicates("location")
        slots, stock = slots[slots.location != ""], self.picked[["sku", "slot"]]
        if isinstance(self.log, MovementLog):
            stock = self.stock[["sku", "location"]].merge(slots, on="location")
        others = self.listed[~self.listed.sku.isin(["", *stock.sku])]
        return pd.concat([stock, others.merge(slots, on="location")], ignore_index=True)

    @cached_property
    def is_open(self) -> BoolArray:
        """Whether each slot is picked from, or else is usable and empty."""
        is_open: BoolArray = self.slots.usable.to_numpy(copy=True)
        taken = self.stock[self.stock.slot != EMPTY]
        is_open[taken.slot] = taken.is_picked
        return is_open

    @cached_property
    def names(self) -> list[str]:
        """Each slot's location: by the site's own name, or else as A07-03-L1."""
        return [
            name or (standard_code(self.geometry, slot) if is_open else "")
            for slot, (name, is_open) in enumerate(
                zip(self.slots.location, self.is_open, strict=True)
            )
        ]

    @cached_property
    def layout(self) -> AnyLayout:
        """The layout that a policy is shown, whose zones are the combinations."""
        layout = _with_zones(self.geometry, self.slots.combination)
        has_name = np.array(layout.names) != "" if layout.names else True
        blocked = tuple(np.flatnonzero(~self.is_open & has_name).tolist())
        return layout if blocked == layout.blocked else layout.replace(blocked=blocked)

    @cached_property
    def saved_layout(self) -> AnyLayout:
        """The layout that means the same when it is passed back with the same files."""
        layout, slots = self.geometry, self.slots
        if "zone" in slots:
            layout = _with_zones(layout, slots.zone)
        if isinstance(layout, Layout) and self.layout_from == "labels" and not layout.names:
            layout = with_codes(layout, slots.location.to_dict())
        table = slots.assign(status=np.where(slots.is_blocked, BLOCKED, ""))
        table = table.drop(columns="zone", errors="ignore")
        origins = {key: own[0] for key, own in self.origins.items()}
        return with_attributes(layout, Attributes(table, origins))

    @cached_property
    def catalogue(self) -> Catalogue:
        """The SKUs that a policy is shown. One without a weight has the median of the others."""
        weights = None
        if self.log is not None and self.log.catalogue.weights is not None:
            known = self.log.sku_attributes.table.weight.reindex(self.ids)
            weights = known.fillna(known.median()).fillna(1).to_numpy()
        zones = tuple(self.skus.combination[[*self.ids]]) if self.matched else None
        return Catalogue(self.ids, weights, zones)

    def indices(self, skus: Iterable[str]) -> IntArray:
        """Return each SKU's index in the catalogue, or EMPTY."""
        index = {sku: i for i, sku in enumerate(self.ids)}
        return np.array([index.get(sku, EMPTY) for sku in skus], np.int64)

    def problem(self, router: Router, history: Orders | None = None, **settings: Any) -> Problem:
        """Return what a policy knows. `settings` are keywords of `Problem`."""
        layout, catalogue, log = self.layout, self.catalogue, self.log
        router.check(layout)
        settings["putaway_router"] = router
        if not isinstance(log, MovementLog):
            history = self.history if history is None else history
            return Problem(
                layout, catalogue, history, router, np.ones(len(catalogue), int), **settings
            )
        stock = np.bincount(self.indices(self.picked.sku), minlength=len(catalogue))
        past = history_ending_at(log, catalogue, self.indices(log.catalogue.ids), stock)
        loads = typical_loads(past, Zoning.from_layout(layout, catalogue))
        settings |= {"truck_capacity": 1, "movements": past, "stock": LOGGED_STOCK}
        return Problem(layout, catalogue, past.issues, router, loads, Recorded.name, **settings)

    # The rest is for a log of orders, and counts only the lines of the SKUs that are shown.

    @property
    def orders(self) -> OrderLog:
        assert isinstance(self.log, OrderLog)
        return self.log

    @cached_property
    def _renumbered(self) -> IntArray:
        return self.indices(self.orders.catalogue.ids)

    @cached_property
    def _has_lines(self) -> BoolArray:
        orders = self.orders.orders
        return np.logical_or.reduceat(self._renumbered[orders.skus] != EMPTY, orders.offsets[:-1])

    @cached_property
    def history(self) -> Orders:
        return self.orders.orders[: self.cut].renumbered(self._renumbered, len(self.ids))

    @cached_property
    def held_out(self) -> Orders:
        return self.orders.orders[self.cut :].renumbered(self._renumbered, len(self.ids))

    @property
    def scored(self) -> Orders:
        """The orders that a saving is stated on."""
        return self.held_out if len(self.held_out) else self.history

    @cached_property
    def days(self) -> NDArray[np.datetime64]:
        """The day of each order of the history, and then of each held out; NaT for none."""
        log = self.orders
        dates = np.full(len(log.orders), "NaT") if log.order_dates is None else log.order_dates
        return dates[self._has_lines].astype("datetime64[D]")

    @property
    def tours(self) -> IntArray | None:
        """Like `days`, the recorded tour of each order; -1 for none."""
        tours = self.orders.order_tours
        return None if tours is None else tours[self._has_lines]

    @cached_property
    def left_out(self) -> pd.Series:
        """The lines of each ordered SKU that is not shown, the most ordered in the history first."""
        log = self.orders
        ranked = log.orders[: self.cut].most_ordered_first
        skus = ranked[self._renumbered[ranked] == EMPTY]
        return pd.Series(log.orders.frequency[skus], [log.catalogue.ids[sku] for sku in skus])

    @cached_property
    def faces(self) -> pd.DataFrame:
        """The stock in each SKU's pick face, in the order of the catalogue."""
        faces = self.picked.set_index("sku", drop=False).reindex(self.ids)
        return faces.assign(slot=faces.slot.fillna(EMPTY).astype(np.int64))

    def current_slots(self) -> IntArray:
        """Return each SKU's slot today, or EMPTY."""
        return np.array(self.faces.slot, np.int64)


def _with_zones(layout: AnyLayout, zones: pd.Series) -> AnyLayout:
    if (labels := zones.tolist()) == zones_of_slots(layout):
        return layout
    return layout.with_zones(labels if any(labels) else ())
