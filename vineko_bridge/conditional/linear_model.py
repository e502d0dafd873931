"""The model of y by least squares: a lasso, or forward steps on a wide table.

With a fitted link it predicts nearly as well as each family's own lasso, and its refits cost almost nothing.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np
from scipy.linalg import blas, lapack

from ..data import RowStructure
from ..families import Response
from ..lasso import Refits
from ..margins import Calibration
from ..runtime.arrays import Floats, Ints
from .distributions import Block
from .noise import is_homoskedastic, normality_pvalue
from .observations import Observations
from .search import Search
from .stepwise import Stepwise

_MOST_TERMS = 600  # that a refit may use, beside the active ones
_FOLDS = 5
_FEW_ACTIVE = 0.3  # the share of the terms below which copying the active ones saves time
_NORMAL_ENOUGH = 0.995
_ENOUGH_FOR_QUANTILES = 100_000  # rows
_MUCH_WORSE = 1.05  # times the variance of the residuals


@dataclass(frozen=True)
class LinearModel:
    """`terms` are those that a refit may use, and `owners` names the two columns of each, which differ for a product.

    `target` is y on the scale that fits best.
    `residuals_of` turns a prediction into residuals, and `residuals` are those of the fit with every column.
    """

    observations: Observations
    target: Floats
    terms: Floats
    owners: Ints
    refits: Refits | Stepwise
    residuals_of: Callable[[Floats], Floats]
    residuals: Floats
    used: frozenset[int]
    homoskedastic: bool
    _refitted: dict[Block, Floats] = field(default_factory=dict, compare=False, repr=False)

    @classmethod
    def by_lasso(cls, data: Observations, response: Response, engine: str) -> Self:
        targets = _targets(response)
        data, best = Search(data, data.structure.held_out_shares(_FOLDS, targets[0]), engine).run(targets)
        whitened, (terms, owners, penalty) = data.structure.for_lasso, best.closest(data, _MOST_TERMS)
        refits = Refits(whitened(terms), whitened(best.target), best.strength, penalty)
        return cls._of(data, response, best.target, terms, owners, refits)

    @classmethod
    def by_steps(cls, data: Observations, response: Response) -> Self:
        steps = Stepwise.best(data, _targets(response))
        return cls._of(data, response, steps.target, steps.terms, steps.owners, steps)

    @classmethod
    def _of(
        cls, data: Observations, response: Response, y: Floats, terms: Floats, owners: Ints, refits: Refits | Stepwise
    ) -> Self:
        rows, prediction, active = data.structure, refits.coefficients @ terms, refits.coefficients != 0
        if response.linked:
            residuals_of = _linked_residuals(rows, response, y, prediction, rows.for_least_squares(terms[active]))
        else:
            residuals_of = _numeric_residuals(rows, y, prediction)
        plain = (
            data.independent
            and not response.linked
            and is_homoskedastic(rows.whitened(y - prediction), prediction, data.terms, rows)
        )
        used = frozenset(owners[active].ravel().tolist())
        return cls(data, y, terms, owners, refits, residuals_of, residuals_of(prediction), used, plain)

    @property
    def method(self) -> str:
        return "a cross-validated lasso" if isinstance(self.refits, Refits) else "forward selection"

    @cached_property
    def additive(self) -> bool:
        """Whether effects that add up, and normal noise, explain y. Forward selection looks for no others."""
        if not isinstance(self.refits, Refits):
            return True
        coefficients, rows = self.refits.coefficients, self.observations.structure
        noise = rows.whitened(self.target - coefficients @ self.terms)
        has_products = coefficients[self.owners[:, 0] != self.owners[:, 1]].any()
        return not has_products and (self.observations.response.linked or _is_normal(noise, rows))

    def without(self, block: Block) -> Floats:
        return self.without_each([block])[0]

    def without_each(self, blocks: list[Block]) -> list[Floats]:
        """A fit that does not use a block needs no refit. The others share one pass over the terms."""
        if new := [block for block in blocks if not self.used.isdisjoint(block) and block not in self._refitted]:
            barred = (np.flatnonzero(np.isin(self.owners, block).any(axis=1)) for block in new)
            active = (coefficients := np.array(list(map(self.refits.without, barred)))).any(axis=0)
            some = active if active.mean() < _FEW_ACTIVE else slice(None)
            residuals = map(self.residuals_of, coefficients[:, some] @ self.terms[some])
            self._refitted.update(zip(new, residuals, strict=True))
        return [self._refitted.get(block, self.residuals) for block in blocks]


def _targets(response: Response) -> list[Floats]:
    """The response as a standardised number, and its normal scores if they differ."""
    rows = response.structure
    own = rows.standardised(response.as_number()[None])[0]
    scored = own if response.linked else rows.normal_ranks(own[None])[0]
    return [own, scored] if rows.mean(scored * own) < _NORMAL_ENOUGH else [own]


def _is_normal(noise: Floats, rows: RowStructure) -> bool:
    return bool(np.ptp(noise) < 1e-9 or normality_pvalue(noise, rows) > 1e-3)


def _numeric_residuals(rows: RowStructure, y: Floats, prediction: Floats) -> Callable[[Floats], Floats]:
    """Noise that is plainly not normal is made so, since its outliers would otherwise hide every effect."""
    noise = rows.whitened(y - prediction)
    if _is_normal(noise, rows):
        return lambda predicted: rows.whitened(y - predicted)
    normal = Calibration.fit(noise[rows.copies(_ENOUGH_FOR_QUANTILES)])

    def residuals_of(predicted: Floats) -> Floats:
        scores = normal.forward(rows.whitened(y - predicted))
        return scores - rows.mean(scores)

    return residuals_of


def _linked_residuals(
    rows: RowStructure, response: Response, y: Floats, prediction: Floats, active: Floats
) -> Callable[[Floats], Floats]:
    """The link is fitted to predictions that leave each row out, because the fit flatters its own rows."""

    def with_factors(predicted: Floats) -> Floats:
        return predicted + rows.common(y - predicted)

    leverage = np.minimum(_leverages(active) / rows.counts + rows.leverages, 0.9)
    unlinked = response.unlinked_share and response.unlinked_share * rows.standard_deviations(response.values)

    def link(predicted: Floats) -> Floats:
        held_out = with_factors(predicted) - rows.whitened(y - predicted) * leverage / (1 - leverage)
        return response.maximise(np.array([np.ones(len(held_out)), held_out]))

    whole, spread = link(prediction), rows.standard_deviations(y - prediction) ** 2

    def residuals_of(predicted: Floats) -> Floats:
        # Without a strong column, the whole fit's link is far too steep, and a few rows would get huge residuals.
        is_close = rows.standard_deviations(y - predicted) ** 2 < _MUCH_WORSE * spread
        intercept, slope = whole if is_close else link(predicted)
        linked = response.residuals_at(intercept + max(slope, 0) * with_factors(predicted) + response.offset)
        return rows.whitened(linked + unlinked * (y - predicted))

    return residuals_of


def _leverages(terms: Floats) -> Floats:
    """Of each observation, in a regression on these rows."""
    if not terms.any():
        return np.zeros(terms.shape[1])
    products = terms @ terms.T
    factor, order, rank, _ = lapack.dpstrf(products, 1e-11 * products.diagonal().max())
    inverse = lapack.dtrtri(factor[:rank, :rank])[0]
    whitened = blas.dtrmm(1.0, inverse, terms[order[:rank] - 1].T, side=1, overwrite_b=True)
    return np.einsum("nk,nk->n", whitened, whitened)
