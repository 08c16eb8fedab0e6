"""The flags that say how a file of orders, a log of movements or a slotting is read."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from slotbench._commands.options import option
from slotbench._files.reading import OPTIONS, flag_of, options_for

_Command = Callable[..., None]


def with_reading_flags(*names: str) -> Callable[[_Command], _Command]:
    """Give a Typer command a flag for each of these options of `Reading`.

    The command must take `**reading`. The options arrive there, as None if not given.
    """

    def decorate(command: _Command) -> _Command:
        signature = inspect.signature(command)
        parameters = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        for name in names:
            command.__annotations__[name] = annotation = _annotation(name)
            keyword = inspect.Parameter.KEYWORD_ONLY
            parameters.append(inspect.Parameter(name, keyword, default=None, annotation=annotation))
        command.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        return command

    return decorate


def reads_orders(command: Callable[..., None]) -> Callable[..., None]:
    """Give a Typer command an option for each keyword of `read_orders`.

    The command must take `**reading`. The options arrive there, as None if not given.
    """
    return with_reading_flags(*options_for("orders", "skus"))(command)


def _annotation(name: str) -> Any:
    about = OPTIONS[name].metadata
    kind: Any = Path if name == "skus" else list[str] if about["repeats"] else str
    return Annotated[kind | None, option(flag_of(name), value=about["value"], help=about["help"])]
