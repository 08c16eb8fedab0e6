"""`slotbench train`, and the function behind it."""

import logging
import os
import shlex
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeAlias

import typer

from slotbench import InputError
from slotbench.shell import (
    Jobs,
    Outputs,
    Plugins,
    Pool,
    Progress,
    Registry,
    ScenarioFlags,
    Spec,
    need_extra,
    option,
    paragraph,
    progress_bar,
    takes_scenarios,
)

if TYPE_CHECKING:
    import pandas as pd

    from slotbench import Scenario

_ScenarioLike: TypeAlias = "str | os.PathLike[str] | Scenario"


def train(
    agent: str,
    scenarios: "_ScenarioLike | Iterable[_ScenarioLike]",
    out: str | os.PathLike[str],
    *,
    seed: int = 1000,
    generations: int | None = None,
    population: int | None = None,
    steps: int | None = None,
    imitate: str | None = None,
    jobs: int | None = None,
    plugins: Iterable[str | os.PathLike[str]] = (),
    progress: Progress = lambda *_: None,
) -> "pd.DataFrame":
    """Train `es` or `ppo` and write it to `out`. Returns the learning curve.

    `generations`, `population` and `jobs` are for `es`; `steps` and `imitate` for `ppo`. After an
    interruption, the same call resumes.
    """
    from slotbench.kit import check_choice, check_whole
    from slotbench_plugins._training.run import TrainingRun

    check_choice("agent", agent, ("es", "ppo"))
    only: dict[str, dict[str, object]] = {
        "es": {"generations": generations, "population": population},
        "ppo": {"steps": steps, "imitate": imitate},
    }
    for other, settings in only.items():
        for name, value in settings.items():
            if other != agent and value is not None:
                raise InputError(f"--{name} is a setting of {other}, not of {agent}.")
    with Outputs(*(files := _files_of(Path(out)))) as outputs:
        registry = Registry(plugins)
        loaded, teacher = (
            registry.scenarios(scenarios),
            registry.policy(imitate) if imitate else None,
        )
        outputs.check()
        if agent == "es":
            from slotbench_plugins._training.evolve import evolve

            population = check_whole("population", 24 if population is None else population, 4)
            generations = check_whole("generations", 30 if generations is None else generations, 1)
            run = TrainingRun(agent, loaded, files, outputs, seed, {"population": population})
            with Pool(jobs, registry.sources) as pool:
                return evolve(run, generations, population, pool, progress)
        need_extra("rl", "sb3_contrib", "Training ppo")
        from slotbench_plugins._training.reinforce import reinforce

        steps = check_whole("steps", 100_000 if steps is None else steps, 1)
        run = TrainingRun(agent, loaded, files, outputs, seed, {"imitate": imitate})
        return reinforce(run, steps, teacher, progress)


def _files_of(out: Path) -> tuple[Path, Path, Path]:
    """The agent, its curve and its checkpoint."""
    if not out.name:
        raise InputError(f"{out} is a folder. Give the name of a file to write.")
    return out, out.with_name(f"{out.stem}.curve.csv"), out.with_name(f"{out.name}.checkpoint")


@takes_scenarios
def train_command(
    agent: Annotated[str, typer.Argument(metavar="es|ppo", help="The kind of agent.")],
    out: Annotated[Path, option(value="FILE", help="The agent to write, an .npz file.")],
    scenarios: ScenarioFlags,
    generations: Annotated[int | None, option(value="N", help="For es.  [default: 30]")] = None,
    population: Annotated[int | None, option(value="N", help="For es.  [default: 24]")] = None,
    steps: Annotated[int | None, option(value="N", help="For ppo.  [default: 100000]")] = None,
    imitate: Annotated[
        str | None, option(value="POLICY", help="For ppo: start by imitating this policy.")
    ] = None,
    seed: Annotated[int, option(value="N", help="The first seed, 1000 or more.")] = 1000,
    jobs: Jobs = None,
    plugin: Plugins = None,
) -> None:
    """Train an agent. After Ctrl-C, the same command resumes."""
    files = _files_of(out)
    try:
        with Outputs(*files, inputs=scenarios.files), progress_bar(f"Training {agent}") as progress:
            about = train(
                agent,
                scenarios.load(),
                out,
                seed=seed,
                generations=generations,
                population=population,
                steps=steps,
                imitate=imitate,
                jobs=jobs,
                plugins=plugin or (),
                progress=progress,
            ).attrs
    except KeyboardInterrupt:
        logging.getLogger("slotbench").info(
            "Stopped. The same command resumes from the last round finished."
        )
        raise
    before = "after imitation alone" if imitate else "untrained"
    print(
        paragraph(
            f"On validation seeds the agent drives {about['validation_vs_col']:.3f} of col's "
            f"metres; {before}, {about['start_vs_col']:.3f}."
        )
    )
    print(f"Wrote {files[0]} and {files[1]}.")
    given = [*scenarios.words, *(word for file in plugin or () for word in ("--plugin", str(file)))]
    policies = "-p", "col", "-p", "greedy", "-p", str(Spec(agent, {"weights": str(out)}))
    print("Rank it with:", shlex.join(["slotbench", "run", *given, *policies]))
