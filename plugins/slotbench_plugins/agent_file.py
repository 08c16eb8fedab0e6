"""The file of a trained agent: an .npz of plain arrays, and one entry of JSON that describes them."""

import json
import os
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from slotbench import InputError
from slotbench._files.atomic import replacing
from slotbench.kit import Features, FloatArray

_FORMAT = 1
_FEATURES = {"slots": list(Features.SLOT), "arrival": list(Features.ARRIVAL)}


class AgentFile(NamedTuple):
    arrays: dict[str, FloatArray]
    about: dict[str, Any]  # how it was trained: scenarios, seeds, settings and scores


def write_agent(path: Path, kind: str, content: AgentFile) -> None:
    header = {"format": _FORMAT, "kind": kind, "features": _FEATURES, "about": content.about}
    entries: dict[str, Any] = {"header": np.array(json.dumps(header)), **content.arrays}
    with replacing(path) as draft, draft.open("wb") as file:
        np.savez_compressed(file, **entries)


def read_agent(source: str | os.PathLike[str] | None, kind: str) -> AgentFile:
    """The agent in a file; without one, the agent of that kind that ships with the package."""
    path = (
        Path(__file__).with_name("weights") / f"{kind}.npz" if source is None else Path(str(source))
    )
    if not path.is_file():
        raise InputError(f"There is no file {path}. Make one with: slotbench train {kind}")
    try:
        with np.load(path, allow_pickle=False) as entries:
            header = json.loads(str(entries["header"]))
            arrays = {name: entries[name].astype(float) for name in entries if name != "header"}
        version, found, features = int(header["format"]), header["kind"], header["features"]
        about = dict(header["about"])
    except (ValueError, KeyError, TypeError, EOFError, OSError, zipfile.BadZipFile) as error:
        raise InputError(f"{path} is not a file written by slotbench train.") from error
    if version > _FORMAT:
        raise InputError(f"{path} has format {version}, from a newer slotbench. Upgrade to use it.")
    if found != kind:
        raise InputError(f"{path} holds {found}, not {kind}.")
    if features != _FEATURES or not all(np.isfinite(array).all() for array in arrays.values()):
        raise InputError(f"{path} is damaged: its features or numbers are not an agent's.")
    return AgentFile(arrays, about)


def check_shapes(content: AgentFile, shapes: dict[str, tuple[int, ...]]) -> None:
    for name, shape in shapes.items():
        if name not in content.arrays or content.arrays[name].shape != shape:
            raise InputError(f"The weights are damaged: {name} should have the shape {shape}.")
