"""The two-sample Kolmogorov-Smirnov statistic."""

import numpy as np

from ..runtime.arrays import Floats
from ..runtime.searching import count_below


def ks_statistics(first: Floats, second: Floats) -> Floats:
    """For each variable, the largest gap between its two empirical CDFs.

    One CDF is furthest above the other just below a value of that other's sample.
    """
    m, n = len(first[0]), len(second[0])
    gaps, of_first, of_second = np.empty(len(first)), np.arange(m) * n, np.arange(n) * m
    for j, (a, b) in enumerate(zip(map(np.sort, first), map(np.sort, second), strict=True)):
        gaps[j] = max((count_below(a, b) * n - of_second).max(), (count_below(b, a) * m - of_first).max())
    return gaps / (m * n)
