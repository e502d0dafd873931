"""The search for products of two features that explain what a fit has left."""

import numpy as np

from ..runtime.arrays import Floats, Ints, Mask

_SEARCHED, _STRONG, _MOST = 600, 25, 100
_LIKELY = 2.5  # the z-score that suffices where both factors have effects of their own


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
    needed = np.full(z.shape, max(_LIKELY, np.sqrt(2 * np.log(1 + allowed.sum() * residuals.shape[1]))))
    strong = min(_STRONG, np.count_nonzero(strengths))
    among_strong = z[:strong, :strong][allowed[:strong, :strong]]
    # Chance products cost a linear response some power, so the bar is lowered only if these pairs stand out together.
    if np.sum(among_strong**2 - 1) > 1.5 * np.sqrt(2 * len(among_strong)):
        needed[:strong, :strong] = _LIKELY
    first, second = np.nonzero(allowed & (z > needed))
    best = np.argsort(-z[first, second], kind="stable")[:_MOST]
    return searched[first[best]], searched[second[best]]
