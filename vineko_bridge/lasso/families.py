"""Each family's likelihood. Linear predictors have shape (K, n); K is 1 except for the multinomial."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from scipy.special import expit, log_softmax, xlogy

from ..runtime.arrays import Floats, Ints, Mask
from ..runtime.compiling import short_loops, summing_loop
from ..runtime.simd import exp, log1p
from .problem import FEWEST_STEPS, SATURATED, STALLED

# Cross-validation keeps probabilities this far from 0 and 1, so that no single row decides lambda.
LEAST_PROBABILITY = 1e-5
LARGEST_EXPONENT = 250.0
# Takes columns of x, one in each row, and the class of each, and changes them in place so that their cross-products
# are the loss's Hessian.
Weighting = Callable[[Floats, Ints], None]


class Family(ABC):
    """The likelihood of a response y, as `encode` gives it. Its loss is half the mean deviance."""

    saturated = SATURATED

    def __init__(self, y: Floats) -> None:
        self.y = y

    @staticmethod
    def encode(y: Floats) -> Floats:
        """The response with one column for each observation."""
        return y[None]

    @property
    def constant(self) -> bool:
        """Whether the response leaves nothing to explain."""
        return bool(np.all(self.y == self.y[:, :1]))

    @abstractmethod
    def null_intercepts(self) -> Floats:
        """The K intercepts of the model without columns."""

    @abstractmethod
    def evaluate(self, eta: Floats) -> tuple[Floats, float]:
        """The residuals, which are -n times the loss's gradient by eta, and the loss."""

    @abstractmethod
    def weighting(self, eta: Floats) -> Weighting:
        """For the Hessian at eta, between coefficients of the same class."""

    @abstractmethod
    def held_out_deviance(self, predict: Callable[[Mask], Floats], held: Mask) -> Floats:
        """The deviance (L, m) of each of the m held-out rows. `predict` gives some rows' predictors (L, K, rows)."""

    @staticmethod
    def stalled(explained: Floats) -> Floats:
        """How far short of a worthwhile gain each fit after the first four falls; above 0 ends the path."""
        return STALLED - (explained[FEWEST_STEPS - 1 :] - explained[FEWEST_STEPS - 2 : -1])

    @classmethod
    def path_end(cls, explained: Floats) -> int:
        """The length of a default path with these shares of deviance explained, or 0 if it goes on."""
        if len(explained) < FEWEST_STEPS:
            return 0
        ends = (cls.stalled(explained) > 0) | (explained[FEWEST_STEPS - 1 :] > cls.saturated)
        return FEWEST_STEPS + int(ends.argmax()) if ends.any() else 0


def weighted_by(weights: Floats) -> Weighting:
    """Multiply each column by its class's row of `weights`, over the root of n."""
    factors = weights / np.sqrt(weights.shape[1])

    def weigh(rows: Floats, classes: Ints) -> None:
        rows *= factors.astype(rows.dtype)[classes if len(factors) > 1 else 0]

    return weigh


class Gaussian(Family):
    def null_intercepts(self) -> Floats:
        return self.y.mean(axis=1)

    def evaluate(self, eta: Floats) -> tuple[Floats, float]:
        residual = self.y - eta
        return residual, float(np.vdot(residual, residual)) / (2 * eta.size)

    def weighting(self, eta: Floats) -> Weighting:
        return weighted_by(np.ones_like(eta))

    def held_out_deviance(self, predict: Callable[[Mask], Floats], held: Mask) -> Floats:
        return (self.y[:, held] - predict(held)[:, 0]) ** 2

    @staticmethod
    def stalled(explained: Floats) -> Floats:
        latest = explained[FEWEST_STEPS - 1 :]
        return STALLED * latest - (latest - explained[FEWEST_STEPS - 2 : -1])


@summing_loop
def _logistic(signs: Floats, eta: Floats, residual: Floats) -> float:
    """Fill in the residuals of classes -1 and 1, and return the negative log-likelihood."""
    total = 0.0
    for i in range(eta.shape[1]):
        against = -signs[0, i] * eta[0, i]
        odds = exp(-abs(against))
        residual[0, i] = signs[0, i] * (1.0 if against > 0 else odds) / (1 + odds)
        total += (against if against > 0 else 0.0) + log1p(odds)
    short_loops()
    return total


class Binomial(Family):
    def __init__(self, y: Floats) -> None:
        super().__init__(y)
        self._signs = 2 * y - 1

    def null_intercepts(self) -> Floats:
        mean = np.clip(self.y.mean(axis=1), 1e-9, 1 - 1e-9)
        return np.log(mean / (1 - mean))

    def evaluate(self, eta: Floats) -> tuple[Floats, float]:
        residual = np.empty(eta.shape)
        return residual, _logistic(self._signs, eta, residual) / eta.size

    def weighting(self, eta: Floats) -> Weighting:
        return weighted_by(np.sqrt(expit(eta) * expit(-eta)))

    def held_out_deviance(self, predict: Callable[[Mask], Floats], held: Mask) -> Floats:
        return _class_deviance(expit(self._signs[:, held] * predict(held)[:, 0]))


class Multinomial(Family):
    @staticmethod
    def encode(y: Floats) -> Floats:
        return (y == np.unique(y)[:, None]).astype(np.float64)

    def null_intercepts(self) -> Floats:
        return np.log(np.maximum(self.y.mean(axis=1), 1e-9))

    def evaluate(self, eta: Floats) -> tuple[Floats, float]:
        eta = eta - eta.max(axis=0)
        weights = np.exp(eta)
        totals = weights.sum(axis=0)
        return self.y - weights / totals, float(np.log(totals).sum() - np.vdot(self.y, eta)) / eta.shape[1]

    def weighting(self, eta: Floats) -> Weighting:
        logs = log_softmax(eta, axis=0)
        return weighted_by(np.sqrt(-np.exp(logs) * np.expm1(logs)))

    def weighting_across(self, eta: Floats) -> Weighting:
        """For the negative of the Hessian between coefficients of different classes."""
        return weighted_by(np.exp(log_softmax(eta, axis=0)))

    def held_out_deviance(self, predict: Callable[[Mask], Floats], held: Mask) -> Floats:
        return _class_deviance(np.exp((self.y[:, held] * log_softmax(predict(held), axis=1)).sum(axis=1)))


class Poisson(Family):
    def __init__(self, y: Floats) -> None:
        super().__init__(y)
        self._best = xlogy(y, y) - y  # Each row's log-likelihood in the saturated model.

    def null_intercepts(self) -> Floats:
        return np.log(np.maximum(self.y.mean(axis=1), 1e-9))

    def evaluate(self, eta: Floats) -> tuple[Floats, float]:
        mean = np.exp(np.minimum(eta, LARGEST_EXPONENT))
        return self.y - mean, float((self._best - self.y * eta + mean).sum()) / eta.size

    def weighting(self, eta: Floats) -> Weighting:
        return weighted_by(np.exp(eta / 2))

    def held_out_deviance(self, predict: Callable[[Mask], Floats], held: Mask) -> Floats:
        eta = np.minimum(predict(held)[:, 0], LARGEST_EXPONENT)
        return 2 * (self._best[:, held] - self.y[:, held] * eta + np.exp(eta))

    @staticmethod
    def stalled(explained: Floats) -> Floats:
        latest = explained[FEWEST_STEPS - 1 :]
        return 10 * STALLED * latest - (latest - explained[: 1 - FEWEST_STEPS])


def _class_deviance(probability: Floats) -> Floats:
    return -2 * np.log(np.clip(probability, LEAST_PROBABILITY, 1 - LEAST_PROBABILITY))
