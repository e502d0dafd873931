"""The kde1d margin (Geenens and Wang, 2018; Nagler, 2018), fitted in R or by pyvinecopulib."""

import weakref
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from .. import r
from ..runtime.arrays import Floats
from ..runtime.compiling import elementwise, formula
from ..runtime.simd import SCORE_LIMIT, cdf_and_tail, clamp, score
from ..runtime.vinecopulib import pyvinecopulib
from .margin import Margin
from .scales import Lattice, Scale


@formula
def _cdf_of_one(z: float) -> float:
    return cdf_and_tail(z)[0]


@formula
def _score_of_one(p: float) -> float:
    return score(p, 1 - p)


_normal_cdf, _normal_scores = elementwise(_cdf_of_one, special.ndtr), elementwise(_score_of_one, special.ndtri)


def _kde1d() -> Any:
    return pyvinecopulib("A kde1d margin", "Fit with margins='empirical', or install it").core.Kde1d


@dataclass(frozen=True)
class KernelMargin(Margin):
    """A density on a grid, on the given scale. It holds no R object, so it is evaluated and saved without R."""

    kind = "kde1d"
    grid: Floats
    density: Floats
    scale: Scale = field(default_factory=Scale)
    lattice: Lattice = field(default_factory=Lattice)
    score_limit: float = SCORE_LIMIT

    @staticmethod
    def estimate(x: Floats, engine: str, lower: float = np.nan, upper: float = np.nan) -> tuple[Floats, Floats]:
        """The grid and the density of `kde1d(x, xmin = lower, xmax = upper)`."""
        if engine == "r":
            return r.fit_kde1d(x, lower, upper)[:2]
        fit = _kde1d()(xmin=None if np.isnan(lower) else lower, xmax=None if np.isnan(upper) else upper)
        fit.fit(np.ascontiguousarray(x))
        return np.array(fit.grid_points), np.array(fit.values)

    @cached_property
    def _estimate(self) -> Any:
        # pyvinecopulib prints a long report if one of its objects is alive when Python ends, so let go of it then.
        weakref.finalize(self, vars(self).pop, "_estimate", None)
        return _kde1d().from_grid(self.grid, self.density)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_estimate"}

    def pdf(self, x: Floats) -> Floats:
        return self._estimate.pdf(self.scale.forward(x)) * self.scale.slope(x)

    def cdf(self, x: Floats) -> Floats:
        return clamp(self._estimate.cdf(clamp(self.scale.forward(x), self.grid[0], self.grid[-1])), 0, 1)

    def quantile(self, levels: Floats) -> Floats:
        return self.scale.inverse(self._estimate.icdf(levels))

    def interval(self, x: Floats) -> tuple[Floats, Floats]:
        scores = clamp(_normal_scores(self.cdf(x)), -self.score_limit, self.score_limit)
        return scores, scores

    def values(self, scores: Floats) -> Floats:
        return self.lattice.round(self._unrounded(scores), self.scale.lower, self.scale.upper)

    def slope(self, scores: Floats) -> Floats:
        inside = np.abs(scores[0]) < self.score_limit
        return inside * np.exp(-(scores[0] ** 2) / 2) / np.sqrt(2 * np.pi) / self.pdf(self._unrounded(scores))

    def _unrounded(self, scores: Floats) -> Floats:
        return self.quantile(_normal_cdf(clamp(scores[0], -self.score_limit, self.score_limit)))
