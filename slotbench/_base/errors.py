"""The errors that users see, and the checks that raise them."""

import difflib
import importlib
import math
import os
import re
import shlex
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any


class InputError(ValueError):
    """Raised for invalid input.

    The message names the cause and the remedy. The command line shows it without a traceback.
    """


class IllegalSlotError(ValueError):
    """Raised when a policy chooses anything but a free slot in the zone of the arriving SKU."""


class BrokenInstallation(ImportError):
    """Raised when one of slotbench's own plugins fails to load."""


def command_line(*words: object) -> str:
    """Join the words of a suggested command, quoted for sh, cmd.exe and PowerShell alike.

    All three take double quotes. A word with `$`, a backtick or a double quote has no spelling that
    they share, and is quoted for the usual shell of this system.
    """
    return " ".join(_quoted(str(word)) for word in words)


def _quoted(word: str) -> str:
    if re.fullmatch(r"[\w./:=+-]+", word):
        return word
    if os.name == "posix" and re.search(r'[$`"\\]|!(?!=)', word):
        return shlex.quote(word)
    return '"' + word.replace('"', '""') + '"'


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """Build the error for a name that is not among `known`, suggesting the closest matches."""
    names = sorted(known)
    close = difflib.get_close_matches(str(name).lower(), names, n=2, cutoff=0.6)
    hint = f" Did you mean {' or '.join(map(repr, close))}?" if close else ""
    choices = f"Choose from: {', '.join(names)}." if names else "There are none to choose from."
    return InputError(f"Unknown {kind} {name!r}.{hint} {choices}")


def check_choice(name: str, value: object, choices: Iterable[str]) -> None:
    """Raise `InputError` unless the parameter `name` has one of the `choices` as its `value`.

    The message lists them and suggests the closest.
    """
    known = list(choices)
    if value not in known:
        raise unknown(name, value, known)


def check_whole(name: str, value: object, low: int = 0, high: float = math.inf) -> int:
    """Return the `value` of the parameter `name` as an int, or raise `InputError`.

    It must be an integer from `low` to `high`, both included. Booleans and floats, even 2.0, are refused.
    """
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(
            f"{name} must be a whole number {_describe_range(low, high)}, not {value!r}."
        )
    return int(value)


def check_number(name: str, value: object, low: float = 0, high: float = math.inf) -> float:
    """Return the `value` of the parameter `name` as a float, or raise `InputError`.

    It must be a finite number from `low` to `high`, both included. Booleans are refused.
    """
    if not isinstance(value, bool) and isinstance(value, Real):
        number = float(value)
        if math.isfinite(number) and low <= number <= high:
            return number
    raise InputError(f"{name} must be a number {_describe_range(low, high)}, not {value!r}.")


def need_extra(extra: str, module: str, user: str) -> Any:
    """Import and return a `module` that only an optional `extra`, such as `"rl"`, installs.

    If that fails, an `InputError` says how to install it. `user` is what needs the module, as the subject
    of that message, such as `"This scenario"`.
    """
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{user} needs the {extra} extra. Install slotbench again as you did, adding [{extra}]: "
            f'from its folder, that is pip install ".[{extra}]"'
        ) from error


def _describe_range(low: float, high: float) -> str:
    return f"of at least {low:,}" if high == math.inf else f"from {low:,} to {high:,}"
