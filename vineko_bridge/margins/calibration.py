"""A light margin for variables that are already close to normal."""

import functools
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..runtime.arrays import Floats, Ints
from ..runtime.compiling import FEW_VALUES, loop
from ..runtime.simd import clamp

_FAR = 1e3


@dataclass(frozen=True)
class Calibration:
    """A stored CDF: straight lines between some quantiles of a training variable and their normal scores."""

    quantiles: Floats
    scores: Floats

    @classmethod
    def fit(cls, x: Floats) -> "Calibration":
        (scores, below, shares), ordered = _knots(len(x)), np.sort(x)
        lower, quantiles = ordered[below], np.empty(len(scores))
        quantiles[1:-1] = (ordered[below + 1] - lower) * shares + lower + 1e-9 * scores[1:-1]
        beyond = _FAR * (quantiles[-2] - quantiles[1]) / (2 * scores[-2])
        quantiles[0], quantiles[-1] = quantiles[1] - beyond, quantiles[-2] + beyond
        return cls(quantiles, scores.copy())

    def forward(self, x: Floats) -> Floats:
        return _interpolate(x, self.quantiles, self.scores)

    def inverse(self, scores: Floats) -> Floats:
        return _interpolate(scores, self.scores, self.quantiles)


@functools.lru_cache(maxsize=8)
def _knots(n: int) -> tuple[Floats, Ints, Floats]:
    """Evenly spaced scores between two far ends; and for each, the rank below its quantile and the way to the next."""
    limit = -special.ndtri(2 / n)
    scores = np.linspace(-limit, limit, 2 * round(n ** (1 / 3) / 2) + 3)
    below, shares = np.divmod(special.ndtr(scores) * (n - 1), 1)
    return np.concatenate([scores[:1] - _FAR, scores, scores[-1:] + _FAR]), below.astype(np.intp), shares


def _interpolate(x: Floats, knots: Floats, heights: Floats) -> Floats:
    if np.size(x) <= FEW_VALUES:
        return np.interp(x, knots, heights)
    result = np.empty(x.shape)
    _draw_lines(clamp(x.ravel(), knots[0], knots[-1]), knots, heights, result.reshape(-1))
    return result


@loop
def _draw_lines(x: Floats, knots: Floats, heights: Floats, result: Floats) -> None:
    """Each line overwrites the values from its start on. With so few, that is quicker than a search for each value."""
    for k in range(len(knots) - 1):
        start, height, slope = knots[k], heights[k], (heights[k + 1] - heights[k]) / (knots[k + 1] - knots[k])
        for i in range(len(x)):
            result[i] = result[i] if x[i] < start else height + slope * (x[i] - start)
