"""Running policies on scenarios, ranking them, and testing the papers' claims."""

from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING, Any

from slotbench import hookimpl

if TYPE_CHECKING:
    from slotbench_leaderboard._authoring.conformance import check
    from slotbench_leaderboard._authoring.scaffold import new_plugin
    from slotbench_leaderboard._papers.rerun import reproduce
    from slotbench_leaderboard._ranking.report import report
    from slotbench_leaderboard._running.runner import run

__all__ = ["check", "new_plugin", "report", "reproduce", "run"]

_HOMES = {
    "check": "_authoring.conformance",
    "new_plugin": "_authoring.scaffold",
    "report": "_ranking.report",
    "reproduce": "_papers.rerun",
    "run": "_running.runner",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


@hookimpl
def slotbench_commands() -> dict[str, Callable[..., Any]]:
    from slotbench_leaderboard import _commands

    return {
        "run": _commands.run_command,
        "report": _commands.report_command,
        "reproduce": _commands.reproduce_command,
        "check": _commands.check_command,
        "new-plugin": _commands.new_plugin_command,
    }
