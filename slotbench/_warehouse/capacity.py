"""Limits of weight and volume: what each slot may hold, and what each SKU's stock comes to."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from slotbench._base.arrays import BoolArray, FloatArray


class Capacity(NamedTuple):
    """The limits of the slots, and the stock of the SKUs, in measures such as weight and volume.

    Attributes
    ----------
    stock : ndarray of shape (skus, measures)
        What moves with each SKU. It is 0 where it is not known.
    limit : ndarray of shape (slots, measures)
        The most that each slot may hold. It is infinite where there is no limit.
    """

    stock: FloatArray
    limit: FloatArray

    def fits(self, skus: ArrayLike, slots: ArrayLike) -> BoolArray:
        """Return whether each SKU's stock is within every limit of its slot.

        `skus` and `slots` are broadcast against each other.
        """
        within = self.stock[np.asarray(skus)] <= self.limit[np.asarray(slots)]
        return np.asarray(within.all(axis=-1))
