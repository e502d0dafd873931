"""Second moments of originals and knockoffs. A swap must leave them unchanged."""

import numpy as np

from ..runtime.arrays import Floats


def cross_correlations(first: Floats, second: Floats) -> Floats:
    """Entry (i, j) is the correlation of first[i] and second[j], or 0 if either is constant."""
    a, b = (rows - rows.mean(axis=1, keepdims=True) for rows in (first, second))
    a, b = (rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300) for rows in (a, b))
    return a @ b.T


def swap_correlations(original: Floats, knockoff: Floats) -> tuple[Floats, Floats]:
    """How original[i] goes with the difference original[j] - knockoff[j], for centred scores.

    Returns the mean of their product in units of the difference's size, and its z-statistic. Both are about 0 for
    i != j if corr(X_i, knockoff_j) equals corr(X_i, X_j). Unlike that gap itself, they stay sensitive where a
    knockoff is close to its original, which is where a small error already misleads the lasso.
    """
    gap = original - knockoff
    totals = original @ gap.T
    z = totals / np.sqrt(original**2 @ (gap**2).T + 1e-300)
    return totals / np.sqrt(original.shape[1] * (gap**2).sum(axis=1) + 1e-300), z


def diffuse_error(original: Floats, knockoff: Floats) -> tuple[float, float]:
    """The root mean square, less noise, of how the pairs' means go with their differences; and its z-statistic.

    Swapping a whole row changes the sign of its differences and leaves its means. So the products of two rows' terms
    have mean 0 for valid knockoffs, and the sum of their squares gives the variance of their sum.
    """
    (d, n), gaps = original.shape, original - knockoff
    gaps /= np.sqrt(np.mean(gaps**2, axis=1, keepdims=True)) + 1e-300
    means = (original + knockoff) / 2
    products = (means.T @ means + 1) * (gaps.T @ gaps)
    np.fill_diagonal(products, 0)
    total = products.sum()
    size = np.sqrt(max(total, 0) / (n * (n - 1) * (d + 1) * max(1, gaps.any(axis=1).sum())))
    return float(size), float(total / np.sqrt(2 * np.vdot(products, products) + 1e-300))
