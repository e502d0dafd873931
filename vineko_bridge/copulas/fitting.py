"""Choosing and fitting the pair copulas of many edges at once."""

import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..runtime.arrays import Floats, Ints
from ..runtime.errors import InputError, check_choice
from ..runtime.simd import clamp
from .edges import CODES, EDGE, FAMILIES, FAMILY_NAMES, Edges
from .family import CopulaFamily
from .gaussian import elliptical_tau
from .independence import kendall_test

PAPER_FAMILIES = ("independence", "gaussian", "clayton", "frank", "gumbel")
CRITERIA = ("aic", "bic", "gaussian_first")
# A fit keeps this far inside the bounds, where the likelihood's derivative has not lost its digits.
_MARGIN = 1e-6


@dataclass(frozen=True)
class EdgeChoice:
    """How an edge's family is chosen.

    The criterion "gaussian_first" keeps the Gaussian copula unless another gains log n in log-likelihood for each of
    its parameters; "clear_gain" asks that of every family against independence.
    With `independence_test`, an edge is independent unless Kendall's test rejects that at 5%.
    A `coarse` search tries only every third of Student's degrees of freedom, and turns a family with one tail only
    to the side where the data are more dependent.
    """

    families: tuple[str, ...] = FAMILY_NAMES
    criterion: str = "aic"
    independence_test: bool = False
    coarse: bool = False

    @classmethod
    def checked(cls, families: Iterable[str] | str | None, criterion: str, independence_test: bool) -> "EdgeChoice":
        names = FAMILY_NAMES if families is None else (families,) if isinstance(families, str) else tuple(families)
        if not names:
            raise InputError("families is empty. Name at least one, such as 'gaussian'.")
        for name in names:
            check_choice("Each of the families", name, FAMILY_NAMES)
        check_choice("criterion", criterion, CRITERIA)
        return cls(names, criterion, independence_test and "independence" in names)

    def shapes(self, family: CopulaFamily) -> tuple[float, ...]:
        return (self.coarse and family.shapes[1::3]) or family.shapes

    def price(self, name: str, n: int) -> float:
        """What a family must gain in log-likelihood."""
        size = {"independence": 0, "student": 2}.get(name, 1)
        if self.criterion == "clear_gain":
            return size * math.log(n)
        if self.criterion == "gaussian_first":
            return 0.0 if name == "gaussian" else max(size, 1) * math.log(n)
        return size * (1.0 if self.criterion == "aic" else math.log(n) / 2)


def fit_edges(x: Floats, y: Floats, choice: EdgeChoice) -> Edges:
    """The best pair copula for each row of x with the same row of y. Both hold normal scores."""
    edges, x, y = np.zeros(len(x), EDGE), np.ascontiguousarray(x), np.ascontiguousarray(y)
    if choice.independence_test:
        tau, dependent = kendall_test(x, y)
    else:
        size = np.sqrt(np.vecdot(x, x) * np.vecdot(y, y)) + 1e-300
        tau, dependent = elliptical_tau(clamp(np.vecdot(x, y) / size, -1, 1)), np.ones(len(x), bool)
    signs, tau = np.where(tau >= 0, 1, -1), clamp(tau, -0.99, 0.99)
    sides = _heavier_tails(x, y, signs) if choice.coarse else np.zeros(len(x), int)
    for sign, side in set(zip(signs[dependent].tolist(), sides[dependent].tolist(), strict=True)):
        chosen = dependent & (signs == sign) & (sides == side) if len(x) > 1 else slice(None)
        edges[chosen] = _best_edges(x[chosen], y[chosen], tau[chosen], _plan(choice, sign, side, x.shape[1]))
    return edges


def _heavier_tails(x: Floats, y: Floats, signs: Ints) -> Ints:
    """1 where the dependence is stronger for large y than for small, and otherwise -1. `signs` are its own."""
    products = x * y
    return np.where(np.vecdot(products, x) + signs * np.vecdot(products, y) > 0, 1, -1)


