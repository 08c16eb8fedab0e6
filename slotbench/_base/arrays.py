"""Array types, helpers for flat arrays, immutable values and named random streams.

A list of lists, such as orders and their lines, is kept as one flat array and an array of offsets.
Segment i is then `values[offsets[i]:offsets[i + 1]]`.
"""

import hashlib
import zlib
from dataclasses import fields
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

IntArray: TypeAlias = NDArray[np.signedinteger[Any]]
"""The type of an array of integers, for annotations."""
FloatArray: TypeAlias = NDArray[np.floating[Any]]
"""The type of an array of floats, for annotations."""
BoolArray: TypeAlias = NDArray[np.bool_]
"""The type of a boolean array, for annotations."""

EMPTY = -1  # the value -1, which stands for no SKU or no slot


def frozen(values: ArrayLike, dtype: DTypeLike | None = None) -> NDArray[Any]:
    """Return a read-only copy of `values`.

    The copy is backed by `bytes`, so it cannot be made writeable and its `base` is no other array.
    """
    array = np.asarray(values, dtype=dtype)
    return np.frombuffer(array.tobytes(), dtype=array.dtype).reshape(array.shape)


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """Return a view that cannot be made writeable, where the copy of `frozen` would take too long."""
    return np.asarray(array.data.toreadonly())


def occupants(slot_of: IntArray, n_slots: int) -> IntArray:
    """Return the SKU in each slot, or EMPTY. A SKU whose slot is EMPTY is in none."""
    occupant, placed = np.full(n_slots, EMPTY), np.flatnonzero(slot_of != EMPTY)
    occupant[slot_of[placed]] = placed
    return occupant


def offsets_of(sizes: ArrayLike) -> IntArray:
    """Return the offsets of consecutive segments of these sizes: 0, then the cumulative sums."""
    return np.concatenate(([0], np.cumsum(sizes, dtype=np.int64)))


def concatenated_ranges(starts: IntArray, sizes: IntArray) -> IntArray:
    """Return `range(start, start + size)` for each start and size, joined into one array."""
    offsets = offsets_of(sizes)
    return np.repeat(starts - offsets[:-1], sizes) + np.arange(offsets[-1])


def sort_segments(values: IntArray, offsets: IntArray) -> IntArray:
    """Return a copy of `values`, which must be below 2**32, with each segment sorted."""
    segment_keys = np.repeat(np.arange(len(offsets) - 1) << 32, np.diff(offsets))
    return np.sort(segment_keys + values) - segment_keys


def random_stream(seed: int, *names: str | int) -> np.random.Generator:
    """Create a random generator that depends only on a seed and some names.

    The same arguments give the same numbers in any process.

    Parameters
    ----------
    seed : int
        A non-negative seed, usually that of the instance.
    *names : str or int
        Labels that separate this stream from others of the same seed, such as `"orders"`.
    """
    return np.random.default_rng([seed, *(zlib.crc32(str(name).encode()) for name in names)])


def without_seed(rng: np.random.Generator) -> np.random.Generator:
    """Return a generator with the same state as `rng`, from which its seed cannot be read."""
    state = rng.bit_generator.state
    bits = np.random.PCG64(int.from_bytes(hashlib.sha256(repr(state).encode()).digest()))
    bits.state = state  # type: ignore[assignment]
    return np.random.Generator(bits)


class Immutable:
    """Base class of objects that never change, and that `copy.deepcopy` therefore does not copy."""

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self


class Value(Immutable):
    """Base class of frozen dataclasses that are pickled as their fields alone.

    Unpickling calls the constructor, so cached properties are dropped and arrays are frozen again.
    """

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, f.name) for f in fields(self))  # type: ignore[arg-type]

    @classmethod
    def _unchecked(cls, *values: object) -> Self:
        """Build one from its fields, which must be as `__post_init__` would leave them."""
        built = object.__new__(cls)
        vars(built).update(zip(cls.__match_args__, values, strict=True))  # type: ignore[attr-defined]
        return built

    def _set(self, **values: object) -> None:
        """Set fields of the frozen dataclass, so that `__post_init__` can normalise them."""
        for name, value in values.items():
            object.__setattr__(self, name, value)
