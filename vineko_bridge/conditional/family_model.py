"""The model of y where rows are many for each column: the family's own regression, without shrinkage.

It starts with the columns' values. If no rank, square or product adds to those, it is `plain`, and its own tests are
the most powerful. Otherwise it takes in such terms, and the model of X guards against those that it still lacks.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Self

import numpy as np
from scipy import special

from ..families import Response
from ..runtime.arrays import Floats, Ints
from .distributions import Block
from .entering import Entering
from .noise import is_homoskedastic
from .observations import Observations
from .terms import LEVEL

# Effective rows for each coefficient: of the first regression, and of the largest that may grow from it.
_ROWS_TO_START, _ROWS_TO_GROW = 8, 4
_MOST_COEFFICIENTS = 300
_MOST_ADDED = 12  # curves and products. Where more are wanted, the lasso chooses them better.
_STRONGEST = 25  # columns, whose products are tried
_FALSE_ALARM = 0.05  # for the curves together, and again for the products
_CURVE_ENTRY = 2.5  # the normal score at which a curve enters, once the regression is known not to be plain
_ROUNDS = 3
_SEPARATED = 0.1  # the share of the null model's information below which a fit is taken to separate the rows
_MOST_STEPS, _SETTLED = 25, 0.005  # of a refit, and the gain in deviance at which it ends


@dataclass(frozen=True)
class FamilyModel:
    """`design` has a row for the intercept and for each term, and `owners` names the two columns of each."""

    observations: Observations
    response: Response
    design: Floats
    owners: Ints
    coefficients: Floats
    plain: bool = True

    @classmethod
    def grown(cls, data: Observations, response: Response) -> Self | None:
        """None if the rows are too few, or if the fit nearly separates them, since its tests then fail."""
        terms, rows = data.terms, min(response.effective_rows, data.structure.degrees_of_freedom)
        is_level = terms.kinds == LEVEL
        baselines = is_level & ~np.append(False, is_level[:-1] & (np.diff(terms.columns) == 0))
        chosen = np.flatnonzero(terms.linear & ~baselines)
        if len(chosen) > min(rows / _ROWS_TO_START, _MOST_COEFFICIENTS):
            return None
        design = np.vstack([np.ones(data.structure.n), terms.values[chosen]])
        if response.least_squares:
            response = replace(response, values=data.structure.standardised(response.values[None])[0])
        owners = np.repeat(np.append(-1, terms.columns[chosen])[:, None], 2, axis=1)
        model = cls(data, response, design, owners, response.maximise(design))
        largest = min(rows // _ROWS_TO_GROW, len(design) + (_MOST_COEFFICIENTS if data.condensed else _MOST_ADDED))
        for _ in range(_ROUNDS):
            if model._separates or (richer := model._richer(largest - len(model.design))) is model:
                break
            if richer is None:
                return None
            model = richer
        return None if model._separates else model

    @property
    def method(self) -> str:
        return "an ordinary regression" + " with curves and products" * (not self.plain)

    @property
    def used(self) -> frozenset[int]:
        return frozenset(self.owners[1:][np.abs(self.wald_scores[1:]) > 2].ravel().tolist())

    @cached_property
    def homoskedastic(self) -> bool:
        """Whether the family's own variance can be believed."""
        if self.response.least_squares:
            data = self.observations
            return is_homoskedastic(self.response.residuals_at(self.eta), self.eta, data.terms, data.structure)
        return self.plain and not self.response.dispersed and not self.response.robust

    @cached_property
    def eta(self) -> Floats:
        return self.coefficients @ self.design + self.response.offset

    @cached_property
    def residuals(self) -> Floats:
        return self.response.score(self.eta)

    @cached_property
    def leverages(self) -> Floats:
        return np.minimum(self.response.leverages(self.eta, self.design, self._covariance), 0.9)

    @cached_property
    def dispersion(self) -> float:
        rows = self.observations.structure
        if not self.response.dispersed and rows.design.weights is None:
            return 1.0
        left = 1 - self.leverages - (self.response.likelihood.baseline_leverages(self.eta) if rows.together else 0)
        expected = (self.response.variances(self.eta) * rows.sampling_weights) @ np.maximum(left, 0)
        return float(rows.squares(self.residuals) / expected) + 1e-12

    def weighting_effects(self, eta: Floats, terms: Floats) -> Floats:
        """For each term, the mean sampling weight of the rows that inform on it, by which its variance grows."""
        if (weights := self.observations.structure.design.weights) is None:
            return np.ones(len(terms))
        shares = self.response.information_times(eta, terms) ** 2 / (self.response.variances(eta) + 1e-100) + 1e-100
        return shares @ weights / shares.sum(axis=1)

    @property
    def wald_scores(self) -> Floats:
        return self.coefficients / np.sqrt(self.dispersion * self._covariance.diagonal())

    def without(self, block: Block) -> Floats:
        residuals = self.response.residuals_at(self.predictor_without(block))
        return residuals - self.observations.structure.mean(residuals)

    def predictor_without(self, block: Block) -> Floats:
        """The refit starts at its quadratic approximation, and steps by the whole fit's information."""
        response, own = self.response, self._rows_of(block)
        coefficients = self._restricted(self.coefficients, own)
        eta = coefficients @ self.design + response.offset
        for _ in range(0 if response.least_squares else _MOST_STEPS):
            gradient = self.design @ response.score(eta) - response.ridge * coefficients
            direction = self._restricted(self._covariance @ gradient, own)
            if (slope := gradient @ direction) < _SETTLED * self.dispersion:
                break
            change = direction @ self.design
            curvature = (
                change @ response.information_times(eta, change[None])[0] + response.ridge * direction @ direction
            )
            step, before = min(slope / curvature, 2.0), response.log_likelihood(eta)
            while step * slope > 1 and response.log_likelihood(eta + step * change) < before:
                step /= 2
            coefficients, eta = coefficients + step * direction, eta + step * change
        return eta

    def unexplained(self, values: Floats, block: Block = ()) -> Floats:
        """What the terms of the columns outside the block leave of each row of values."""
        coefficients = values @ self._weighted.T @ self._covariance
        left = values - self._restricted(coefficients, self._rows_of(block)) @ self.design
        return self.observations.structure.within_strata(left)

    def _rows_of(self, block: Block) -> Ints:
        return np.flatnonzero(np.isin(self.owners, block).any(axis=1))

    def _restricted(self, coefficients: Floats, own: Ints) -> Floats:
        """The nearest coefficients that are 0 at `own`."""
        rows = self._covariance[own]
        return coefficients - coefficients[..., own] @ np.linalg.solve(rows[:, own], rows)

    @cached_property
    def _weighted(self) -> Floats:
        return self.response.information_times(self.eta, self.design)

    @cached_property
    def _covariance(self) -> Floats:
        return np.linalg.inv(self._weighted @ self.design.T + self.response.ridge * np.eye(len(self.design)))

    @property
    def _separates(self) -> bool:
        null = np.full(len(self.eta), self.response.null_intercepts()[0])
        return bool(self.response.variances(self.eta).sum() < _SEPARATED * self.response.variances(null).sum())

    def _candidates(self) -> tuple[Floats, Ints]:
        """The curves and then the products, with their columns."""
        terms = self.observations.terms
        strengths = np.bincount(self.owners[1:, 0], self.wald_scores[1:] ** 2)
        strongest = np.isin(terms.columns, np.argsort(-strengths, kind="stable")[:_STRONGEST])
        curves, factors = (
            np.flatnonzero(~terms.linear),
            np.flatnonzero(strongest & terms.ranked & (terms.kinds != LEVEL)),
        )
        pairs = np.array(list(combinations(factors, 2)), np.intp).reshape(-1, 2)
        values = np.empty((len(curves) + len(pairs), terms.values.shape[1]))
        values[: len(curves)] = terms.values[curves]
        for product, (first, second) in zip(values[len(curves) :], pairs, strict=True):
            np.multiply(terms.values[first], terms.values[second], out=product)
        return values, terms.columns[np.vstack([np.repeat(curves[:, None], 2, axis=1), pairs])]

    def _richer(self, room: int) -> Self | None:
        """With the terms that forward selection takes. None if they find no room."""
        values, owners = self._candidates()
        is_product = owners[:, 0] != owners[:, 1]
        alarms = -special.ndtri(_FALSE_ALARM / 2 / np.bincount(is_product, minlength=2)[is_product.astype(np.intp)])
        limits, taken = np.where(is_product, alarms, _CURVE_ENTRY), list[int]()
        # A number is better left to the lasso, which needs less room.
        to_lasso = self.response.least_squares and not self.observations.condensed
        entering = self.entering(values)
        for best in entering.in_turn(alarms if self.plain else limits, limits):
            if len(taken) >= room or to_lasso:
                return None
            taken.append(best)
        if not taken:
            return self
        # Forward selection takes one of several like curves. Without the others, its column would stand in for theirs.
        taken = sorted({*taken, *np.flatnonzero(~is_product & (entering.squares > limits**2)).tolist()})
        if len(taken) > room:
            return None
        return self.with_terms(self.observations.structure.standardised(values[taken]), owners[taken])

    def entering(self, values: Floats) -> Entering:
        weighted = self.response.information_times(self.eta, values)
        shared = weighted @ self.design.T
        explained, sizes = shared @ self._covariance, np.einsum("ki,ki->k", weighted, values)
        gradient = values @ self.residuals - self.response.ridge * explained @ self.coefficients
        information = sizes - np.einsum("kj,kj->k", explained, shared)
        dispersions = self._dispersions(values, information)
        return Entering(values, weighted, shared, explained, sizes, information, gradient, dispersions)

    def _dispersions(self, values: Floats, information: Floats) -> Floats | float:
        """The variance of each new term's score, over its information."""
        if (rows := self.observations.structure).design.weights is None:
            return self.dispersion
        left = self.unexplained(values)
        sandwich = rows.squares(self.response.influences(self.eta, left, self.residuals))
        return np.maximum(
            self.dispersion * self.weighting_effects(self.eta, left), sandwich / (abs(information) + 1e-9)
        )

    def with_terms(self, values: Floats, owners: Ints) -> Self:
        design, owners = np.vstack([self.design, values]), np.vstack([self.owners, owners])
        coefficients = self.response.maximise(design, np.append(self.coefficients, np.zeros(len(values))))
        return replace(self, design=design, owners=owners, coefficients=coefficients, plain=False)
