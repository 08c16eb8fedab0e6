"""`slotbench run`, `report`, `reproduce`, `check` and `new-plugin`."""

import logging
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from slotbench.shell import (
    Jobs,
    Outputs,
    Plugins,
    ScenarioFlags,
    command_line,
    option,
    paragraph,
    progress_bar,
    reads_orders,
    takes_scenarios,
)

if TYPE_CHECKING:
    from slotbench_leaderboard._ranking.board import Board

_FORMATS = "table", "markdown", "csv", "json"
_Format = Annotated[
    str, option("--format", value="|".join(_FORMATS), help="The form of the output.")
]
_Baseline = Annotated[
    str | None, option(value="POLICY", help="What savings are against; random, or else the first.")
]
Timeout = Annotated[float | None, option(value="SECONDS", help="The limit for one run.")]
Fresh = Annotated[bool, option("--fresh", help="Reuse no run from the store.")]
Resume = Annotated[bool, option("--resume", help="Also reuse the stored runs of your own code.")]
RESULTS = Path("slotbench-results")
_log = logging.getLogger("slotbench")


@takes_scenarios
def run_command(
    scenarios: ScenarioFlags,
    policy: Annotated[
        list[str] | None,
        option(
            "-p",
            "--policy",
            value="POLICY",
            help="[LABEL=]NAME[key=value]. Repeatable; all if none. Those with one label are pooled.",
        ),
    ] = None,
    suite: Annotated[
        str | None, option(value="quick|full|real", help="Scenarios; quick if none.")
    ] = None,
    seeds: Annotated[
        int | None, option(value="N", help="How many; the suite's, or else 3.")
    ] = None,
    first_seed: Annotated[
        str, option(value="N|random", help="random draws seeds that nobody has tuned on.")
    ] = "0",
    baseline: _Baseline = None,
    hindsight: Annotated[
        bool, option("--hindsight", help="Add an unranked row: optimize shown the whole test.")
    ] = False,
    plugin: Plugins = None,
    jobs: Jobs = None,
    scheduler: Annotated[str | None, option(value="ADDRESS", help="Run on a Dask cluster.")] = None,
    timeout: Timeout = None,
    out: Annotated[Path, option(value="DIR", help="For the store and the report.")] = RESULTS,
    fresh: Fresh = False,
    resume: Resume = False,
    debug: Annotated[
        bool, option("--debug", help="Run in this process, for breakpoint() and profilers.")
    ] = False,
    format_: _Format = "table",
    publish: Annotated[
        Path | None, option(value="DIR", help="Also write README.md and results.csv there.")
    ] = None,
) -> None:
    """Rank policies on scenarios, or on your own orders or movements."""
    _check_format(format_)
    from slotbench_leaderboard._running.runner import files_of, run
    from slotbench_leaderboard._running.specs import from_flags

    outputs = Outputs(*files_of(out, publish), inputs=scenarios.files)
    try:
        with outputs, progress_bar("Runs", animated=not debug) as bar:
            board = run(
                from_flags(scenarios),
                policy or (),
                suite=suite,
                seeds=seeds,
                first_seed=_first_seed(first_seed),
                fresh=fresh,
                resume=resume,
                debug=debug,
                baseline=baseline,
                hindsight=hindsight,
                jobs=jobs,
                plugins=plugin or (),
                scheduler=scheduler,
                timeout=timeout,
                out=out,
                publish=publish,
                command=command_line("slotbench", *sys.argv[1:]),
                progress=bar,
            )
    except KeyboardInterrupt:
        changes = "with --resume" + " and the --first-seed above" * (first_seed == "random")
        changes += ", without --fresh" * fresh
        kept = f" Finished runs are kept in {out}. To go on, run the same command {changes}."
        _log.info("Stopped.%s", "" if debug else kept)
        raise
    _show(board, format_, out, publish)


def report_command(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="A run's --out.")] = RESULTS,
    baseline: _Baseline = None,
    format_: _Format = "table",
) -> None:
    """Show the last run's standings, and write its report again."""
    _check_format(format_)
    from slotbench_leaderboard._ranking.report import report

    _show(report(folder, baseline), format_, folder)


