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
    """All searches take each step together, and each step finds one more bit of the counts. It needs no branch."""
    one, step, last = np.uint64(1), np.uint64(1), np.uint64(len(ordered) - 1)
    while step + step <= len(ordered):
        step += step
    while step:
        for i in range(len(values)):
            doubled = counts[i] + counts[i]
            counts[i] = doubled + np.uint64(ordered[min((doubled + one) * step - one, last)] < values[i])
        step >>= one
    for i in range(len(values)):
        counts[i] = min(counts[i], last + one)
