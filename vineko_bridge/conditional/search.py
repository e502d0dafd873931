"""Choosing the y side's lasso by cross-validation: its terms, the scale of y, and lambda."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from ..data import standardised
from ..lasso import fit_lasso
from ..runtime.arrays import Floats, Ints, Mask
from ..runtime.threads import blocks
from .observations import Observations
from .terms import LEVEL

_MOST_TERMS = 3000  # for a lasso on all terms at once
_STRONGEST = 25  # columns, whose products are tried
_STEP = 1.4  # between lambdas
_LEAST_STRENGTH = 0.1  # as a share of the lambda that keeps out pure noise
_LEAST_NOISE = 1e-3
_CELLS = 30_000  # that are multiplied at once, which fit the cache


@dataclass(frozen=True)
class Candidate:
    """One cross-validated lasso on the `chosen` terms and on the products of some `pairs` of terms.

    `loss` is the share of the target's variance that it leaves in held-out rows.
    """

    target: Floats
    chosen: Mask
    pairs: Ints
    loss: float = np.inf
    strength: float = 0.0
    coefficients: Floats | None = None

    def terms(self, data: Observations, some: Ints | slice = slice(None)) -> Floats:
        values, factors = data.terms.values, self._factors[some]
        terms = np.empty((len(factors), values.shape[1]))
        for part in blocks(len(factors), 1 + _CELLS // values.shape[1]):
            own, (first, second) = terms[part], factors[part].T
            own[:], products = values[first], first != second
            if products.any():
                own[products] = data.structure.standardised(own[products] * values[second[products]])
        return terms

    def penalty(self, data: Observations) -> Floats:
        """Kept columns are not shrunk, so that they are adjusted for in full, unless they would use up the rows."""
        free = np.append((data.kept & data.terms.linear)[self.chosen], np.zeros(len(self.pairs), bool))
        return ~free / np.mean(~free) if free.sum() <= data.structure.degrees_of_freedom / 4 else np.ones(len(free))

    def residuals(self, data: Observations) -> Floats:
        assert self.coefficients is not None
        active = np.flatnonzero(self.coefficients)
        return self.target - self.coefficients[active] @ self.terms(data, active)

    def closest(self, data: Observations, most: int) -> tuple[Floats, Ints, Floats]:
        """The active terms and those closest to entering, with their columns and their penalties."""
        assert self.coefficients is not None
        some, penalty = np.arange(len(self.coefficients)), self.penalty(data)
        if len(some) > (most := most + int(np.count_nonzero(self.coefficients))):
            terms = standardised(data.structure.for_lasso(self.terms(data)))
            gradient = np.abs(terms @ data.structure.for_lasso(self.residuals(data)))
            some = np.sort(np.argsort(-np.where(self.coefficients != 0, np.inf, gradient), kind="stable")[:most])
        return self.terms(data, some), data.terms.columns[self._factors[some]], penalty[some]

    def strongest_columns(self, data: Observations) -> Ints:
        assert self.coefficients is not None
        weights = np.bincount(data.terms.columns[self._factors[:, 0]], np.abs(self.coefficients))
        return np.sort(np.argsort(-weights, kind="stable")[: min(_STRONGEST, np.count_nonzero(weights))])

    @property
    def _factors(self) -> Ints:
        """The two terms of each product, and each chosen term twice."""
        return np.vstack([np.repeat(np.flatnonzero(self.chosen), 2).reshape(-1, 2), self.pairs])


@dataclass(frozen=True)
class Search:
    """`held` has the share of each row that each fold holds out."""

    data: Observations
    held: Floats
    engine: str

    def run(self, targets: list[Floats]) -> tuple[Observations, Candidate]:
        """The best lasso for one of the targets, and the observations with the clusters' share of its noise."""
        data, terms, no_pairs = self.data, self.data.terms, np.empty((0, 2), np.intp)
        plain = Candidate(targets[0], terms.linear, no_pairs)
        if (rows := data.structure).clusters and not rows.strata:
            first = replace(self, data=data.within(rows.with_noise_like(targets[0])))._fit(plain, 1.0)
            data = data.within(rows.with_noise_like(first.residuals(data)))
        search, always = replace(self, data=data), data.kept & terms.linear
        best = search._fit(plain, 1.0)

        def consider(**changes: Floats | Mask | Ints) -> Candidate:
            candidate = replace(best, **changes)  # type: ignore[arg-type]
            return min(best, search._fit(candidate, best.loss), key=lambda fitted: fitted.loss)

        everything = np.ones(len(terms.kinds), bool)
        narrow = len(everything) <= _MOST_TERMS
        if not np.array_equal(terms.ranked, terms.linear):
            best = consider(chosen=terms.ranked | always)
        if narrow and not terms.linear.all():
            best = consider(chosen=everything)
        for target in targets[1:]:
            best = consider(target=target, chosen=everything if narrow else terms.ranked | always)
        strongest = np.isin(terms.columns, best.strongest_columns(data))
        factors = np.flatnonzero(strongest & terms.ranked & (terms.kinds != LEVEL))
        if len(factors) > 1:
            best = consider(chosen=best.chosen | strongest, pairs=np.array(list(combinations(factors, 2))))
        return data, best

    def _fit(self, candidate: Candidate, expected_loss: float) -> Candidate:
        """Small lambdas are the costly ones, so the path goes only as far as the noise that is left calls for."""
        rows, penalty = self.data.structure, candidate.penalty(self.data)
        (x, folds), (y, _) = (
            rows.for_cross_validation(part, self.held) for part in (candidate.terms(self.data), candidate.target)
        )
        p, n, spread = len(x), rows.size, y.std()
        noise_strength = spread * np.sqrt(2 * np.log(p + 1) / n)
        largest = 1.1 * max(np.max(np.abs(x @ y) / np.sqrt(np.vecdot(x, x) / len(y) + 1e-24)) / len(y), noise_strength)
        while True:
            least = _LEAST_STRENGTH * noise_strength * np.sqrt(expected_loss) * (2 if p > 2 * n else 1)
            strengths = largest / _STEP ** np.arange(max(2, np.log(largest / least) // np.log(_STEP) + 1))
            path = fit_lasso(x.T, y, folds=folds, lambdas=strengths, penalty=penalty, engine=self.engine)
            assert path.cv_mean is not None
            best = path.index_min
            loss = max(float(path.cv_mean[best]) / spread**2, _LEAST_NOISE**2)
            if best < len(strengths) - 1 or loss > expected_loss / 2:
                return replace(
                    candidate, loss=loss, strength=strengths[best], coefficients=path.coefficients[best, :, 0]
                )
            expected_loss = loss