def _first_seed(text: str) -> Any:
    """Return the flag as a number, or else as text for `run` to accept or refuse."""
    try:
        return int(text)
    except ValueError:
        return text.strip().lower()


def _check_format(form: str) -> None:
    from slotbench.kit import check_choice

    check_choice("format", form, _FORMATS)


def _show(board: "Board", form: str, folder: Path, publish: Path | None = None) -> None:
    from slotbench_leaderboard._ranking.report import TRACEBACKS
    from slotbench_leaderboard._ranking.tables import failure_lines, formatted

    print(formatted(board, form), flush=True)
    failures = failure_lines(board)
    for line in (*board.notes, *failures):
        _log.warning("%s", line)
    if board.tracebacks:
        _log.info(
            "The tracebacks are in %s. To use a debugger, add --debug to slotbench run.",
            folder / TRACEBACKS,
        )
    _log.info("Wrote %s and %s", folder / "runs.csv", folder / "report.html")
    if publish:
        _log.info("Wrote %s and %s", publish / "README.md", publish / "results.csv")
    if failures:
        raise typer.Exit(1)


@reads_orders
def reproduce_command(
    paper: Annotated[
        str | None, typer.Argument(metavar="[dmsa|mcbh-asbh|arb|arm-exchange]", help="All if none.")
    ] = None,
    orders: Annotated[
        Path | None, option(value="FILE", help="Your own orders: a file or a folder.")
    ] = None,
    quick: Annotated[bool, option("--quick", help="Fewer and smaller runs.")] = False,
    seeds: Annotated[
        int | None, option(value="N", help="Replicates, in place of the usual.")
    ] = None,
    jobs: Jobs = None,
    format_: _Format = "table",
    **reading: Any,
) -> None:
    """Rerun the papers' protocols, and judge their claims."""
    _check_format(format_)
    from slotbench_leaderboard._papers.claims import formatted
    from slotbench_leaderboard._papers.rerun import reproduce

    with progress_bar("Replicates") as progress:
        claims = reproduce(
            paper, orders=orders, quick=quick, seeds=seeds, jobs=jobs, progress=progress, **reading
        )
    print(formatted(claims, format_))


def check_command(
    policy: Annotated[str, typer.Argument(metavar="POLICY", help="NAME[key=value].")],
    plugin: Plugins = None,
    timeout: Annotated[float, option(value="SECONDS", help="The limit for one check.")] = 60,
) -> None:
    """Run the conformance suite on a policy."""
    from slotbench_leaderboard._authoring.conformance import check

    with progress_bar("Checks") as progress:
        checks = check(policy, plugins=plugin or (), timeout=timeout, progress=progress)
    for row in checks.itertuples():
        print("ok    " if row.passed else "FAILED", row.check)
        if not row.passed:
            print(paragraph(row.problem, indent=7))
    for rule in checks.attrs["skipped"]:
        print(f"skip   {rule} stock, which it does not serve")
    print(f"{policy} passed {checks.passed.sum()} of {len(checks)} checks.")
    if not checks.passed.all():
        raise typer.Exit(1)


def new_plugin_command(
    name: Annotated[str, typer.Argument(metavar="NAME", help="Of the policy, and of its folder.")],
    copy: Annotated[
        str | None, option(value="POLICY", help="Start from this policy's file.")
    ] = None,
    plugin: Plugins = None,
) -> None:
    """Write an installable package with a working policy."""
    from slotbench_leaderboard._authoring.scaffold import new_plugin

    folder = new_plugin(name, copy=copy, plugins=plugin or ())
    print(f"Wrote {folder}/. Edit the policy in it, then:")
    print(f"  slotbench check {name} --plugin {command_line(folder)}")
    print(f"  slotbench run --plugin {command_line(folder)} -p {name} -p col -p random")
    print(f"To use it without --plugin: pip install -e ./{folder}")
