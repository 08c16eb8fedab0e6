"""The errors that users see, and the checks that raise them."""

import difflib
import importlib
import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy, and is shown without a traceback."""


class IllegalSlotError(ValueError):
    """A policy chose something that is not a free slot."""


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest matches."""
    names = sorted(known)
    close = difflib.get_close_matches(str(name).lower(), names, n=2, cutoff=0.6)
    hint = f" Did you mean {' or '.join(map(repr, close))}?" if close else ""
    choices = f"Choose from: {', '.join(names)}." if names else "There are none to choose from."
    return InputError(f"Unknown {kind} {name!r}.{hint} {choices}")


def check_choice(name: str, value: object, choices: Iterable[str]) -> None:
    """Refuse a `value` that is not one of `choices`."""
    known = list(choices)
    if value not in known:
        raise unknown(name, value, known)


def check_whole(name: str, value: object, low: int = 0, high: float = math.inf) -> int:
    """`value` as an int, provided that it is a whole number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} must be a whole number {_span(low, high)}, not {value!r}.")
    return int(value)


def check_number(name: str, value: object, low: float = 0, high: float = math.inf) -> float:
    """`value` as a float, provided that it is a finite number from `low` to `high`."""
    if not isinstance(value, bool) and isinstance(value, Real):
        number = float(value)
        if math.isfinite(number) and low <= number <= high:
            return number
    raise InputError(f"{name} must be a number {_span(low, high)}, not {value!r}.")


def need_extra(extra: str, module: str, user: str) -> Any:
    """Import a module that only an extra installs."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{user} needs the {extra} extra. Install slotbench again as you did, adding [{extra}]: "
            f"from its folder, that is pip install '.[{extra}]'"
        ) from error


def _span(low: float, high: float) -> str:
    return f"of at least {low:,}" if high == math.inf else f"from {low:,} to {high:,}"
