"""A site's booked shipments as the issues that a policy is shown, and the notice that they give."""

import math

import numpy as np
import pandas as pd

from slotbench._base.errors import InputError
from slotbench._base.limits import check_limit
from slotbench._files.attributes import Attributes, ensure_columns
from slotbench._files.formats.dates import DAY, HOUR
from slotbench._files.loads import counted_loads, uncounted
from slotbench._files.messages import inform, warn
from slotbench._files.movements.movement_log import MovementLog
from slotbench._files.movements.opening_file import warn_of_lost_zeros
from slotbench._files.reading import Reading
from slotbench._site.site import Site

_WITHIN_NOTICE = 0.9  # the share of the booked loads that the default notice covers
_MOST_OVERDUE, _FEW_LOADS = 0.9, 20  # bookings beyond both are taken to be past shipments


def booked_issues(site: Site, booked: Attributes, reading: Reading) -> pd.DataFrame:
    """Return the `sku` and the `time` of each load that the shipments will take, in time order.

    Units are added up by SKU, and a load leaves when they have emptied it.
    """
    assert isinstance(site.log, MovementLog)
    amounts = "quantity", "loads", "units_per_load"
    rows = ensure_columns(booked.table, ("pallet", "unit"), amounts)
    rows = rows.sort_values("time", kind="stable")
    header = booked.origins["quantity"].header if rows.quantity.notna().any() else ""
    rows = counted_loads(rows, site.skus, header, site.log.unit == "loads")
    loads = rows.loads.fillna(rows.quantity / rows.units_per_load)
    is_one = (reading.loads == "rows") | ~(rows.quantity > 1)
    loads = loads.mask(loads.isna() & is_one, 1)
    is_known = rows.sku.isin(site.skus.index)
    if len(unclear := rows[loads.isna() & is_known]):
        raise InputError(uncounted(unclear, "--booked-column", header))
    if len(new := rows[~is_known]):
        file = booked.origins["sku"].file
        warn_of_lost_zeros(file, rows.sku, site.log.catalogue.ids)
        (inform if is_known.any() else warn)(
            f"{file}: SKUs that are in no other file, and may be yet to arrive: "
            f"{new.sku.nunique():,}, such as {new.sku.iloc[0]!r}."
        )
    check_limit("loads moved", loads.sum(), "Correct the number of loads that are booked.")
    emptied = np.floor(loads.fillna(0).groupby(rows.sku).cumsum().round(6))
    counts = emptied.groupby(rows.sku).diff().fillna(emptied)
    return rows.loc[rows.index.repeat(counts.astype(int)), ["sku", "time"]]


def showing_new_skus(site: Site, issues: pd.DataFrame) -> Site:
    """Return the site that also shows the booked SKUs which only the shipments name.

    They only count among the booked issues, so any zone will do for them.
    """
    new = issues.sku[~issues.sku.isin(site.skus.index)].unique()
    skus = site.skus.reindex([*site.skus.index, *new])
    skus["combination"] = skus.combination.fillna(skus.combination[[*site.ids]].max())
    return site.replace(skus=skus).showing([*site.ids, *new])


def notice_of(issues: pd.DataFrame, now: float, given_hours: float | None) -> float:
    """Return the hours of notice: those given, or else the whole days in which most loads are due."""
    waits, hours = (issues.time - now).clip(lower=0), given_hours
    if hours is None and len(waits):
        days = math.ceil(waits.quantile(_WITHIN_NOTICE, interpolation="higher") / DAY)
        hours = 24 * max(days, 1)
    if not hours:
        return 0
    inform(
        f"Of {len(waits):,} booked loads, {(waits <= hours * HOUR).sum():,} are due within {hours:g} "
        "hours, and the policy sees those. To change that notice, give --notice-hours."
    )
    overdue = int((issues.time < now - DAY).sum())
    if overdue > max(_MOST_OVERDUE * len(issues), _FEW_LOADS):
        raise InputError(
            f"Of {len(issues):,} booked loads, {overdue:,} were due over a day before the arrivals. "
            "Give --booked only the shipments that have not left, and check their dates."
        )
    if overdue:
        warn(
            f"{overdue:,} booked loads were due over a day before the arrivals, and count as due now."
        )
    return hours
