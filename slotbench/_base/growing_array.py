"""An array that grows at its end, and can be read at any time without a copy."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from slotbench._base.arrays import read_only


class GrowingArray:
    """Values are added at the end and dropped at the start, in amortised constant time for each.

    No value is ever overwritten, so a result of `values` stays as it was.
    """

    def __init__(self, dtype: DTypeLike, values: ArrayLike = ()) -> None:
        self._buffer = np.array(values, dtype)
        self._start, self._end = 0, len(self._buffer)

    def __len__(self) -> int:
        return self._end - self._start

    @property
    def values(self) -> NDArray[Any]:
        """A view that cannot be made writeable."""
        return read_only(self._buffer[self._start : self._end])

    def extend(self, values: NDArray[Any]) -> None:
        if self._end + len(values) > len(self._buffer):
            kept, self._buffer = (
                self.values,
                np.zeros(2 * len(self) + len(values), self._buffer.dtype),
            )
            self._buffer[: len(kept)], self._start, self._end = kept, 0, len(kept)
        self._buffer[self._end : self._end + len(values)] = values
        self._end += len(values)

    def drop_first(self, count: int) -> None:
        """Drop this many values, or all if there are fewer."""
        self._start = min(self._start + count, self._end)
