"""`slotbench train`, and the function behind it."""

import logging
import os
import shlex
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from slotbench import InputError
from slotbench._base.errors import check_choice, check_whole, need_extra
from slotbench._commands import options
from slotbench._commands.options import option
from slotbench._commands.output import Progress, paragraph, progress_bar
from slotbench._commands.reading import reads_orders
from slotbench._files.atomic import check_output
from slotbench._plugins.registry import Registry
from slotbench._plugins.spec import Spec

if TYPE_CHECKING:
    import pandas as pd

    from slotbench._plugins.lookup import ScenarioLike


def train(
    agent: str,
    scenarios: "ScenarioLike | Iterable[ScenarioLike]",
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
    from slotbench._base.workers import usable_cores
    from slotbench._plugins.lookup import load_policy, load_scenarios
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
    registry = Registry(plugins)
    loaded = load_scenarios(scenarios, registry)
    if agent == "es":
        from slotbench_plugins._training.evolve import evolve

        population = check_whole("population", 16 if population is None else population, 4)
        generations = check_whole("generations", 30 if generations is None else generations, 1)
        jobs = check_whole("jobs", usable_cores() if jobs is None else jobs, 1)
        run = TrainingRun(agent, loaded, Path(out), seed, {"population": population})
        return evolve(run, generations, population, jobs, registry.sources, progress)
    need_extra("rl", "sb3_contrib", "Training ppo")
    from slotbench_plugins._training.reinforce import reinforce

    steps = check_whole("steps", 200_000 if steps is None else steps, 1)
    teacher = load_policy(imitate, registry) if imitate else None
    run = TrainingRun(agent, loaded, Path(out), seed, {"imitate": imitate})
    return reinforce(run, steps, teacher, progress)


@reads_orders
def train_command(
    agent: Annotated[str, typer.Argument(metavar="es|ppo", help="The kind of agent.")],
    out: Annotated[Path, option(value="FILE", help="The agent to write, an .npz file.")],
    scenario: options.Scenarios = None,
    orders: options.OrdersOption = None,
    layout: options.LayoutFile = None,
    router: options.RouterName = "s-shape",
    holdout: options.Holdout = 0.2,
    generations: Annotated[int | None, option(value="N", help="For es.  [default: 30]")] = None,
    population: Annotated[int | None, option(value="N", help="For es.  [default: 16]")] = None,
    steps: Annotated[int | None, option(value="N", help="For ppo.  [default: 200000]")] = None,
    imitate: Annotated[
        str | None, option(value="POLICY", help="For ppo: start by imitating this policy.")
    ] = None,
    seed: Annotated[int, option(value="N", help="The first seed, 1000 or more.")] = 1000,
    jobs: options.Jobs = None,
    plugin: options.Plugins = None,
    **reading: Any,
) -> None:
    """Train an agent. After Ctrl-C, the same command resumes."""
    from slotbench._commands.own_orders import with_own_orders
    from slotbench_plugins._training.run import curve_path

    check_output(out, [orders, layout, reading["skus"], *(plugin or ()), *(scenario or ())])
    scenarios = with_own_orders(scenario, orders, layout, router, holdout, None, reading)
    try:
        with progress_bar(f"Training {agent}") as progress:
            curve = train(
                agent,
                scenarios,
                out,
                seed=seed,
                generations=generations,
                population=population,
                steps=steps,
                imitate=imitate,
                jobs=jobs,
                plugins=plugin or (),
                progress=progress,
            )
    except KeyboardInterrupt:
        logging.getLogger("slotbench").info(
            "Stopped. The same command resumes from the last round finished."
        )
        raise
    about = curve.attrs
    before = f" (before PPO: {about['start_vs_col']:.3f})" if "start_vs_col" in about else ""
    print(
        paragraph(
            f"On validation seeds the agent drives {about['validation_vs_col']:.3f} of col's "
            f"metres{before}."
        )
    )
    print(f"Wrote {out} and {curve_path(out)}.")
    given = [("-s", name) for name in scenario or ()] + [("--orders", orders), ("--layout", layout)]
    given += [("--router", router)] * bool(orders)
    where = [str(word) for flag, value in given if value for word in (flag, value)]
    policy = Spec(agent, {"weights": str(out)})
    print("Rank it with:", shlex.join(["slotbench", "run", *where, "-p", "col", "-p", str(policy)]))
