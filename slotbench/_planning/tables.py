"""A plan as tables: the slotting, and the move list."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from slotbench._base.arrays import EMPTY, IntArray
from slotbench._files.site import Site
from slotbench._files.slotting_file import PLAN_FORMAT, RESERVE
from slotbench._planning.moves import Move


def slotting_table(site: Site, code: Callable[[int], str], slot_of: IntArray) -> pd.DataFrame:
    """A row for each SKU, and one for each other location that it keeps."""
    layout, reserves = site.layout, site.current.reserves if site.current else {}
    skus = dict(zip(slot_of.tolist(), site.catalogue.ids, strict=True)) | reserves
    slots = sorted(skus)
    rows = [(skus[slot], code(slot), *layout.location(slot)) for slot in slots]
    table = pd.DataFrame(rows, columns="sku location aisle position side level".split())
    if layout.zone_names != ("",):
        zone = layout.replace(blocked=()).zone if layout.blocked else layout.zone
        table["zone"] = [(*layout.zone_names, "")[number] for number in zone[slots]]
    if reserves:
        table["use"] = [RESERVE if slot in reserves else "pick" for slot in slots]
    return table.assign(plan_format=PLAN_FORMAT if {"zone", "use"} & set(table) else 1)


def move_table(
    site: Site, code: Callable[[int], str], moves: list[Move], gains: list[float], before_m: float
) -> pd.DataFrame:
    ids, saved = site.catalogue.ids, np.cumsum(gains).tolist()
    rows = [
        (
            step + 1,
            "move" if move.other == EMPTY else "swap",
            ids[move.sku],
            code(move.source),
            code(move.target),
            "" if move.other == EMPTY else ids[move.other],
            *(
                round(m, 2)
                for m in (move.gain_m, gains[step], saved[step], 100 * saved[step] / before_m)
            ),
        )
        for step, move in enumerate(moves)
    ]
    names = (
        "step action sku from_location to_location swap_with history_gain_m saving_m "
        "cumulative_saving_m cumulative_saving_pct"
    )
    return pd.DataFrame(rows, columns=names.split())
