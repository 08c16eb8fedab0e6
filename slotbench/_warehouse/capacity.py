"""Whether a load may go to a slot: by its zone, and by limits such as weight and volume."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from slotbench._base.arrays import BoolArray, FloatArray


def may_go(
    zone: NDArray[Any], needs: FloatArray, slot_zone: NDArray[Any], room: FloatArray
) -> BoolArray:
    """Return whether each load may go to its slot. Every list for a crew is held to this.

    A zone stands for all the attributes in which the two must agree, and an unusable slot has none.
    `needs` and `room` have a last axis of measures. The loads are broadcast against the slots.
    """
    return np.asarray((zone == slot_zone) & (needs <= room).all(axis=-1))


class Capacity(NamedTuple):
    """The limits of the slots, and the stock of the SKUs, in measures such as weight and volume.

    Attributes
    ----------
    stock : ndarray of shape (skus, measures)
        What moves with each SKU. Where that is not known, it is the limit of the SKU's location.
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
