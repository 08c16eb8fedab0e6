"""A log of movements as a policy is shown it for a put-away list: ending at today's stock."""

import numpy as np

from slotbench._base.arrays import EMPTY, FloatArray, IntArray
from slotbench._files.formats.dates import DAY
from slotbench._files.messages import inform, warn
from slotbench._files.movements.movement_log import MovementLog
from slotbench._warehouse.movements import Movements
from slotbench._warehouse.orders import Catalogue

_LARGE_CORRECTION = 0.05  # as a share of today's loads
_LONG_GAP = 0.1  # between the log's end and the arrivals, as a share of the log's duration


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
    least = Movements.from_least_stock(times, skus, loads, n_skus).opening
    opening = np.maximum(stock - change, least)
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


def arrival_times(log: MovementLog, stated: FloatArray) -> FloatArray:
    """Return the clock at each arrival. It starts at the log's last time, and never runs back."""
    start, end = log.movements.times[[0, -1]]
    times = np.fmax.accumulate(np.append(end, stated))[1:]
    if (stated < end - DAY).any():
        warn(
            f"The arrivals have times over a day before the end of {log.source}, which are taken "
            "as that end. Check that the log does not hold these receipts already."
        )
    if (gap := times[-1] - end) > max(_LONG_GAP * (end - start), DAY):
        warn(
            f"The arrivals reach {gap / DAY:,.0f} days beyond the end of {log.source}, so the "
            "policy sees no demand in that time. Use a newer log, or give --arrivals-column date=none."
        )
    return times
