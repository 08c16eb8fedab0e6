"""Running every policy on every instance, computing only what the store lacks."""

import logging
import os
import secrets
import sys
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import Literal

from slotbench import InputError
from slotbench.kit import FIRST_TRAINING_SEED, check_choice, check_whole
from slotbench.shell import Outputs, Progress, Registry
from slotbench_leaderboard._ranking.board import Board, load_board
from slotbench_leaderboard._ranking.publish import PUBLISHED, check_page, published_files
from slotbench_leaderboard._ranking.report import OUTPUTS, report_files
from slotbench_leaderboard._running.execution import Execution, make_missing_runs
from slotbench_leaderboard._running.matrix import MatrixBuilder, Scenarios
from slotbench_leaderboard._running.results import Results
from slotbench_leaderboard._running.specs import Policies
from slotbench_leaderboard._running.splits import UNTRAINED_SEEDS
from slotbench_leaderboard._running.store import Store
from slotbench_leaderboard._running.suites import SUITES

_LAST_SEED = 10**15 - 1  # a spreadsheet keeps 15 digits
_log = logging.getLogger("slotbench")

_Folder = str | os.PathLike[str] | None


def run(
    scenarios: Scenarios = (),
    policies: Policies = (),
    *,
    suite: str | None = None,
    seeds: int | None = None,
    first_seed: int | Literal["random"] = 0,
    baseline: str | None = None,
    hindsight: bool = False,
    plugins: Iterable[str | os.PathLike[str]] = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    timeout: float | None = None,
    out: _Folder = None,
    fresh: bool = False,
    resume: bool = False,
    debug: bool = False,
    publish: _Folder = None,
    command: str = "",
    progress: Progress = lambda *_: None,
) -> Board:
    """Run policies on scenarios, and rank them.

    Parameters
    ----------
    scenarios
        One or several: names, `name[key=value]`, TOML files or `Scenario`s. By default, the suite's.
    policies
        One or several: names, `name[key=value]`, `Policy` objects or their classes. A dict gives each
        a label, and so does `label=name`. A list of policies under one label, such as an agent's
        training seeds, is pooled in one row. By default, every registered policy that needs no
        parameter, and on a suite's scenarios the settings that the suite has for them. A policy skips
        the scenarios that are outside its `stock_rules`.
    suite
        `quick`, `full` or `real`. Its scenarios run before any in `scenarios`.
    seeds
        The number of seeds, up to 1,000. By default, 10 for the full and real suites, and else 3.
        The quick suite has 5 on its `artool`.
    first_seed
        The first of those seeds. `random` draws one that nobody can have tuned on.
    baseline
        The policy that savings are measured against. By default `random`, or else the first that skips
        no scenario.
    hindsight
        Whether to add an unranked row, which is no bound: `optimize` shown the test orders, and
        under recorded stock the true stay of every load.
    plugins
        Plugin files or folders.
    jobs
        The number of runs at once. By default, one for each core or for each thread of the cluster.
    scheduler
        The address of a Dask scheduler, whose workers then make the runs.
    timeout
        The limit for one run, in seconds. By default there is none.
    out
        The folder for the result store, `runs.csv` and `report.html`. By default nothing is stored.
        Stored runs are reused if their policy, scenario and routers are built in and given by name.
    fresh
        Whether to reuse no stored run.
    resume
        Whether to reuse the stored runs of plugins and objects too, while their source files and
        parameters are unchanged. Other things that they read are not checked.
    debug
        Whether to make the runs one by one in this process, where debuggers and profilers see them.
    publish
        A folder for a page of standings and its `results.csv`.
    command
        The command line that the page of standings quotes.
    progress
        Called as the work goes on, with the runs done, their total and the run under way.

    Returns
    -------
    Board
        The board, with the DataFrames `standings`, `overall` and `runs`. A run that fails raises
        nothing: its row in `runs` has the `error`, and `tracebacks` has the whole text. Under recorded
        stock, `standings` also has `gap_pct` and unranked rows for the lower bound and the site's own
        metres.
    """
    check_choice("suite", suite or "quick", SUITES)
    in_suite = SUITES[suite or "quick"]
    most = max([in_suite.seeds, *in_suite.seeds_on.values()])
    chosen = _seeds(first_seed, most if seeds is None else seeds)
    with Outputs(*files_of(out, publish)) as outputs:
        with outputs.reading_back():
            check_page(publish, suite)
        execution = Execution(Registry(plugins), jobs, scheduler, timeout, debug)
        with closing(MatrixBuilder(execution.registry, timeout, debug)) as builder:
            matrix = builder.build(scenarios, in_suite, bool(suite), policies, baseline, hindsight)
        outputs.check()
        with Store(None if out is None else Path(out)) as store:
            counts = {n: seeds or matrix.seeds_on.get(n, in_suite.seeds) for n in matrix.scenarios}
            results = Results(matrix, {n: chosen[:count] for n, count in counts.items()}, store)
            reuse = results.reuse(fresh, resume)
            if store.is_on_disk:
                reuse.report(resume)
            with closing(execution):
                make_missing_runs(results, execution, progress)
            store.add_board(request := results.request())
            board = load_board(request, store)
            files = {} if out is None else report_files(board, store, Path(out))
            if publish is not None:
                files |= published_files(board, Path(publish), command, suite)
            outputs.write(files)
    for text in dict.fromkeys(board.tracebacks.values()) if debug else ():
        print(text, file=sys.stderr)
    return board


def files_of(out: _Folder, publish: _Folder) -> list[Path]:
    """Return the files that a run writes, other than its store."""
    folders = (out, OUTPUTS), (publish, PUBLISHED)
    return [Path(folder, name) for folder, names in folders if folder is not None for name in names]


def _seeds(first: object, count: int) -> range:
    count = check_whole("seeds", count, 1, FIRST_TRAINING_SEED)
    if first == "random":
        first = UNTRAINED_SEEDS + secrets.randbelow(_LAST_SEED - count - UNTRAINED_SEEDS)
        _log.info("The seeds start at %d. To repeat or resume: --first-seed %d", first, first)
    elif isinstance(first, str):
        raise InputError(f"first-seed must be a whole number or random, not {first!r}.")
    first = check_whole("first-seed", first, 0, _LAST_SEED - count + 1)
    if first + count > FIRST_TRAINING_SEED and first < UNTRAINED_SEEDS:
        _log.warning(
            "Agents train on seeds from 1,000 up, so one may have seen these generated orders. "
            "--first-seed random avoids them."
        )
    return range(first, first + count)
