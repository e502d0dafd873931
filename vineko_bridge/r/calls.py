"""The functions in r_scripts/, called with NumPy arrays."""

from math import nan

from ..runtime.arrays import Floats, Ints
from ..runtime.errors import InputError
from .engines import resolve_engine
from .session import SESSION


def fit_kde1d(x: Floats, lower: float = nan, upper: float = nan) -> tuple[Floats, Floats, float]:
    """Run `kde1d(x, xmin = lower, xmax = upper)`, and return its grid points, its values there and its bandwidth."""
    if len(x) == 0:
        raise InputError("A margin cannot be fitted to no values.")
    resolve_engine("r", "kde1d")
    fit, _ = SESSION.call("fit_margin", x=x, lower=lower, upper=upper)
    return fit["grid_points"], fit["values"], float(fit["bandwidth"][0])


def fit_glmnet(
    x: Floats,
    y: Floats,
    *,
    family: str,
    folds: Ints | None,
    alpha: float,
    lambdas: Floats | None,
    penalty: Floats,
    tolerance: float,
) -> tuple[dict[str, Floats], list[str]]:
    """Run cv.glmnet with folds numbered from 0, or glmnet without folds.

    Returns the arrays `lambdas` (L,), `coefficients` (L, p, K), `intercepts` (L, K) and, with folds, `cv_mean` and
    `cv_se` (L,); and the warnings in which glmnet says that it gave up on part of a path.
    """
    resolve_engine("r", "glmnet")
    fit, notes = SESSION.call(
        "fit_lasso",
        x=x,
        y=y,
        family=family,
        foldid=None if folds is None else folds + 1,
        alpha=alpha,
        lambdas=lambdas,
        penalty=penalty,
        tolerance=tolerance,
    )
    steps = len(fit["lambdas"])
    fit["coefficients"] = fit["coefficients"].reshape(-1, steps, x.shape[1]).transpose(1, 2, 0)
    fit["intercepts"] = fit["intercepts"].reshape(-1, steps).T
    return fit, [note for note in notes if "error code" in note or "converge" in note.lower()]
