"""Each variable's effect in the user's units: its coefficient in an ordinary regression of the response's family.

The regression holds the columns that seem to matter, or all of them if the rows allow. It also holds the variable's
own conditional mean, which stands in for the confounders that are left out, as in double selection (Belloni,
Chernozhukov and Hansen, arXiv:1201.0224). Every coefficient is one Newton step from a single shared fit.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import stats

from ..runtime.arrays import Floats, Ints
from ..runtime.threads import blocks
from .evidence import Evidence, Tests
from .likelihoods import Gaussian, Likelihood, likelihood_of
from .pvalues import sandwich
from .study import Study
from .terms import SQUARED_RANK

STRAIGHT, CURVED, TURNING = range(3)
_ROWS_PER_TERM, _FEWEST_ROWS_PER_TERM = 10, 3
_MOST_TERMS = 500
_CLEAR = 1e-3  # the p-value below which a curve is believed
_CURVED_SHARE = 0.25  # of the straight line's sum of squares, that a curve must add
_COLUMNS_AT_ONCE = 256


class Effects(NamedTuple):
    """For each column: the slope for one standard deviation, its standard error, and the effect's shape."""

    slopes: Floats
    errors: Floats
    shapes: Ints
    freedom: int


def estimate_effects(tests: Tests, evidence: Evidence, columns: Ints, promising: Ints) -> Effects:
    """The effects of `columns`, which have one value each. `promising` lists columns by falling evidence."""
    study, terms = evidence.study, evidence.study.terms
    fit = _Fit.of(study, promising)
    slopes, errors, shapes = np.empty(len(columns)), np.empty(len(columns)), np.full(len(columns), STRAIGHT)
    inside = np.isin(columns, terms.columns[fit.chosen])
    outside = np.flatnonzero(~inside)
    for some in [*np.flatnonzero(inside)[:, None], *(outside[part] for part in blocks(len(outside), _COLUMNS_AT_ONCE))]:
        residuals = np.array([tests.residuals[(j,)].values[0] for j in columns[some].tolist()])
        slopes[some], errors[some] = fit.slopes(columns[some], study.on_rows(residuals))
    for k in np.flatnonzero(np.isin(columns, promising)):
        shapes[k] = fit.shape(int(columns[k]))
    return Effects(slopes, errors, shapes, fit.freedom)


