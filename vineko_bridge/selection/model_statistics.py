"""Statistics from a forest, a scikit-learn estimator or a function. Each compares the first side with the second."""

from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.base import clone, is_classifier
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.pipeline import Pipeline

from ..data import standardised
from ..runtime.arrays import Floats
from ..runtime.errors import InputError
from ..runtime.seeds import draw_seed
from .design import Design
from .response import Response


def forest(design: Design, response: Response, rng: np.random.Generator) -> Floats:
    kind = RandomForestClassifier if response.classes else RandomForestRegressor
    return from_estimator(kind(200, max_features=0.33, min_samples_leaf=5), design, response, rng)


def from_estimator(estimator: Any, design: Design, response: Response, rng: np.random.Generator) -> Floats:
    """The difference in |coef_| or in feature_importances_, fitted on standardised columns."""
    if is_classifier(estimator) and not response.classes:
        raise InputError(f"The statistic is a classifier, and y is {response.family}. Give family='multinomial'.")
    model, x = clone(estimator), design.matrix()
    unseeded = [name for name, value in model.get_params().items() if name.endswith("random_state") and value is None]
    model.set_params(**dict.fromkeys(unseeded, draw_seed(rng)))
    y = response.values.astype(int) if is_classifier(model) else response.as_number()
    model.fit(standardised(x.T).T, y)
    while isinstance(model, Pipeline) or hasattr(model, "best_estimator_"):
        model = model[-1] if isinstance(model, Pipeline) else model.best_estimator_
    weights = getattr(model, "coef_", getattr(model, "feature_importances_", None))
    if weights is None or np.shape(weights)[-1] != x.shape[1]:
        raise InputError(
            f"{type(model).__name__} gives no coef_ or feature_importances_ with one value for each column. Use "
            "another estimator, or a function (X, knockoffs, y) -> W."
        )
    return np.subtract(*design.by_unit(np.abs(np.atleast_2d(weights)).sum(axis=0)))


def from_function(function: Callable[..., Any], design: Design, response: Response, _: np.random.Generator) -> Floats:
    W = np.asarray(function(design.first.T, design.second.T, response.values), dtype=float)
    if W.shape != design.unit.shape or not np.isfinite(W[design.tested]).all():
        raise InputError(
            f"The statistic must return {len(design.unit)} finite numbers, one for each column that it is given. It "
            f"returned the shape {W.shape}."
        )
    return np.bincount(design.unit[design.tested], W[design.tested], len(design.signs))
