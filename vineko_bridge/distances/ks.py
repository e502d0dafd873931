"""The two-sample Kolmogorov-Smirnov statistic."""

import numpy as np

from ..runtime.arrays import Floats


def ks_statistics(first: Floats, second: Floats) -> Floats:
    """For each variable, the largest gap between its two empirical CDFs."""
    gaps = np.empty(len(first))
    for j, (a, b) in enumerate(zip(np.sort(first, axis=1), np.sort(second, axis=1), strict=True)):
        at = np.concatenate([a, b])
        gaps[j] = np.abs(np.searchsorted(a, at, "right") / len(a) - np.searchsorted(b, at, "right") / len(b)).max()
    return gaps
