"""A light margin for variables that are already close to normal."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..runtime.arrays import Floats

_FAR = 1e3


@dataclass(frozen=True)
class Calibration:
    """A stored CDF: straight lines between some quantiles of a training variable and their normal scores."""

    quantiles: Floats
    scores: Floats

    @classmethod
    def fit(cls, x: Floats) -> "Calibration":
        limit = -special.ndtri(2 / len(x))
        scores = np.linspace(-limit, limit, 2 * round(len(x) ** (1 / 3) / 2) + 3)
        quantiles = np.interp(special.ndtr(scores) * (len(x) - 1), np.arange(len(x)), np.sort(x)) + 1e-9 * scores
        beyond = _FAR * (quantiles[-1] - quantiles[0]) / (2 * limit)
        ends = np.concatenate([quantiles[:1] - beyond, quantiles, quantiles[-1:] + beyond])
        return cls(ends, np.concatenate([scores[:1] - _FAR, scores, scores[-1:] + _FAR]))

    def forward(self, x: Floats) -> Floats:
        return np.interp(x, self.quantiles, self.scores)

    def inverse(self, scores: Floats) -> Floats:
        return np.interp(scores, self.scores, self.quantiles)
