"""`np.searchsorted` for many values in no order, whose branches the processor could not predict."""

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


@loop
def _bisect(ordered: Floats, values: Floats, counts: Ints) -> None:
    """All searches take each step together. Each count is at most `left` short of its final value."""
    left = np.uint64(len(ordered))
    while left:
        half = left // np.uint64(2)
        for i in range(len(values)):
            counts[i] += (left - half) * (ordered[counts[i] + half] < values[i])
        left = half
