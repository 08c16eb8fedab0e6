"""The `slotbench` command: every subcommand comes in through the command hook."""

import atexit
import contextlib
import errno
import inspect
import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator
from typing import Annotated

import typer

from slotbench._base.errors import BrokenInstallation, IllegalSlotError, InputError
from slotbench._base.reads import recording_reads
from slotbench._base.streams import RunFailed, flush_output, running_command, use_utf8
from slotbench._base.version import __version__
from slotbench._commands.output import StderrHandler
from slotbench._plugins.registry import Registry


def main(arguments: list[str] | None = None) -> None:
    """Exit with 0 when done, 1 when some run failed, 2 on bad input and 130 after Ctrl-C."""
    try:
        _run(sys.argv[1:] if arguments is None else arguments)
    finally:
        if arguments is None:  # the process is ours, and the last exit handler added runs first
            atexit.register(_end_of_results)


def _end_of_results() -> None:
    """Send to standard error what plugins print from their exit handlers."""
    flush_output()
    with contextlib.suppress(OSError):
        os.dup2(2, 1)


def _run(arguments: list[str]) -> None:
    log, handler = logging.getLogger("slotbench"), StderrHandler()
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    use_utf8()
    try:
        try:
            with _ctrl_c_heeded(), running_command(), recording_reads():
                _dispatch(arguments)
        finally:
            sys.stdout.flush()
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except BrokenInstallation as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(1)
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
        log.removeHandler(handler)


@contextlib.contextmanager
def _ctrl_c_heeded() -> Iterator[None]:
    """Make Ctrl-C end the block with `KeyboardInterrupt`, also where compiled code calls Python.

    There numba turns the interrupt into a `SystemError`, and a callback of its compiler drops it.
    """
    pressed, report_unraisable = threading.Event(), sys.unraisablehook

    def interrupt(*_: object) -> None:
        pressed.set()
        raise KeyboardInterrupt

    def repeat_if_dropped(unraisable: "sys.UnraisableHookArgs") -> None:
        if unraisable.exc_type is KeyboardInterrupt:
            again = threading.Timer(0.1, signal.raise_signal, [signal.SIGINT])
            undo.callback(again.cancel)
            again.start()
        else:
            report_unraisable(unraisable)

    with contextlib.ExitStack() as undo:
        in_main_thread = threading.current_thread() is threading.main_thread()
        if in_main_thread and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            undo.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, interrupt))
            undo.callback(setattr, sys, "unraisablehook", report_unraisable)
            sys.unraisablehook = repeat_if_dropped
        try:
            yield
        except Exception as error:
            if pressed.is_set():
                raise KeyboardInterrupt from error
            raise


def _dispatch(arguments: list[str]) -> None:
    files, arguments = _take_plugins(arguments)
    for word in arguments:
        if word.endswith(",") and word.count("[") > word.count("]"):
            raise InputError(f"{word!r} stops at a space. Put the name and its brackets in quotes.")
    with contextlib.chdir(os.curdir):  # a plugin may change the folder, which paths are relative to
        entries = Registry(files).entries("command")
    commands = {name: entry.factory for name, entry in entries.items()}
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
    """Split off the `--plugin` flags. Plugins may add commands, so they load before parsing."""
    files, others, words = [], [], iter(arguments)
    for word in words:
        option, equals, value = word.partition("=")
        if option != "--plugin":
            others.append(word)
        elif file := (value if equals else next(words, "")):
            files.append(file)
        else:
            raise InputError("--plugin needs the path of a .py file, or of a plugin's folder.")
    return files, others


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
