"""Placeholders for a plugin that needs a process of its own.

Two plugin folders may each have a `helper.py`, and a process can import only one of them. The second
plugin's names are then registered with placeholders, which can be listed and checked but not built.
`slotbench run` builds the real ones in workers that import that plugin alone.
"""

import inspect
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, NamedTuple

from slotbench._base.errors import InputError
from slotbench._plugins.hooks import hookimpl
from slotbench._plugins.spec import signature_of


class Summary(NamedTuple):
    """What can be said of a factory without importing its module."""

    doc: str | None
    signature: inspect.Signature


Summaries = dict[str, dict[str, Summary]]  # by hook, then by name


def summarise(factory: Any) -> Summary:
    """Return a factory's docstring and parameters, with defaults that are not plain as text."""
    if not callable(factory):
        return Summary(None, inspect.Signature())
    parameters = []
    for each in signature_of(factory).parameters.values():
        plain = each.default is each.empty or type(each.default) in (bool, int, float, type(None))
        default = each.default if plain else str(each.default)
        parameters.append(each.replace(annotation=each.empty, default=default))
    return Summary(factory.__doc__, inspect.Signature(parameters))


def placeholder_plugin(summaries: Summaries, clash: Exception) -> object:
    """Return a plugin that offers a placeholder for each summary."""

    def placeholder(summary: Summary) -> Callable[..., None]:
        def refuse(**_: object) -> None:
            raise InputError(
                f"{clash}, so the two plugins cannot work in one process. Rename one of these "
                "modules, or give only one of the plugins."
            )

        refuse.__doc__, refuse.__signature__ = summary  # type: ignore[attr-defined]
        return refuse

    def hook(by_name: dict[str, Summary]) -> Callable[[], dict[str, Any]]:
        return hookimpl(lambda: {name: placeholder(each) for name, each in by_name.items()})

    return SimpleNamespace(**{name: hook(each) for name, each in summaries.items()})