class _Candidate(NamedTuple):
    """A rotated family. `rows` are its places in the plan, one for each of its shapes."""

    family: CopulaFamily
    rotation: int
    shapes: tuple[float, ...]
    bounds: tuple[float, float]
    rows: slice


class _Plan(NamedTuple):
    """`edges` and `prices` have a row for independence, and then the candidates' rows."""

    candidates: list[_Candidate]
    edges: Edges
    prices: Floats


@functools.lru_cache(maxsize=64)
def _plan(choice: EdgeChoice, sign: int, side: int, n: int) -> _Plan:
    """The families and rotations with this sign of dependence, and without a tail on the other side of y."""
    candidates, edges = [], [(0, 0, (0.0, 0.0))]
    prices = [choice.price("independence", n) if "independence" in choice.families else np.inf]
    for family in (family for family in FAMILIES.values() if family.name in choice.families):
        shapes, bounds = choice.shapes(family), (family.bounds[0] + _MARGIN, family.bounds[1] - _MARGIN)
        for rotation in (0,) if not family.rotates else (0, 180) if sign > 0 else (90, 270):
            if side * family.tail * (1 if rotation < 180 else -1) >= 0:
                rows = slice(len(edges), len(edges) + len(shapes))
                candidates.append(_Candidate(family, rotation, shapes, bounds, rows))
                edges += [(CODES[family.name], rotation, (0.0, shape)) for shape in shapes]
                prices += [choice.price(family.name, n)] * len(shapes)
    return _Plan(candidates, np.array(edges, EDGE), np.array(prices)[:, None])


def _best_edges(x: Floats, y: Floats, tau: Floats, plan: _Plan) -> Edges:
    thetas, reached = np.zeros((2, len(plan.edges), len(x)))
    reached[1:] = -np.inf
    shared: dict[tuple[object, int], tuple[Floats, Floats]] = {}

    def coordinates(family: CopulaFamily, rotation: int) -> tuple[Floats, Floats]:
        if (key := (family.coordinates, rotation)) not in shared:
            first, second = (-x if rotation in (90, 180) else x), (-y if rotation >= 180 else y)
            shared[key] = family.coordinates(first, 0.0), family.coordinates(second, 0.0)
        return shared[key] if family.rotates else shared.pop(key)

    for family, rotation, shapes, bounds, rows in plan.candidates:
        thetas[rows] = clamp(family.from_tau(-tau if rotation % 180 else tau), *bounds)
        if len(shapes) > 1:
            _climb_shapes(family, shapes, x, y, bounds, thetas[rows], reached[rows])
        else:
            to_beat = np.fmax.reduce(reached - plan.prices) + plan.prices[k := rows.start]
            family.maximise(*coordinates(family, rotation), thetas[k], 0.0, bounds, to_beat, reached[k])
    gains = reached - plan.prices
    edges = plan.edges[winners := (gains == np.fmax.reduce(gains)).argmax(axis=0)]
    edges["parameters"][:, 0] = thetas[winners, np.arange(len(x))]
    return edges


def _climb_shapes(
    family: CopulaFamily,
    shapes: tuple[float, ...],
    x: Floats,
    y: Floats,
    bounds: tuple[float, float],
    thetas: Floats,
    maxima: Floats,
) -> None:
    """Fill each shape's row of thetas and log-likelihoods in turn, for each edge until that stops rising."""
    theta, some, nothing = thetas[0].copy(), np.arange(len(x)), np.full(len(x), -np.inf)
    previous = nothing
    for k, shape in enumerate(shapes):
        reached = np.empty(len(x))
        family.maximise(
            family.coordinates(x, shape), family.coordinates(y, shape), theta, shape, bounds, nothing, reached
        )
        thetas[k, some], maxima[k, some] = theta, reached
        if not (count := np.count_nonzero(rising := reached > previous)):
            return
        previous = reached
        if count < len(x):
            x, y, theta, some, previous = x[rising], y[rising], theta[rising], some[rising], previous[rising]
