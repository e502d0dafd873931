"""The y side of a wide table: forward selection, which takes only clear terms and does not shrink them.

Among thousands of columns, a lasso that keeps out the noise shrinks even a strong effect to a fraction, and leaves
the rest of it to hide the other effects. Its cross-validation also fails once the factors are taken out of the rows.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from ..data import normal_ranks
from ..runtime.arrays import Floats, Ints
from ..runtime.threads import blocks
from .study import Study
from .wide import null_variance

# How many terms may be expected to pass a step's threshold by chance: in the fit, and as stand-ins in a refit. There
# a chance entry would take a part of the very effect that is being tested.
_CHANCE_ENTRIES, _CHANCE_STAND_INS = 0.5, 0.01
_CLEARLY_BETTER = 10.0  # in `loss`, for another scale of y than its own
_MOST_STEPS = 100
_LEAST_FREEDOM = 0.6  # the share of the rows that is left to the tests
_RIVALS, _LAST_RIVALS = 20, 300  # terms of each step, and of the last, that a refit may take instead
_SPANNED = 1e-4  # A term that the chosen ones leave less than this share of adds only rounding.


class Path(NamedTuple):
    """The terms in the order of their entry, and those that came closest. `inflation` is that of the last step."""

    chosen: list[int]
    rivals: Ints
    inflation: float


class Stepwise:
    """Like `Refits`, for the `terms` that came close to entering. `owners` has the column of each, twice."""

    def __init__(self, study: Study, target: Floats) -> None:
        self.target, self._study = target, study
        kept = np.flatnonzero(study.kept & study.terms.linear)
        kept = kept if len(kept) <= study.freedom / 4 else kept[:0]
        chosen, rivals, self._inflation = self._forward(study.terms.values, self._sizes(study.terms.values), kept)
        pool = np.unique(rivals)
        self.terms = study.terms.values[pool].astype(float)
        self.owners = np.repeat(study.terms.columns[pool, None], 2, axis=1)
        self._chosen, self._pool_sizes = np.searchsorted(pool, chosen), self._sizes(self.terms)
        self.coefficients = self._least_squares(self._chosen.tolist())

    @classmethod
    def best(cls, study: Study, targets: list[Floats]) -> "Stepwise":
        own, *others = (cls(study, target) for target in targets)
        return min([own, *others], key=lambda fit: fit.loss - _CLEARLY_BETTER * (fit is own))

    def without(self, terms: Ints) -> Floats:
        """The coefficients without these terms. Others may enter in their place, such as the cause behind a proxy."""
        sizes = self._pool_sizes.copy()
        sizes[terms] = 0
        return self._least_squares(self._forward(self.terms, sizes, self._chosen, refit=True).chosen)

    @property
    def loss(self) -> float:
        """An extended BIC. It judges by ranks, so that fitting an outlier earns nothing and scales of y compare."""
        study, left = self._study, self._study.whitened(self.target - self.coefficients @ self.terms)
        ranks = normal_ranks(np.array([self.target, self.target - left]))
        price = 2 * np.log(len(study.terms.values)) * np.count_nonzero(self.coefficients)
        return float(study.freedom * np.log(np.mean((ranks[0] - ranks[1]) ** 2) + 1e-12) + price)

    def _sizes(self, terms: Floats) -> Floats:
        parts = blocks(len(terms), 1024)
        return np.concatenate([np.sum(self._study.whitened(terms[part].astype(float)) ** 2, axis=1) for part in parts])

    def _least_squares(self, chosen: list[int]) -> Floats:
        coefficients, whitened = np.zeros(len(self.terms)), self._study.whitened
        if chosen:
            coefficients[chosen] = np.linalg.lstsq(whitened(self.terms[chosen]).T, whitened(self.target), rcond=None)[0]
        return coefficients

    def _forward(self, terms: Floats, sizes: Floats, start: Ints, refit: bool = False) -> Path:
        """`sizes` are the whitened terms' sums of squares. Whitening is a projection, so the terms can stay as is."""
        study, chosen, rivals = self._study, [], []
        left, basis, sizes = study.whitened(self.target), np.empty((0, study.n)), sizes.copy()
        least, threshold = (
            _SPANNED * study.n,
            (_CHANCE_STAND_INS if refit else _CHANCE_ENTRIES) / len(study.terms.values),
        )

        def take(term: int) -> None:
            nonlocal left, basis, sizes
            new = study.whitened(terms[term].astype(float))
            new -= basis @ new @ basis
            new /= np.linalg.norm(new)
            left, basis = left - new * (new @ left), np.vstack([basis, new])
            sizes -= (terms @ new.astype(terms.dtype)) ** 2
            chosen.append(term)

        for term in start.tolist():
            if sizes[term] > least:
                take(term)
        for _ in range(_MOST_STEPS):
            total, freedom = left @ left + 1e-9, study.freedom - len(chosen)
            shares = (terms @ left.astype(terms.dtype)) ** 2 / np.where(sizes > least, sizes * total, np.inf)
            rivals.append(_largest(shares, _RIVALS))
            # Without this allowance, a y with very many small causes would be fitted by proxies, which then look clear.
            inflation = self._inflation if refit else null_variance(freedom * shares)
            pvalue = special.betainc((freedom - 1) / 2, 0.5, max(1 - shares.max() / inflation, 0))
            if not pvalue < threshold or freedom < _LEAST_FREEDOM * study.freedom:
                break
            take(int(shares.argmax()))
        rivals += [np.array(chosen, np.intp), _largest(shares, _LAST_RIVALS)]
        return Path(chosen, np.concatenate(rivals), inflation)


def _largest(values: Floats, count: int) -> Ints:
    return np.argpartition(-values, min(count, len(values) - 1))[: count + 1]
