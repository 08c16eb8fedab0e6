"""What layout and scenario files share: TOML, checked against a model, with plain messages."""

import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from slotbench._base.errors import InputError, unknown
from slotbench._files.text import decode, read_bytes

FORMAT = 1  # of both; a file without the key is of the first


class Model(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


_M = TypeVar("_M", bound=Model)


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Name the file in whatever is wrong with its content."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def read_toml(path: Path) -> dict[str, Any]:
    text = decode(read_bytes(path), str(path)).replace("\u00a0", " ")
    try:
        content = _lower_keys(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Write key = value, with text in straight quotes "
            "and a point in decimals."
        ) from error
    if (version := content.pop("format", FORMAT)) != FORMAT:
        raise InputError(
            f"{path} has format {version!r}, and this slotbench reads {FORMAT}. Upgrade."
        )
    return content


def _lower_keys(table: dict[str, Any]) -> dict[str, Any]:
    tidy = {
        re.sub(r"[ -]", "_", key.strip().lower()): _lower_keys(v) if isinstance(v, dict) else v
        for key, v in table.items()
    }
    return tidy if len(tidy) == len(table) else table  # twins stay as written, and are refused


def validated(model: type[_M], content: dict[str, Any], table: str = "") -> _M:
    try:
        return model.model_validate(content)
    except ValidationError as errors:
        error = min(errors.errors(), key=lambda error: error["type"] != "extra_forbidden")
        key = error["loc"][0]
        if error["type"] == "extra_forbidden":
            raise unknown(f"{table} key".strip(), key, model.model_fields) from None
        problem = "is missing" if error["type"] == "missing" else f"is {content[str(key)]!r}"
        remedy = "Add it" if error["type"] == "missing" else error["msg"].replace("Input", "It")
        raise InputError(f"{table} {key} {problem}. {remedy}.".lstrip()) from None
