"""The errors that users see, and the checks that raise them."""

import difflib
import importlib
import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any


class InputError(ValueError):
    """Raised for invalid input.

    The message names the cause and the remedy. The command line shows it without a traceback.
    """


class IllegalSlotError(ValueError):
    """Raised when a policy chooses anything but a free slot in the zone of the arriving SKU."""


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """Build the error for a name that is not among `known`, suggesting the closest matches."""
    names = sorted(known)
    close = difflib.get_close_matches(str(name).lower(), names, n=2, cutoff=0.6)
    hint = f" Did you mean {' or '.join(map(repr, close))}?" if close else ""
    choices = f"Choose from: {', '.join(names)}." if names else "There are none to choose from."
    return InputError(f"Unknown {kind} {name!r}.{hint} {choices}")


def check_choice(name: str, value: object, choices: Iterable[str]) -> None:
    """Check that a value is one of several choices.

    Parameters
    ----------
    name : str
        What the value is, for the message.
    value : object
        The value to check.
    choices : iterable of str
        The values allowed.

    Raises
    ------
    InputError
        If the value is not a choice. The message lists them and suggests the closest.
    """
    known = list(choices)
    if value not in known:
        raise unknown(name, value, known)


def check_whole(name: str, value: object, low: int = 0, high: float = math.inf) -> int:
    """Check that a value is an integer within bounds.

    Parameters
    ----------
    name : str
        What the value is, for the message.
    value : object
        The value to check. Booleans and floats, even 2.0, are refused.
    low, high : number, default 0 and infinity
        The bounds, both inclusive.

    Returns
    -------
    int
        The value as a Python int.

    Raises
    ------
    InputError
        If the value is not an integer, or is out of bounds.
    """
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(
            f"{name} must be a whole number {_describe_range(low, high)}, not {value!r}."
        )
    return int(value)


def check_number(name: str, value: object, low: float = 0, high: float = math.inf) -> float:
    """Check that a value is a finite number within bounds.

    Parameters
    ----------
    name : str
        What the value is, for the message.
    value : object
        The value to check. Booleans are refused.
    low, high : float, default 0 and infinity
        The bounds, both inclusive.

    Returns
    -------
    float
        The value as a Python float.

    Raises
    ------
    InputError
        If the value is not a finite number, or is out of bounds.
    """
    if not isinstance(value, bool) and isinstance(value, Real):
        number = float(value)
        if math.isfinite(number) and low <= number <= high:
            return number
    raise InputError(f"{name} must be a number {_describe_range(low, high)}, not {value!r}.")


def need_extra(extra: str, module: str, user: str) -> Any:
    """Import a module that is installed only by one of slotbench's optional extras.

    Parameters
    ----------
    extra : str
        The name of the extra, such as `"rl"`.
    module : str
        The module to import.
    user : str
        What needs the module, as the subject of the message, such as `"This scenario"`.

    Returns
    -------
    module
        The imported module.

    Raises
    ------
    InputError
        If the import fails. The message says how to install the extra.
    """
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{user} needs the {extra} extra. Install slotbench again as you did, adding [{extra}]: "
            f"from its folder, that is pip install '.[{extra}]'"
        ) from error


def _describe_range(low: float, high: float) -> str:
    return f"of at least {low:,}" if high == math.inf else f"from {low:,} to {high:,}"
