"""The elastic-net path of any family, each fit starting from the ones before."""

import numpy as np

from ..runtime.arrays import Floats, Mask
from .families import Family, Gaussian
from .newton import NewtonSolver
from .objective import Objective
from .problem import Path, Settings, default_lambdas, standardise


def fit_glm(x: Floats, y: Floats, family: Family, settings: Settings, train: Mask | None) -> Path:
    """Fit to the rows in `train`, or to all. y has shape (K, n)."""
    chosen = np.arange(len(x)) if train is None else np.flatnonzero(train)
    n, p, classes = len(chosen), x.shape[1], len(y)
    y = np.ascontiguousarray(y[:, chosen])
    if np.all(y == y[:, :1]):  # With a single class, the intercept would grow without end.
        levels = np.zeros(1) if settings.lambdas is None else settings.lambdas
        return Path(levels, np.zeros((len(levels), p, classes)), np.tile(family.link(y[:, 0]), (len(levels), 1)), True)
    rows = np.ones((p + 1, n))  # The last is the intercept's.
    for start in range(0, n, 256):
        rows[:p, start : start + 256] = x[chosen[start : start + 256]].T
    means, factors = standardise(rows[:p])
    # A Gaussian response is standardised too, which sets the weight of the ridge term as glmnet does.
    centre, spread = 0.0, 1.0
    if isinstance(family, Gaussian):
        (centre,), (factor,) = standardise(y)
        spread = 1 / factor

    objective = Objective(rows, y, family, np.tile(np.append(settings.penalty, 0), classes), settings.alpha)
    solver = NewtonSolver(objective, settings.tolerance)
    converged = solver.solve_null()
    fits, explained, lambdas = [], [], settings.lambdas
    if lambdas is None:
        lambdas = spread * default_lambdas(objective.gradient, objective.penalty, settings.alpha, wide=n < p)
        fits, explained = [objective.beta.copy()], [objective.explained()]
    for level in lambdas[len(fits) :] / spread:
        converged = solver.solve(level)
        if converged or not fits:
            fits.append(objective.beta.copy())
            explained.append(objective.explained())
        if not converged or (settings.lambdas is None and family.path_end(np.array(explained))):
            break

    beta = spread * np.reshape(fits, (len(fits), classes, p + 1))
    coefficients = beta[:, :, :p] * factors
    intercepts = centre + beta[:, :, p] - coefficients @ means
    return Path(lambdas[: len(fits)], coefficients.transpose(0, 2, 1), intercepts, converged)
