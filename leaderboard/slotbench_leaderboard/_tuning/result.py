"""What `tune` returns, and what it raises if it cannot."""

from dataclasses import dataclass
from typing import Any

import pandas as pd


class RunFailed(RuntimeError):
    """A run failed without which nothing can be tuned."""


@dataclass(frozen=True, eq=False)
class Tuning:
    """The result of `tune`.

    Attributes
    ----------
    policy : str
        The setting to use, as `-p` takes it: `best` if it is `improved`, and else `default`.
    parameters : dict
        The parameters of that setting, as keywords for the policy's class.
    default, best : str
        The setting that was given, and the one with the fewest metres in training.
    improved : bool
        Whether the whole interval of the saving lies above zero.
    saving_pct, saving_low, saving_high : float
        The per cent of metres that `best` saves on `default` in validation, and the ends of its
        paired 95% interval. They are NaN if `best` failed there.
    interval : {"seeds", "blocks"}
        What the interval is computed from: seeds, or blocks of orders if the history is fixed.
    default_m, best_m : float
        The mean metres of the two settings in validation.
    scenario : str
        The scenario's name.
    training_seeds, validation_seeds : list of int
        The seeds that the settings were chosen on, and those that they were validated on.
    notes : tuple of str
        Warnings: of settings that failed, and those that the setting to use logged in validation.
    trials : pandas.DataFrame
        Each distinct setting in the order tried, with the default first. The columns are `policy`,
        the mean `total_m` in training, `error`, `param_NAME` for each parameter searched, and `optuna`.
    optuna : str
        The version of Optuna. Another may try other settings.
    """

    policy: str
    parameters: dict[str, Any]
    default: str
    best: str
    improved: bool
    saving_pct: float
    saving_low: float
    saving_high: float
    interval: str
    default_m: float
    best_m: float
    scenario: str
    training_seeds: list[int]
    validation_seeds: list[int]
    notes: tuple[str, ...]
    trials: pd.DataFrame
    optuna: str
