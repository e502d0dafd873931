"""`np.searchsorted` and `np.interp` for many values in no order, whose branches the processor could not predict."""

import numpy as np

from .arrays import Floats, Ints
from .compiling import FEW_VALUES, loop


def count_below(ordered: Floats, values: Floats) -> Ints:
    """For each of the values, which are not NaN, how many of the ordered ones are smaller."""
    if len(values) <= FEW_VALUES or len(ordered) < 2:
        return ordered.searchsorted(values)
    counts = np.zeros(len(values), np.uint64)
    _bisect(np.ascontiguousarray(ordered, float), np.ascontiguousarray(values, float), counts)
    return counts.view(np.int64)


def interpolate(values: Floats, knots: Floats, heights: Floats) -> Floats:
    """Straight lines between the knots, which rise strictly, and the outermost heights beyond them."""
    if len(values) <= FEW_VALUES or not 2 <= len(knots) <= 4 * len(values):
        return np.interp(values, knots, heights)
    inside, slopes = np.clip(values, knots[0], knots[-1]), np.diff(heights) / np.diff(knots)
    after = count_below(knots[:-1], inside)
    return heights[after] - slopes[after - 1] * (knots[after] - inside)


@loop
def _bisect(ordered: Floats, values: Floats, counts: Ints) -> None:
    """All searches take each step together. Each count is at most `left` short of its final value."""
    left = np.uint64(len(ordered))
    while left:
        half = left // np.uint64(2)
        for i in range(len(values)):
            counts[i] += (left - half) * (ordered[counts[i] + half] < values[i])
        left = half
