"""A small network over the rows of the offers, compiled."""

from typing import NamedTuple

import numpy as np

from slotbench._base.arrays import FloatArray
from slotbench._base.kernel import inner


class Scorer(NamedTuple):
    """One hidden layer, beside a linear path whose weights shift with the arrival's columns."""

    to_hidden: FloatArray  # (columns + 1, hidden) the last row is the bias
    from_hidden: FloatArray  # (hidden,) after a ReLU
    linear: FloatArray  # (arrival columns + 1, offer columns) likewise


@inner
def top_score(s: Scorer, rows: FloatArray) -> int:
    """The row that scores highest; of equals, the first. The inner loops run over the offers."""
    count, width, own = len(rows), rows.shape[1], s.linear.shape[1]
    work = np.zeros((own + 2, count), np.float32)
    scores, hidden = work[own], work[own + 1]
    for column in range(own):
        weight, values = s.linear[-1, column], work[column]
        for other in range(own, width):
            weight += rows[0, other] * s.linear[other - own, column]
        for n in range(count):
            values[n] = rows[n, column]
        for n in range(count):
            scores[n] += weight * values[n]
    for unit in range(len(s.from_hidden)):
        context, out = s.to_hidden[-1, unit], s.from_hidden[unit]
        for other in range(own, width):
            context += rows[0, other] * s.to_hidden[other, unit]
        for n in range(count):
            hidden[n] = context
        for column in range(own):
            weight = s.to_hidden[column, unit]
            for n in range(count):
                hidden[n] += weight * work[column, n]
        for n in range(count):
            scores[n] += out * max(hidden[n], np.float32(0))
    best = 0
    for n in range(count):
        best = n if scores[n] > scores[best] else best
    return best
