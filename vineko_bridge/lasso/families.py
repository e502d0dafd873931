"""Each family's likelihood. Responses and linear predictors have shape (K, n); K is 1 except for the multinomial."""

from abc import ABC, abstractmethod

import numpy as np
from scipy.special import expit, log_softmax, xlogy

from ..runtime.arrays import Floats
from .problem import FEWEST_STEPS, SATURATED, STALLED

# Cross-validation keeps probabilities this far from 0 and 1, so that no single row decides lambda.
LEAST_PROBABILITY = 1e-5
LARGEST_EXPONENT = 250.0


class Family(ABC):
    @staticmethod
    def encode(y: Floats) -> Floats:
        return y[None]

    @staticmethod
    @abstractmethod
    def link(mean: Floats) -> Floats: ...

    @staticmethod
    @abstractmethod
    def variance(mean: Floats) -> Floats: ...

    @staticmethod
    @abstractmethod
    def evaluate(y: Floats, eta: Floats) -> tuple[Floats, float]:
        """The fitted means, and half the mean deviance."""

    @staticmethod
    @abstractmethod
    def held_out_deviance(y: Floats, eta: Floats) -> Floats:
        """The deviance (L, n) of each row, for linear predictors (L, K, n)."""

    @staticmethod
    def stalled(explained: Floats) -> Floats:
        """How far short of a worthwhile gain each fit after the first four falls; above 0 ends the path."""
        return STALLED - (explained[FEWEST_STEPS - 1 :] - explained[FEWEST_STEPS - 2 : -1])

    @classmethod
    def path_end(cls, explained: Floats) -> int:
        """The length of a default path with these shares of deviance explained, or 0 if it goes on."""
        if len(explained) < FEWEST_STEPS:
            return 0
        ends = (cls.stalled(explained) > 0) | (explained[FEWEST_STEPS - 1 :] > SATURATED)
        return FEWEST_STEPS + int(ends.argmax()) if ends.any() else 0


class Gaussian(Family):
    @staticmethod
    def link(mean: Floats) -> Floats:
        return mean

    @staticmethod
    def variance(mean: Floats) -> Floats:
        return np.ones_like(mean)

    @staticmethod
    def evaluate(y: Floats, eta: Floats) -> tuple[Floats, float]:
        residual = y - eta
        return eta, float(np.vdot(residual, residual)) / (2 * y.size)

    @staticmethod
    def held_out_deviance(y: Floats, eta: Floats) -> Floats:
        return (y - eta[:, 0]) ** 2

    @staticmethod
    def stalled(explained: Floats) -> Floats:
        latest = explained[FEWEST_STEPS - 1 :]
        return STALLED * latest - (latest - explained[FEWEST_STEPS - 2 : -1])


class Binomial(Family):
    @staticmethod
    def link(mean: Floats) -> Floats:
        mean = np.clip(mean, 1e-9, 1 - 1e-9)
        return np.log(mean / (1 - mean))

    @staticmethod
    def variance(mean: Floats) -> Floats:
        return mean * (1 - mean)

    @staticmethod
    def evaluate(y: Floats, eta: Floats) -> tuple[Floats, float]:
        eta = np.minimum(eta, LARGEST_EXPONENT)
        odds = np.exp(eta)
        return odds / (1 + odds), float(np.log1p(odds).sum() - np.vdot(y, eta)) / y.size

    @staticmethod
    def held_out_deviance(y: Floats, eta: Floats) -> Floats:
        return _class_deviance(expit((2 * y - 1) * eta[:, 0]))


class Multinomial(Family):
    @staticmethod
    def encode(y: Floats) -> Floats:
        return (y == np.unique(y)[:, None]).astype(np.float64)

    @staticmethod
    def link(mean: Floats) -> Floats:
        return np.log(np.maximum(mean, 1e-9))

    @staticmethod
    def variance(mean: Floats) -> Floats:
        """The diagonal part of the covariance `diag(mean) - mean mean'`."""
        return mean

    @staticmethod
    def evaluate(y: Floats, eta: Floats) -> tuple[Floats, float]:
        eta = eta - eta.max(axis=0)
        weights = np.exp(eta)
        totals = weights.sum(axis=0)
        return weights / totals, float(np.log(totals).sum() - np.vdot(y, eta)) / y.shape[1]

    @staticmethod
    def held_out_deviance(y: Floats, eta: Floats) -> Floats:
        return _class_deviance(np.exp((y * log_softmax(eta, axis=1)).sum(axis=1)))


class Poisson(Family):
    @staticmethod
    def link(mean: Floats) -> Floats:
        return np.log(np.maximum(mean, 1e-9))

    @staticmethod
    def variance(mean: Floats) -> Floats:
        return mean

    @staticmethod
    def evaluate(y: Floats, eta: Floats) -> tuple[Floats, float]:
        eta = np.minimum(eta, LARGEST_EXPONENT)
        mean = np.exp(eta)
        return mean, float((xlogy(y, y) - y * eta - y + mean).sum()) / y.size

    @staticmethod
    def held_out_deviance(y: Floats, eta: Floats) -> Floats:
        eta = np.minimum(eta[:, 0], LARGEST_EXPONENT)
        return 2 * (xlogy(y, y) - y * eta - y + np.exp(eta))

    @staticmethod
    def stalled(explained: Floats) -> Floats:
        latest = explained[FEWEST_STEPS - 1 :]
        return 10 * STALLED * latest - (latest - explained[: 1 - FEWEST_STEPS])


def _class_deviance(probability: Floats) -> Floats:
    return -2 * np.log(np.clip(probability, LEAST_PROBABILITY, 1 - LEAST_PROBABILITY))


BY_NAME: dict[str, Family] = {
    "gaussian": Gaussian(),
    "binomial": Binomial(),
    "multinomial": Multinomial(),
    "poisson": Poisson(),
}
