"""Terms that might enter a fitted regression, judged in its quadratic approximation."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..runtime.arrays import Floats

_SPANNED = 1e-4  # A term that the others leave less than this share of adds only rounding.


@dataclass(frozen=True)
class Entering:
    """Each array has a row for each of the terms, whose `values` times the predictor's information are `weighted`.

    Attributes
    ----------
    shared, explained : the information that they share with the regression's terms, and their coefficients on those
    sizes, information : their own information, and what the regression leaves of it
    gradient, dispersions : their scores, and the variance of each over its information
    """

    values: Floats
    weighted: Floats
    shared: Floats
    explained: Floats
    sizes: Floats
    information: Floats
    gradient: Floats
    dispersions: Floats | float

    @property
    def squares(self) -> Floats:
        """The squared normal score of each, if it alone entered."""
        return self._squares(self.gradient, self.information)

    def in_turn(self, first_limits: Floats, limits: Floats) -> Iterator[int]:
        """Forward selection: the rows that enter one after another, while a normal score passes its limit."""
        gradient, information, basis = self.gradient, self.information, np.empty((0, len(self.values)))
        while len(self.values):
            excess = self._squares(gradient, information) - (limits if len(basis) else first_limits) ** 2
            if excess[best := int(np.argmax(excess))] <= 0:
                return
            yield best
            column = self.weighted @ self.values[best] - self.explained @ self.shared[best] - basis[:, best] @ basis
            column /= (root := np.sqrt(information[best]))
            gradient, information = gradient - column * gradient[best] / root, information - column**2
            basis = np.vstack([basis, column])

    def _squares(self, gradient: Floats, information: Floats) -> Floats:
        return (
            gradient**2 / np.where(information > _SPANNED * self.sizes + 1e-9, information, np.inf) / self.dispersions
        )
