"""Running the protocols."""

import logging
import os
from collections.abc import Callable
from functools import partial
from itertools import islice
from typing import Any

import pandas as pd

from slotbench import InputError, read_orders
from slotbench.kit import FIRST_TRAINING_SEED, check_choice, check_whole
from slotbench.shell import Pool, Progress, usable_cores
from slotbench_leaderboard._papers import chiang, li, pang
from slotbench_leaderboard._papers.claims import Claim
from slotbench_leaderboard._papers.material import Material, OrderLog

_PAPERS = {
    "dmsa": chiang.dmsa,
    "mcbh-asbh": chiang.mcbh_asbh,
    "arb": pang.arb,
    "arm-exchange": li.arm_exchange,
}
_FEWEST_ORDERS = 200


def reproduce(
    paper: str | None = None,
    *,
    orders: str | os.PathLike[str] | pd.DataFrame | OrderLog | None = None,
    quick: bool = False,
    seeds: int | None = None,
    jobs: int | None = None,
    progress: Progress = lambda *_: None,
    **reading: Any,
) -> pd.DataFrame:
    """A row for each claim of one paper or all: its figure, ours with an interval, and a verdict.

    With `orders`, the protocol runs on those; `reading` is for `read_orders`.
    """
    if paper is not None:
        check_choice("paper", paper, _PAPERS)
    if seeds is not None:
        check_whole("seeds", seeds, 2, FIRST_TRAINING_SEED)
    jobs = check_whole("jobs", usable_cores() if jobs is None else jobs, 1)
    log = (
        orders if orders is None or isinstance(orders, OrderLog) else read_orders(orders, **reading)
    )
    if log and len(log.orders) < _FEWEST_ORDERS:
        raise InputError(
            f"{log.source} has {len(log.orders)} orders. The protocols need {_FEWEST_ORDERS}."
        )
    material = Material(log, quick, seeds)
    studies = {name: _PAPERS[name](material) for name in ([paper] if paper else _PAPERS)}
    calls = [partial(_quietly, call) for study in studies.values() for call in study.replicates]
    rows, done = [], 0
    with Pool(jobs) as pool:
        finished = pool.map(calls)
        progress(done, len(calls), "starting")
        for name, study in studies.items():
            results = []
            for result in islice(finished, len(study.replicates)):
                results.append(result)
                progress(done := done + 1, len(calls), name)
            claims = study.judge(results)
            groups = list(dict.fromkeys(claim.group for claim in claims))
            rows += [
                (name, *claim) for claim in sorted(claims, key=lambda c: groups.index(c.group))
            ]
    return pd.DataFrame(rows, columns=["paper", *Claim._fields])


def _quietly(call: Callable[[], Any]) -> Any:
    """The tables show where a policy found nothing to go by, so it need not warn."""
    logging.disable(logging.WARNING)
    return call()
