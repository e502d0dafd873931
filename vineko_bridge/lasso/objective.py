"""The loss of a generalised linear model and its gradient, by passes over some of the columns."""

import numpy as np

from ..runtime.arrays import Floats, Ints
from ..runtime.compiling import summing_loop
from .families import Family


class Objective:
    """A family's loss for standardised `rows` (p + 1, n), whose last is the intercept's, and the penalty's weights.

    Coefficients are flat: position `k * (p + 1) + j` is column j in class k. The objective at lambda is
    `loss + lambda * (lasso @ |beta| + ridge @ beta^2 / 2)`. Passes over `rows` keep to their precision.
    """

    def __init__(self, rows: Floats, family: Family, penalty: Floats, alpha: float) -> None:
        self.rows, self.family, self.alpha = rows, family, alpha
        intercepts = family.null_intercepts()
        self.penalty = np.tile(np.append(penalty, 0), len(intercepts))
        self.lasso, self.ridge = alpha * self.penalty, (1 - alpha) * self.penalty
        self.null_beta = np.zeros(len(self.penalty))
        self.null_beta[len(rows) - 1 :: len(rows)] = intercepts
        self._sums = np.empty((len(intercepts), rows.shape[1]), rows.dtype)
        self.null_loss = max(self.evaluate(np.arange(len(self.penalty)), self.null_beta), np.finfo(float).eps)

    def evaluate(self, positions: Ints, beta: Floats) -> float:
        """Move to the point with `beta` at these positions and 0 elsewhere, and return the loss there."""
        _combine_rows(self.rows, positions, beta, self._sums)
        self.eta = self._sums.astype(float, copy=False)
        residual, loss = self.family.evaluate(self.eta)
        self._residual = residual.astype(self.rows.dtype, copy=False)
        return loss

    def gradient(self, positions: Ints) -> Floats:
        """The loss's negative gradient at the point last evaluated."""
        result = np.empty(len(positions))
        _project_rows(self.rows, positions, self._residual, result)
        return result


@summing_loop
def _combine_rows(rows: Floats, positions: Ints, beta: Floats, eta: Floats) -> None:
    for k in range(len(eta)):
        for i in range(rows.shape[1]):
            eta[k, i] = 0.0
    for m in range(len(positions)):
        if beta[m] != 0:
            k, j, weight = positions[m] // len(rows), positions[m] % len(rows), rows.dtype.type(beta[m])
            for i in range(rows.shape[1]):
                eta[k, i] += weight * rows[j, i]


@summing_loop
def _project_rows(rows: Floats, positions: Ints, residual: Floats, result: Floats) -> None:
    for m in range(len(positions)):
        k, j, total = positions[m] // len(rows), positions[m] % len(rows), rows.dtype.type(0)
        for i in range(rows.shape[1]):
            total += rows[j, i] * residual[k, i]
        result[m] = total / rows.shape[1]
