"""The elastic-net path of any family, each fit starting from the ones before."""

import numpy as np

from ..runtime.arrays import Floats, Mask
from .cox import Cox
from .families import Family, Gaussian, Poisson
from .newton import NewtonSolver
from .objective import Objective
from .problem import FEWEST_STEPS, Path, Settings, default_lambdas, standardise

# A fold with this many values is fitted on columns in single precision, which halves the cost of its Hessians and
# passes, unless the tolerance is below the second figure. The fit to all rows, whose coefficients are used, never is;
# nor is a Gaussian one, which double precision solves in one step.
SINGLE_FROM_VALUES, SINGLE_FROM_TOLERANCE = 100_000, 1e-7


def fit_glm(x: Floats, response: Family, settings: Settings, train: Mask | None) -> Path:
    """Fit to the rows in `train`, or to all."""
    chosen = np.arange(len(x)) if train is None else np.flatnonzero(train)
    n, p = len(chosen), x.shape[1]
    y = np.ascontiguousarray(response.y[:, chosen])
    if (family := type(response)(y)).constant:  # With a single class, the intercept would grow without end.
        levels, null = np.zeros(1) if settings.lambdas is None else settings.lambdas, family.null_intercepts()
        return Path(levels, np.zeros((len(levels), p, len(null))), np.tile(null, (len(levels), 1)), True)
    # The last row is the intercept's. Cox's likelihood is flat in it, so rounding alone would drive it far away.
    rows = np.full((p + 1, n), 0.0 if isinstance(family, Cox) else 1.0)
    for start in range(0, n, 256):
        rows[:p, start : start + 256] = x[chosen[start : start + 256]].T
    means, factors = standardise(rows[:p])
    # The solver's limits suit a response of unit size. For a Gaussian one this also sets the weight of the ridge term
    # as glmnet does.
    centre, spread, unit = 0.0, 1.0, 1.0
    if isinstance(family, Gaussian):
        (centre,), (factor,) = standardise(y)
        spread = unit = 1 / factor
    elif isinstance(family, Poisson):
        unit = y.mean()
        centre, family = np.log(unit), Poisson(y / unit)

    converged, large = False, rows.size >= SINGLE_FROM_VALUES and not isinstance(family, Gaussian)
    if train is not None and large and settings.tolerance >= SINGLE_FROM_TOLERANCE:
        lambdas, fits, converged = _follow(rows.astype(np.float32), family, settings, unit)
    if not converged:
        lambdas, fits, converged = _follow(rows, family, settings, unit)
    beta = spread * fits.reshape(len(fits), -1, p + 1)
    coefficients = beta[:, :, :p] * factors
    intercepts = centre + beta[:, :, p] - coefficients @ means
    if isinstance(family, Cox):
        intercepts[:] = 0
    return Path(lambdas, coefficients.transpose(0, 2, 1), intercepts, converged)


def _follow(rows: Floats, family: Family, settings: Settings, unit: float) -> tuple[Floats, Floats, bool]:
    """The lambdas reached, which are `unit` times the solver's; the flat coefficients; and whether all converged."""
    objective = Objective(rows, family, settings.penalty, settings.alpha)
    solver = NewtonSolver(objective, settings.tolerance)
    converged = solver.solve_null()
    fits, losses, lambdas = [], [], settings.lambdas
    if lambdas is None:
        wide = rows.shape[1] < len(settings.penalty)
        lambdas = unit * default_lambdas(solver.gradient, objective.penalty, settings.alpha, wide=wide)
        fits, losses = [solver.beta.copy()], [solver.loss]
    for level in (lambdas[len(fits) :] / unit).tolist():
        converged = solver.solve(level)
        if converged or not fits:
            fits.append(solver.beta.copy())
            losses.append(solver.loss)
        if not converged:
            break
        if settings.lambdas is None and family.path_end(1 - np.array(losses[-FEWEST_STEPS:]) / objective.null_loss):
            break
    return lambdas[: len(fits)], np.array(fits), converged
