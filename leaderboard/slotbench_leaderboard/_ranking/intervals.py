"""Paired 95% intervals for a saving."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from slotbench.kit import FloatArray


class Interval(NamedTuple):
    """An estimate and its 95% interval, whose ends are NaN if the spread cannot be estimated."""

    value: float
    low: float
    high: float

    @property
    def clear_of_zero(self) -> bool:
        return self.low > 1e-9 or self.high < -1e-9


def mean_interval(values: ArrayLike) -> Interval:
    """Student's interval for a mean."""
    sample = np.asarray(values, float)
    return _around(float(sample.mean()), [sample])


def saving(metres: ArrayLike, baseline: ArrayLike) -> Interval:
    """Percent saved, as the ratio of the means, from paired samples."""
    return Sample(np.array([metres], float)).saving_on(Sample(np.array([baseline], float)))


class Sample(NamedTuple):
    """The metres of one row of the standings. A row that pools no policies has one member."""

    metres: FloatArray  # (members, seeds), or for one instance (members, seeds, blocks)

    @property
    def by_member(self) -> FloatArray:
        return self.metres.reshape(len(self.metres), -1).mean(axis=1)

    def saving_on(self, baseline: "Sample") -> Interval:
        """Percent saved, as the ratio of the means (the delta method).

        Each axis is a source of variance, and their variances add. Seeds and blocks are paired between
        the two rows, and members are not. With blocks, those stand for other orders, and the seeds
        for the policies' own chance.
        """
        ours, theirs = self.metres.mean(axis=0), baseline.metres.mean(axis=0)
        if not theirs.mean():
            return Interval(math.nan if ours.mean() else 0.0, math.nan, math.nan)
        ratio = ours.mean() / theirs.mean()
        residuals = ours - ratio * theirs
        samples = (
            [residuals] if ours.ndim == 1 else [residuals.mean(axis=0), residuals.mean(axis=1)]
        )
        if self is not baseline:
            samples += [self.by_member, ratio * baseline.by_member]
        return _around(float(100 * (1 - ratio)), [100 * each / theirs.mean() for each in samples])


def _around(value: float, samples: list[np.ndarray]) -> Interval:
    parts = [
        (sample.var(ddof=1) / len(sample), len(sample) - 1) for sample in samples if len(sample) > 1
    ]
    if not parts:
        return Interval(value, math.nan, math.nan)
    variance = sum(part for part, _ in parts)
    if variance < 1e-20:
        return Interval(value, value, value)
    freedom = variance**2 / sum(part**2 / count for part, count in parts)  # Satterthwaite
    half = float(stdtrit(freedom, 0.975) * math.sqrt(variance))
    return Interval(value, value - half, value + half)
