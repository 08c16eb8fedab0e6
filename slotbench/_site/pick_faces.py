"""A site with orders, in which each SKU that a policy is shown has one pick face."""

from typing import Any

import pandas as pd

from slotbench._base.errors import InputError, check_number
from slotbench._files.attributes import title_of
from slotbench._files.formats.sheets import Source
from slotbench._files.locations.layout_file import LayoutLike
from slotbench._files.messages import warn
from slotbench._files.orders.order_file import OrdersLike, orders_from
from slotbench._files.orders.tours import by_tour
from slotbench._files.reading import Reading
from slotbench._site.joining import read_site
from slotbench._site.limits import over_limits
from slotbench._site.matching import misplaced
from slotbench._site.site import Site


def site_with_faces(
    orders: OrdersLike,
    layout: LayoutLike | None,
    current: Source | None,
    reading: Reading,
    holdout: float = 0,
    *,
    for_ranking: bool = False,
    whole_tours: bool = False,
) -> Site:
    """Read a site's files, and split its orders into the history and those held out.

    `for_ranking`, or without `current`, every ordered SKU is shown as far as there are free slots.
    Otherwise the SKUs are those of `current`, and the orders held out have no say in the catalogue.
    With `whole_tours`, an order is split among its recorded tours, and no tour has orders both in the
    history and among those held out.
    """
    check_number("holdout", holdout, 0, 0.99)
    log = orders_from(orders, reading)
    cut = len(log.orders) - (max(round(holdout * len(log.orders)), 1) if holdout else 0)
    if whole_tours:
        log, cut = by_tour(log, cut)
    if not cut:
        raise InputError(f"{log.source} has too few orders to hold some out. Give more orders.")
    site = _with_stays(read_site(log, layout, current, reading, cut=cut, for_ranking=for_ranking))
    if for_ranking or current is None:
        site = site.showing(_with_room(site))
    if len(site.left_out):
        _warn_of_left_out(site)
    if len(astray := site.picked.sku[misplaced(site)]):
        warn(
            f"SKUs that stand outside their zone: {len(astray):,}, such as {astray.iloc[0]!r}, which "
            f"belongs in {site.skus.combination[astray.iloc[0]]!r}."
        )
    return site


def _with_stays(site: Site) -> Site:
    """Keep where it is each SKU whose slot is not usable, or whose combination has no slot left for it.

    Its slot is then not usable, and the SKU counts as belonging there.
    """
    faces, slots, usable = site.picked, site.slots, site.slots.usable.copy()
    wanted, is_misplaced = faces.sku.map(site.skus.combination), misplaced(site)
    while site.matched != ["zone"]:  # a zone that is too small is refused
        may_move = faces.slot.map(usable).astype(bool)
        room = slots.combination[usable & site.is_open].value_counts()
        lacking = wanted[may_move].value_counts().sub(room, fill_value=0)
        astray = wanted[may_move & is_misplaced]
        staying = astray[
            astray.groupby(astray).cumcount(ascending=False) < astray.map(lacking).astype(float)
        ]
        if staying.empty:
            break
        usable[faces.slot[staying.index]] = False
    stays = ~faces.slot.map(usable).astype(bool)
    if len(stuck := faces.sku[stays & is_misplaced]):
        warn(
            f"{len(stuck):,} SKUs stay where they are, since their locations are blocked, or too few have "
            f"what they need: such as {stuck.iloc[0]!r}, which needs {wanted[stuck.index[0]]!r}."
        )
    skus = site.skus.copy()
    skus.loc[faces.sku[stays], "combination"] = slots.combination[faces.slot[stays]].to_numpy()
    return site.replace(slots=slots.assign(usable=usable), skus=skus)


def _with_room(site: Site) -> pd.Index:
    """Return the SKUs without a slot whose combination has one left, the most ordered first.

    With zones alone, that is all that have a zone, so that one too small is refused later, by name.
    """
    combination = site.skus.combination
    free = site.slots.combination[site.is_open].value_counts()
    free = free.sub(combination[site.picked.sku].value_counts(), fill_value=0)
    waiting = combination[site.left_out.index]
    has_room = waiting.groupby(waiting).cumcount() < waiting.map(free).astype(float)
    return waiting.index[has_room | ((waiting != "") & (site.matched == ["zone"]))]


def _warn_of_left_out(site: Site) -> None:
    skus, lines = site.left_out.index, int(site.left_out.sum())
    if site.current:
        why = (
            "are not in"
            if not skus.isin(site.listed.sku).any()
            else "have no stock at a pick location in"
        )
        why += f" {site.current}"
    elif site.matched:
        why = "have no zone" if site.matched == ["zone"] else "find no location that matches them"
    else:
        why = f"do not fit the {site.is_open.sum():,} slots"
    warn(
        f"{len(skus):,} ordered SKUs {why}, such as {skus[0]!r}. Their {lines:,} lines "
        f"({lines / len(site.orders.orders.skus):.1%}) are left out."
    )


def restriction_report(site: Site) -> dict[str, Any]:
    """Say which restrictions are applied, and how many SKUs break them today, ready for JSON."""
    broken = over_limits(site).assign(**{key: misplaced(site, key) for key in site.matched})
    applied = [
        {
            "name": title_of(key.removeprefix("max_")).replace("loads", "pallets"),
            "columns": site.columns_of(key, key.removeprefix("max_")),
            "broken_today": int(broken[key].sum()),
        }
        for key in (*site.matched, *site.limits)
    ]
    return {
        "applied": applied,
        "not_applied": [*site.waived, *site.questions],
        "broken_today": int(broken.any(axis=1).sum()),
    }
