"""`tune`: search a policy's settings, and validate the best against the default."""

import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from pathlib import Path

from slotbench import InputError, Policy
from slotbench.kit import FIRST_TRAINING_SEED, check_whole
from slotbench.shell import Outputs, Progress, Registry
from slotbench_leaderboard._running.components import Component
from slotbench_leaderboard._running.execution import Execution
from slotbench_leaderboard._running.matrix import MatrixBuilder, Scenarios
from slotbench_leaderboard._running.skipping import skips
from slotbench_leaderboard._running.splits import UNTRAINED_SEEDS
from slotbench_leaderboard._running.store import Store
from slotbench_leaderboard._tuning.evaluation import Evaluator
from slotbench_leaderboard._tuning.ranges import ends_of
from slotbench_leaderboard._tuning.result import RunFailed, Tuning
from slotbench_leaderboard._tuning.selection import Selection
from slotbench_leaderboard._tuning.space import SearchSpace

TRIALS_FILE = "trials.csv"


def tune(
    policy: str | Callable[..., Policy],
    scenario: Scenarios,
    *,
    trials: int = 50,
    ranges: Mapping[str, object] | None = None,
    seeds: int = 5,
    validation_seeds: int = 10,
    first_seed: int = FIRST_TRAINING_SEED,
    plugins: Iterable[str | os.PathLike[str]] = (),
    jobs: int | None = None,
    timeout: float | None = None,
    out: str | os.PathLike[str] | None = None,
    fresh: bool = False,
    resume: bool = False,
    progress: Progress = lambda *_: None,
) -> Tuning:
    """Search for the parameters with which a policy drives the fewest metres on a scenario.

    No test order is used. Generated orders are drawn from training seeds, and of a file's orders or
    movements only the history is used. The best setting replaces the default only if it is also
    better on separate validation orders, by more than its paired 95% interval.

    Parameters
    ----------
    policy
        A name, `name[key=value]` or a class. This is the default setting. A parameter that is set in
        the brackets is not searched, unless `ranges` has it.
    scenario
        One scenario: a name, `name[key=value]`, a TOML file or a `Scenario`.
    trials
        The number of different settings to try beside the default, or all if the ranges hold fewer.
    ranges
        Ranges by parameter, which add to or replace the policy's own `parameter_ranges`. Each is a
        tuple `(low, high)` or `(low, high, "log")`, a list of choices, or text as `--range` takes it.
    seeds
        The number of training seeds, on all of which each setting runs.
    validation_seeds
        The number of validation seeds, at least 2. They follow the training seeds.
    first_seed
        The first training seed, at least 1,000. It also seeds the search.
    plugins
        Plugin files or folders.
    jobs
        The number of runs at once. By default, one for each core. It does not change the result.
    timeout
        The limit for one run, in seconds. By default there is none.
    out
        The folder for the result store and `trials.csv`. By default nothing is stored. With it, the
        same call resumes an interrupted search, and one with more trials extends it.
    fresh
        Whether to reuse no stored run.
    resume
        Whether to reuse the stored runs of plugins and classes too, as in `run`.
    progress
        Called as the work goes on, with the runs done, the most that there will be, and a note.

    Returns
    -------
    Tuning
        The setting to use, its saving on the default, and every setting that was tried. A setting
        whose run fails is never chosen.

    Raises
    ------
    InputError
        If a name, a range or a file is not accepted, or the policy refuses an end of a range.
    RuntimeError
        If the scenario or the default setting fails, or every other setting does.
    """
    trials = check_whole("trials", trials, 1)
    training, validation = _seeds(first_seed, seeds, validation_seeds)
    with Outputs(*files_of(out)) as outputs:
        execution = Execution(Registry(plugins), jobs, None, timeout, debug=False)
        space = SearchSpace.of(policy, ranges or {}, execution.registry)
        with closing(MatrixBuilder(execution.registry, timeout, debug=False)) as builder:
            default = builder.policy(str(space.default), space.policy(space.default), named=True)
            _check_ranges(space, builder)
            built = _one_scenario(scenario, builder)
        if skips(default, built):
            raise InputError(f"{space.default} does not serve the stock rule of {built.name}.")
        outputs.check()
        with Store(None if out is None else Path(out)) as store, closing(execution):
            evaluator = Evaluator(space, built, execution, store, fresh, resume)
            tuning = Selection(evaluator, trials, training, validation, progress).run()
            if store.is_on_disk:
                evaluator.reuse.report(resume)
        outputs.write(dict.fromkeys(files_of(out), tuning.trials))
    return tuning


def files_of(out: str | os.PathLike[str] | None) -> list[Path]:
    """Return the files that tuning writes, other than its store."""
    return [] if out is None else [Path(out, TRIALS_FILE)]


def _seeds(first: int, training: int, validation: int) -> tuple[range, range]:
    training = check_whole("seeds", training, 1, 1000)
    validation = check_whole("validation-seeds", validation, 2, 1000)
    last = UNTRAINED_SEEDS - training - validation
    what = "first-seed (those below are the leaderboard's)"
    end = check_whole(what, first, FIRST_TRAINING_SEED, last) + training
    return range(end - training, end), range(end, end + validation)


def _check_ranges(space: SearchSpace, builder: MatrixBuilder) -> None:
    """Build the default with each end of each range, to refuse bad input at once."""
    for name, distribution in space.distributions.items():
        for value in ends_of(distribution):
            spec = space.spec({name: value})
            try:
                builder.policy(str(spec), space.policy(spec), named=True)
            except InputError as error:
                raise InputError(f"{error} Change the range of {name}.") from error


def _one_scenario(scenario: Scenarios, builder: MatrixBuilder) -> Component:
    by_name = builder.scenarios(scenario)
    if len(by_name) != 1:
        raise InputError(
            f"A policy is tuned on one scenario, and {len(by_name) or 'none'} were given. Name it "
            "with -s, or give --orders or --movements."
        )
    ((name, built),) = by_name.items()
    if not isinstance(built, Component):
        raise RunFailed(f"Cannot tune on {name}: {built['error'].rstrip('.')}.")
    return built
