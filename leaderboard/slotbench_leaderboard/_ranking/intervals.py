"""Paired 95% intervals for a saving."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit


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
    """Percent saved, as the ratio of the means, from paired samples (the delta method).

    Arguments shaped (seeds, blocks) come from one instance. The blocks stand for other orders, the
    seeds for the policies' own chance, and the two variances add.
    """
    ours, theirs = np.asarray(metres, float), np.asarray(baseline, float)
    if not theirs.mean():
        return Interval(math.nan if ours.mean() else 0.0, math.nan, math.nan)
    ratio = ours.mean() / theirs.mean()
    residuals = 100 * (ours - ratio * theirs) / theirs.mean()
    samples = [residuals] if ours.ndim == 1 else [residuals.mean(axis=0), residuals.mean(axis=1)]
    return _around(float(100 * (1 - ratio)), samples)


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
