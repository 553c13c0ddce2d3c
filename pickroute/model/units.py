"""Distances as whole multiples of a unit, in which sums are exact."""

import math
from fractions import Fraction

import numpy as np

from pickroute.model.checks import Floats

# Measured distances have a few decimals at most. Past these, a match would be chance.
_MOST_PARTS, _MOST_COMMON_PARTS = 10_000, 1_000_000


def common_unit(distances: Floats, tolerance: float) -> Fraction | None:
    """The largest fraction of which all `distances` are whole multiples, if they are simple fractions."""
    denominator, numerator = 1, 0
    for value in np.unique(distances).tolist():
        fraction = Fraction(value).limit_denominator(_MOST_PARTS)
        common = math.lcm(denominator, fraction.denominator)
        if abs(fraction - value) > tolerance or common > _MOST_COMMON_PARTS:
            return None
        numerator, denominator = math.gcd(numerator * (common // denominator), int(fraction * common)), common
    return Fraction(numerator, denominator) if numerator else None
