"""The `slotbench` command: every subcommand comes in through the command hook."""

import contextlib
import errno
import inspect
import logging
import os
import sys
from typing import Annotated

import typer

from slotbench._base.errors import IllegalSlotError, InputError
from slotbench._base.reads import recording
from slotbench._base.streams import RunFailed
from slotbench._base.supervisor import supervised
from slotbench._base.version import __version__
from slotbench._commands.output import Notices
from slotbench._plugins.registry import Registry


def main(arguments: list[str] | None = None) -> None:
    """Exit with 0 when done, 1 when some run failed, 2 on bad input and 130 after Ctrl-C."""
    if arguments is not None:  # the process is the caller's
        _run(arguments)
        return
    arguments = sys.argv[1:]
    at_once = arguments in ([], ["-h"], ["--help"])  # forking would add a quarter to its time
    with contextlib.nullcontext() if at_once else supervised(_timeout(arguments)):
        try:
            _run(arguments)
        finally:  # the process is ending, and a plugin may yet print as it does
            with contextlib.suppress(OSError):
                os.dup2(2, 1)


def _run(arguments: list[str]) -> None:
    log, notices = logging.getLogger("slotbench"), Notices()
    log.addHandler(notices)
    log.setLevel(logging.INFO)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    try:
        try:
            with recording():
                _dispatch(arguments)
        finally:
            sys.stdout.flush()
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except (IllegalSlotError, RunFailed) as error:
        print(f"Error: a run failed: {error}.", file=sys.stderr)
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(130)
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if error.errno == errno.EPIPE:
            sys.exit(1)
        what = error.filename or "the output"
        print(f"Error: Cannot write {what}: {error.strerror}. Free some space.", file=sys.stderr)
        sys.exit(2)
    finally:
        log.removeHandler(notices)


def _dispatch(arguments: list[str]) -> None:
    files, arguments = _take_plugins(arguments)
    for word in arguments:
        if word.endswith(",") and word.count("[") > word.count("]"):
            raise InputError(f"{word!r} stops at a space. Put the name and its brackets in quotes.")
    commands = {name: entry.factory for name, entry in Registry(files).entries("command").items()}
    app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
    app.callback(context_settings={"help_option_names": ["-h", "--help"]})(_root)
    for name, command in sorted(commands.items()):
        try:
            alone = typer.Typer(add_completion=False)
            alone.command(name)(command)
            typer.main.get_command(alone)
        except Exception as error:
            logging.getLogger("slotbench").warning("The command %s is left out: %s", name, error)
        else:
            app.command(name)(command)
    chosen = commands.get(arguments[0]) if arguments else None
    if chosen and "plugin" in inspect.signature(chosen).parameters:
        arguments = [arguments[0], *(f"--plugin={file}" for file in files), *arguments[1:]]
    app(arguments or ["--help"], prog_name="slotbench")


def _take_plugins(arguments: list[str]) -> tuple[list[str], list[str]]:
    """Plugin files may add commands, so they are found before anything is parsed."""
    files, others, words = [], [], iter(arguments)
    for word in words:
        option, equals, value = word.partition("=")
        if option != "--plugin":
            others.append(word)
        elif file := (value if equals else next(words, "")):
            files.append(file)
        else:
            raise InputError("--plugin needs the path of a .py file.")
    return files, others


def _timeout(arguments: list[str]) -> float | None:
    """It covers loading the plugins, so it too is found first. The command refuses a bad one."""
    words = [part for word in arguments for part in word.split("=", 1)]
    with contextlib.suppress(ValueError, IndexError):
        return max(float(words[words.index("--timeout") + 1]), 0)
    return None


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"slotbench {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version)
    ] = False,
) -> None:
    """Compare warehouse slotting policies, train agents, and plan moves from your own orders.

    Start with `slotbench run`. Any command takes `--plugin FILE.py`.
    """
