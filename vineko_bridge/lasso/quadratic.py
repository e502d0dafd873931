"""A quadratic model of the objective on a working set of coefficients, which `follow_path` minimises exactly."""

import math

import numpy as np
from scipy.linalg.lapack import dpotrf

from ..runtime.arrays import Floats, Ints
from ..runtime.compiling import inlined, part_of_loop, summing_loop
from .active_set import CALL_WORK, JITTER, follow_path, workspace
from .hessian import Hessian
from .objective import Objective

Trend = tuple[float, float, float]
NO_TREND = 0.0, 0.0, 0.0
_follow_path = part_of_loop(follow_path, sums=True)


class Quadratic:
    """The model `beta' H beta / 2 - c' beta` of the loss and the ridge term, on `positions`.

    H stays as it was built, and c is shifted so that `gradient`, the negative gradient at `beta`, matches the true one.

    The model is told of `points` (m, 2, P), which hold all coefficients and their true negative gradient: first at the
    point where it stands, and then at earlier ones. `moments` holds the c that matches each of them.
    """

    def __init__(self, objective: Objective, strength: float, points: Floats, waiting: Ints) -> None:
        """Build at the point last evaluated, on the coefficients that are not 0 there and on `waiting`."""
        active = points[0, 0].nonzero()[0]
        size = len(active) + len(waiting)
        self.room = min(points.shape[2], size + size // 2 + 128)
        self._objective, self._hessian = objective, Hessian(objective, strength, self.room)
        self._factor, self._size = np.empty((self.room, self.room)), len(active)
        self._active = np.arange(self.room)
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
        rounds = max(1, int(CALL_WORK / max(size, 1) ** 2))
        self._track, self._calls = np.empty((4, max(size, 1))), range(0, 1000 + 10 * size, rounds)
        self._problem = self._hessian.matrix, self.moments, self._weights, self._factor, self._active, self._signs
        self.start, self._state = self._track[0, :size], (self.point, self._track, workspace(size), rounds)

    def minimise(self, strength: float, gradient: Floats, trend: Trend = NO_TREND) -> tuple[float, float, float, float]:
        """Shift c so that this is the negative gradient at `beta`, and move `beta` from `start` to the minimum.

        `trend` shifts c further, by these multiples of the earlier points' moments.
        Returns what `_progress` does, with an infinite gain if the minimum was not reached.
        """
        for spent in self._calls:
            done, self._size, progress = _minimise(
                *self._problem, *self._state, self._size, strength, gradient, *trend, spent
            )
            if done:
                return progress
        return progress[0], math.inf, progress[2], progress[3]

    def penalty(self) -> float:
        """At `beta`, for a lambda of 1."""
        return float(self.lasso @ np.abs(self.beta) + self.ridge @ self.beta**2 / 2)


@summing_loop
def _minimise(
    hessian: Floats,
    moments: Floats,
    weights: Floats,
    factor: Floats,
    active: Ints,
    signs: Floats,
    point: Floats,
    track: Floats,
    work: Floats,
    rounds: int,
    size: int,
    strength: float,
    wanted: Floats,
    last: float,
    older: float,
    oldest: float,
    spent: int,
) -> tuple[int, int, tuple[float, float, float, float]]:
    """`Quadratic.minimise` in one call, or its continuation after `spent` rounds.

    The rows of `track` are the start, and room for a path of one lambda.
    """
    beta, gradient, own, start = point[0], point[1], moments[0], track[0]
    for j in range(0 if spent else len(beta)):
        shift = wanted[j] - gradient[j] + last * moments[1, j] + older * moments[2, j] + oldest * moments[3, j]
        own[j] += shift
        gradient[j] += shift
        start[j] = beta[j]
        if not size:
            beta[j], gradient[j] = 0.0, own[j]
    track[1, 0] = strength
    done, size = _follow_path(
        hessian,
        own,
        weights[0],
        track[1, :1],
        track[2:3],
        track[3],
        0,
        factor,
        size,
        active,
        signs,
        beta,
        gradient,
        rounds,
        work,
    )
    return done, size, _progress(start, point, wanted, weights)


@inlined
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
