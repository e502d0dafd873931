"""From the two residuals to a p-value, and from several p-values to one."""

import numpy as np
from scipy import special, stats

from ..data import RowStructure
from ..runtime.arrays import Floats
from .observations import Observations
from .saddlepoint import upper_tail

SMALLEST = 1e-300
_SADDLEPOINT_BELOW = 0.05
_LARGEST_COMBINED = 0.95  # One p-value near 1 would otherwise cancel a small one.


def signed_scores(e: Floats, variances: Floats | None, r: Floats, data: Observations, homoskedastic: bool) -> Floats:
    """For each row of X's residuals e and of y's residuals r, the normal score of the sum of their products.

    Its two-sided p-value is the largest of four. Each of them fails somewhere, and they fail in different places:
    - the model's variance, when the model of X is a little wrong;
    - one variance for all rows, when the noise grows with the column;
    - the jackknife (HC3) variance, over clusters if there are any, when a few rows carry the sum;
    - the saddlepoint tail, which is there for when the sum is far from normal, and also takes one variance for all.

    Noise that is independent of the columns makes the second and the last valid, so if `homoskedastic` only they count.
    """
    rows = data.structure
    if rows.design.weights is not None:
        return _weighted_scores(e, r, rows)
    counts = rows.design.frequencies
    counted_e, counted_r = (e, r) if counts is None else (e * counts, r * counts)
    sums, squares = np.einsum("ki,ki->k", counted_e, r), np.einsum("ki,ki->k", counted_e, e) + SMALLEST
    variance = squares * np.einsum("ki,ki->k", counted_r, r) * data.inflation / rows.degrees_of_freedom
    if variances is not None and not homoskedastic:
        variance = np.maximum(variance, np.einsum("ki,ki,ki->k", variances, counted_r, r))
    sizes = np.abs(sums)
    tails = special.ndtr(-sizes / np.sqrt(variance + SMALLEST))
    if not homoskedastic:
        products = counted_e * (r - (sums / squares)[:, None] * e) / np.sqrt(np.maximum(1 - rows.leverages, 1e-3))
        shares = e**2 / squares[:, None]
        jackknife, degrees = rows.variance(products, shares, shares)
        tails = np.maximum(tails, special.stdtr(degrees, -sizes / np.sqrt(jackknife + SMALLEST)))
    if (small := tails < _SADDLEPOINT_BELOW).any():
        signed = e[small] * np.sign(sums[small, None])
        scale = np.sqrt(rows.degrees_of_freedom / (rows.size - 1) / data.inflation)
        tails[small] = np.maximum(tails[small], upper_tail(signed, r[small], scale * sizes[small], counts))
    return normal_scores(sums, tails)


def _weighted_scores(e: Floats, r: Floats, rows: RowStructure) -> Floats:
    """With the larger of the jackknife's variance and a pooled one. The weights may depend on either residual."""
    assert rows.row_weights is not None
    weights, squared = rows.row_weights, rows.row_weights * rows.sampling_weights
    sums, squares = (e * r) @ weights, e**2 @ weights + SMALLEST
    pooled = (e**2 @ squared) * (r**2 @ squared) / squared.sum() * rows.size / rows.degrees_of_freedom
    products, shares = weights * e * (r - (sums / squares)[:, None] * e), e**2 / squares[:, None]
    jackknife, degrees = rows.variance(products, shares * rows.sampling_weights, shares)
    tails = np.maximum(
        special.ndtr(-np.abs(sums) / np.sqrt(pooled + SMALLEST)),
        special.stdtr(degrees, -np.abs(sums) / np.sqrt(jackknife + SMALLEST)),
    )
    return normal_scores(sums, tails)


def normal_scores(sums: Floats, tails: Floats) -> Floats:
    """With the sums' signs, and these one-sided p-values."""
    return -np.sign(sums) * special.ndtri(np.clip(tails, SMALLEST, 0.5))


def two_sided(scores: Floats) -> Floats:
    return 2 * special.ndtr(-np.abs(scores))


def quadratic(scores: Floats, correlation: Floats) -> float:
    """The p-value of the sum of the squared scores, which have this correlation, or a matrix of its eigenvalues.

    A shifted chi-squared distribution matches its first three moments (Pearson, 1959).
    """
    second, third = np.sum(correlation**2), np.sum(correlation * (correlation @ correlation))
    degrees = second**3 / third**2
    return float(stats.chi2.sf(degrees + (scores @ scores - len(scores)) * np.sqrt(degrees / second), degrees))


def cauchy(pvalues: Floats, weights: Floats) -> float:
    """One p-value from several that may be correlated in any way (Liu and Xie, arXiv:1808.09011)."""
    mean = weights @ (1 / np.tan(np.pi * np.clip(pvalues, SMALLEST, _LARGEST_COMBINED))) / weights.sum()
    return float(np.arctan2(1, mean) / np.pi)
