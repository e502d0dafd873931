"""A response's likelihood as a function of a regression's coefficients."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import log_softmax, softmax

from ..families import Response
from ..runtime.arrays import Floats, Ints

_SPANNED = 1e-9  # A term that the earlier ones leave less than this share of has no coefficient of its own.


@dataclass(frozen=True)
class RegressionLikelihood(ABC):
    """`terms` has a row for each term. A direction is a change of the predictor eta, and has its shape."""

    response: Response
    terms: Floats

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of coefficients."""

    @property
    def offset(self) -> Floats | float:
        return 0.0

    @abstractmethod
    def directions(self, coefficients: Floats) -> Floats:
        """What the coefficients add to the predictor."""

    @abstractmethod
    def by_coefficient(self, direction: Floats) -> Floats:
        """From a gradient by the predictor to one by the coefficients."""

    @abstractmethod
    def log_likelihood(self, eta: Floats) -> float: ...

    @abstractmethod
    def score(self, eta: Floats) -> Floats: ...

    @abstractmethod
    def information_times(self, eta: Floats, direction: Floats) -> Floats: ...

    @abstractmethod
    def information(self, eta: Floats) -> Floats: ...

    @abstractmethod
    def influences(self, eta: Floats, inverse: Floats) -> tuple[Floats, Floats, Floats]:
        """Each row's pull on each coefficient, its share of that coefficient's information, and its leverage."""

    def predictor(self, coefficients: Floats) -> Floats:
        return self.directions(coefficients) + self.offset

    def identified(self) -> tuple[Self, Ints]:
        """Without the terms that earlier ones span, or that the likelihood cannot see; and which are left.

        So a Cox model loses its intercept, and a matched study what was matched on.
        """
        count = len(self.terms)
        information = self.information(self.predictor(np.zeros(self.size)))[:count, :count]
        least, root, left = _SPANNED * information.diagonal().max(initial=1), np.zeros((count, count)), list[int]()
        for j in range(count):
            column = information[j] - root[: len(left), j] @ root[: len(left)]
            if column[j] > least:
                root[len(left)] = column / np.sqrt(column[j])
                left.append(j)
        return replace(self, terms=self.terms[left]), np.array(left, np.intp)


class OnePredictor(RegressionLikelihood):
    @property
    def size(self) -> int:
        return len(self.terms)

    @property
    def offset(self) -> Floats | float:
        return self.response.offset

    def directions(self, coefficients: Floats) -> Floats:
        return coefficients @ self.terms

    def by_coefficient(self, direction: Floats) -> Floats:
        return self.terms @ direction

    def log_likelihood(self, eta: Floats) -> float:
        return self.response.log_likelihood(eta)

    def score(self, eta: Floats) -> Floats:
        return self.response.score(eta)

    def information_times(self, eta: Floats, direction: Floats) -> Floats:
        return self.response.information_times(eta, direction[None])[0]

    def information(self, eta: Floats) -> Floats:
        return self.response.likelihood.information(eta, self.terms)

    def influences(self, eta: Floats, inverse: Floats) -> tuple[Floats, Floats, Floats]:
        response, own = self.response, inverse @ self.terms
        shares = own * response.information_times(eta, own) / inverse.diagonal()[:, None]
        return response.influences(eta, own, self.score(eta)), shares, response.leverages(eta, self.terms, inverse)


@dataclass(frozen=True)
class SeveralPredictors(RegressionLikelihood):
    """Each class but the `baseline` has coefficients of its own, which follow each other class by class."""

    baseline: int = 0

    @property
    def _weights(self) -> Floats:
        return self.response.structure.counts * self.response.structure.sampling_weights

    @property
    def others(self) -> Ints:
        return np.delete(np.arange(len(self.response.classes)), self.baseline)

    @property
    def size(self) -> int:
        return len(self.others) * len(self.terms)

    def directions(self, coefficients: Floats) -> Floats:
        return np.insert(coefficients.reshape(len(self.others), -1) @ self.terms, self.baseline, 0, axis=0)

    def by_coefficient(self, direction: Floats) -> Floats:
        return (direction[self.others] @ self.terms.T).ravel()

    def log_likelihood(self, eta: Floats) -> float:
        return float(np.sum(self.response.encoded * log_softmax(eta, axis=0), axis=0) @ self._weights)

    def score(self, eta: Floats) -> Floats:
        return self._weights * (self.response.encoded - softmax(eta, axis=0))

    def information_times(self, eta: Floats, direction: Floats) -> Floats:
        chances = softmax(eta, axis=0)
        return self._weights * chances * (direction - np.sum(chances * direction, axis=0))

    def information(self, eta: Floats) -> Floats:
        units = np.eye(len(eta))[self.others, :, None]
        weights = [self.information_times(eta, unit)[self.others] for unit in units]
        return np.block([[self.terms * weight @ self.terms.T for weight in row] for row in weights])

    def influences(self, eta: Floats, inverse: Floats) -> tuple[Floats, Floats, Floats]:
        score, pulls, shares = self.score(eta), [], []
        for row, variance in zip(inverse, inverse.diagonal(), strict=True):
            own = self.directions(row)
            pulls.append(np.sum(own * score, axis=0))
            shares.append(np.sum(own * self.information_times(eta, own), axis=0) / variance)
        return np.array(pulls), np.array(shares), np.full(eta.shape[1], len(self.terms) / self.response.structure.size)
