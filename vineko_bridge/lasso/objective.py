"""The penalised deviance of a generalised linear model, and its derivatives."""

import numpy as np

from ..runtime.arrays import Floats, Ints
from .active_set import combine_rows, project_rows
from .families import Family
from .problem import cross_products

# Keeps the Hessian's diagonal above 0 where fitted probabilities reach 0 or 1.
LEAST_VARIANCE = 1e-10


class Objective:
    """The objective at the point `beta`, for standardised `rows` (p + 1, n) whose last is the intercept's.

    Coefficients are flat: position `k * (p + 1) + j` is column j in class k. The loss is half the mean deviance,
    and `gradient` is its negative gradient, current at the positions last passed to `differentiate`.
    """

    def __init__(self, rows: Floats, y: Floats, family: Family, penalty: Floats, alpha: float) -> None:
        self.rows, self.y, self.family, self.penalty, self.alpha = rows, y, family, penalty, alpha
        self.beta, self.gradient = np.zeros(len(penalty)), np.zeros(len(penalty))
        self.beta[len(rows) - 1 :: len(rows)] = family.link(y.mean(axis=1))
        self.set_level(0.0)
        self.evaluate()
        self.null_loss = max(self.loss, np.finfo(float).eps)

    def set_level(self, level: float) -> None:
        self.thresholds = level * self.alpha * self.penalty
        self.ridge = level * (1 - self.alpha) * self.penalty

    def evaluate(self) -> float:
        """Bring `mean` and `loss` up to date with `beta`, and return the objective."""
        eta = np.empty_like(self.y)
        combine_rows(self.rows, self.beta.nonzero()[0], self.beta, eta)
        self.mean, self.loss = self.family.evaluate(self.y, eta)
        ridge = (self.ridge * self.beta) @ self.beta / 2 if self.alpha < 1 else 0.0
        return float(self.loss + self.thresholds @ np.abs(self.beta) + ridge)

    def differentiate(self, positions: Ints) -> None:
        project_rows(self.rows, positions, self.y - self.mean, self.gradient)

    def explained(self) -> float:
        return 1 - self.loss / self.null_loss

    def curvature(self, mean: Floats, positions: Ints, last: int) -> Floats:
        """The last rows of the loss's Hessian on `positions`, at the fitted means `mean`."""
        classes, columns = np.divmod(positions, len(self.rows))
        variance = np.maximum(self.family.variance(mean), LEAST_VARIANCE) / mean.shape[1]
        rows, square = self.rows[columns], last == len(positions)
        if len(mean) == 1:
            if square:
                rows *= np.sqrt(variance)
                return cross_products(rows)
            return (rows[-last:] * variance) @ rows.T
        weighted = rows * (mean / np.sqrt(mean.shape[1]))[classes]
        hessian = -(cross_products(weighted) if square else weighted[-last:] @ weighted.T)
        for k in np.unique(classes[-last:]):
            down, across = np.flatnonzero(classes[-last:] == k), np.flatnonzero(classes == k)
            hessian[np.ix_(down, across)] += (rows[-last:][down] * (variance[k] + LEAST_VARIANCE)) @ rows[across].T
        return hessian
