"""Between normal scores and Student's t quantiles, at a small part of the cost of SciPy's functions."""

import functools
from collections.abc import Callable

import numpy as np
from scipy import special

from ..runtime.arrays import Floats
from ..runtime.compiling import loop
from ..runtime.simd import SCORE_LIMIT, clamp, fit_polynomial, polynomial


@loop
def _apply_odd(x: Floats, end: float, coefficients: tuple[float, ...], result: Floats) -> None:
    for i in range(len(x)):
        r = clamp(x[i] * (1 / end), -1.0, 1.0)
        result[i] = r * polynomial(coefficients, (7 * r * r - 1) / (5 * r * r + 1))


def _approximate_odd(function: Callable[[Floats], Floats], end: float) -> Callable[[Floats], Floats]:
    """A polynomial stand-in for a smooth odd function on [-end, end]; constant beyond."""

    def per_unit(t: Floats) -> Floats:
        r = np.sqrt((1 + t) / (7 - 5 * t))
        return function(r * end) / r

    coefficients = fit_polynomial(per_unit, 31)

    def evaluate(x: Floats) -> Floats:
        result = np.empty(x.shape)
        _apply_odd(np.ravel(x), end, coefficients, result.reshape(-1))
        return result

    return evaluate


class StudentScale:
    """Maps for fixed degrees of freedom. Both go through sqrt(log(1 + t^2 / nu)), nearly linear in the score."""

    def __init__(self, nu: float) -> None:
        self.nu = nu
        self._from_score = _approximate_odd(self._exact_root, SCORE_LIMIT)
        self._to_score = _approximate_odd(self._exact_score, float(self._exact_root(np.array(SCORE_LIMIT))))

    def _exact_root(self, z: Floats) -> Floats:
        return np.sqrt(-np.log(special.betaincinv(self.nu / 2, 0.5, 2 * special.ndtr(-z))))

    def _exact_score(self, root: Floats) -> Floats:
        return -special.ndtri(special.stdtr(self.nu, -np.sqrt(self.nu * np.expm1(root**2))))

    def quantile(self, z: Floats) -> Floats:
        return np.copysign(np.sqrt(self.nu * np.expm1(self._from_score(z) ** 2)), z)

    def score(self, t: Floats) -> Floats:
        return self._to_score(np.copysign(np.sqrt(np.log1p(t * t / self.nu)), t))

    def log_density(self, t: Floats) -> Floats:
        nu = self.nu
        return -(nu + 1) / 2 * np.log1p(t * t / nu) - special.betaln(nu / 2, 0.5) - np.log(nu) / 2

    def rate(self, z: Floats, t: Floats) -> Floats:
        """dt/dz."""
        return np.exp(-z * z / 2 - self.log_density(t)) / np.sqrt(2 * np.pi)


student_scale = functools.lru_cache(maxsize=256)(StudentScale)
