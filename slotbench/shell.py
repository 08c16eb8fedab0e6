"""For those who write commands: all that the built-in ones use. It is quick to import."""

from slotbench._base.errors import command_line, need_extra
from slotbench._base.reads import note_reads, recording_reads
from slotbench._base.workers import Pool, Worker, WorkerLost, usable_cores
from slotbench._commands.options import Jobs, Plugins, option
from slotbench._commands.output import (
    Progress,
    as_csv,
    markdown_text,
    paragraph,
    progress_bar,
    table,
)
from slotbench._commands.pages import Page
from slotbench._commands.reading import reads_orders
from slotbench._commands.scenario_flags import ScenarioFlags, takes_scenarios
from slotbench._files.writing.outputs import Outputs
from slotbench._plugins.registry import Registry
from slotbench._plugins.spec import Spec

__all__ = [
    "Jobs",
    "Outputs",
    "Page",
    "Plugins",
    "Pool",
    "Progress",
    "Registry",
    "ScenarioFlags",
    "Spec",
    "Worker",
    "WorkerLost",
    "as_csv",
    "command_line",
    "markdown_text",
    "need_extra",
    "note_reads",
    "option",
    "paragraph",
    "progress_bar",
    "reads_orders",
    "recording_reads",
    "table",
    "takes_scenarios",
    "usable_cores",
]
