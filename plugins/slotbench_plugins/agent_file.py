"""The file of a trained agent: an .npz of plain arrays, and one entry of JSON that describes them.

From format 2, it has a network over the rows of `kit.Offers` for unit-load and for pick-face stock, under
names such as `pick-face/linear`. From format 3 it may also have one for recorded stock, which `apply_network`
runs, and from format 4 that one may take the booking columns too. Format 1 has weights over `kit.Features`,
which `es` and `ppo` each read their way.
"""

import io
import json
import os
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from slotbench import InputError, PickFace, Recorded, UnitLoad
from slotbench.kit import Features, FloatArray, LoadFeatures, Offers, RecordedOffers
from slotbench.shell import note_reads
from slotbench_plugins.greedy import greedy_network

STOCK_RULES = UnitLoad.name, PickFace.name  # those that every file has weights for
Arrays = dict[str, FloatArray]

_PARTS = "to_hidden", "from_hidden", "linear"
_FEATURES = {  # by format
    1: {"slots": list(Features.SLOT), "arrival": list(Features.ARRIVAL)},
    2: {"columns": list(Offers.COLUMNS)},
    3: {"columns": list(Offers.COLUMNS), "recorded": list(RecordedOffers.COLUMNS)},
}
_FEATURES[4] = _FEATURES[3] | {"booked": list(LoadFeatures.BOOKING_COLUMNS)}
_FORMAT = max(_FEATURES)


class AgentFile(NamedTuple):
    """The content of an agent's file."""

    arrays: Arrays
    about: dict[str, Any]  # how it was trained: scenarios, seeds, settings and scores

    def as_bytes(self, kind: str) -> bytes:
        """Return the file in the newest format, for an agent of the given `kind`."""
        header = {
            "format": _FORMAT,
            "kind": kind,
            "features": _FEATURES[_FORMAT],
            "about": self.about,
        }
        entries: dict[str, Any] = {"header": np.array(json.dumps(header)), **self.arrays}
        np.savez_compressed(file := io.BytesIO(), **entries)
        return file.getvalue()


def read_agent(source: str | os.PathLike[str] | None, kind: str) -> AgentFile:
    """Read an agent's file, which holds its arrays by name and the description of their training.

    Parameters
    ----------
    source
        The path of the file, or None for the agent that ships with the package.
    kind
        The kind of agent that it must hold, such as `es` or `ppo`.

    Raises
    ------
    InputError
        If the file is missing or damaged, holds another kind, or is from a newer release.
    """
    path = (
        Path(__file__).with_name("weights") / f"{kind}.npz" if source is None else Path(str(source))
    )
    if not path.is_file():
        raise InputError(f"There is no file {path}. Make one with: slotbench train {kind}")
    note_reads([path])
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
    if features != _FEATURES.get(version) or not all(np.isfinite(a).all() for a in arrays.values()):
        raise InputError(f"{path} is damaged: its features or numbers are not an agent's.")
    return AgentFile(arrays, about)


def check_shapes(arrays: Arrays, shapes: dict[str, tuple[int, ...]]) -> None:
    """Raise `InputError` unless `arrays` has an array of each name and shape in `shapes`."""
    for name, shape in shapes.items():
        if name not in arrays or arrays[name].shape != shape:
            raise InputError(f"The weights are damaged: {name} should have the shape {shape}.")


def networks_in(arrays: Arrays) -> dict[str, Arrays]:
    """Group a file's `arrays` by stock rule, as keywords of `Offers.best_slots`.

    The keys are `STOCK_RULES`. Arrays of format 1 give an empty dict. An array of the wrong shape raises
    `InputError`.
    """
    if not any("/" in name for name in arrays):
        return {}
    rows, own = len(Offers.COLUMNS) + 1, Offers.OF_THE_SLOT
    for rule in STOCK_RULES:
        hidden = np.size(arrays.get(f"{rule}/from_hidden", ()))
        shapes = (rows, hidden), (hidden,), (rows - own, own)
        check_shapes(arrays, {f"{rule}/{part}": s for part, s in zip(_PARTS, shapes, strict=True)})
    return {rule: {part: arrays[f"{rule}/{part}"] for part in _PARTS} for rule in STOCK_RULES}


def recorded_network(arrays: Arrays, inputs: int) -> tuple[Arrays | None, bool]:
    """Return the network for recorded stock or None, and whether the booking columns follow its `inputs`."""
    names = [f"{Recorded.name}/{part}" for part in _PARTS]
    if not any(name in arrays for name in names):
        return None, False
    booked = np.size(arrays.get(names[2], ())) > inputs + 1
    inputs += booked * len(LoadFeatures.BOOKING_COLUMNS)
    hidden = np.size(arrays.get(names[1], ()))
    shapes = (inputs + 1, hidden), (hidden,), (inputs + 1,)
    check_shapes(arrays, dict(zip(names, shapes, strict=True)))
    return {part: arrays[name] for part, name in zip(_PARTS, names, strict=True)}, booked


def apply_network(network: Arrays, rows: FloatArray) -> FloatArray:
    """Return `relu(x @ to_hidden) @ from_hidden + x @ linear`, where `x` is a row followed by a 1."""
    to_hidden, linear = network["to_hidden"], network["linear"]
    hidden = rows @ to_hidden[:-1]
    np.maximum(hidden, -to_hidden[-1], out=hidden)  # relu(h + b) is max(h, -b) + b
    bias = to_hidden[-1] @ network["from_hidden"] + linear[-1]
    return hidden @ network["from_hidden"] + rows @ linear[:-1] + bias


def arrays_of(networks: dict[str, Arrays]) -> Arrays:
    """Return a file's arrays for `networks`, which are by stock rule; the inverse of `networks_in`.

    A network for only one of `STOCK_RULES` is used for both. With neither, both get that of `greedy`.
    """
    fallback = next((networks[rule] for rule in STOCK_RULES if rule in networks), greedy_network())
    complete = dict.fromkeys(STOCK_RULES, fallback) | networks
    return {f"{rule}/{part}": each[part] for rule, each in complete.items() for part in _PARTS}
