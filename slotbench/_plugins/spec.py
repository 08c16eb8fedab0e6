"""The `name[key=value,...]` notation for policies, scenarios and routers."""

import inspect
import os
import re
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from slotbench._base.errors import InputError, unknown
from slotbench._base.reads import note_reads

_WORDS = {"true": True, "false": False, "none": None}
_class_signature = lru_cache(inspect.signature)  # slow to find, and `route` asks for every tour


class Spec(NamedTuple):
    """A name and its parameters. `str` spells it as the command line takes it: `name[key=value]`."""

    name: str  # the text before the brackets
    parameters: dict[str, Any]  # the values in the brackets, by key

    @staticmethod
    def parse(text: str) -> "Spec":
        """Return the spec of a name or of `name[key=value,...]`, or raise `InputError`.

        A value is a number, true, false, none or text. No key may be given twice.
        """
        return parse_spec(text)

    def __str__(self) -> str:
        """Return the canonical spelling, which has no spaces."""
        pairs = ",".join(f"{k}={spell(v)}" for k, v in self.parameters.items())
        return f"{self.name}[{pairs}]" if pairs else self.name


def parse_spec(text: str) -> Spec:
    """Parse `name[key=value,...]`. Quotes around a value keep commas and digits as text."""
    match = re.fullmatch(r"\s*([^\[\]]+?)\s*(?:\[(.*)\])?\s*", text, re.DOTALL)
    if not match:
        raise InputError(f"Cannot read {text!r}. Write a name, or name[key=value,key=value].")
    parameters: dict[str, Any] = {}
    for pair in _split(match[2] or ""):
        key, equals, value = (part.strip() for part in pair.partition("="))
        if not (key and equals and value):
            raise InputError(f"Cannot read {pair.strip()!r} in {text!r}. Write key=value.")
        key = key.replace("-", "_")
        if key in parameters:
            raise InputError(f"{key} is given twice in {text!r}.")
        parameters[key] = _value(value)
    return Spec(match[1], parameters)


def spell(value: object) -> str:
    """Return a value as the text that `parse_spec` reads it from."""
    if value is None or isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str) and (_value(value) != value or len(list(_split(value))) != 1):
        return f'"{value}"'
    return str(value)


def signature_of(factory: Callable[..., Any]) -> inspect.Signature:
    """Return a factory's signature, which is empty if Python cannot tell it."""
    try:
        return (_class_signature if isinstance(factory, type) else inspect.signature)(factory)
    except ValueError:  # written in C
        return inspect.Signature()


def parameters_of(factory: Callable[..., Any]) -> dict[str, Any]:
    """Return the keywords that `factory` takes, with their defaults."""
    return {
        name: parameter.default
        for name, parameter in signature_of(factory).parameters.items()
        if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY)
    }


def check_parameters(
    factory: Callable[..., Any], name: str, given: Mapping[str, Any], also: tuple[str, ...] = ()
) -> None:
    """Refuse unknown and missing parameters; `also` are others that a user may have meant."""
    signature, known = signature_of(factory), parameters_of(factory)
    if not any(p.kind is p.VAR_KEYWORD for p in signature.parameters.values()):
        for key in given:
            if key not in known:
                raise unknown(f"{name} parameter", key, {*known, *also})
    for key, default in known.items():
        if default is inspect.Parameter.empty and key not in given:
            raise InputError(f"{name} needs a value for {key}. Write {name}[{key}=...].")


def call(
    factory: Callable[..., Any], name: str, given: Mapping[str, Any], also: tuple[str, ...] = ()
) -> Any:
    """Call `factory` with the parameters given, and name it in any error.

    A file that a parameter names counts as an input.
    """
    check_parameters(factory, name, given, also)
    note_reads(v for v in given.values() if isinstance(v, str) and os.path.isfile(v))  # noqa: PTH113
    try:
        return factory(**given)
    except InputError as error:
        raise InputError(f"{name}: {str(error).removeprefix(f'{name}: ')}") from error


def _split(text: str) -> Iterator[str]:
    """Cut at the commas that are outside brackets and quotes."""
    depth, start = 0, 0
    for token in re.finditer(r""""[^"]*"|'[^']*'|[\[\],]""", text):
        depth += (token[0] == "[") - (token[0] == "]")
        if token[0] == "," and depth == 0:
            yield text[start : token.start()]
            start = token.end()
    if text[start:].strip():
        yield text[start:]


def _value(text: str) -> Any:
    if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"":
        return text[1:-1]
    for number in (int, float):
        try:
            return number(text)
        except ValueError:
            continue
    return _WORDS.get(text.lower(), text)
