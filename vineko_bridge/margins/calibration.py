"""A light margin for variables that are already close to normal."""

import functools
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..runtime.arrays import Floats
from ..runtime.compiling import FEW_VALUES, loop

_FAR = 1e3


@dataclass(frozen=True)
class Calibration:
    """A stored CDF: straight lines between some quantiles of a training variable and their normal scores."""

    quantiles: Floats
    scores: Floats

    @classmethod
    def fit(cls, x: Floats) -> "Calibration":
        scores, levels = _knots(len(x))
        quantiles = np.interp(levels * (len(x) - 1), np.arange(float(len(x))), np.sort(x)) + 1e-9 * scores
        beyond = _FAR * (quantiles[-1] - quantiles[0]) / (2 * scores[-1])
        ends = np.concatenate([quantiles[:1] - beyond, quantiles, quantiles[-1:] + beyond])
        return cls(ends, np.concatenate([scores[:1] - _FAR, scores, scores[-1:] + _FAR]))

    def forward(self, x: Floats) -> Floats:
        return _interpolate(x, self.quantiles, self.scores)

    def inverse(self, scores: Floats) -> Floats:
        return _interpolate(scores, self.scores, self.quantiles)


@functools.lru_cache(maxsize=8)
def _knots(n: int) -> tuple[Floats, Floats]:
    """Evenly spaced scores, and their probabilities."""
    limit = -special.ndtri(2 / n)
    scores = np.linspace(-limit, limit, 2 * round(n ** (1 / 3) / 2) + 3)
    return scores, special.ndtr(scores)


def _interpolate(x: Floats, knots: Floats, heights: Floats) -> Floats:
    if np.size(x) <= FEW_VALUES:
        return np.interp(x, knots, heights)
    result = np.empty(x.shape)
    _draw_lines(np.clip(x.ravel(), knots[0], knots[-1]), knots, heights, result.reshape(-1))
    return result


@loop
def _draw_lines(x: Floats, knots: Floats, heights: Floats, result: Floats) -> None:
    """Each line overwrites the values from its start on. With so few, that is quicker than a search for each value."""
    for k in range(len(knots) - 1):
        start, height, slope = knots[k], heights[k], (heights[k + 1] - heights[k]) / (knots[k + 1] - knots[k])
        for i in range(len(x)):
            result[i] = result[i] if x[i] < start else height + slope * (x[i] - start)
