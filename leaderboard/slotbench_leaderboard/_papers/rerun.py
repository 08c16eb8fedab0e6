"""The `reproduce` function, which runs the papers' protocols in parallel."""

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
from slotbench_leaderboard._papers.protocol_input import OrderLog, ProtocolInput

_PAPERS = {
    "dmsa": chiang.dmsa,
    "mcbh-asbh": chiang.mcbh_asbh,
    "arb": pang.arb,
    "arm-exchange": li.arm_exchange,
}
_MIN_ORDERS = 200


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
    """Run the papers' experiments again, and judge each of their claims.

    Parameters
    ----------
    paper : {"dmsa", "mcbh-asbh", "arb", "arm-exchange"}, optional
        The paper to reproduce. The default is all four.
    orders : path, DataFrame or the result of read_orders, optional
        At least 200 real orders to use in place of generated ones.
    quick : bool, default False
        Whether to make fewer and smaller runs.
    seeds : int, optional
        The number of replicates, from 2 to 1,000. The default depends on the paper and on `quick`.
    jobs : int, optional
        The number of worker processes. The default is the number of usable cores.
    progress : callable, optional
        Called with the replicates finished, their total, and the name of the current paper.
    **reading
        Keywords for `read_orders`.

    Returns
    -------
    DataFrame
        A row for each claim, with the columns `paper`, `group`, `claim`, `unit`, `paper_value`,
        `ours`, `low` and `high` (our 95% interval), and `verdict`.
    """
    if paper is not None:
        check_choice("paper", paper, _PAPERS)
    if seeds is not None:
        check_whole("seeds", seeds, 2, FIRST_TRAINING_SEED)
    jobs = check_whole("jobs", usable_cores() if jobs is None else jobs, 1)
    log = (
        orders if orders is None or isinstance(orders, OrderLog) else read_orders(orders, **reading)
    )
    if log and len(log.orders) < _MIN_ORDERS:
        raise InputError(
            f"{log.source} has {len(log.orders)} orders. The protocols need {_MIN_ORDERS}."
        )
    inputs = ProtocolInput(log, quick, seeds)
    studies = {name: _PAPERS[name](inputs) for name in ([paper] if paper else _PAPERS)}
    calls = [
        partial(_without_warnings, call) for study in studies.values() for call in study.replicates
    ]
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


def _without_warnings(call: Callable[[], Any]) -> Any:
    """Run a replicate with logged warnings off. The results show where a policy found no rules."""
    logging.disable(logging.WARNING)
    return call()
