"""Choosing a numeric column's margin, and checking it against the data."""

import math
from collections.abc import Hashable
from numbers import Real
from typing import Any

import numpy as np
from scipy import special

from ..runtime.arrays import Floats, Ints
from ..runtime.errors import InputError
from .empirical import DiscreteMargin, EmpiricalMargin
from .kernel import KernelMargin
from .margin import Margin
from .scales import Lattice, Scale

MARGINS = ("auto", "kde1d", "empirical")
# A column is discrete if this share of its values repeat earlier ones, or if one value fills this share of the rows.
_REPEATS, _ATOM = 0.25, 0.01
# A kernel fit passes within this / sqrt(n) of the empirical CDF. The true CDF does so about half of the time.
_KS_BOUND = 0.8
_MASS_OUTSIDE = 3.0  # The most that a fit may put beyond either extreme of the data, in rows.


def fit_margin(
    x: Floats, name: Hashable, method: str, engine: str, kind: str | None = None, bounds: Any = None
) -> Margin:
    """`kind` and `bounds` are the user's overrides for this column."""
    support, counts = np.unique(x, return_counts=True)
    lower, upper = _bounds(support, name, bounds)
    ties = len(support) < (1 - _REPEATS) * len(x) or counts.max() >= max(5, _ATOM * len(x))
    if kind == "discrete" or (kind is None and ties and method != "kde1d"):
        return DiscreteMargin(support, counts)
    if method == "kde1d":
        limits = [bound if bounds is not None and math.isfinite(bound) else np.nan for bound in (lower, upper)]
        if plain := _estimate(x, engine, *limits):
            return KernelMargin(*plain)
    lattice = Lattice() if kind == "continuous" else Lattice.fit(x)
    if method == "auto" and lower < support[0] and support[-1] < upper:
        scale = Scale.fit(x, lower, upper)
        if estimate := _estimate(scale.forward(x), engine):
            margin = KernelMargin(*estimate, scale, lattice, float(-special.ndtri(0.02 / len(x))))
            if _fits(margin, support, counts):
                return margin
    return EmpiricalMargin(support, counts, lattice)


def _estimate(x: Floats, engine: str, lower: float = np.nan, upper: float = np.nan) -> tuple[Floats, Floats] | None:
    """None where kde1d breaks down, as it can when nearly all values are equal."""
    grid, density = KernelMargin.estimate(x, engine, lower, upper)
    sound = np.isfinite(grid).all() and (np.diff(grid) > 0).all() and np.isfinite(density).all() and density.max() > 0
    return (grid, density) if sound else None


def _bounds(support: Floats, name: Hashable, given: Any) -> tuple[float, float]:
    """The given bounds, or else 0 for a column of one sign, and 1 for a column of shares."""
    least, most = support[0], support[-1]
    if given is None:
        return 0.0 if least >= 0 else -math.inf, 0.0 if most <= 0 else 1.0 if least >= 0 and most <= 1 else math.inf
    if not isinstance(given, tuple | list) or len(given) != 2 or not all(isinstance(b, Real | None) for b in given):
        raise InputError(f"The bounds of column {name!r} must be (lower, upper), with None for no bound.")
    lower, upper = -math.inf if given[0] is None else float(given[0]), math.inf if given[1] is None else float(given[1])
    if not (lower <= least and most <= upper):
        raise InputError(f"Column {name!r} runs from {least:g} to {most:g}, outside its bounds {given}. Widen them.")
    return lower, upper


def _fits(margin: KernelMargin, support: Floats, counts: Ints) -> bool:
    n, fitted = counts.sum(), margin.cdf(support)
    gap = np.abs(fitted - (counts.cumsum() - counts / 2) / n).max()
    outside = n * np.array([fitted[0], 1 - fitted[-1]])
    return bool(gap <= _KS_BOUND / math.sqrt(n) and (outside <= _MASS_OUTSIDE).all() and (outside >= 0.02).all())
