"""`slotbench list`."""

import inspect
import os
from collections.abc import Iterable
from typing import TYPE_CHECKING

from slotbench._base.errors import check_choice
from slotbench._commands.options import Plugins, TextOrJson
from slotbench._commands.output import paragraph, table
from slotbench._plugins.hooks import Kind
from slotbench._plugins.registry import Registry
from slotbench._plugins.spec import parameters_of, spell

if TYPE_CHECKING:
    import pandas as pd

_KINDS: tuple[Kind, ...] = "policy", "scenario", "router"


def registered(plugins: Iterable[str | os.PathLike[str]] = ()) -> "pd.DataFrame":
    """List every policy, scenario and router, of the installed plugins and of the files in `plugins`.

    The table has the columns `kind`, `name`, `summary`, `parameters` and `plugin`.
    """
    import pandas as pd

    return pd.DataFrame(_rows(Registry(plugins)))


def _rows(registry: Registry) -> list[dict[str, str]]:
    rows = []
    for kind in _KINDS:
        for name, entry in registry.entries(kind).items():
            described = callable(entry.factory)
            summary = inspect.cleandoc((described and entry.factory.__doc__) or "").partition("\n")[
                0
            ]
            defaults = parameters_of(entry.factory) if described else {}
            parameters = ", ".join(
                key if value is inspect.Parameter.empty else f"{key}={spell(value)}"
                for key, value in defaults.items()
            )
            row = kind, name, summary, parameters, entry.plugin
            rows.append(
                dict(zip(("kind", "name", "summary", "parameters", "plugin"), row, strict=True))
            )
    return rows


def list_command(plugin: Plugins = None, format_: TextOrJson = "table") -> None:
    """Show the policies, scenarios and routers."""
    check_choice("format", format_, ("table", "json"))
    if format_ == "json":
        print(registered(plugin or ()).to_json(orient="records", indent=2))
        return
    rows = _rows(Registry(plugin or ()))
    for kind in _KINDS:
        lines = [
            (row["name"], row["summary"] + (f" [{row['parameters']}]" if row["parameters"] else ""))
            for row in rows
            if row["kind"] == kind
        ]
        print(table(lines, (kind, "what it is [parameters]"), "ll"), end="\n\n")
    print(
        paragraph(
            'Parameters go in brackets: -p "mcbh[reserved=0.3]". Every scenario also takes router, '
            "putaway_router, opening (empty, random or stale), truck_capacity, batch (the orders "
            "on one tour) and batching (arrival or savings)."
        )
    )