@dataclass(frozen=True)
class _Fit:
    """The shared regression on an intercept and the `chosen` terms, whose rows are in `design`."""

    study: Study
    likelihood: Likelihood
    chosen: Ints
    design: Floats
    eta: Floats

    @classmethod
    def of(cls, study: Study, promising: Ints) -> "_Fit":
        terms, response, likelihood = study.terms, study.response, likelihood_of(study.response)
        observations = study.freedom
        if response.family in ("binomial", "cox"):
            events = response.values[:, 1].sum() if response.family == "cox" else np.bincount(response.values > 0).min()
            observations = min(observations, 2 * int(events))
        linear, ranked = np.flatnonzero(terms.linear), terms.of_columns(promising)
        ranking = [linear[study.kept[linear]], ranked[terms.linear[ranked]]]
        ranking += [linear] * (len(linear) * _ROWS_PER_TERM <= observations)
        chosen = np.array(list(dict.fromkeys(np.concatenate(ranking).tolist())), np.intp)
        chosen = chosen[: min(observations // _FEWEST_ROWS_PER_TERM, _MOST_TERMS)]
        design = np.vstack([np.ones(study.n), terms.values[chosen]])
        if isinstance(likelihood, Gaussian):
            # Least squares can use what is known of the clusters, and strata become part of the model.
            design = study.whitened(design)
            likelihood = Gaussian(type(response)("gaussian", study.whitened(response.values)))
        return cls(study, likelihood, chosen, design, likelihood.maximise(design) @ design)

    @cached_property
    def _inverse(self) -> Floats:
        return np.linalg.inv(self.likelihood.information(self.eta, self.design))

    @cached_property
    def _curved_design(self) -> Floats:
        return self._curve(self.design)

    @cached_property
    def _score(self) -> Floats:
        return self.likelihood.score(self.eta)

    @cached_property
    def _leverages(self) -> Floats:
        return self.likelihood.leverages(self.eta, self.design, self._inverse)

    @property
    def freedom(self) -> int:
        rows = max(self.study.freedom - len(self.chosen) - 1, 1)
        return min(rows, self.study.together.count - 1) if self.study.together else rows

    def slopes(self, columns: Ints, residuals: Floats) -> tuple[Floats, Floats]:
        """For columns outside the fit, or for one inside it. `residuals` are their values' given the other columns."""
        own = np.flatnonzero(np.isin(self.study.terms.columns[self.chosen], columns)) + 1
        values = self.study.terms.values[self.study.terms.starts[columns]].astype(float)
        x, means = (
            self._unexplained(self._placed(values), own),
            self._unexplained(self._placed(values - residuals), own),
        )
        # Where the other terms all but span the conditional mean, what is left of it is noise that knows the column.
        if len(self.chosen) < self.study.terms.linear.sum():
            x -= means * (self._inner(x, means) / (self._inner(means, means) + self.likelihood.ridge))[:, None]
        working = self._score + self._curve(self._unexplained(self.eta[None], own))
        information = self._inner(x, x) + self.likelihood.ridge
        slopes = np.sum(x * working, axis=1) / information

        curved = self._curve(x)
        left, own_leverages = working - slopes[:, None] * curved, x * curved / information[:, None]
        leverages = own_leverages if self.study.together else own_leverages * (not len(own)) + self._leverages
        robust = sandwich(self.likelihood.influences(self.eta, x, left), np.minimum(leverages, 0.9), self.study)[0]
        return slopes, np.sqrt(np.maximum(robust, information * self._dispersion(left))) / information

    def shape(self, column: int) -> int:
        """Whether the column's rank and its square add clearly to its value, and whether the effect then turns."""
        terms = self.study.terms
        some = terms.of_columns([column])
        if len(some) == 1:
            return STRAIGHT
        own = np.flatnonzero(terms.columns[self.chosen] == column) + 1
        x = self._unexplained(self._placed(terms.values[some].astype(float)), own)
        working = (self._score + self._curve(self._unexplained(self.eta[None], own)))[0]
        information, moments = self.likelihood.information(self.eta, x), x @ working
        coefficients = np.linalg.solve(information, moments)
        whole, alone = coefficients @ moments, moments**2 / information.diagonal()
        left = working - self._curve(x).T @ coefficients
        noise = max(np.mean(self._dispersion(left)), left @ left / self.likelihood.weights(self.eta).sum())
        if stats.chi2.sf((whole - alone[0]) / (noise + 1e-300), len(some) - 1) > _CLEAR:
            return STRAIGHT
        if whole > 2 * alone[terms.kinds[some] != SQUARED_RANK].max():
            return TURNING
        return CURVED if whole - alone[0] > _CURVED_SHARE * alone[0] else STRAIGHT

    def _placed(self, values: Floats) -> Floats:
        return self.study.whitened(values) if isinstance(self.likelihood, Gaussian) else values

    def _curve(self, values: Floats) -> Floats:
        return self.likelihood.curve(self.eta, values)

    def _inner(self, first: Floats, second: Floats) -> Floats:
        return np.sum(first * self._curve(second), axis=1)

    def _dispersion(self, left: Floats) -> Floats | float:
        if not isinstance(self.likelihood, Gaussian):
            return 1.0
        return np.sum(left**2, axis=-1) / max(self.study.freedom - len(self.chosen) - 1, 1)

    def _unexplained(self, values: Floats, without: Ints) -> Floats:
        """What the fit's terms, but those at `without`, leave of each row of values."""
        coefficients = values @ self._curved_design.T @ self._inverse
        rows = self._inverse[without]
        coefficients -= coefficients[:, without] @ np.linalg.solve(rows[:, without], rows)
        return values - coefficients @ self.design
