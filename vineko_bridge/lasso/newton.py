"""An active-set Newton method for one lambda after another.

Gradients are always exact. The Hessian's Cholesky factor is kept across steps and lambdas, and updated as columns
enter and leave; it is rebuilt only once slow progress has cost as much as rebuilding would.
"""

import numpy as np
from scipy.linalg.lapack import dpotrf

from ..runtime.arrays import Floats, Ints
from .active_set import JITTER, MOST_ENTERING, SLACK, append, descend
from .families import Gaussian
from .first_order import accelerated_descent
from .objective import Objective

MOST_STEPS = 1000
# Beyond this many active columns the factor is too large, and a first-order method takes over.
MOST_ACTIVE = 4000
# Rebuilding the factor costs about one step for every so many active columns.
COLUMNS_PER_STEP = 40
NULL_TOLERANCE = 1e-14


class NewtonSolver:
    """Moves `objective.beta` to the minimum at each lambda, given in falling order."""

    def __init__(self, objective: Objective, tolerance: float) -> None:
        count = len(objective.beta)
        self._objective, self._tolerance = objective, tolerance * 2 * objective.null_loss
        self._active, self._size = np.empty(count, dtype=np.int64), 0
        self._signs, self._step = np.zeros(count), np.empty(count)
        self._factor = np.empty((0, 0))
        self._waste = np.inf  # Steps lost to the factor's age; infinite when it must be rebuilt.
        self._history: list[tuple[float, Floats]] = []
        # Only a ridge term lets the active columns far outnumber the rows, and it makes first-order steps effective.
        self._most_active = MOST_ACTIVE if objective.alpha == 1 else min(MOST_ACTIVE, 200 + 2 * objective.y.size)
        self._slack = SLACK * np.sqrt(2 * objective.null_loss)

    def solve_null(self) -> bool:
        """Fit the unpenalised columns alone, and leave the whole gradient current."""
        objective = self._objective
        objective.set_level(0.0)
        converged = self._minimise(np.flatnonzero(objective.penalty == 0), NULL_TOLERANCE * objective.null_loss)
        objective.evaluate()
        objective.differentiate(np.arange(len(objective.beta)))
        return converged

    def solve(self, level: float) -> bool:
        """Minimise at this lambda, and say whether that converged."""
        objective = self._objective
        objective.set_level(level)
        # The strong rule of Tibshirani and others (2012) guesses which columns stay at 0. The guess is checked below.
        previous = self._history[-1][0] if self._history else level
        likely = np.abs(objective.gradient) >= (2 * level - previous) * objective.alpha * objective.penalty
        likely[self._active[: self._size]] = True
        likely[objective.beta != 0] = True
        self._extrapolate(level)
        while True:
            if not self._minimise(likely.nonzero()[0], self._tolerance):
                return False
            objective.differentiate((~likely).nonzero()[0])
            missed = ~likely & (np.abs(objective.gradient) > objective.thresholds + self._slack)
            if not missed.any():
                self._history = [*self._history[-1:], (level, objective.beta.copy())]
                return True
            likely |= missed

    def _extrapolate(self, level: float) -> None:
        """Continue the line through the last two fits, in log lambda, stopping each coefficient at 0."""
        if len(self._history) < 2 or level == 0:
            return
        (older_level, older), (last_level, last) = self._history
        if older_level > last_level:
            reach = min(1.0, np.log(last_level / level) / np.log(older_level / last_level))
            guess = last + reach * (last - older)
            self._objective.beta[:] = np.where(guess * last > 0, guess, 0)

    def _minimise(self, candidates: Ints, tolerance: float) -> bool:
        objective, beta = self._objective, self._objective.beta
        value, last_gain = objective.evaluate(), np.inf
        for count in range(MOST_STEPS):
            objective.differentiate(candidates)
            excess = np.abs(objective.gradient[candidates]) - objective.thresholds[candidates]
            if self._size > self._most_active or np.count_nonzero(beta) > self._most_active:
                self._size, self._waste = 0, np.inf
                return accelerated_descent(objective, candidates, tolerance)
            if self._waste > self._size / COLUMNS_PER_STEP:
                self._rebuild()
            worst = self._admit(candidates, excess)

            active, start = self._active[: self._size], beta.copy()
            net_gradient = (objective.gradient - objective.thresholds * self._signs - objective.ridge * beta)[active]
            self._size, gain = descend(
                self._factor, self._size, self._active, self._signs, beta, net_gradient, self._step
            )
            if gain < tolerance and worst * worst < tolerance:
                objective.loss += gain / 2 - float(objective.gradient @ (beta - start))
                return True

            before, value = value, objective.evaluate()
            ceiling = before + 1e-13 * objective.null_loss
            for _ in range(50):
                if value <= ceiling:
                    break
                beta[:] = (beta + start) / 2
                value, self._waste = objective.evaluate(), np.inf
            if objective.alpha < 1 or not isinstance(objective.family, Gaussian):
                self._waste += np.inf if gain > last_gain / 2 and not worst else count > 0
            last_gain = gain
        return False

    def _rebuild(self) -> None:
        """Factor the Hessian at the current point, on the coefficients that are not 0."""
        objective = self._objective
        active = objective.beta.nonzero()[0]
        self._mean, self._waste, self._size = objective.mean, 0, 0
        self._signs[active] = np.sign(objective.beta[active]) * (objective.penalty[active] > 0)
        if len(active):
            self._extend(active)

    def _admit(self, candidates: Ints, excess: Floats) -> float:
        """Make active the columns whose gradient most exceeds their threshold, and return the largest excess."""
        objective = self._objective
        excess[np.searchsorted(candidates, self._active[: self._size])] = 0
        over = (excess > self._slack).nonzero()[0]
        if not len(over):
            return 0.0
        over = over[np.argsort(-excess[over], kind="stable")]
        if objective.alpha > 0:
            over = over[: MOST_ENTERING + self._size // 8]
        entering = candidates[over[: self._most_active + 1 - self._size]]
        self._signs[entering] = np.sign(objective.gradient[entering]) * (objective.penalty[entering] > 0)
        self._extend(entering)
        return float(excess[over[0]])

    def _extend(self, entering: Ints) -> None:
        old, size = self._size, self._size + len(entering)
        self._active[old:size], self._size = entering, size
        if size > len(self._factor):
            room = min(len(self._active), size + size // 2 + 64)
            factor = np.empty((room, room))
            factor[:old, :old] = self._factor[:old, :old]
            self._factor = factor
        hessian = self._objective.curvature(self._mean, self._active[:size], len(entering))
        diagonal = hessian.reshape(-1)[old :: size + 1]
        diagonal += self._objective.ridge[entering]
        if old == 0:
            diagonal *= 1 + JITTER
            lower, failed = dpotrf(hessian.T, lower=True, clean=False)
            if not failed:
                self._factor[:size, :size] = lower.T
                return
        for start in range(0, len(hessian), MOST_ENTERING):
            append(self._factor, old + start, hessian[start : start + MOST_ENTERING])
