"""Statistics from the lasso. Each returns, for each unit, how far the first side is ahead of the second."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..data import midranks
from ..lasso import LassoPath, fit_lasso
from ..runtime.arrays import Floats
from ..runtime.errors import check_choice
from .design import Design
from .response import Response


@dataclass(frozen=True)
class Lasso:
    """The settings that `knockoff_statistic` documents."""

    engine: str = "auto"
    alpha: float = 1.0
    lambdas: Any = None
    lambda_rule: str = "lambda.min"
    folds: Any = 10
    standardize: bool = True
    tolerance: float | None = None

    def __post_init__(self) -> None:
        check_choice("lambda_rule", self.lambda_rule, ("lambda.min", "lambda.1se", "min", "1se"))

    def coefficient_difference(self, design: Design, response: Response, rng: np.random.Generator) -> Floats:
        """|b| - |b~| at the cross-validated lambda (Candes, Fan, Janson and Lv, 2018)."""
        x = design.matrix()
        sizes = np.abs(self._coefficients(x, design, response, rng)).sum(axis=1)
        return np.subtract(*design.by_unit(sizes * x.std(axis=0) if self.standardize else sizes))

    def signed_largest_lambda(self, design: Design, response: Response, rng: np.random.Generator) -> Floats:
        """The lambda at which the earlier of the two enters, signed by which it is (Barber and Candes, 2015)."""
        x = design.matrix()
        path = self._path(x, design, response, None)
        sizes = np.abs(path.coefficients).sum(axis=2) * x.std(axis=0)
        entry = (sizes > 0).argmax(axis=0)
        # Among columns that enter at the same point of the grid, the larger coefficient entered earlier.
        size = sizes[entry, np.arange(x.shape[1])]
        first, second = design.by_unit((size > 0) * path.lambdas[entry] * (1 + 1e-6 * size / (1 + size)), np.maximum)
        return np.maximum(first, second) * np.sign(first - second)

    def additive(self, design: Design, response: Response, rng: np.random.Generator) -> Floats:
        """The difference in the fitted parts' standard deviations, on a basis of values, ranks and squared ranks."""
        design = _with_basis(design)
        x, owners = design.matrix(), design.unit[design.tested]
        coefficients, sizes = self._coefficients(x, design, response, rng), np.zeros((2, len(design.signs)))
        active = np.abs(coefficients).sum(axis=1) > 0
        for side in range(2):
            columns = side * len(owners) + np.arange(len(owners))
            for unit in np.unique(owners[active[columns]]):
                own = columns[owners == unit]
                sizes[side, unit] = (x[:, own] @ coefficients[own]).std(axis=0).sum()
        return np.subtract(*sizes)

    def _coefficients(self, x: Floats, design: Design, response: Response, rng: np.random.Generator) -> Floats:
        path = self._path(x, design, response, response.folds(self.folds, rng))
        return path.coefficients[path.index_1se if self.lambda_rule.endswith("1se") else path.index_min]

    def _path(self, x: Floats, design: Design, response: Response, folds: Any) -> LassoPath:
        return fit_lasso(
            x,
            response.values,
            family=response.family,
            folds=folds,
            alpha=self.alpha,
            lambdas=self.lambdas,
            penalty=design.penalty(),
            engine=self.engine,
            tolerance=self.tolerance,
        )


def _with_basis(design: Design) -> Design:
    """Add the centred ranks, pooled over both sides, and their squares, for features with enough distinct values."""
    both = np.hstack([design.first, design.second])
    ranks = midranks(both) / both.shape[1] - 0.5
    rich = np.flatnonzero((np.diff(np.sort(both, axis=1)) > 0).sum(axis=1) >= 2)
    source = np.concatenate([np.arange(len(both)), rich, rich])
    first, second = np.split(np.vstack([both, ranks[rich], ranks[rich] ** 2]), 2, axis=1)
    return replace(
        design,
        first=first,
        second=second,
        unit=design.unit[source],
        tested=design.tested[source],
        kept=design.kept[source],
    )
