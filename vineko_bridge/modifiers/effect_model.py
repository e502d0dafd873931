"""The regression of a trial: what both arms share, plus the centred treatment times its effect.

A randomised treatment, once centred, is uncorrelated with every function of the columns. So a fault in the shared part
only adds noise, and that part may be chosen freely to predict well.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Self

import numpy as np
from scipy import special

from ..conditional import LEVEL, Observations, Terms
from ..conditional.boosting import BoostedTrees
from ..data import midranks, standardised
from ..families.target import unusual
from ..runtime.arrays import Floats, Ints
from .jackknife import TrialRegression
from .spread import noise_spreads

# For every column's product to be in the regression: rows of the smaller arm for each, and effective rows for each
# coefficient where a likelihood is maximised.
_ARM_ROWS_PER_PRODUCT, _ROWS_PER_COEFFICIENT = 2.5, 8
_MOST_PRODUCTS, _MOST_STRATA = 300, 30
_ROWS_TO_GROW = 5  # effective rows for each coefficient
_PAIRED_SHARED, _PAIRED_MODIFIERS = 20, 4  # the strongest columns, whose products are tried
_CUTS = np.arange(1, 8) / 8  # the quantiles at which the effect may jump
# How many terms may enter by chance. In the effect, one that does so costs the tests their simplest form.
_CHANCE_ENTRIES, _FALSE_ALARM = 0.3, 0.05
_ROUNDS = 3
_MOSTLY_DISTINCT = 0.75  # the share of rows that differ from the commonest value
_NO_COLUMN = -1  # the owner of a term that no test takes out


@dataclass(frozen=True)
class EffectModel:
    """The predictor is a sum of the `shared` terms, plus `centred` times a sum of a constant and the `varying` terms.

    Attributes
    ----------
    terms : those of the columns. The observations' own may have further curves of kept ones.
    owners : the two columns of each varying term, which differ for a product
    scales : for least squares, one over the spread of each row's noise, if that varies
    complete : whether every column's value is among the varying terms
    straight : whether nothing else is
    """

    data: Observations
    terms: Terms
    treated: Floats
    centred: Floats
    shared: Floats
    varying: Floats
    owners: Ints
    complete: bool
    straight: bool = True
    scales: Floats | None = None
    trees: bool = False

    @classmethod
    def of(cls, data: Observations, terms: Terms, treated: Floats) -> Self:
        rows, products = data.structure, _without_baselines(terms)
        room = min(min(treated.sum(), (1 - treated).sum()) / _ARM_ROWS_PER_PRODUCT, _MOST_PRODUCTS)
        room = min(room, rows.degrees_of_freedom / (2 * _ARM_ROWS_PER_PRODUCT))
        if not data.response.least_squares:
            room = min(room, data.response.effective_rows / (2 * _ROWS_PER_COEFFICIENT))
        shared = _without_baselines(data.terms)
        if not (complete := len(products) <= room):
            shared = shared[data.kept[shared]]
            products = products[np.isin(terms.columns[products], data.terms.columns[shared])]
        centred = rows.within_strata(treated - treated.mean())
        values = np.vstack([np.ones(rows.n), data.terms.values[shared]])
        model = cls(data, terms, treated, centred, values, terms.values[products], _owned(terms, products), complete)
        if rows.clusters and data.response.least_squares:
            y = data.response.values
            design = np.vstack([values, centred])
            noise = y - np.linalg.lstsq(design.T, y)[0] @ design
            model = replace(model, data=data.within(rows.with_noise_like(noise)))
        model = model._with_shared_curves()._with_trees()._weighted()
        return (model if complete else model._with_likely_modifiers())._with_curved_effect()

    def placed(self, values: Floats) -> Floats:
        """As the regression takes them. Least squares can use what is known of the noise."""
        if self.scales is not None:
            return values * self.scales
        return self.data.structure.whitened(values) if self.data.response.least_squares else values

    def products(self, values: Floats) -> Floats:
        return self.placed(values * self.centred)

    @cached_property
    def fit(self) -> TrialRegression:
        return self.regression(self.shared, np.vstack([self.shared[0], self.varying]), self.owners)

    def regression(self, shared: Floats, varying: Floats, owners: Ints | None = None) -> TrialRegression:
        """On these terms, and on the treatment's products with those. The last of them may have `owners`."""
        design, response = np.vstack([self.placed(shared), self.products(varying)]), self.data.response
        if response.least_squares:
            # What is placed needs no more of the design.
            response = replace(response, values=self.placed(response.values) / self.unit, given_structure=None)
        every = np.full((len(design), 2), _NO_COLUMN)
        if owners is not None:
            every[len(design) - len(owners) :] = owners
        return TrialRegression(self.data, response, design, every, response.maximise(design))

    @property
    def unit(self) -> float:
        """That of the coefficients."""
        return float(self.data.response.values.std()) if self.data.response.least_squares else 1.0

    @property
    def method(self) -> str:
        weighted = "a" if self.scales is None else "a weighted"
        return f"{weighted} regression with forward selection" + " and cross-fitted boosted trees" * self.trees

    def _entering(self, values: Floats, by_chance: float) -> list[int]:
        """The placed candidates that forward selection takes, of which about so many enter by chance."""
        if not len(values):
            return []
        response, rows = self.data.response, self.data.structure
        room = min(response.effective_rows, rows.degrees_of_freedom) // _ROWS_TO_GROW - len(self.shared)
        limits = np.full(len(values), -special.ndtri(by_chance / 2 / len(values)))
        return [k for _, k in zip(range(room), self.fit.entering(values).in_turn(limits, limits), strict=False)]

    def _ranking(self) -> Ints:
        """The columns by how closely each follows y."""
        y = self.data.structure.whitened(self.data.response.as_number())
        closeness = np.abs(self.terms.values @ y) + np.abs(self.terms.values @ self.fit.residuals) * y.std()
        return np.argsort(-np.maximum.reduceat(closeness, self.terms.starts[:-1]), kind="stable")

    def _with_shared_curves(self) -> Self:
        model = self
        for _ in range(_ROUNDS):
            candidates = np.vstack([self.terms.values, _pairs(self.terms, model._ranking()[:_PAIRED_SHARED])[0]])
            if not (taken := model._entering(model.placed(candidates), _CHANCE_ENTRIES)):
                break
            model = replace(model, shared=np.vstack([model.shared, candidates[taken]]))
        return model

    def _with_trees(self) -> Self:
        if not (trees := BoostedTrees.on(self.fit, self._ranking())):
            return self
        return replace(self, shared=np.vstack([self.shared, standardised(trees.correction[None])]), trees=True)

    def _weighted(self) -> Self:
        """Where one arm carries more information, the treatment is centred nearer to it (arXiv:2103.04277)."""
        fit, response, rows = self.fit, self.data.response, self.data.structure
        if not response.least_squares:
            return replace(self, centred=self.centred - np.average(self.centred, weights=response.variances(fit.eta)))
        # The spread of a class or a rare count follows its mean, so weights would silence the rows that show an effect.
        if unusual(response.values).mean() < _MOSTLY_DISTINCT:
            return self
        # Weighted rows are not whitened, so strata need terms of their own, and clusters gain more from whitening.
        if rows.together or (rows.strata and rows.strata.count > _MOST_STRATA):
            return self
        noise = fit.residuals / np.sqrt(1 - fit.leverages)
        prediction = standardised(midranks((fit.coefficients[: len(self.shared)] @ self.shared)[None]))
        features = np.vstack([self.terms.values[self.terms.ranked], prediction, standardised(prediction**2)])
        if (spreads := noise_spreads(noise, features, self.treated)) is None:
            return self
        share, (control, treated) = self.treated - self.centred, spreads**-2
        centre = share * treated / (share * treated + (1 - share) * control)
        baselines = np.eye(rows.strata.count)[1:, rows.strata.codes] if rows.strata else self.shared[:0]
        return replace(
            self,
            centred=self.treated - centre,
            scales=np.sqrt(np.where(self.treated > 0.5, treated, control)),
            shared=np.vstack([self.shared, baselines, *standardised(centre[None])[: int(np.ptp(centre) > 1e-6)]]),
        )

    def _with_likely_modifiers(self) -> Self:
        linear, model = np.flatnonzero(self.terms.linear), self
        for _ in range(_ROUNDS):
            if not len(taken := linear[model._entering(model.products(self.terms.values[linear]), _CHANCE_ENTRIES)]):
                break
            model = model._with_varying(self.terms.values[taken], _owned(self.terms, taken))
        return model

    def _with_curved_effect(self) -> Self:
        """A neighbour of a modifier would otherwise stand in for its curve, its step, or its product with another."""
        terms, model = self.terms, self
        for _ in range(_ROUNDS):
            scores = model.fit.wald_scores[len(model.shared) + 1 :]
            strengths = np.bincount(model.owners[:, 0], scores**2, len(terms.starts) - 1)
            strongest = np.argsort(-strengths, kind="stable")[:_PAIRED_MODIFIERS]
            curves = np.flatnonzero(~terms.linear)
            kinds = [(terms.values[curves], _owned(terms, curves)), _steps(terms, strongest), _pairs(terms, strongest)]
            values, owners = (np.vstack(part) for part in zip(*kinds, strict=True))
            if not (taken := model._entering(model.products(values), _FALSE_ALARM)):
                break
            model = replace(model._with_varying(values[taken], owners[taken]), straight=False)
        return model

    def _with_varying(self, values: Floats, owners: Ints) -> Self:
        return replace(self, varying=np.vstack([self.varying, values]), owners=np.vstack([self.owners, owners]))


