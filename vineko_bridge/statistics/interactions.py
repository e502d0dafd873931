"""The search for products of two features that explain what a fit has left."""

import numpy as np
from scipy import special

from ..runtime.arrays import Floats, Ints, Mask

_SEARCHED, _STRONG, _MOST = 600, 25, 100
_LIKELY = 2.5  # the z-score that suffices where both factors have effects of their own
# One chance product gives two random sides a large W, which can undo a whole selection. This is the risk of that.
_RISK = 0.02


def promising_products(
    features: Floats, units: Ints, rich: Mask, strengths: Floats, residuals: Floats
) -> tuple[Ints, Ints]:
    """The two factors of each product, as rows of `features`, which are standardised.

    A product of two weak features must stand out among all pairs. A `rich` feature may be paired with itself, and
    nothing else within its unit. `residuals` has a column for each class, and is centred.
    """
    # A factor with no effect of its own still makes the residuals larger at both of its ends.
    squares = (residuals**2).sum(axis=1)
    searched = np.lexsort((-(features**2 @ (squares - squares.mean())), -strengths))[:_SEARCHED]
    x, z = features[searched], np.zeros((len(searched), len(searched)))
    for residual in residuals.T:
        weighted = x * residual
        z = np.maximum(z, np.abs(weighted @ x.T) / np.sqrt(weighted**2 @ (x**2).T + 1e-300))
    allowed = np.triu(units[searched, None] != units[searched]) | np.diag(rich[searched])
    needed = np.full(z.shape, -special.ndtri(_RISK / (2 * max(1, allowed.sum()) * residuals.shape[1])))
    strong = min(_STRONG, np.count_nonzero(strengths))
    left, right = np.nonzero(allowed[:strong, :strong])
    if _joint_pvalue(x[left], x[right], residuals) < _RISK:
        needed[:strong, :strong] = _LIKELY
    first, second = np.nonzero(allowed & (z > needed))
    best = np.argsort(-z[first, second], kind="stable")[:_MOST]
    return searched[first[best]], searched[second[best]]


def _joint_pvalue(left: Floats, right: Floats, residuals: Floats) -> float:
    """Whether the products of these rows stand out together: the sum of their squared z-scores, as a scaled chi-square.

    Each product is first freed of its own factors. The lasso leaves some of their effects in the residuals, and the
    product of two rare indicators is hardly more than their sum.
    """
    products, other = left * right, right.copy()
    products -= products.mean(axis=1, keepdims=True)
    other -= left * np.mean(left * right, axis=1, keepdims=True)
    for factor in (left, other):
        products -= factor * (np.sum(products * factor, axis=1) / (np.sum(factor**2, axis=1) + 1e-9))[:, None]
    products = products[products.var(axis=1) > 1e-9]
    total = mean = variance = 0.0
    for residual in residuals.T:
        terms = products * residual
        terms /= np.linalg.norm(terms, axis=1, keepdims=True) + 1e-300
        total, mean = total + np.sum(terms.sum(axis=1) ** 2), mean + np.sum(terms**2)
        variance += 2 * np.sum((terms @ terms.T) ** 2)
    return float(special.chdtrc(2 * mean**2 / variance, 2 * mean * total / variance)) if variance else 1.0
