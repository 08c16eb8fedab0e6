"""The move list of a plan, as a table."""

import numpy as np
import pandas as pd

from slotbench._base.arrays import EMPTY, FloatArray
from slotbench._planning.payback import Job, Labour
from slotbench._planning.reslotting import move_coder
from slotbench._site.site import Site


def move_table(
    site: Site, jobs: list[Job], why: list[str], labour: Labour, saved: FloatArray, before_m: float
) -> pd.DataFrame:
    """Return a row for each move. `saved` is the metres saved on the scored orders after each job.

    A job's saving stands on its last row, since the rows before it leave the job half done.
    """
    ids, code = (*site.catalogue.ids, ""), move_coder(site)
    moves = [move for job in jobs for move in job.moves]
    job_of = np.repeat(np.arange(len(jobs)), [len(job.moves) for job in jobs])
    is_last = np.diff(job_of, append=len(jobs)) > 0
    so_far = np.append(0, saved)[job_of + is_last]
    paybacks = np.array([job.payback for job in jobs])[job_of]
    table = {
        "step": np.arange(len(moves)) + 1,
        "job": job_of + 1,
        "action": ["move" if move.other == EMPTY else "swap" for move in moves],
        "sku": [ids[move.sku] for move in moves],
        "from_location": [code(move.source) for move in moves],
        "to_location": [code(move.target) for move in moves],
        "swap_with": [ids[move.other] for move in moves],
    }
    for name, own in (("quantity", site.faces.quantity), ("pallets", site.faces.loads)):
        if own.notna().any():
            amounts = np.append(own, np.nan)
            table[name] = amounts[[move.sku for move in moves]]
            table[f"swap_{name}"] = amounts[[move.other for move in moves]]
    figures = {
        "history_gain_m": np.array([job.gain_m for job in jobs])[job_of] * is_last + 0.0,
        "saving_m": np.diff(so_far, prepend=0),
        "cumulative_saving_m": so_far,
        "cumulative_saving_pct": 100 * so_far / (before_m or 1),
        "minutes": [labour.work([move]) for move in moves],
        f"payback_{labour.unit}": np.where(np.isfinite(paybacks), paybacks, np.nan),
    }
    rounded = {name: np.round(values, 2) for name, values in figures.items()}
    return pd.DataFrame(table | rounded | {"why": why})
