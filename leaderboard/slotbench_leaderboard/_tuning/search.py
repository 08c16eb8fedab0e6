"""Choosing the settings to try, with Optuna's tree-structured Parzen estimator (TPE).

The sampler is seeded, and is asked for settings in rounds of a fixed size. So the same arguments
always lead to the same settings, whatever the number of workers. That is also how a search resumes:
it starts again, and finds its earlier runs in the result store.
"""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain, islice, repeat

import optuna

from slotbench.shell import Spec
from slotbench_leaderboard._tuning.space import SearchSpace

_ROUND = 10  # settings that are run at once; those of the first round are drawn at random
_PROPOSALS = 3  # of the study for one trial, while they repeat earlier settings
_DRAWS = 30  # at random after those, for each setting tried; if all repeat, the search ends

Scorer = Callable[[list[Spec]], list[float]]  # the mean metres of each, or infinity if it failed


def search(space: SearchSpace, trials: int, seed: int, score: Scorer, default_m: float) -> None:
    """Call `score` on `trials` different settings, or on all if there are no more than that."""
    if grid := space.grid(trials):
        score([space.spec(values) for values in grid])
        return
    with _quiet():
        # Every setting that is not deprecated is stated, as the defaults differ between releases.
        sampler = optuna.samplers.TPESampler(
            n_startup_trials=_ROUND,
            n_ei_candidates=24,
            multivariate=False,
            group=False,
            constant_liar=True,
            seed=seed,
        )
        study = optuna.create_study(sampler=sampler)
        with suppress(ValueError, TypeError):  # the default may lie outside the ranges
            study.add_trial(
                optuna.trial.create_trial(
                    params=space.default_values,
                    distributions=dict(space.distributions),
                    value=default_m,
                )
            )
        new_trials = islice(_new_trials(study, space, seed), trials)
        while asked := list(islice(new_trials, _ROUND)):
            metres = score([space.spec(trial.params) for trial in asked])
            for trial, value in zip(asked, metres, strict=True):
                study.tell(trial, value)


def _new_trials(study: optuna.Study, space: SearchSpace, seed: int) -> Iterator[optuna.Trial]:
    """Yield trials of settings that have not been tried, for as long as one can be found.

    Where the study proposes only repeats, as it does near its best setting, a random one is taken.
    """
    tried = {str(space.default)}
    at_random = optuna.create_study(sampler=optuna.samplers.RandomSampler(seed))
    while True:
        for source in chain(repeat(study, _PROPOSALS), repeat(at_random, _DRAWS * len(tried))):
            trial = source.ask(dict(space.distributions))
            if (setting := str(space.spec(trial.params))) not in tried:
                break
            source.tell(trial, state=optuna.trial.TrialState.FAIL)  # which the sampler ignores
        else:
            return
        tried.add(setting)
        if source is at_random:
            study.enqueue_trial(trial.params)
            trial = study.ask(dict(space.distributions))
        yield trial


@contextmanager
def _quiet() -> Iterator[None]:
    """Keep Optuna from logging each trial, and version 4 from calling `constant_liar` experimental."""
    before = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    try:
        with warnings.catch_warnings(
            action="ignore", category=optuna.exceptions.ExperimentalWarning
        ):
            yield
    finally:
        optuna.logging.set_verbosity(before)
