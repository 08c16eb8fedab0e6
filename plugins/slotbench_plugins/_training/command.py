"""`slotbench train`, and the function behind it."""

import logging
import os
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
    command_line,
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
    """Train an `es` or `ppo` agent, and write it to a file.

    After an interruption, the same call resumes from the last checkpoint.

    Parameters
    ----------
    agent : {"es", "ppo"}
        The kind of agent.
    scenarios : str, path, Scenario or an iterable of them
        The scenarios to train on. One network is trained for each stock rule among them.
    out : str or path
        The `.npz` file to write. The learning curve and the checkpoint are written beside it.
    seed : int, default 1000
        The first of four validation seeds, at least 1000. Training seeds start 1000 above it.
    generations : int, optional
        For `es`: the number of updates. The default is 30, or 300 if all the stock is recorded.
    population : int, default 24
        For `es`: the episodes in each generation, at least 4.
    steps : int, optional
        For `ppo`: the env steps under each stock rule. The default is 100,000. If all the stock is
        recorded it is 2,000,000, and if all is unit-load, 1,000 episodes or at most 15,000,000.
    imitate : str, optional
        For `ppo`: a policy to imitate before PPO begins.
    jobs : int, optional
        For `es`: the number of worker processes. The default is one for each core.
    plugins : iterable of paths, optional
        Plugin files that register the scenarios, routers or policy named.
    progress : callable, optional
        Called as `progress(done, total, note)` during training.

    Returns
    -------
    pandas.DataFrame
        The learning curve. Its `attrs` hold the settings and scores that the agent's file records.

    Raises
    ------
    InputError
        If an argument is not valid or is for the other agent, if a checkpoint is from a run with
        other settings or data, or if `ppo` is asked for without the `rl` extra.
    """
    from slotbench import Recorded
    from slotbench.kit import check_choice, check_whole
    from slotbench_plugins._training.run import TrainingRun

    check_choice("agent", agent, ("es", "ppo"))
    settings_of: dict[str, dict[str, object]] = {
        "es": {"generations": generations, "population": population},
        "ppo": {"steps": steps, "imitate": imitate},
    }
    for other, settings in settings_of.items():
        for name, value in settings.items():
            if other != agent and value is not None:
                raise InputError(f"--{name} is a setting of {other}, not of {agent}.")
    with Outputs(*(files := _files_of(Path(out)))) as outputs:
        registry = Registry(plugins)
        loaded = registry.scenarios(scenarios)
        teacher = registry.policy(imitate) if imitate else None
        outputs.check()
        if agent == "es":
            from slotbench_plugins._training.evolution_strategy import train_es

            population = check_whole("population", 24 if population is None else population, 4)
            usual = 300 if all(each.stock.name == Recorded.name for each in loaded) else 30
            generations = check_whole(
                "generations", usual if generations is None else generations, 1
            )
            run = TrainingRun(agent, loaded, files, outputs, seed, {"population": population})
            with Pool(jobs, registry.sources) as pool:
                return train_es(run, generations, population, pool, progress)
        need_extra("rl", "sb3_contrib", "Training ppo")
        from slotbench_plugins._training.ppo_training import train_ppo, usual_steps

        run = TrainingRun(agent, loaded, files, outputs, seed, {"imitate": imitate})
        steps = check_whole("steps", usual_steps(run) if steps is None else steps, 1)
        return train_ppo(run, steps, teacher, progress)


def _files_of(out: Path) -> tuple[Path, Path, Path]:
    """Return the paths of the agent, its learning curve and its checkpoint."""
    if not out.name:
        raise InputError(f"{out} is a folder. Give the name of a file to write.")
    return out, out.with_name(f"{out.stem}.curve.csv"), out.with_name(f"{out.name}.checkpoint")


@takes_scenarios
def train_command(
    agent: Annotated[str, typer.Argument(metavar="es|ppo", help="The kind of agent.")],
    out: Annotated[Path, option(value="FILE", help="The agent to write, an .npz file.")],
    scenarios: ScenarioFlags,
    generations: Annotated[
        int | None, option(value="N", help="For es.  [default: 30; on movements, 300]")
    ] = None,
    population: Annotated[int | None, option(value="N", help="For es.  [default: 24]")] = None,
    steps: Annotated[
        int | None, option(value="N", help="For ppo.  [default: from 100000, by the stock rule]")
    ] = None,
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
    bound = about.get("bound_vs_col")
    print(
        paragraph(
            f"On validation seeds the agent drives {about['validation_vs_col']:.3f} of col's "
            f"metres; {before}, {about['start_vs_col']:.3f}. A random offer drives "
            f"{about['random_offer_vs_col']:.3f}, and greedy {about['greedy_vs_col']:.3f}."
            + ("" if bound is None else f" No policy can drive less than {bound:.3f}.")
        )
    )
    print(f"Wrote {files[0]} and {files[1]}.")
    given = [*scenarios.words, *(word for file in plugin or () for word in ("--plugin", str(file)))]
    policies = "-p", "col", "-p", "greedy", "-p", str(Spec(agent, {"weights": str(out)}))
    print("Rank it with:", command_line("slotbench", "run", *given, *policies))
