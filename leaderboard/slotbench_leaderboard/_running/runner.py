"""Running every policy on every instance, computing only what the store lacks."""

import hashlib
import logging
import os
from collections.abc import Iterable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import cloudpickle

from slotbench import InputError, OrderBook, Scenario, __version__
from slotbench.kit import FIRST_TRAINING_SEED, check_choice, check_number, check_whole
from slotbench.shell import Outputs, Page, Progress, Registry, Worker, WorkerLost, usable_cores
from slotbench_leaderboard._ranking.board import Board, load_board
from slotbench_leaderboard._ranking.publish import PUBLISHED, check_page, published_files
from slotbench_leaderboard._ranking.report import OUTPUTS, report_files
from slotbench_leaderboard._running import episode
from slotbench_leaderboard._running.dispatch import dispatch
from slotbench_leaderboard._running.entrants import Maker, Policies, entrants
from slotbench_leaderboard._running.episode import Record
from slotbench_leaderboard._running.fingerprint import fingerprint
from slotbench_leaderboard._running.stations import (
    Cluster,
    ClusterStation,
    Job,
    LocalStation,
    Station,
    lost_record,
)
from slotbench_leaderboard._running.store import Store

ScenarioLike = str | os.PathLike[str] | Scenario
SUITES = {  # the scenarios, and the number of seeds
    "quick": (["artool[orders=300]", "grocery[history=20000,orders=5000]"], 3),
    "full": (["artool", "artool-large", "grocery", "grocery-live", "grocery-drift", "pallet"], 10),
}
_log = logging.getLogger("slotbench")


def run(
    scenarios: ScenarioLike | Iterable[ScenarioLike] = (),
    policies: Policies = (),
    *,
    suite: str | None = None,
    seeds: int | None = None,
    baseline: str | None = None,
    plugins: Iterable[str | os.PathLike[str]] = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    timeout: float | None = None,
    out: str | os.PathLike[str] | None = None,
    publish: str | os.PathLike[str] | None = None,
    command: str = "",
    progress: Progress = lambda *_: None,
) -> Board:
    """Rank policies on seeds 0 to `seeds` - 1; by default every policy, on the quick suite.

    A policy is a name, a `Policy` or its class; a dict gives each a label. With `out`, runs are
    stored and reused there, beside `runs.csv` and `report.html`.
    """
    check_choice("suite", suite or "quick", SUITES)
    in_suite, usual_seeds = SUITES[suite or "quick"]
    seeds = check_whole("seeds", usual_seeds if seeds is None else seeds, 1, FIRST_TRAINING_SEED)
    if jobs is not None:
        check_whole("jobs", jobs, 1)
    if timeout is not None:
        check_number("timeout", timeout, 0.001)
    registry = Registry(plugins)
    loaded = registry.scenarios(scenarios)
    if suite or not loaded:
        loaded = list({s.name: s for s in [*registry.scenarios(in_suite), *loaded]}.values())
    named = entrants(policies, registry)
    makers = dict(named) or entrants(registry.names("policy", ready=True), registry)
    if baseline is None:
        baseline = "random" if "random" in makers else next(iter(makers))
    elif baseline not in makers:
        makers |= (extra := entrants(baseline, registry))
        named |= extra
        baseline = next(iter(extra))
    folder = None if out is None else Path(out)

    with ExitStack() as stack:
        outputs = stack.enter_context(Outputs(*files_of(out, publish)))
        if publish:
            with outputs.reading_back():
                check_page(Path(publish))
        spare = [stack.enter_context(Worker(registry.sources))]
        built = {
            label: _build(spare[0], make, timeout, label in named) for label, make in makers.items()
        }
        store = stack.enter_context(Store(folder))
        rows, wanted = _ask(loaded, built, seeds, registry.sources, timeout)
        missing = [job for key, job in wanted.items() if store.record(key) is None]
        if len(missing) < len(wanted):
            _log.info(
                "%d of %d runs are in the store already.", len(wanted) - len(missing), len(wanted)
            )
        cluster = stack.enter_context(closing(Cluster(scheduler))) if scheduler else None

        def new_station() -> Station:
            return (
                ClusterStation(cluster) if cluster else LocalStation(spare.pop() if spare else None)
            )

        def capacity() -> int:
            return jobs or (cluster.threads() if cluster else usable_cores())

        labels = {row.get("key"): f"{row['policy']} on {row['scenario']}" for row in rows}
        failures, done, note = {}, 0, "starting; the first run compiles"
        for result in stack.enter_context(closing(dispatch(missing, new_station, capacity))):
            if result:
                (job, record), done = result, done + 1
                note = labels[job.key]
                if record["status"] == "ok":
                    store.add(job.key, record)
                else:
                    failures[job.key] = record
            idle = cluster and not result and not cluster.threads()
            progress(done, len(missing), "waiting for Dask workers" if idle else note)

        request = {
            "baseline": baseline,
            "scenarios": {scenario.name: _about(scenario) for scenario in loaded},
            "rows": [{**row, **failures.get(row.get("key", ""), {})} for row in rows],
        }
        store.add_board(request)
        board = load_board(request, store)
        files = report_files(board, store, folder) if folder else {}
        outputs.write(files | (published_files(board, Path(publish), command) if publish else {}))
    return board


def files_of(
    out: str | os.PathLike[str] | None, publish: str | os.PathLike[str] | None
) -> list[Path]:
    """All that a run writes, but for its store."""
    folders = (out, OUTPUTS), (publish, PUBLISHED)
    return [Path(folder, name) for folder, names in folders if folder is not None for name in names]


def _build(
    worker: Worker, make: Maker, timeout: float | None, named: bool
) -> tuple[str, bytes] | Record:
    """A policy that was not asked for by name cannot stop the command."""
    try:
        return worker.call(episode.build_policy, make, timeout=timeout and timeout + 10)
    except WorkerLost as lost:
        return lost_record(lost)
    except InputError as error:
        if named:
            raise
        return episode.failure(error)


def _ask(
    scenarios: list[Scenario],
    built: dict[str, tuple[str, bytes] | Record],
    seeds: int,
    sources: dict[str, bytes],
    timeout: float | None,
) -> tuple[list[Record], dict[str, Job]]:
    """A row for each run asked for, and the jobs by key: seed by seed, so that scenarios mix."""
    rows, jobs = [], []
    for scenario in scenarios:
        content, packed = fingerprint(scenario.replace(name="")), cloudpickle.dumps(scenario)
        for label, policy in built.items():
            for seed in range(seeds):
                row: Record = {"scenario": scenario.name, "policy": label, "seed": seed}
                if isinstance(policy, tuple):
                    parts = __version__, content, policy[0], seed
                    row["key"] = hashlib.sha256(repr(parts).encode()).hexdigest()
                    jobs.append(
                        Job(row["key"], (content, seed), packed, policy[1], sources, timeout)
                    )
                else:
                    row |= {**policy, "failed_step": 0}
                rows.append(row)
    return rows, {job.key: job for job in sorted(jobs, key=lambda job: job.instance[1])}


def _about(scenario: Scenario) -> dict[str, Any]:
    fixed = isinstance(scenario.orders, OrderBook)
    return {"layout": Page.layout_as_data(scenario.layout), "fixed_orders": fixed}
