"""The tail of a sum of products whose factors are far from normal, such as a rare mutation and a rare disease.

A normal tail can then be too small by orders of magnitude. This is the approximation of Lugannani and Rice (1980),
as Niu, Ray Choudhury and Katsevich use it for conditional tests (arXiv:2407.08911), but with y's residuals redrawn
in place of X's. It therefore does not rest on the tails of the model of X.
"""

import numpy as np
from scipy import special

from ..runtime.arrays import Floats, Ints

_BINS = 14  # from each end to the middle
_STEPS = 40


def upper_tail(weights: Floats, draws: Floats, sums: Floats, frequencies: Floats | None = None) -> Floats:
    """For each row, the chance that its weights times values drawn from its `draws` add up to its sum or more.

    Both are centred, and each sum is positive.
    """
    (e, counts, of_weights), (r, shares, of_draws) = _binned(weights, frequencies), _binned(draws, frequencies)
    sums = sums / (of_weights * of_draws)
    products, shares = e[:, :, None] * r[:, None, :], shares / shares.sum()
    tops = products.max(axis=2, keepdims=True)
    # No redraw exceeds the sum of the largest products, and the approximation fails at that end.
    sums = np.minimum(sums, 0.99 * (tops[:, :, 0] @ counts))

    low, high, t = np.zeros(len(sums)), np.full(len(sums), np.inf), sums / counts.sum()
    for _ in range(_STEPS):
        tilted = shares * np.exp(t[:, None, None] * (products - tops))
        totals = tilted.sum(axis=2)
        means = np.einsum("kij,kij->ki", tilted, products) / totals
        variance = np.maximum((np.einsum("kij,kij->ki", tilted, products**2) / totals - means**2) @ counts, 1e-12)
        exponent, tilt = t * sums - (np.log(totals) + t[:, None] * tops[:, :, 0]) @ counts, t
        excess = means @ counts - sums
        if np.all(excess**2 < 1e-4 * variance):
            break
        low, high = np.where(excess < 0, t, low), np.where(excess < 0, high, t)
        newton = np.minimum(t - excess / variance, 4 * t)
        t = np.where((low <= newton) & (newton <= high), newton, (low + high) / 2)
    root = np.sqrt(2 * np.maximum(exponent, 1e-12))
    corrected = special.ndtr(-(root + np.log(tilt * np.sqrt(variance) / root) / root))
    return np.minimum(corrected, np.exp(-exponent))  # Chernoff's bound always holds.


def _binned(values: Floats, frequencies: Floats | None) -> tuple[Floats, Floats, Floats]:
    """Each row's sorted values as the means of bins that widen from both ends, with variance 1; the bins' sizes; and
    the values' standard deviations.
    """
    n = values.shape[1] if frequencies is None else int(frequencies.sum())
    edges = np.unique(np.geomspace(1, n / 2, _BINS).round().astype(int))
    edges = np.unique(np.r_[0, edges, n - edges, n])
    sizes = np.diff(edges).astype(float)
    if frequencies is None:
        means, spreads = np.add.reduceat(np.sort(values, axis=1), edges[:-1], axis=1) / sizes, values.std(axis=1)
    else:
        means = np.array([_totals_between(edges, own, frequencies) for own in values]) / sizes
        spreads = np.sqrt(values**2 @ frequencies / n - (values @ frequencies / n) ** 2)
    return means / np.sqrt(means**2 @ sizes / n)[:, None], sizes, spreads


def _totals_between(ranks: Ints, values: Floats, frequencies: Floats) -> Floats:
    order = np.argsort(values)
    reached, totals = (np.append(0, part[order].cumsum()) for part in (frequencies, frequencies * values))
    return np.diff(np.interp(ranks, reached, totals))
