"""The knockoff statistic W: the random swap, once, around every kind of statistic."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .. import r
from ..data import Units, as_frame
from ..lasso import choose_engine
from ..runtime.arrays import Floats
from ..runtime.errors import InputError, check_choice, listing
from ..runtime.seeds import Seed, draw_seed, stream
from .design import Design
from .lasso_statistics import Lasso
from .model_statistics import forest, from_estimator, from_function
from .response import Response, response_frame

_FROM_LASSO = {
    "lasso": Lasso.coefficient_difference,
    "lasso_path": Lasso.signed_largest_lambda,
    "additive": Lasso.additive,
}
STATISTICS = (*_FROM_LASSO, "forest")


@dataclass(frozen=True)
class Statistic:
    compare: Callable[[Design, Response, np.random.Generator], Floats]
    engine: str

    @classmethod
    def of(cls, statistic: Any, family: str, engine: str, **lasso: Any) -> "Statistic":
        check_choice("engine", engine, r.ENGINES)
        if isinstance(statistic, str) and statistic in _FROM_LASSO:
            engine = choose_engine(engine, family)
            return cls(partial(_FROM_LASSO[statistic], Lasso(engine, **lasso)), engine)
        if isinstance(statistic, str) and statistic == "forest":
            return cls(forest, "python")
        if hasattr(statistic, "fit") and not isinstance(statistic, type):
            return cls(partial(from_estimator, statistic), "python")
        if callable(statistic) and not isinstance(statistic, type):
            return cls(partial(from_function, statistic), "python")
        raise InputError(
            f"statistic must be one of {listing(STATISTICS)}, a scikit-learn estimator, or a function "
            f"(X, knockoffs, y) -> W, not {statistic!r}."
        )

    def compute(
        self, X: pd.DataFrame, knockoffs: pd.DataFrame, units: Units, response: Response, seed: int, swap: bool = True
    ) -> Floats:
        design = Design.of(X, knockoffs, units, stream(seed, "swap") if swap else None)
        if not design.tested.any():
            return np.zeros(len(design.signs))
        return self.compare(design, response, stream(seed, "statistic")) * design.signs + 0.0


def knockoff_statistic(
    X: Any,
    knockoffs: Any,
    y: Any,
    statistic: Any = "lasso",
    engine: str = "auto",
    random_state: Seed = None,
    *,
    family: str = "auto",
    groups: Any = None,
    keep: Any = None,
    alpha: float = 1.0,
    lambdas: Any = None,
    lambda_rule: str = "lambda.min",
    folds: Any = 10,
    standardize: bool = True,
    tolerance: float | None = None,
    swap: bool = True,
) -> Floats:
    """W: large where a column matters more than its knockoff, and of the opposite sign if the two are swapped.

    Parameters
    ----------
    X, knockoffs : arrays or data frames of shape (n, d)
    y : n values; for Cox, the two columns time and event
    statistic : "lasso", "lasso_path", "additive", "forest", an estimator, or a function (X, knockoffs, y) -> W
        An estimator needs `coef_` or `feature_importances_`. A function gets arrays, with categories as indicators.
    engine : {"auto", "r", "python"}
    family : {"auto", "gaussian", "binomial", "multinomial", "poisson", "cox"}
    groups, keep : as given to the sampler
    alpha, lambdas : glmnet's mixing parameter, and a grid to use instead of its own
    lambda_rule : {"lambda.min", "lambda.1se"}
    folds : their number, or a fold for each row
    standardize : whether "lasso" compares standardised coefficients, or those on the columns' own scales
    tolerance : glmnet's `thresh`
    swap : bool
        Turn the random swap off only to compare with other software. Without it, solvers favour the originals.

    Returns
    -------
    One value for each column, or with `groups` for each column that of its group. It is 0 for a kept column, and for
    one that equals its knockoff. With groups, give `knockoff_threshold` one value of each.

    Examples
    --------
    >>> X, knockoffs = np.random.default_rng(0).normal(size=(2, 100, 5))
    >>> int(knockoff_statistic(X, knockoffs, X[:, 3], random_state=0).argmax())
    3
    """
    frame = as_frame(X)
    units, response = Units.of(frame.columns.tolist(), groups, keep), Response.of(response_frame(y, len(frame)), family)
    method = Statistic.of(
        statistic,
        response.family,
        engine,
        alpha=alpha,
        lambdas=lambdas,
        lambda_rule=lambda_rule,
        folds=folds,
        standardize=standardize,
        tolerance=tolerance,
    )
    return units.spread(method.compute(frame, as_frame(knockoffs), units, response, draw_seed(random_state), swap), 0.0)
