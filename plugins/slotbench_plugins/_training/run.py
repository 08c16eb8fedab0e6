"""What both trainers share: their files, their seeds and how an agent is scored."""

import logging
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import slotbench
from slotbench import InputError, Policy, Scenario
from slotbench._files.atomic import check_output, write_text
from slotbench.kit import FIRST_TRAINING_SEED, FloatArray, Instance, check_whole, play
from slotbench_plugins.agent_file import AgentFile, read_agent, write_agent
from slotbench_plugins.col import ClosestOpen


def curve_path(out: Path) -> Path:
    return out.with_name(f"{out.stem}.curve.csv")


class TrainingRun:
    """`out` is written at the end. Beside it stand the curve, and until then a checkpoint."""

    def __init__(
        self,
        kind: str,
        scenarios: Sequence[Scenario],
        out: Path,
        seed: int,
        settings: dict[str, Any],
    ) -> None:
        if not scenarios:
            raise InputError("Name a scenario to train on with -s, or give --orders.")
        check_whole(
            "The seed (those below are the leaderboard's)", seed, FIRST_TRAINING_SEED, 2**30
        )
        self.kind, self.scenarios, self.out = kind, scenarios, out
        self._checkpoint = out.with_name(f"{out.name}.checkpoint")
        for path in (out, curve_path(out)):
            check_output(path)
        self._settings = {"scenarios": [each.name for each in scenarios], "seed": seed, **settings}
        self.validation_seeds = list(range(seed, seed + 4))
        self.first_seed = seed + 1000  # of the instances trained on
        self.curve: list[dict[str, float]] = []
        self._instance = lru_cache(maxsize=8)(Scenario.instance)
        self._col_m: dict[tuple[Scenario, int], float] = {}

    def resume(self) -> dict[str, FloatArray] | None:
        """The arrays of the checkpoint that an interrupted run left, if there is one."""
        if not self._checkpoint.exists():
            return None
        arrays, about = read_agent(self._checkpoint, f"{self.kind} checkpoint")
        for key, value in self._settings.items():
            if about.get(key) != value:
                raise InputError(
                    f"{self._checkpoint} is from a run with {key} {about.get(key)}, not {value}. "
                    "Repeat that command to resume it, or delete the file to start afresh."
                )
        self.curve = about["curve"]
        logging.getLogger("slotbench").info("Resuming from %s.", self._checkpoint)
        return arrays

    def checkpoint(self, arrays: dict[str, FloatArray], **point: float) -> None:
        """Add a point to the curve, and keep all that is needed to go on from it."""
        self.curve.append(point)
        about = {**self._settings, "curve": self.curve}
        write_agent(self._checkpoint, f"{self.kind} checkpoint", AgentFile(arrays, about))
        write_text(curve_path(self.out), pd.DataFrame(self.curve).to_csv(index=False))

    def finish(self, arrays: dict[str, FloatArray], **results: Any) -> pd.DataFrame:
        """Write the agent. Returns the curve, with the file's description in `attrs`."""
        about = {**self._settings, "validation_seeds": self.validation_seeds, **results}
        about["slotbench"] = slotbench.__version__
        write_agent(self.out, self.kind, AgentFile(arrays, about))
        self._checkpoint.unlink(missing_ok=True)
        curve = pd.DataFrame(self.curve)
        curve.attrs.update(about)
        return curve

    def validate(self, policy: Policy) -> float:
        """The mean ratio of the policy's metres to `col`'s, on seeds that are not trained on."""
        ratios = []
        for key in ((each, seed) for each in self.scenarios for seed in self.validation_seeds):
            instance: Instance = self._instance(*key)
            if key not in self._col_m:
                self._col_m[key] = play(instance, ClosestOpen()).total_m
            ratios.append(play(instance, policy).total_m / self._col_m[key])
        return float(np.mean(ratios))
