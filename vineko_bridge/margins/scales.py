"""A column's support: its bounds and tails, which a change of scale removes, and the lattice of its rounding."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..runtime.arrays import Floats

_LONG_TAIL = 5.5  # standard deviations of the normal distribution with the same quartiles
_MOST_DECIMALS = 6


@dataclass(frozen=True)
class Scale:
    """A log or logit for finite bounds, then a shift and a division, then asinh for long tails."""

    lower: float = -math.inf
    upper: float = math.inf
    centre: float = 0.0
    spread: float = 1.0
    long_tails: bool = False

    @classmethod
    def fit(cls, x: Floats, lower: float, upper: float) -> "Scale":
        """x must lie strictly between the bounds."""
        free = cls(lower, upper).forward(x)
        first, centre, third = np.quantile(free, [0.25, 0.5, 0.75]).tolist()
        spread = (third - first) / 1.349 or 1.0
        return cls(lower, upper, centre, spread, bool(np.abs(free - centre).max() > _LONG_TAIL * spread))

    def forward(self, x: Floats) -> Floats:
        if self._bounded:
            tiny = np.finfo(float).tiny
            below = np.log(np.maximum(x - self.lower, tiny)) if self.lower > -math.inf else 0.0
            above = np.log(np.maximum(self.upper - x, tiny)) if self.upper < math.inf else 0.0
            x = np.subtract(below, above)
        t = (x - self.centre) / self.spread
        return np.arcsinh(t) if self.long_tails else t

    def inverse(self, t: Floats) -> Floats:
        free = self.centre + self.spread * (np.sinh(t) if self.long_tails else t)
        if not self._bounded:
            return free
        free = np.clip(free, -300, 300)
        if self.upper == math.inf:
            return self.lower + np.exp(free)
        if self.lower == -math.inf:
            return self.upper - np.exp(-free)
        return self.lower + (self.upper - self.lower) * special.expit(free)

    def slope(self, x: Floats) -> Floats:
        """The derivative of `forward`."""
        rate = (1 / (x - self.lower) + 1 / (self.upper - x) if self._bounded else np.ones_like(x)) / self.spread
        return rate / np.cosh(self.forward(x)) if self.long_tails else rate

    @property
    def _bounded(self) -> bool:
        return self.lower > -math.inf or self.upper < math.inf


@dataclass(frozen=True)
class Lattice:
    """The numbers (offset + k * step) / 10^decimals, for whole k. With a step of 0, all numbers."""

    decimals: int = 0
    offset: int = 0
    step: int = 0

    @classmethod
    def fit(cls, x: Floats) -> "Lattice":
        # A column that was stored in single precision has only the nearest such number to each rounded value.
        with np.errstate(over="ignore"):
            single = np.array_equal(x.astype(np.float32), x)
        for decimals in range(_MOST_DECIMALS + 1):
            if (largest := np.abs(x).max() * 10.0**decimals) > 1e15:
                break
            stored = np.float32 if single and largest <= 1e6 else np.float64
            if all(np.array_equal(np.round(part, decimals).astype(stored), part) for part in (x[:20], x)):
                whole = np.rint(x * 10.0**decimals).astype(np.int64)
                return cls(decimals, int(whole[0]), int(np.gcd.reduce(whole - whole[0])))
        return cls()

    def round(self, x: Floats, lower: float = -math.inf, upper: float = math.inf) -> Floats:
        """The nearest points of the lattice that lie strictly between the bounds."""
        if not self.step:
            return x
        low, high, k = ((value * 10.0**self.decimals - self.offset) / self.step for value in (lower, upper, x))
        k = np.clip(np.rint(k), np.floor(low) + 1, np.ceil(high) - 1)
        return (self.offset + k * self.step) / 10.0**self.decimals