def _without_baselines(terms: Terms) -> Ints:
    """The linear terms, less each category's first level."""
    is_level = terms.kinds == LEVEL
    follows = np.append(False, is_level[:-1] & (np.diff(terms.columns) == 0))
    return np.flatnonzero(terms.linear & (follows | ~is_level))


def _owned(terms: Terms, some: Ints) -> Ints:
    return np.repeat(terms.columns[some, None], 2, axis=1)


def _pairs(terms: Terms, columns: Ints) -> tuple[Floats, Ints]:
    """The products of these columns' ranks, and their owners."""
    factors = np.flatnonzero(np.isin(terms.columns, columns) & terms.ranked & (terms.kinds != LEVEL))
    pairs = np.array(list(combinations(factors, 2)), np.intp).reshape(-1, 2)
    return terms.values[pairs[:, 0]] * terms.values[pairs[:, 1]], terms.columns[pairs]


def _steps(terms: Terms, columns: Ints) -> tuple[Floats, Ints]:
    """For those of these columns that are numbers, whether each row lies above each cut; and the owners."""
    numbers = terms.starts[np.intersect1d(columns, terms.columns[~terms.linear])]
    values = terms.values[numbers]
    above = values[:, None] > np.quantile(values, _CUTS, axis=1).T[:, :, None] if len(values) else values
    return standardised(1.0 * above.reshape(-1, values.shape[1])), _owned(terms, np.repeat(numbers, len(_CUTS)))
