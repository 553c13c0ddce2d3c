"""Means with their 95% confidence intervals."""

import math
from functools import cache

import numpy as np
from numpy.typing import ArrayLike


def mean_and_margin(values: ArrayLike) -> tuple[float | None, float | None]:
    """The mean, and half the width of Student's 95% interval. None where there are too few values."""
    sample = np.asarray(values, np.float64)
    if len(sample) < 2:
        return (float(sample[0]) if len(sample) else None), None
    return float(sample.mean()), float(t_quantile(len(sample) - 1) * sample.std(ddof=1) / math.sqrt(len(sample)))


@cache
def t_quantile(freedom: int) -> float:
    """The 97.5% point of Student's distribution, whose density in the angle arctan(t / √freedom) is a power of cos."""
    angle = np.linspace(0, min(math.pi / 2, 12 / math.sqrt(freedom)), 20_001)
    density = np.cos(angle) ** (freedom - 1)
    area = np.append(0, np.cumsum(density[1:] + density[:-1]))
    return math.sqrt(freedom) * math.tan(float(np.interp(0.95 * area[-1], area, angle)))
