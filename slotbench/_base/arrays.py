"""Array types, immutable arrays and named random streams."""

import hashlib
import zlib
from dataclasses import fields
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

IntArray: TypeAlias = NDArray[np.signedinteger[Any]]
"""For annotations: an array of whole numbers."""
FloatArray: TypeAlias = NDArray[np.floating[Any]]
"""For annotations: an array of floats."""
BoolArray: TypeAlias = NDArray[np.bool_]
"""For annotations: a mask."""

EMPTY = -1  # in place of a SKU or a slot, where there is none


def frozen(values: ArrayLike, dtype: DTypeLike | None = None) -> NDArray[Any]:
    """A copy backed by `bytes`: it cannot be made writeable, and leads back to no other array."""
    array = np.asarray(values, dtype=dtype)
    return np.frombuffer(array.tobytes(), dtype=array.dtype).reshape(array.shape)


def offsets_of(sizes: ArrayLike) -> IntArray:
    """Where each of several runs of these sizes starts, and where the last one ends."""
    return np.concatenate(([0], np.cumsum(sizes, dtype=np.int64)))


def spans(starts: IntArray, sizes: IntArray) -> IntArray:
    """The ranges `start .. start + size`, one after another."""
    offsets = offsets_of(sizes)
    return np.repeat(starts - offsets[:-1], sizes) + np.arange(offsets[-1])


def sorted_runs(values: IntArray, offsets: IntArray) -> IntArray:
    """`values`, which are below 2**32, with each run `offsets[i]:offsets[i + 1]` sorted."""
    runs = np.repeat(np.arange(len(offsets) - 1) << 32, np.diff(offsets))
    return np.sort(runs + values) - runs


def random_stream(seed: int, *names: str | int) -> np.random.Generator:
    """A generator that depends on the seed and the names alone, in any process."""
    return np.random.default_rng([seed, *(zlib.crc32(str(name).encode()) for name in names)])


def veiled(rng: np.random.Generator) -> np.random.Generator:
    """A generator that gives the same numbers, but does not carry the seed that they came from."""
    state = rng.bit_generator.state
    bits = np.random.PCG64(int.from_bytes(hashlib.sha256(repr(state).encode()).digest()))
    bits.state = state  # type: ignore[assignment]
    return np.random.Generator(bits)


class Shared:
    """Base of what never changes, so that a deep copy of its owner need not copy it."""

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self


class Value(Shared):
    """Base of frozen dataclasses that pickle as their fields: no caches, and frozen again after."""

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, f.name) for f in fields(self))  # type: ignore[arg-type]

    def _set(self, **values: object) -> None:
        """Normalise fields, from `__post_init__`."""
        for name, value in values.items():
            object.__setattr__(self, name, value)
