"""The two-sample Kolmogorov-Smirnov statistic."""

import numpy as np

from ..runtime.arrays import Floats
from ..runtime.searching import count_below


def ks_statistics(first: Floats, second: Floats) -> Floats:
    """For each variable, the largest gap between its two empirical CDFs."""
    gaps = np.empty(len(first))
    for j, (a, b) in enumerate(zip(map(np.sort, first), map(np.sort, second), strict=True)):
        gaps[j] = max(_lead(a, b), _lead(b, a))
    return gaps


def _lead(ahead: Floats, behind: Floats) -> float:
    """How far the CDF of one sorted sample rises above the other's. That is just below a value of the other."""
    return (count_below(ahead, behind) / len(ahead) - np.arange(len(behind)) / len(behind)).max()
