"""Between normal scores and Student's t quantiles, at a small part of the cost of SciPy's functions."""

import functools
from collections.abc import Callable

import numpy as np
from scipy import special

from ..runtime.arrays import Floats
from ..runtime.compiling import FEW_VALUES, each, formula, interleave, loop, uncompiled
from ..runtime.simd import SCORE_LIMIT, clamp, expm1, fit_polynomial, log1p, polynomial

# Where a smooth odd function's domain ends, and the coefficients of a polynomial stand-in for it.
Approximation = tuple[float, tuple[float, ...]]


def _approximate_odd(function: Callable[[Floats], Floats], end: float) -> Approximation:
    def per_unit(t: Floats) -> Floats:
        r = np.sqrt((1 + t) / (7 - 5 * t))
        return function(r * end) / r

    return end, fit_polynomial(per_unit, 31)


@formula
def _odd(x: float, end: float, coefficients: tuple[float, ...]) -> float:
    """It is constant beyond the ends."""
    r = clamp(x * (1 / end), -1.0, 1.0)
    return r * polynomial(coefficients, (7 * r * r - 1) / (5 * r * r + 1))


@loop
def _quantiles(z: Floats, nu: float, end: float, coefficients: tuple[float, ...], t: Floats, logs: Floats) -> None:
    for i in each(len(z)):
        root = _odd(z[i], end, coefficients)
        t[i], logs[i] = np.copysign(np.sqrt(nu * expm1(root * root)), root), root * root
    interleave()


@loop
def _scores(t: Floats, nu: float, end: float, coefficients: tuple[float, ...], z: Floats) -> None:
    for i in each(len(t)):
        z[i] = _odd(np.copysign(np.sqrt(log1p(t[i] * t[i] * (1 / nu))), t[i]), end, coefficients)
    interleave()


class StudentScale:
    """Maps for fixed degrees of freedom. Both go through sqrt(log(1 + t^2 / nu)), nearly linear in the score."""

    def __init__(self, nu: float) -> None:
        self.nu, self._log_constant = nu, special.betaln(nu / 2, 0.5) + np.log(nu) / 2
        self._from_score = _approximate_odd(self._exact_root, SCORE_LIMIT)
        self._to_score = _approximate_odd(self._exact_score, float(self._exact_root(np.array(SCORE_LIMIT))))

    def _exact_root(self, z: Floats) -> Floats:
        return np.sqrt(-np.log(special.betaincinv(self.nu / 2, 0.5, 2 * special.ndtr(-z))))

    def _exact_score(self, root: Floats) -> Floats:
        return -special.ndtri(special.stdtr(self.nu, -np.sqrt(self.nu * np.expm1(root**2))))

    def quantile(self, z: Floats) -> Floats:
        return self._quantile_and_log(z)[0]

    def quantile_and_log_density(self, z: Floats) -> Floats:
        both = self._quantile_and_log(z)
        self._to_log_density(both[1])
        return both

    def score(self, t: Floats) -> Floats:
        z = np.empty(t.shape)
        (_scores if t.size > FEW_VALUES else uncompiled(_scores))(t.ravel(), self.nu, *self._to_score, z.reshape(-1))
        return z

    def _quantile_and_log(self, z: Floats) -> Floats:
        """t and log(1 + t^2 / nu)."""
        both, fill = np.empty((2, *z.shape)), _quantiles if z.size > FEW_VALUES else uncompiled(_quantiles)
        fill(z.ravel(), self.nu, *self._from_score, *both.reshape(2, -1))
        return both

    def _to_log_density(self, log: Floats) -> Floats:
        """From log(1 + t^2 / nu), in place."""
        log *= -(self.nu + 1) / 2
        log -= self._log_constant
        return log

    def rate(self, z: Floats, t: Floats) -> Floats:
        """dt/dz."""
        return np.exp(-z * z / 2 - self._to_log_density(np.log1p(t * t / self.nu))) / np.sqrt(2 * np.pi)


student_scale = functools.lru_cache(maxsize=256)(StudentScale)
