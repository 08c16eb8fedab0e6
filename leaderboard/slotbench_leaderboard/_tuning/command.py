"""`slotbench tune`."""

import json
import logging
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from slotbench import InputError
from slotbench.shell import (
    Jobs,
    Outputs,
    Plugins,
    ScenarioFlags,
    command_line,
    option,
    paragraph,
    progress_bar,
    takes_scenarios,
)
from slotbench_leaderboard._commands import RESULTS, Fresh, Resume, Timeout

if TYPE_CHECKING:
    from slotbench_leaderboard._tuning.result import Tuning

_log = logging.getLogger("slotbench")


@takes_scenarios
def tune_command(
    policy: Annotated[
        str, typer.Argument(metavar="POLICY", help="NAME[key=value]. What is set here is held.")
    ],
    scenarios: ScenarioFlags,
    trials: Annotated[int, option(value="N", help="The most settings to try.")] = 50,
    range_: Annotated[
        list[str] | None,
        option(
            "--range",
            value="NAME=RANGE",
            help="LOW:HIGH, LOW:HIGH:log or choices A,B,C. Repeatable; adds to the policy's own.",
        ),
    ] = None,
    seeds: Annotated[int, option(value="N", help="Training seeds, to choose on.")] = 5,
    validation_seeds: Annotated[int, option(value="N", help="Further seeds, to check on.")] = 10,
    first_seed: Annotated[int, option(value="N", help="1000 or more.")] = 1000,
    plugin: Plugins = None,
    jobs: Jobs = None,
    timeout: Timeout = None,
    out: Annotated[Path, option(value="DIR", help="For the store and trials.csv.")] = RESULTS,
    fresh: Fresh = False,
    resume: Resume = False,
    format_: Annotated[
        str, option("--format", value="table|json", help="The form of the output.")
    ] = "table",
) -> None:
    """Search a policy's parameters, without using any test order."""
    from slotbench.kit import check_choice
    from slotbench_leaderboard._running.specs import from_flags
    from slotbench_leaderboard._tuning.result import RunFailed
    from slotbench_leaderboard._tuning.tuner import files_of, tune

    check_choice("format", format_, ("table", "json"))
    ranges = _ranges(range_ or [])
    try:
        with Outputs(*files_of(out), inputs=scenarios.files), progress_bar("Runs") as bar:
            tuning = tune(
                policy,
                from_flags(scenarios),
                trials=trials,
                ranges=ranges,
                seeds=seeds,
                validation_seeds=validation_seeds,
                first_seed=first_seed,
                plugins=plugin or (),
                jobs=jobs,
                timeout=timeout,
                out=out,
                fresh=fresh,
                resume=resume,
                progress=bar,
            )
    except KeyboardInterrupt:
        _log.info(
            "Stopped. Finished runs are kept in %s. To go on, run the same command with --resume%s.",
            out,
            ", without --fresh" * fresh,
        )
        raise
    except RunFailed as error:
        _log.warning("%s For the traceback, give that setting to slotbench run --debug.", error)
        raise typer.Exit(1) from None
    given = [*scenarios.words, *(word for file in plugin or () for word in ("--plugin", str(file)))]
    print(_as_json(tuning) if format_ == "json" else _as_text(tuning, given), flush=True)
    for note in tuning.notes:
        _log.warning("%s", note)
    _log.info("Wrote %s", *files_of(out))


def _ranges(flags: list[str]) -> dict[str, str]:
    ranges: dict[str, str] = {}
    for flag in flags:
        name, equals, text = (part.strip() for part in flag.partition("="))
        if not (name and equals and text):
            raise InputError(f"Cannot read --range {flag!r}. Write NAME=LOW:HIGH or NAME=A,B,C.")
        if name in ranges:
            raise InputError(f"--range is given twice for {name}. Keep one.")
        ranges[name] = text
    return ranges


def _as_json(tuning: "Tuning") -> str:
    fields = vars(tuning) | {"trials": json.loads(tuning.trials.to_json(orient="records"))}
    missing = {name: None for name, v in fields.items() if isinstance(v, float) and math.isnan(v)}
    return json.dumps(fields | missing, indent=2)


def _as_text(tuning: "Tuning", scenario_flags: list[str]) -> str:
    from slotbench_leaderboard._ranking.tables import with_interval

    if tuning.interval == "blocks":
        training, validation = "the first three quarters of its history", "the last quarter"
        method = "paired 95% interval from blocks of it"
    else:
        training, validation = _span(tuning.training_seeds), _span(tuning.validation_seeds)
        method = "paired 95% interval"
    tried = f"Tried {len(tuning.trials)} settings on {tuning.scenario}, with {training}."
    if tuning.best == tuning.default:
        lines = [paragraph(f"{tried} None drove less than the default.")]
    else:
        saved = with_interval(tuning.saving_pct, tuning.saving_high)
        verdict = (
            "it failed."
            if math.isnan(tuning.best_m)
            else f"it drives {tuning.best_m:,.0f} m against the default's {tuning.default_m:,.0f} m, "
            f"a saving of {saved}% ({method})."
        )
        verdict += "" if tuning.improved else " That is no clear gain, so the default is kept."
        lines = [
            paragraph(f"{tried} The best there is"),
            paragraph(tuning.best, indent=2),
            paragraph(f"In validation, on {validation}, {verdict}"),
        ]
    policies = (word for each in {tuning.default: 0, tuning.policy: 0} for word in ("-p", each))
    command = command_line("slotbench", "run", *scenario_flags, *policies)
    return "\n".join([*lines, "", f"Use: {tuning.policy}", f"Test it with: {command}"])


def _span(seeds: list[int]) -> str:
    return f"seeds {seeds[0]} to {seeds[-1]}" if len(seeds) > 1 else f"seed {seeds[0]}"
