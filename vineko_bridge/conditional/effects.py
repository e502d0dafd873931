"""Each variable's effect in the user's units: its coefficient in an ordinary regression of the response's family.

The regression holds the columns that seem to matter, or all of them if the rows allow. It also holds the variable's
own conditional mean, which stands in for the confounders that are left out, as in double selection (Belloni,
Chernozhukov and Hansen, arXiv:1201.0224). Every coefficient is one Newton step from a single shared fit. Where
that fit separates the rows, it is Firth's, and the step follows his score.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import stats

from ..families import Response
from ..regression import OnePredictor, find_maximum, firth_score
from ..runtime.arrays import Floats, Ints, Mask
from ..runtime.threads import blocks
from .evidence import Evidence, Tests
from .observations import Observations
from .terms import SQUARED_RANK

STRAIGHT, CURVED, TURNING = range(3)
_ROWS_PER_TERM, _FEWEST_ROWS_PER_TERM = 10, 3
_MOST_TERMS = 500
_CLEAR = 1e-3  # the p-value below which a curve is believed
_CURVED_SHARE = 0.25  # of the straight line's sum of squares, that a curve must add
_HELD_BY_THE_RIDGE = 0.1  # If the predictor would move this much without the ridge, the rows may be separated.
_TOKEN_RIDGE = 1e-7  # Firth's fit needs one only for terms that span each other.
_CELLS_AT_ONCE, _COLUMNS_AT_ONCE = 60_000, 256
_NONE = 0  # among the places of terms in the design, where the intercept is never left out


class Effects(NamedTuple):
    """For each column: the slope for one standard deviation, its standard error, the effect's shape, and whether the
    column separates the rows.
    """

    slopes: Floats
    errors: Floats
    shapes: Ints
    separating: Mask
    degrees_of_freedom: Floats | float


def estimate_effects(tests: Tests, evidence: Evidence, columns: Ints, promising: Ints) -> Effects:
    """The effects of `columns`, which have one value each. `promising` lists columns by falling evidence."""
    data = evidence.observations
    fit = _Fit.of(data, promising).finite()
    slopes, errors, shapes = np.empty(len(columns)), np.empty(len(columns)), np.full(len(columns), STRAIGHT)
    at_once = min(1 + _CELLS_AT_ONCE // data.structure.n, _COLUMNS_AT_ONCE)
    for some in blocks(len(columns), at_once):
        residuals = np.array([tests.residuals[(j,)].values[0] for j in columns[some].tolist()])
        slopes[some], errors[some] = fit.slopes(columns[some], data.on_rows(residuals))
    shaped = np.flatnonzero(np.isin(columns, promising) & (np.diff(data.terms.starts)[columns] > 1))
    for some in blocks(len(shaped), 1 + _CELLS_AT_ONCE // (2 * data.structure.n)):
        shapes[shaped[some]] = fit.shapes(columns[shaped[some]])
    return Effects(slopes, errors, shapes, np.isin(columns, fit.separating), fit.degrees_of_freedom)


@dataclass(frozen=True)
class _Fit:
    """The shared regression on an intercept and the `chosen` terms, whose rows are in `design`.

    If some columns are `separating`, the fit and its `adjusted_score` are Firth's.
    """

    data: Observations
    response: Response
    chosen: Ints
    design: Floats
    coefficients: Floats
    separating: tuple[int, ...] = ()
    adjusted_score: Floats | None = None

    @classmethod
    def of(cls, data: Observations, promising: Ints) -> "_Fit":
        terms, response = data.terms, data.response.contrasts()[0]
        observations = min(data.structure.degrees_of_freedom, response.effective_rows)
        linear, ranked = np.flatnonzero(terms.linear), terms.of_columns(promising)
        ranking = [linear[data.kept[linear]], ranked[terms.linear[ranked]]]
        ranking += [linear] * (len(linear) * _ROWS_PER_TERM <= observations)
        chosen = np.array(list(dict.fromkeys(np.concatenate(ranking).tolist())), np.intp)
        chosen = chosen[: min(observations // _FEWEST_ROWS_PER_TERM, _MOST_TERMS)]
        design = np.vstack([np.ones(data.structure.n), terms.values[chosen]])
        if response.least_squares:
            # Least squares can use what is known of the clusters, and strata become part of the model.
            design = data.structure.whitened(design)
            response = replace(response, values=data.structure.whitened(response.values))
        return cls(data, response, chosen, design, response.maximise(design))

    def finite(self) -> "_Fit":
        """Under separation only the ridge keeps a coefficient from infinity, and its size is arbitrary."""
        unheld = self.response.ridge * self.coefficients @ self._inverse @ self.design
        if self.response.least_squares or np.ptp(unheld) < _HELD_BY_THE_RIDGE:
            return self
        likelihood, left = OnePredictor(self.response, self.design).identified()
        maximum, coefficients = find_maximum(likelihood), np.zeros(len(self.design))
        if not maximum.separating.any():
            return self
        coefficients[left], owners = maximum.coefficients, np.append(-1, self.data.terms.columns[self.chosen])
        score = firth_score(likelihood, likelihood.predictor(maximum.coefficients))
        separating = tuple(owners[left[maximum.separating]].tolist())
        return replace(self, coefficients=coefficients, separating=separating, adjusted_score=score)

    @cached_property
    def eta(self) -> Floats:
        return self.coefficients @ self.design + self.response.offset

    @property
    def _ridge(self) -> float:
        return self.response.ridge if self.adjusted_score is None else _TOKEN_RIDGE

    @cached_property
    def _inverse(self) -> Floats:
        return np.linalg.inv(self._weighted_design @ self.design.T + self._ridge * np.eye(len(self.design)))

    @cached_property
    def _weighted_design(self) -> Floats:
        return self._weighted(self.design)

    @cached_property
    def _score(self) -> Floats:
        return self.response.score(self.eta) if self.adjusted_score is None else self.adjusted_score

    @cached_property
    def _leverages(self) -> Floats:
        return self.response.leverages(self.eta, self.design, self._inverse)

    @property
    def degrees_of_freedom(self) -> int:
        rows = max(self.data.structure.degrees_of_freedom - len(self.chosen) - 1, 1)
        return min(rows, self.data.structure.together.count - 1) if self.data.structure.together else rows

    def slopes(self, columns: Ints, residuals: Floats) -> tuple[Floats, Floats]:
        """`residuals` are those of the columns' values given the other columns."""
        own = self._places(columns)
        values = self.data.terms.values[self.data.terms.starts[columns]].astype(float)
        x = self._unexplained(self._placed(values), own)
        # Where the other terms all but span the conditional mean, what is left of it is noise that knows the column.
        if len(self.chosen) < self.data.terms.linear.sum():
            means = self._unexplained(self._placed(values - residuals), own)
            x -= means * (self._inner(x, means) / (self._inner(means, means) + self._ridge))[:, None]
        working = self._working(own)
        information = self._inner(x, x) + self._ridge
        slopes = np.sum(x * working, axis=1) / information

        weighted = self._weighted(x)
        residuals, own_leverages = working - slopes[:, None] * weighted, x * weighted / information[:, None]
        own_leverages /= self.data.structure.counts
        is_new = (own == _NONE)[:, None]
        leverages = own_leverages if self.data.structure.together else own_leverages * is_new + self._leverages
        influences = self.response.influences(self.eta, x, residuals)
        robust = self.data.structure.variance(influences, np.minimum(leverages, 0.9), x**2)[0]
        floor = 0 if self.response.robust else information * self._dispersion(residuals)
        return slopes, np.sqrt(np.maximum(robust, floor)) / information

    def shapes(self, columns: Ints) -> list[int]:
        """Whether each column's rank and its square add clearly to its value, and whether the effect then turns."""
        terms, own = self.data.terms, self._places(columns)
        some, sizes = terms.of_columns(columns.tolist()), np.diff(terms.starts)[columns]
        left = self._unexplained(self._placed(terms.values[some].astype(float)), np.repeat(own, sizes))
        parts = (np.split(whole, sizes.cumsum()[:-1]) for whole in (left, terms.kinds[some]))
        return list(map(self._shape, *parts, self._working(own)))

    def _working(self, without: Ints) -> Floats:
        """The score after one Newton step that leaves out the term at each of these places."""
        return self._score + self._weighted(self._unexplained(self.eta[None], without))

    def _shape(self, x: Floats, kinds: Ints, working: Floats) -> int:
        information, moments = self.response.information(self.eta, x), x @ working
        coefficients = np.linalg.solve(information, moments)
        whole, alone = coefficients @ moments, moments**2 / information.diagonal()
        residuals = working - self._weighted(x).T @ coefficients
        noise = max(
            np.mean(self._dispersion(residuals)),
            self.data.structure.squares(residuals) / self.response.variances(self.eta).sum(),
        )
        if stats.chi2.sf((whole - alone[0]) / (noise + 1e-300), len(x) - 1) > _CLEAR:
            return STRAIGHT
        if whole > 2 * alone[kinds != SQUARED_RANK].max():
            return TURNING
        return CURVED if whole - alone[0] > _CURVED_SHARE * alone[0] else STRAIGHT

    def _places(self, columns: Ints) -> Ints:
        """Each column's row of the design. It has one value, and so at most one."""
        is_own = np.append(-1, self.data.terms.columns[self.chosen]) == columns[:, None]
        return np.where(is_own.any(axis=1), is_own.argmax(axis=1), _NONE)

    def _placed(self, values: Floats) -> Floats:
        rows = self.data.structure
        return rows.whitened(values) if self.response.least_squares or rows.design.strata else values

    def _weighted(self, values: Floats) -> Floats:
        return self.response.information_times(self.eta, values)

    def _inner(self, first: Floats, second: Floats) -> Floats:
        return np.sum(first * self._weighted(second), axis=1)

    def _dispersion(self, residuals: Floats) -> Floats | float:
        if not self.response.least_squares:
            return 1.0
        rows = self.data.structure
        return rows.squares(residuals) / max(rows.degrees_of_freedom - len(self.chosen) - 1, 1)

    def _unexplained(self, values: Floats, without: Ints) -> Floats:
        """What the fit's terms leave of each row of values, without the term at that row's entry of `without`."""
        coefficients, rows = (self._weighted_design @ values.T).T @ self._inverse, self._inverse[without]
        own = np.take_along_axis(coefficients, without[:, None], axis=1)
        shares = (without != _NONE) / self._inverse[without, without]
        return values - (coefficients - own * shares[:, None] * rows) @ self.design
