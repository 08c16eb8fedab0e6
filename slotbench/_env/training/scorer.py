"""A small network that scores each row of the observation, compiled so that it needs no PyTorch.

A row is an offer's columns followed by the arrival's, which are the same in every row. With a 1
appended to `row` and to `arrival`,

    score = relu(row @ to_hidden) @ from_hidden + (arrival @ linear) @ offer
"""

from typing import NamedTuple

import numpy as np

from slotbench._base.arrays import FloatArray
from slotbench._base.kernel import inner


class Scorer(NamedTuple):
    """The weights of the network."""

    to_hidden: FloatArray  # (columns + 1, hidden) the last row is the bias
    from_hidden: FloatArray  # (hidden,)
    linear: FloatArray  # (arrival columns + 1, offer columns) the last row is the bias


@inner
def best_row(scorer: Scorer, rows: FloatArray) -> int:
    """Return the index of the first row with the highest score.

    The offers' columns are transposed, so that the inner loops run over the offers and vectorise.
    """
    n_offers, n_columns, n_offer_columns = len(rows), rows.shape[1], scorer.linear.shape[1]
    transposed = np.zeros((n_offer_columns + 2, n_offers), np.float32)  # and two rows of scratch
    scores, hidden = transposed[n_offer_columns], transposed[n_offer_columns + 1]
    for column in range(n_offer_columns):
        weight, values = scorer.linear[-1, column], transposed[column]
        for shared in range(n_offer_columns, n_columns):
            weight += rows[0, shared] * scorer.linear[shared - n_offer_columns, column]
        for n in range(n_offers):
            values[n] = rows[n, column]
        for n in range(n_offers):
            scores[n] += weight * values[n]
    for unit in range(len(scorer.from_hidden)):
        bias, out_weight = scorer.to_hidden[-1, unit], scorer.from_hidden[unit]
        for shared in range(n_offer_columns, n_columns):
            bias += rows[0, shared] * scorer.to_hidden[shared, unit]
        for n in range(n_offers):
            hidden[n] = bias
        for column in range(n_offer_columns):
            weight = scorer.to_hidden[column, unit]
            for n in range(n_offers):
                hidden[n] += weight * transposed[column, n]
        for n in range(n_offers):
            scores[n] += out_weight * max(hidden[n], np.float32(0))
    best = 0
    for n in range(n_offers):
        best = n if scores[n] > scores[best] else best
    return best
