"""The Python engine: fit the path, and cross-validate it as cv.glmnet does."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..families import Response
from ..runtime.arrays import Floats, Ints, Mask
from ..runtime.threads import share
from . import gram
from .glm import fit_glm
from .problem import Path, Problem

_MOST_SHARED_VALUES = 10_000_000  # Each thread holds a copy of its fold's rows, so a larger table gets only one.


def fit_python(
    x: Floats, response: Response, folds: Ints | None, problem: Problem
) -> tuple[dict[str, Floats], list[str]]:
    """Return the same arrays as `r.fit_glmnet`, and the names of the fits that did not converge."""
    held_out = [] if folds is None else [folds == fold for fold in range(folds.max() + 1)]
    fit: Callable[[Mask | None], Path]
    if response.least_squares and problem.alpha == 1 and gram.suits(*x.shape):
        fit = gram.GramLasso(x, response.values, problem, held_out).fit
    else:
        fit = partial(fit_glm, x, response, problem)

    paths = (share if x.size <= _MOST_SHARED_VALUES else map)(fit, [None, *(~held for held in held_out)])
    whole = next(paths)
    arrays = {"lambdas": whole.lambdas, "coefficients": whole.coefficients, "intercepts": whole.intercepts}
    troubles = [] if whole.converged else ["all rows"]
    if folds is None:
        return arrays, troubles

    sizes, deviances = np.bincount(folds), []
    for fold, (path, held) in enumerate(zip(paths, held_out, strict=True)):
        if not path.converged:
            troubles.append(f"fold {fold}")
        deviances.append(response.held_out_deviance(partial(_predict, path, x, whole.lambdas), held))
    # The standard error is taken over folds, or over rows where folds have fewer than three on average.
    if len(x) >= 3 * len(sizes):
        scores, weights = np.column_stack([deviance.mean(axis=1) for deviance in deviances]), sizes / len(x)
    else:
        scores, weights = np.hstack(deviances), np.full(len(x), 1 / len(x))
    # Summing row by row gives equal fits exactly equal scores, so that a tie goes to the larger lambda.
    mean = (scores * weights).sum(axis=1)
    se = np.sqrt((scores - mean[:, None]) ** 2 @ weights / (len(weights) - 1))
    return arrays | {"cv_mean": mean, "cv_se": se}, troubles


def _predict(path: Path, x: Floats, lambdas: Floats, rows: Mask) -> Floats:
    """Linear predictors (L, K, n) at `lambdas`: linear between the path's own lambdas, and constant beyond them."""
    steps, p, classes = path.coefficients.shape
    some = x.T.take(np.flatnonzero(rows), axis=1) if x.flags.f_contiguous else x[rows].T
    eta = (path.coefficients.transpose(0, 2, 1).reshape(-1, p) @ some).reshape(steps, classes, -1)
    eta += path.intercepts[:, :, None]
    position = np.interp(-lambdas, -path.lambdas, np.arange(steps))
    left = position.astype(np.intp)
    right = np.minimum(left + 1, steps - 1)
    return eta[left] + (position - left)[:, None, None] * (eta[right] - eta[left])
