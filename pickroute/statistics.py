"""Means with their 95% confidence intervals, and paired tests. SciPy is loaded on first use."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pickroute.model.checks import Floats

# With ties and up to this many pairs, SciPy's Wilcoxon test enumerates all assignments of signs.
_MOST_ENUMERATED = 13


def mean_and_margin(values: ArrayLike) -> tuple[float | None, float | None]:
    """Return the mean and the half-width of Student's 95% confidence interval, each None with too few values."""
    sample = np.asarray(values, np.float64)
    if len(sample) < 2:
        return (float(sample[0]) if len(sample) else None), None
    return float(sample.mean()), float(t_quantile(len(sample) - 1) * sample.std(ddof=1) / math.sqrt(len(sample)))


def t_quantile(freedom: ArrayLike) -> Any:
    """Return the 97.5% quantile of Student's t distribution with these degrees of freedom."""
    from scipy.special import stdtrit

    return stdtrit(freedom, 0.975)


def signed_rank_p(differences: Floats) -> float:
    """The two-sided p-value of Wilcoxon's signed-rank test, which leaves out differences of zero."""
    from scipy import stats

    sample = differences[differences != 0]
    if len(sample) < 2:
        return 1.0
    ranks = stats.rankdata(np.abs(sample))
    if len(sample) <= _MOST_ENUMERATED and len(np.unique(ranks)) < len(sample):
        # This gives the same p-value as `wilcoxon`, which would take a second because it ranks each of the 2ⁿ samples
        # anew.
        signed = (np.sign(sample) * ranks,)
        return float(stats.permutation_test(signed, np.sum, permutation_type="samples", vectorized=True).pvalue)
    return float(stats.wilcoxon(sample).pvalue)


def holm(p_values: ArrayLike) -> Floats:
    """Return the p-values after Holm's correction, which controls the family-wise error rate."""
    values = np.asarray(p_values, np.float64)
    rising, adjusted = np.argsort(values), np.empty(len(values))
    adjusted[rising] = np.maximum.accumulate(values[rising] * np.arange(len(values), 0, -1))
    return np.minimum(adjusted, 1.0)
