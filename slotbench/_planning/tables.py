"""The move list of a plan."""

import numpy as np
import pandas as pd

from slotbench._base.arrays import EMPTY, FloatArray
from slotbench._files.messages import warn
from slotbench._files.site import Site
from slotbench._planning.payback import Labour, MoveRow
from slotbench._planning.slotting_table import location_coder


def move_table(
    site: Site,
    rows: list[MoveRow],
    why: list[str],
    labour: Labour,
    saved: FloatArray,
    before_m: float,
) -> pd.DataFrame:
    """Return the move list. `saved` is the cumulative saving in metres on the scored orders."""
    ids, code, moves = site.catalogue.ids, location_coder(site), [row.move for row in rows]
    known = {*site.layout.names, *(site.current.codes.values() if site.current else ())} - {""}
    if known and (unseen := sorted({code(move.target) for move in moves} - known)):
        warn(
            f"{len(unseen):,} of the places moved to are in the layout and not in the slotting, so "
            f"their codes are made up, such as {unseen[0]!r}. Check that they exist; or leave out "
            "--layout, to keep to those that the slotting lists."
        )
    paybacks = np.array([row.payback for row in rows])
    table = {
        "step": np.arange(len(rows)) + 1,
        "action": ["move" if move.other == EMPTY else "swap" for move in moves],
        "sku": [ids[move.sku] for move in moves],
        "from_location": [code(move.source) for move in moves],
        "to_location": [code(move.target) for move in moves],
        "swap_with": ["" if move.other == EMPTY else ids[move.other] for move in moves],
        "history_gain_m": [move.gain_m for move in moves],
        "saving_m": np.diff(saved, prepend=0),
        "cumulative_saving_m": saved,
        "cumulative_saving_pct": 100 * saved / (before_m or 1),
        "minutes": [move.skus_moved * labour.move_minutes for move in moves],
        f"payback_{labour.unit}": np.where(np.isfinite(paybacks), paybacks, np.nan),
        "why": why,
    }
    return pd.DataFrame(table).round(2)
