"""The likelihood of one linear predictor, without shrinkage. It holds the design, so its users need not know it."""

from abc import ABC, abstractmethod
from typing import ClassVar, Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from ..data import RowStructure
from ..runtime.arrays import Floats

State = TypeVar("State")


class Likelihood(ABC, Generic[State]):
    """Each row's part is multiplied by its weight and its frequency. Baselines and thresholds are profiled out.

    A subclass gathers what it needs at one predictor in a `State`. The last is kept, since several methods ask in turn.
    """

    def __init__(self, rows: RowStructure) -> None:
        self.rows, self.weights = rows, np.ones(rows.n) if rows.row_weights is None else rows.row_weights
        self._last: tuple[Floats, State] | None = None

    def at(self, eta: Floats) -> State:
        last = self._last  # Threads share this object.
        if last is None or not np.array_equal(last[0], eta):
            last = self._last = eta.copy(), self._state(eta)
        return last[1]

    @abstractmethod
    def _state(self, eta: Floats) -> State: ...

    @abstractmethod
    def log_likelihood(self, eta: Floats) -> float: ...

    @abstractmethod
    def score(self, eta: Floats) -> Floats: ...

    @abstractmethod
    def variances(self, eta: Floats) -> Floats: ...

    @abstractmethod
    def information_times(self, eta: Floats, terms: Floats) -> Floats: ...

    def information(self, eta: Floats, terms: Floats) -> Floats:
        return self.information_times(eta, terms) @ terms.T

    def centred(self, eta: Floats, terms: Floats) -> Floats:
        """The terms without what the profiled parameters take of them."""
        return terms

    def influences(self, eta: Floats, terms: Floats, scores: Floats) -> Floats:
        return self.centred(eta, terms) * scores

    def leverages(self, eta: Floats, terms: Floats, inverse_information: Floats) -> Floats:
        products = inverse_information @ self.centred(eta, terms) * self.information_times(eta, terms)
        return products.sum(axis=0) / self.rows.counts + (0 if self.rows.together else self.baseline_leverages(eta))

    def baseline_leverages(self, eta: Floats) -> Floats | float:
        """A row's say in its stratum's intercept. A sum over the whole stratum does not feel it."""
        return 0.0


class Law(Protocol):
    """The distribution of one row's response, given its predictor."""

    takes_exposure: ClassVar[bool]

    def log_densities(self, eta: Floats) -> Floats: ...

    def residuals(self, eta: Floats) -> Floats: ...

    def row_variances(self, eta: Floats) -> Floats: ...


class Predictor(NamedTuple):
    """The whole predictor, with the exposure and the baselines."""

    eta: Floats


class IndependentRows(Likelihood[Predictor]):
    """A generalised linear model. The log of the exposure, over its mean, is added to every predictor."""

    def __init__(self, law: Law, rows: RowStructure) -> None:
        super().__init__(rows)
        exposure = rows.design.exposure if law.takes_exposure else None
        self.law, self.shift = law, 0.0 if exposure is None else np.log(exposure / rows.mean(exposure))

    def _state(self, eta: Floats) -> Predictor:
        return Predictor(eta + self.shift)

    def log_likelihood(self, eta: Floats) -> float:
        return float(self.weights @ self.law.log_densities(self.at(eta).eta))

    def score(self, eta: Floats) -> Floats:
        return self.weights * self.law.residuals(self.at(eta).eta)

    def variances(self, eta: Floats) -> Floats:
        return self.weights * self.law.row_variances(self.at(eta).eta)

    def information_times(self, eta: Floats, terms: Floats) -> Floats:
        return self.centred(eta, terms) * self.variances(eta)

    def information(self, eta: Floats, terms: Floats) -> Floats:
        """A matrix times its own transpose takes half the work."""
        scaled = self.centred(eta, terms) * np.sqrt(self.variances(eta))
        return scaled @ scaled.T
