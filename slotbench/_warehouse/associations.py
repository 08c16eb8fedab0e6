"""Which SKUs are ordered together.

Every paper here uses rules between two SKUs only, so one sparse product gives all that Apriori
would.
"""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from slotbench._base.arrays import IntArray, Shared
from slotbench._base.errors import check_number
from slotbench._base.limits import check_limit
from slotbench._warehouse.orders import Orders

_PAIRS_AT_ONCE = 1 << 22


class Associations(Shared):
    """Measures of SKU pairs, each a read-only sparse `(skus, skus)` matrix.

    Row a, column b is the rule a → b. Pairs never ordered together, and the diagonal, are absent.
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
        """The share of orders that hold both."""
        return self._with(self.count.data / max(self.n_orders, 1))

    @cached_property
    def confidence(self) -> csr_array:
        """The share of the row SKU's orders that also hold the column SKU."""
        return self._with(self.count.data / self._row_frequency())

    @cached_property
    def lift(self) -> csr_array:
        """Confidence over the column SKU's own share of orders."""
        by_chance = self._row_frequency() * self.frequency[self.count.indices]
        return self._with(self.count.data.astype(np.int64) * self.n_orders / by_chance)

    @cached_property
    def weighted_count(self) -> csr_array:
        """The count, signed by lift above, at or below 1 (Chiang et al. 2011), in integers."""
        count, signed = self.count, self.count.data.copy()
        for start in range(0, count.nnz, _PAIRS_AT_ONCE):
            part = slice(start, min(start + _PAIRS_AT_ONCE, count.nnz))
            rows = np.searchsorted(count.indptr, np.arange(part.start, part.stop), "right") - 1
            by_chance = self.frequency[rows] * self.frequency[count.indices[part]]
            signed[part] *= np.sign(count.data[part].astype(np.int64) * self.n_orders - by_chance)
        return self._with(signed)

    def rules(self, support: float, confidence: float) -> csr_array:
        """The confidence of the rules that reach both thresholds."""
        check_number("support", support, 0, 1)
        check_number("confidence", confidence, 0, 1)
        strong = (self.support.data >= support) & (self.confidence.data >= confidence)
        rules = self._with(self.confidence.data * strong).copy()
        rules.eliminate_zeros()
        return rules

    def _row_frequency(self) -> IntArray:
        return np.repeat(self.frequency, np.diff(self.count.indptr))

    def _with(self, values: NDArray[Any]) -> csr_array:
        count = self.count
        return _read_only(csr_array((values, count.indices, count.indptr), shape=count.shape))


def _read_only(matrix: csr_array) -> csr_array:
    matrix.has_canonical_format = True
    for array in (matrix.data, matrix.indices, matrix.indptr):
        array.flags.writeable = False
    return matrix
