"""The penalised deviance of a generalised linear model, and its derivatives."""

import numpy as np

from ..runtime.arrays import Floats, Ints
from .active_set import combine_rows, project_rows
from .families import Family
from .problem import cross_products

# Keeps the Hessian's diagonal above 0 where fitted probabilities reach 0 or 1.
LEAST_VARIANCE = 1e-10
# Rows are gathered in blocks of this many values, which stay in the processor's cache.
CACHED_VALUES = 80_000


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
        n = mean.shape[1]
        variance = (self.family.variance(mean) + LEAST_VARIANCE) / n
        latest = self.rows[columns[-last:]]
        if len(mean) == 1 and last == len(positions):
            latest *= np.sqrt(variance)
            return cross_products(latest)
        hessian = np.empty((last, len(positions)))
        block = max(8, CACHED_VALUES // n)
        for k in range(len(mean)):
            weights = variance
            if len(mean) > 1:
                weights = -mean * mean[k] / n
                weights[k] += variance[k]
                weights = weights[classes[-last:]]
            weighted, members = latest * weights, (classes == k).nonzero()[0]
            for start in range(0, len(members), block):
                some = members[start : start + block]
                hessian[:, some] = (self.rows[columns[some]] @ weighted.T).T
        return hessian
