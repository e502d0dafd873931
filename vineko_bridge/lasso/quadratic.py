"""A quadratic model of the objective on a working set of coefficients, which `follow_path` minimises exactly."""

import math

import numpy as np
from scipy.linalg.lapack import dpotrf

from ..runtime.arrays import Floats, Ints
from ..runtime.compiling import summing_loop
from .active_set import CALL_WORK, JITTER, follow_path, workspace
from .hessian import Hessian
from .objective import Objective

Trend = tuple[float, float, float]
NO_TREND = 0.0, 0.0, 0.0


class Quadratic:
    """The model `beta' H beta / 2 - c' beta` of the loss and the ridge term, on `positions`.

    H stays as it was built, and c is shifted so that `gradient`, the negative gradient at `beta`, matches the true one.

    The model is told of `points` (m, 2, P), which hold all coefficients and their true negative gradient: first at the
    point where it stands, and then at earlier ones. `moments` holds the c that matches each of them.
    """

    def __init__(self, objective: Objective, level: float, points: Floats, waiting: Ints) -> None:
        """Build at the point last evaluated, on the coefficients that are not 0 there and on `waiting`."""
        active = points[0, 0].nonzero()[0]
        size = len(active) + len(waiting)
        self.room = min(points.shape[2], size + size // 2 + 128)
        self._objective, self._hessian = objective, Hessian(objective, level, self.room)
        self._factor, self._size = np.empty((self.room, self.room)), len(active)
        self._active, self._level = np.arange(self.room), np.empty(1)
        self.positions, self._signs = np.empty(0, np.intp), np.empty(0)
        self.moments = np.empty((len(points), 0))
        self.extend(np.concatenate([active, waiting]), points)

        block = self._hessian.matrix[: self._size, : self._size].copy()
        block.reshape(-1)[:: self._size + 1] *= 1 + JITTER
        lower, failed = dpotrf(block.T, lower=True, clean=False, overwrite_a=True)
        if failed:  # `follow_path` copes with dependent columns, so it admits them all afresh.
            self._size = 0
        else:
            self._factor[: self._size, : self._size] = lower.T

    def extend(self, entering: Ints, points: Floats) -> None:
        old, self.positions = len(self.positions), np.concatenate([self.positions, entering])
        size, known = len(self.positions), points.take(self.positions, axis=2)
        self._hessian.extend(entering)
        self.point, self.beta, self.gradient = known[0], known[0, 0], known[0, 1]
        self._weights = self._objective.weights.take(self.positions, axis=1)
        self.lasso, self.ridge = self._weights
        self._signs = np.concatenate([self._signs, np.sign(self.beta[old:]) * (self.lasso[old:] > 0)])
        moments = known[:, 1, old:] + known[:, 0] @ self._hessian.matrix[old:size, :size].T
        self.moments = np.concatenate([self.moments, moments], axis=1)
        outside = np.ones(points.shape[2], bool)
        outside[self.positions] = False
        self.outside = outside.nonzero()[0]
        self._own_moments, unused = self.moments[0], (np.empty((1, size)), np.empty(1))
        self._problem = self._hessian.matrix, self._own_moments, self.lasso, self._level, *unused, 0, self._factor
        rounds = max(1, int(CALL_WORK / max(size, 1) ** 2))
        self._state = self._active, self._signs, self.beta, self.gradient, rounds, workspace(size)
        self.start, self._calls = np.empty(size), range(0, 1000 + 10 * size, rounds)

    def minimise(self, level: float, gradient: Floats, trend: Trend = NO_TREND) -> tuple[float, float, float, float]:
        """Shift c so that this is the negative gradient at `beta`, and move `beta` from `start` to the minimum.

        `trend` shifts c further, by these multiples of the earlier points' moments.
        Returns what `_progress` does, with an infinite gain if the minimum was not reached.
        """
        _match(gradient, self.point, self.moments, self.start, *trend)
        if not self._size:
            self.beta[:], self.gradient[:] = 0, self._own_moments
        self._level[0] = level
        for _ in self._calls:
            done, self._size = follow_path(*self._problem, self._size, *self._state)
            if done:
                break
        progress = _progress(self.start, self.point, gradient, self._weights)
        return progress if done else (progress[0], math.inf, progress[2], progress[3])

    def penalty(self) -> float:
        """At `beta`, for a lambda of 1."""
        return _progress(self.beta, self.point, self.gradient, self._weights)[3]


@summing_loop
def _match(
    wanted: Floats, point: Floats, moments: Floats, start: Floats, last: float, older: float, oldest: float
) -> None:
    for j in range(len(start)):
        shift = wanted[j] - point[1, j] + last * moments[1, j] + older * moments[2, j] + oldest * moments[3, j]
        moments[0, j] += shift
        point[1, j] += shift
        start[j] = point[0, j]


@summing_loop
def _progress(start: Floats, point: Floats, before: Floats, weights: Floats) -> tuple[float, float, float, float]:
    """A step's product with the gradient before it; its square in H; and for a lambda of 1, both ends' penalties."""
    beta, after, lasso, ridge = point[0], point[1], weights[0], weights[1]
    slope = square = first = last = 0.0
    for j in range(len(beta)):
        step = beta[j] - start[j]
        slope += step * before[j]
        square += step * (before[j] - after[j])
        first += lasso[j] * abs(start[j]) + ridge[j] * start[j] * start[j] / 2
        last += lasso[j] * abs(beta[j]) + ridge[j] * beta[j] * beta[j] / 2
    return slope, abs(square), first, last
