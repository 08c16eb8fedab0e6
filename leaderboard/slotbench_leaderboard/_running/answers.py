"""The runs that a command asks for, as they are answered: from the store, or by a worker."""

import logging
from itertools import product
from typing import Any

from slotbench import InputError
from slotbench.shell import Worker
from slotbench_leaderboard._inputs.stamps import (
    CHANGED,
    Input,
    Inputs,
    merged,
    was_written,
    without_outputs,
)
from slotbench_leaderboard._running import episode
from slotbench_leaderboard._running.episode import Built
from slotbench_leaderboard._running.lineup import Lineup
from slotbench_leaderboard._running.outcomes import Record
from slotbench_leaderboard._running.stations import Job, Result
from slotbench_leaderboard._running.store import Store

_log = logging.getLogger("slotbench")


class Answers:
    def __init__(self, lineup: Lineup, seeds: range, store: Store) -> None:
        self._lineup, self._store = lineup, store
        self._rows: list[tuple[Record, str | None]] = []  # each with its question, if it can be put
        self._jobs: dict[str, Job] = {}
        self._answers: dict[str, Record] = {}  # the key of a stored run, or why there is none
        self._seen: Inputs = {}
        for (name, label), seed in product(lineup.pairs, seeds):
            scenario, policy = lineup.scenarios[name], lineup.policies[label]
            row = {"scenario": name, "policy": label, "seed": seed}
            if isinstance(scenario, Built) and isinstance(policy, Built):
                job = Job(scenario, policy, seed)
                self._jobs.setdefault(job.question, job)
                self._rows.append((row, job.question))
            else:
                failed = next(each for each in (scenario, policy) if isinstance(each, dict))
                self._rows.append(({**row, **failed, "failed_step": 0}, None))

    def reuse(self, worker: Worker, fresh: bool) -> None:
        """Take from the store each run whose inputs are, for `worker`, as they were."""
        if fresh:
            self._store.forget(self._jobs)
        stored = {question: self._store.answers(question) for question in self._jobs}
        sets = {id(inputs): inputs for found in stored.values() for _, inputs in found}
        wanted = list({each for inputs in sets.values() for each in inputs})
        now = worker.call(episode.present_stamps, wanted).items() if wanted else {}.items()
        unchanged = {number for number, inputs in sets.items() if inputs.items() <= now}
        for question, found in stored.items():
            if key := next((key for key, inputs in found if id(inputs) in unchanged), None):
                self._answers[question] = {"key": key}
        if self._store.is_on_disk:
            reused = sum(question in self._answers for _, question in self._rows)
            _log.info("Reused %d of %d runs from the store.", reused, len(self._rows))

    def missing(self) -> list[Job]:
        """Seed by seed, so that scenarios mix."""
        jobs = (job for question, job in self._jobs.items() if question not in self._answers)
        return sorted(jobs, key=lambda job: job.seed)

    def add(self, job: Job, result: Result) -> None:
        record, inputs = (
            result.record,
            merged(job.scenario.inputs, job.policy.inputs, result.inputs),
        )
        if record.get("bad_input"):
            raise InputError(record["error"].removeprefix("the scenario failed: "))
        if record["status"] != "ok":
            self._answers[job.question] = record
            return
        read = without_outputs(inputs)
        for each, stamp in read.items():
            steady = stamp != CHANGED and self._seen.setdefault(each, stamp) == stamp
            if not steady and each.kind in ("file", "module") and not was_written(each, inputs):
                _log.warning("%s changed while runs were using it. Run again.", each.name)
        if Input("child") in read and self._store.is_on_disk:
            _log.info(
                "Runs of %s on %s start a process, whose reads cannot be seen, so none is reused.",
                job.policy.name,
                job.scenario.name,
            )
        reusable = None if CHANGED in read.values() else read
        self._answers[job.question] = {"key": self._store.add(job.question, record, reusable)}

    def give_up(self, reason: str) -> None:
        for question in self._jobs.keys() - self._answers.keys():
            self._answers[question] = {"status": "failed", "error": reason, "unmade": True}

    def request(self) -> dict[str, Any]:
        """What `load_board` takes."""
        unbuilt = {"layout": None, "fixed_orders": False}
        return {
            "baseline": self._lineup.baseline,
            "hindsight": self._lineup.hindsight,
            "scenarios": {
                name: scenario.about if isinstance(scenario, Built) else unbuilt
                for name, scenario in self._lineup.scenarios.items()
            },
            "rows": [row | (self._answers[asked] if asked else {}) for row, asked in self._rows],
        }
