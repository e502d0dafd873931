"""The X side under a design. The model of X describes the table's rows, and the tests are about a population.

Weights make that population unlike the table, and so do frequencies that are too large for the model to have been
fitted to them all. Strata ask about differences within each. What the other columns then still predict of a column's
residual is taken out, by weighted least squares within the strata.

Where the weights depend on y, a row's say in its own weighted fit biases the test: by one standard error with 100
columns and 600 rows. So under sampling weights each residual is that of a fit without its row.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ..data import RowStructure
from ..runtime.arrays import Floats, Ints, Mask
from .distributions import Block, Conditionals
from .terms import DESIGN, Terms

_ROWS_PER_TERM, _ROWS_PER_FURTHER_TERM, _MOST_TERMS = 4, 8, 300
_ROUNDS, _AT_ONCE = 4, 8  # of the search for further terms, and how many each may take
_BELOW_CHANCE = 0.8  # A term enters at this share of the largest normal score that chance would give.
_SHORTLIST = 100  # terms, among which that search chooses
_LARGEST_LEVERAGE = 0.8
_RIDGE = 1e-6  # on terms of unit length


@dataclass(frozen=True)
class Reweighting:
    """`units` holds every term for least squares, over its `lengths`. Those at `always` are in every regression,
    and the `optional` ones enter where they predict.
    """

    terms: Terms
    rows: RowStructure
    units: Floats
    lengths: Floats
    always: Ints
    optional: Mask
    inverse: Floats
    effective_rows: float

    @classmethod
    def of(cls, conditionals: Conditionals) -> Self | None:
        """None where the model of X will do. One of factors lacks a column's own tie to the exposure or the entry."""
        terms, rows, of_design = conditionals.terms, conditionals.rows, conditionals.terms.kinds == DESIGN
        unlike = rows.design.weights is not None or len(conditionals.copies) != rows.size or bool(rows.design.strata)
        if not (unlike or (conditionals.model.factors and of_design.any())):
            return None
        units = rows.for_least_squares(terms.values).astype(np.float32)
        lengths = np.linalg.norm(units, axis=1)
        lengths[lengths < 1e-5 * np.sqrt(rows.n)] = np.inf
        units /= lengths[:, None]
        effective = min(rows.effective_rows(), rows.degrees_of_freedom)
        fits_all = terms.linear.sum() <= min(effective / _ROWS_PER_TERM, _MOST_TERMS)
        always = of_design | (terms.linear & fits_all)
        inverse = _inverse(units[always].astype(float))
        return cls(terms, rows, units, lengths, np.flatnonzero(always), ~always & unlike, inverse, effective)

    def residuals(self, blocks: list[Block], values: list[Floats]) -> list[Floats]:
        """Each block's residuals, less what the columns outside it predict of them."""
        stops = np.cumsum(list(map(len, values)))[:-1]
        e = self.rows.for_least_squares(np.vstack(values).astype(float))
        # One product serves all blocks, which matters on a wide table.
        closeness = np.abs(_directions(e) @ self.units.T) if self.optional.any() else np.zeros((len(e), 1))
        return list(map(self._of_block, blocks, values, np.split(e, stops), np.split(closeness, stops)))

    def _of_block(self, block: Block, values: Floats, e: Floats, closeness: Floats) -> Floats:
        outside = ~np.isin(self.terms.columns, block)
        candidates = np.flatnonzero(outside & self.optional)
        limit = max(2.0, _BELOW_CHANCE * np.sqrt(2 * np.log(1 + len(candidates) * len(e))))
        if len(candidates) > _SHORTLIST:
            candidates = candidates[np.argpartition(-closeness.max(axis=0)[candidates], _SHORTLIST)[:_SHORTLIST]]
        base, own = self.units[self.always].astype(float), np.flatnonzero(~outside[self.always])

        def on_base(targets: Floats) -> Floats:
            coefficients, rows = targets @ base.T @ self.inverse, self.inverse[own]
            return coefficients - coefficients[:, own] @ np.linalg.solve(rows[:, own], rows)

        first = e - on_base(e) @ base
        left, further, slopes, more = first, np.empty(0, np.intp), np.empty((len(e), 0)), first[:0]
        for _ in range(_ROUNDS):
            scores = np.abs(_directions(left) @ self.units[candidates].T).max(axis=0) * np.sqrt(self.effective_rows)
            room = min(_AT_ONCE, int(self.effective_rows // _ROWS_PER_FURTHER_TERM) - len(further))
            best = np.argsort(-scores, kind="stable")[: max(room, 0)]
            if not len(best := best[scores[best] > limit]):
                break
            further, candidates = np.append(further, candidates[best]), np.delete(candidates, best)
            more = self.units[further] - on_base(self.units[further]) @ base
            slopes = first @ more.T @ _inverse(more)
            left = first - slopes @ more
        used = np.append(self.always, further)
        coefficients = np.hstack([on_base(e - slopes @ self.units[further]), slopes]) / self.lengths[used]
        residuals = self.rows.whitened(values - coefficients @ self.terms.values[used])
        if self.rows.design.weights is not None:
            its = self.inverse[own] @ base
            leverages = self._leverages + _leverages(more) - _leverages(its)
            residuals /= 1 - np.clip(leverages / self.rows.counts, 0, _LARGEST_LEVERAGE)
        return residuals.astype(np.float32)

    @cached_property
    def _leverages(self) -> Floats:
        return _leverages(self.units[self.always].astype(float))


def _leverages(units: Floats) -> Floats:
    return np.sum(_inverse(units) @ units * units, axis=0)


def _directions(values: Floats) -> Floats:
    return (values / (np.linalg.norm(values, axis=1, keepdims=True) + 1e-9)).astype(np.float32)


def _inverse(units: Floats) -> Floats:
    return np.linalg.inv(units @ units.T + _RIDGE * np.eye(len(units)))
