"""Association measures between pairs of SKUs: support, confidence and lift.

The papers implemented here use only rules between two SKUs. For those, the sparse product `B.T @ B`
of the order-by-SKU matrix B gives the same counts as the Apriori algorithm.
"""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from slotbench._base.arrays import Immutable, IntArray
from slotbench._base.errors import check_number
from slotbench._base.limits import check_limit
from slotbench._warehouse.orders import Orders

_CHUNK_PAIRS = 1 << 22


class Associations(Immutable):
    """How often SKUs are ordered together in `orders`.

    Each measure is a read-only sparse matrix of shape (skus, skus), in which row a and column b
    describe the rule a → b. The diagonal, and pairs that are never ordered together, are not
    stored.

    Attributes
    ----------
    n_orders : int
        The number of orders.
    frequency : ndarray of shape (skus,)
        The number of orders that contain each SKU.
    count : scipy.sparse.csr_array
        The number of orders that contain both SKUs.

    Raises
    ------
    InputError
        If the number of pairs could exceed the size limit.
    """

    def __init__(self, orders: Orders) -> None:
        pairs = min(float(np.square(orders.sizes, dtype=float).sum()), float(orders.n_skus) ** 2)
        check_limit("SKU pairs", pairs, "Use fewer orders, or leave out the largest.")
        self.n_orders = len(orders)
        self.frequency = orders.frequency  # (skus,) orders that hold each SKU
        lines = np.ones(len(orders.skus), np.int32), orders.skus, orders.offsets.astype(np.int32)
        baskets = csr_array(lines, shape=(len(orders), orders.n_skus))
        count = baskets.T.tocsr() @ baskets
        ordered = np.flatnonzero(self.frequency)
        count[ordered, ordered] = 0
        count.eliminate_zeros()
        count.sort_indices()
        self.count = _read_only(count)  # orders that hold both

    @cached_property
    def support(self) -> csr_array:
        """The share of orders that contain both SKUs: `count[a, b] / n_orders`."""
        return self._matrix_of(self.count.data / max(self.n_orders, 1))

    @cached_property
    def confidence(self) -> csr_array:
        """The share of a's orders that also contain b: `count[a, b] / frequency[a]`."""
        return self._matrix_of(self.count.data / self._row_frequency())

    @cached_property
    def lift(self) -> csr_array:
        """The count relative to chance: `count[a, b] * n_orders / (frequency[a] * frequency[b])`."""
        frequency_product = self._row_frequency() * self.frequency[self.count.indices]
        return self._matrix_of(self.count.data.astype(np.int64) * self.n_orders / frequency_product)

    @cached_property
    def weighted_count(self) -> csr_array:
        """The weighted support count of Chiang et al. (2011): `count * sign(lift - 1)`.

        The sign is computed in integers, so a lift of exactly 1 gives 0.
        """
        count, signed = self.count, self.count.data.copy()
        for start in range(0, count.nnz, _CHUNK_PAIRS):
            chunk = slice(start, min(start + _CHUNK_PAIRS, count.nnz))
            rows = np.searchsorted(count.indptr, np.arange(chunk.start, chunk.stop), "right") - 1
            frequency_product = self.frequency[rows] * self.frequency[count.indices[chunk]]
            signed[chunk] *= np.sign(
                count.data[chunk].astype(np.int64) * self.n_orders - frequency_product
            )
        return self._matrix_of(signed)

    def rules(self, support: float, confidence: float) -> csr_array:
        """Return the confidence of each association rule that reaches two thresholds.

        `support` and `confidence` are the minimum values, each from 0 to 1.
        """
        check_number("support", support, 0, 1)
        check_number("confidence", confidence, 0, 1)
        strong = (self.support.data >= support) & (self.confidence.data >= confidence)
        rules = self._matrix_of(self.confidence.data * strong).copy()
        rules.eliminate_zeros()
        return rules

    def _row_frequency(self) -> IntArray:
        return np.repeat(self.frequency, np.diff(self.count.indptr))

    def _matrix_of(self, values: NDArray[Any]) -> csr_array:
        """Return a read-only matrix with the sparsity pattern of `count` and these values."""
        count = self.count
        return _read_only(csr_array((values, count.indices, count.indptr), shape=count.shape))


def _read_only(matrix: csr_array) -> csr_array:
    matrix.has_canonical_format = True
    for array in (matrix.data, matrix.indices, matrix.indptr):
        array.flags.writeable = False
    return matrix
