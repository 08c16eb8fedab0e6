"""Running every policy on every instance, computing only what the store lacks."""

import logging
import os
import secrets
from collections.abc import Iterable
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from slotbench import InputError
from slotbench.kit import FIRST_TRAINING_SEED, check_choice, check_number, check_whole
from slotbench.shell import Outputs, Progress, Registry, Worker, usable_cores
from slotbench_leaderboard._ranking.board import Board, load_board
from slotbench_leaderboard._ranking.publish import PUBLISHED, check_page, published_files
from slotbench_leaderboard._ranking.report import OUTPUTS, report_files
from slotbench_leaderboard._running.answers import Answers
from slotbench_leaderboard._running.cluster import Cluster, ClusterStation, SchedulerLost
from slotbench_leaderboard._running.dispatch import dispatch
from slotbench_leaderboard._running.entrants import Policies, ScenarioLike
from slotbench_leaderboard._running.lineup import Builder
from slotbench_leaderboard._running.stations import LocalStation, Station
from slotbench_leaderboard._running.store import Store
from slotbench_leaderboard._running.suites import SUITES

_UNTRAINED_SEEDS = 2**31  # training stays below
_LAST_SEED = 10**15 - 1  # a spreadsheet keeps 15 digits
_log = logging.getLogger("slotbench")

_Folder = str | os.PathLike[str] | None


@dataclass(frozen=True)
class _Means:
    """Where runs are made, and for how long."""

    registry: Registry
    jobs: int | None
    scheduler: str | None
    timeout: float | None

    def __post_init__(self) -> None:
        if self.jobs is not None:
            check_whole("jobs", self.jobs, 1)
        if self.timeout is not None:
            check_number("timeout", self.timeout, 0.001)


def run(
    scenarios: ScenarioLike | Iterable[ScenarioLike] = (),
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
    publish: _Folder = None,
    command: str = "",
    progress: Progress = lambda *_: None,
) -> Board:
    """Rank policies on `seeds` seeds from `first_seed`; by default every policy, on the quick suite.

    A policy is a name, a `Policy` or its class; a dict gives each a label. With `out`, runs are
    stored there, beside `runs.csv` and `report.html`, and unless `fresh`, reused while all that they
    read is unchanged. `publish` is a folder for a page of standings, which quotes `command`.
    `hindsight` adds an unranked row, which is no bound: `optimize` shown the test orders.
    """
    check_choice("suite", suite or "quick", SUITES)
    in_suite = SUITES[suite or "quick"]
    chosen = _seeds(first_seed, in_suite.seeds if seeds is None else seeds)
    with Outputs(*files_of(out, publish)) as outputs:
        with outputs.reading_back():
            check_page(publish, suite)
        means = _Means(Registry(plugins), jobs, scheduler, timeout)
        with Worker(means.registry.sources) as worker:
            builder = Builder(means.registry, worker, timeout)
            lineup = builder.lineup(scenarios, in_suite, bool(suite), policies, baseline, hindsight)
            outputs.check()
            with Store(None if out is None else Path(out)) as store:
                answers = Answers(lineup, chosen, store)
                answers.reuse(worker, fresh)
                _compute(answers, worker, means, progress)
                store.add_board(request := answers.request())
                board = load_board(request, store)
                files = {} if out is None else report_files(board, store, Path(out))
                if publish is not None:
                    files |= published_files(board, Path(publish), command, suite)
                outputs.write(files)
    return board


def files_of(out: _Folder, publish: _Folder) -> list[Path]:
    """All that a run writes, but for its store."""
    folders = (out, OUTPUTS), (publish, PUBLISHED)
    return [Path(folder, name) for folder, names in folders if folder is not None for name in names]


def _seeds(first: object, count: int) -> range:
    count = check_whole("seeds", count, 1, FIRST_TRAINING_SEED)
    if first == "random":
        first = _UNTRAINED_SEEDS + secrets.randbelow(_LAST_SEED - count - _UNTRAINED_SEEDS)
        _log.info("The seeds start at %d. To repeat or resume: --first-seed %d", first, first)
    elif isinstance(first, str):
        raise InputError(f"first-seed must be a whole number or random, not {first!r}.")
    first = check_whole("first-seed", first, 0, _LAST_SEED - count + 1)
    if first + count > FIRST_TRAINING_SEED and first < _UNTRAINED_SEEDS:
        _log.warning(
            "Agents train on seeds from 1,000 up, so one may have seen these generated orders. "
            "--first-seed random avoids them."
        )
    return range(first, first + count)


def _compute(answers: Answers, worker: Worker, means: _Means, progress: Progress) -> None:
    """Make the runs that are missing. `worker` has started already, and takes its share."""
    missing, sources, spare = answers.missing(), means.registry.sources, [worker]
    with ExitStack() as stack:
        cluster = None
        if means.scheduler:
            cluster = Cluster(means.scheduler, worker, sources, means.timeout)
            stack.callback(cluster.close)

        def new_station() -> Station:
            if cluster:
                return ClusterStation(cluster)
            return LocalStation(spare.pop() if spare else Worker(sources), means.timeout)

        def capacity() -> int:
            return means.jobs or (cluster.threads() if cluster else usable_cores())

        done, note = 0, "starting; the first run compiles"
        try:
            for finished in stack.enter_context(closing(dispatch(missing, new_station, capacity))):
                if finished:
                    answers.add(*finished)
                    job, done = finished[0], done + 1
                    note = f"{job.policy.name} on {job.scenario.name}"
                idle = cluster and not finished and not cluster.threads()
                progress(done, len(missing), "waiting for Dask workers" if idle else note)
        except SchedulerLost:
            answers.give_up("the Dask scheduler was lost")
