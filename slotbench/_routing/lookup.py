"""Routers by name."""

from collections.abc import Iterable

import numpy as np

from slotbench._errors import InputError, check_whole
from slotbench._plugins.registry import Registry, installed
from slotbench._routing.router import Router, Tour
from slotbench._warehouse.layout import Layout


def load_router(router: str | Router, registry: Registry | None = None) -> Router:
    """The router that `name` or `name[key=value]` stands for."""
    built = (registry or installed()).build("router", router) if isinstance(router, str) else router
    if not isinstance(built, Router):
        raise InputError(f"{router!r} is not a router. Give a name, or a slotbench.Router.")
    return built


def route(
    layout: Layout,
    slots: Iterable[int],
    router: str | Router = "s-shape",
    *,
    classes: Iterable[int] | None = None,
) -> Tour:
    """The tour from the entrance through `slots` to the exit; a slot named twice is visited once.

    `classes` gives each slot's weight class, 0 the heaviest, for `heavy-first`.
    """
    walker = load_router(router)
    walker.check(layout)
    last = layout.n_slots - 1
    ids = [check_whole("A slot id", slot, 0, last) for slot in slots]
    ranks = [0] * len(ids) if classes is None else [check_whole("A class", c) for c in classes]
    if len(ranks) != len(ids):
        raise InputError(f"{len(ids)} slots need {len(ids)} classes, not {len(ranks)}.")
    if not ids:
        return Tour(0.0, ())
    distinct, first = np.unique(np.array(ids, np.int64), return_index=True)
    return walker.route(layout, distinct, np.array(ranks, np.int64)[first])
