"""Find a unit of which all distances are whole multiples, so that their sums can be computed exactly."""

import math
from fractions import Fraction

import numpy as np

from pickroute.model.checks import Floats

# The largest denominators of one distance and of all distances together. Measured distances have only a few decimals,
# so a match with a larger denominator would be a coincidence.
_MOST_PARTS, _MOST_COMMON_PARTS = 10_000, 1_000_000


def common_unit(distances: Floats, tolerance: float) -> Fraction | None:
    """Return the largest fraction of which all `distances` are whole multiples, within `tolerance`.

    Return None if the distances are not simple fractions, or if all of them are 0.
    """
    denominator, numerator = 1, 0
    for value in np.unique(distances).tolist():
        fraction = Fraction(value).limit_denominator(_MOST_PARTS)
        common = math.lcm(denominator, fraction.denominator)
        if abs(fraction - value) > tolerance or common > _MOST_COMMON_PARTS:
            return None
        numerator, denominator = math.gcd(numerator * (common // denominator), int(fraction * common)), common
    return Fraction(numerator, denominator) if numerator else None
