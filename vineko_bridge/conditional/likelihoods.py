"""Each family's likelihood as a function of the linear predictor, for links and for effects without shrinkage."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..data import Response
from ..runtime.arrays import Floats

_LARGEST_PREDICTOR = 30.0
_MOST_STEPS = 50


@dataclass(frozen=True)
class Likelihood(ABC):
    response: Response
    # On standardised terms. It is a prior with a standard deviation of 10, which keeps separated classes finite.
    ridge = 0.01

    @abstractmethod
    def score(self, eta: Floats) -> Floats:
        """The log-likelihood's gradient by the predictor, which is a residual."""

    @abstractmethod
    def weights(self, eta: Floats) -> Floats:
        """The information that each row has on its own predictor."""

    def curve(self, eta: Floats, terms: Floats) -> Floats:
        """Each row of `terms` times the information matrix of the predictor."""
        return terms * self.weights(eta)

    def influences(self, eta: Floats, terms: Floats, scores: Floats) -> Floats:
        """Each row's part in the gradient by each term's coefficient, as a robust variance needs it."""
        return terms * scores

    def leverages(self, eta: Floats, terms: Floats, inverse_information: Floats) -> Floats:
        return np.sum(inverse_information @ terms * terms, axis=0) * self.weights(eta)

    def information(self, eta: Floats, terms: Floats) -> Floats:
        return self.curve(eta, terms) @ terms.T + self.ridge * np.eye(len(terms))

    def maximise(self, terms: Floats) -> Floats:
        """The coefficients, by Newton's method. A step is halved until it no longer overshoots by much."""
        coefficients = np.zeros(len(terms))

        def gradient(at: Floats) -> Floats:
            return terms @ self.score(at @ terms) - self.ridge * at

        for _ in range(_MOST_STEPS):
            slope = gradient(coefficients)
            step = np.linalg.solve(self.information(coefficients @ terms, terms), slope)
            while gradient(coefficients + step) @ step < -(slope @ step) / 2 and slope @ step > 1e-12:
                step /= 2
            coefficients += step
            if slope @ step < 1e-8:
                break
        return coefficients


class Gaussian(Likelihood):
    ridge = 1e-7

    def score(self, eta: Floats) -> Floats:
        return self.response.values - eta

    def weights(self, eta: Floats) -> Floats:
        return np.ones(len(eta))


class Binomial(Likelihood):
    def score(self, eta: Floats) -> Floats:
        return self.response.values - special.expit(eta)

    def weights(self, eta: Floats) -> Floats:
        return special.expit(eta) * special.expit(-eta)


class Poisson(Likelihood):
    def score(self, eta: Floats) -> Floats:
        return self.response.values - self.weights(eta)

    def weights(self, eta: Floats) -> Floats:
        return self.response.values.mean() * _exp(eta)


class Cox(Likelihood):
    """With Breslow's rule for tied times."""

    def score(self, eta: Floats) -> Floats:
        return self.response.as_number(_exp(eta))

    def weights(self, eta: Floats) -> Floats:
        return self.response.values[:, 1] - self.score(eta)

    def curve(self, eta: Floats, terms: Floats) -> Floats:
        """Each event compares a row with the mean of those at risk, which the weights alone would leave out."""
        return terms * self.weights(eta) - self._against_those_at_risk(eta, terms)[1]

    def influences(self, eta: Floats, terms: Floats, scores: Floats) -> Floats:
        """The score residuals of Lin and Wei (1989)."""
        means, exposures = self._against_those_at_risk(eta, terms)
        return terms * scores - self.response.values[:, 1] * means + exposures

    def leverages(self, eta: Floats, terms: Floats, inverse_information: Floats) -> Floats:
        """All take the mean, since the weights would make far too much of the last rows at risk."""
        return np.full(len(eta), len(terms) / self.response.values[:, 1].sum())

    def _against_those_at_risk(self, eta: Floats, terms: Floats) -> tuple[Floats, Floats]:
        """The terms' means among those at risk at each row's time; and their integrals over the row's hazard."""
        (time, event), risks = self.response.values.T, _exp(eta)
        order = np.argsort(time, kind="stable")
        firsts, lasts = (np.searchsorted(time[order], time, side) for side in ("left", "right"))

        def at_risk(values: Floats) -> Floats:
            return np.cumsum(values[..., order[::-1]], axis=-1)[..., ::-1][..., firsts]

        totals = at_risk(risks)
        means = at_risk(terms * risks) / totals
        return means, risks * np.cumsum((means * (event / totals))[..., order], axis=-1)[..., lasts - 1]


def likelihood_of(response: Response) -> Likelihood:
    """Ordered classes count as the numbers of their stages."""
    kinds: dict[str, type[Likelihood]] = {"binomial": Binomial, "poisson": Poisson, "cox": Cox}
    return kinds.get(response.family, Gaussian)(response)


def _exp(eta: Floats) -> Floats:
    return np.exp(np.clip(eta, -_LARGEST_PREDICTOR, _LARGEST_PREDICTOR))
