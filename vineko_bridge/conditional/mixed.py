"""A second test for tables with few rows for each column: the likelihood ratio in a mixed model.

The other columns nearly determine each one, so that little is left of it once they are taken out. Here y is the sum of
a few clear terms, a random background of very many small effects, and noise (Segura and others, 2012). The background
is fitted both with and without the tested term, so the test gives way to the other columns only as far as y needs them.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import stats

from ..runtime.arrays import Floats, Ints
from ..runtime.threads import blocks
from .observations import Observations
from .pvalues import signed_scores

MIXED_MODEL = "a mixed model with forward selection"
MIXED_WEIGHT = 3  # beside 1 for the first test, which seldom has the smaller p-value
_FEWEST_COLUMNS, _ROWS_PER_COLUMN, _FEWEST_ROWS = 30, 2, 30
_MOST_ROWS = 1000  # With more, the first test has power enough, and the eigenvectors would take long.
# The backgrounds: the variance of each over the noise's, and the power of X X' that is its covariance. The first power
# stands for very many small effects, and the second for the leading factors.
_RATIOS = np.array([0, 0.1, 0.3, 1, 3, 10, 100, 0.3, 1, 3, 10, 50, 300])
_POWERS = np.array([1, 1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 2, 2])
# Terms that may be expected to enter by chance. Each would shrink the noise, and so flatter the next.
_CHANCE_ENTRIES = 0.2
_MOST_STEPS, _MOST_USED = 50, 0.3  # The second is a share of the rows, which the kept terms count towards.
_CHECKED_ABOVE, _MOST_CHECKED = 6.6, 300  # a squared score, which is p = 0.01, and a number of columns
_RIVALS, _RIVAL_ABOVE = 3, 6.6
_SPANNED = 1e-4  # A term that the chosen ones leave less than this share of adds only rounding.
_LEAST_NOISE = 1e-6  # of the variance of y, so that an exact fit stays finite
_TERMS_AT_ONCE = 1024


def suits_mixed_model(data: Observations) -> bool:
    n, d = data.structure.n, len(data.terms.starts) - 1
    few_rows = d >= _FEWEST_COLUMNS and _FEWEST_ROWS <= n < min(_ROWS_PER_COLUMN * d, _MOST_ROWS)
    return few_rows and data.independent and not data.structure.design and data.kept.sum() <= _MOST_USED * n


class Sums(NamedTuple):
    """Under each background and given the chosen terms: each term's product with y and with itself, and y's own."""

    products: Floats
    norms: Floats
    total: Floats


@dataclass(frozen=True)
class MixedModel:
    """`axes` are the eigenvectors of X X', as rows. Under each background, y has these `precisions` along them."""

    data: Observations
    y: Floats
    axes: Floats
    precisions: Floats

    @classmethod
    def of(cls, data: Observations, y: Floats) -> "MixedModel":
        """`y` is standardised."""
        terms, parts = data.terms, blocks(len(data.terms.values), _TERMS_AT_ONCE)
        straight = (terms.values[part][(terms.linear | terms.ranked)[part]] for part in parts)
        variances, vectors = np.linalg.eigh(sum((some.T @ some).astype(float) for some in straight))
        spectra = np.maximum(variances, 0) ** _POWERS[:, None]
        precisions = 1 / (1 + _RATIOS[:, None] * spectra / spectra.mean(axis=1, keepdims=True))
        return cls(data.within(replace(data.structure, factors=None)), y, vectors.T, precisions)

    def scores(self) -> Floats:
        """For each term, the signed root of its likelihood ratio, given the chosen terms of the other columns."""
        chosen, sums, scores = self._forward()
        columns = self.data.terms.columns
        strengths = np.maximum.reduceat(scores**2, self.data.terms.starts[:-1])
        doubtful = np.argsort(-strengths)[: min(np.sum(strengths > _CHECKED_ABOVE), _MOST_CHECKED)]
        checked = scores.copy()
        for j in np.setdiff1d(np.union1d(doubtful, columns[chosen]), columns[self.data.kept]).tolist():
            rest, freed, alone = [term for term in chosen if columns[term] != j], sums, scores
            if own := [term for term in chosen if columns[term] == j]:
                freed = self._changed(sums, rest, own, leaving=True)
                alone = self._scores(freed, len(rest))[0]
            checked[columns == j] = self._against_rivals(j, rest, alone, freed.norms)
        return checked

    def _forward(self) -> tuple[list[int], Sums, Floats]:
        """The chosen terms, and the sums and scores of all given those."""
        data = self.data
        chosen = np.flatnonzero(data.kept).tolist()
        limit, most = stats.chi2.isf(_CHANCE_ENTRIES / len(data.terms.values), 1), len(chosen) + _MOST_STEPS
        sums = self._changed(self._first_sums(), [], chosen) if chosen else self._first_sums()
        while True:
            scores = self._scores(sums, len(chosen))[0]
            best = int(np.abs(scores).argmax())
            if scores[best] ** 2 < limit or len(chosen) >= min(most, _MOST_USED * data.structure.n):
                return chosen, sums, scores
            sums, chosen = self._changed(sums, chosen, [best]), [*chosen, best]

    def _against_rivals(self, j: int, rest: list[int], scores: Floats, norms: Floats) -> Floats:
        """The scores of column j's terms, given the related column that leaves it least to add, if any does.

        `scores` and `norms` are those of all terms given only the `rest`. The noise need not be plain: no score exceeds
        the one that `signed_scores` finds under the background that fits best.
        """
        terms = self.data.terms
        own = terms.of_columns([j])
        able = np.flatnonzero((scores**2 > _RIVAL_ABOVE) & (terms.columns != j))
        _, e, _, background = first = self._fit(own, rest)
        lead = e[np.abs(scores[own]).argmax()]
        crossed = terms.values[able] @ (lead * np.sqrt(self.precisions[background]) @ self.axes).astype(np.float32)
        shared = crossed**2 / (norms[background, able] * (lead @ lead) + 1e-12)
        related = able[self.data.structure.n * shared > 2 * np.log(len(able) + 1) + 4]
        rivals = list(dict.fromkeys(terms.columns[related[np.argsort(-np.abs(scores[related]))]].tolist()))[:_RIVALS]
        fits = [first, *(self._fit(own, [*rest, *terms.of_columns([k])]) for k in rivals)]
        found, e, r, _ = min(fits, key=lambda fit: np.abs(fit[0]).max())
        robust = signed_scores(e @ self.axes, None, np.tile(r @ self.axes, (len(e), 1)), self.data, False)
        return np.sign(found) * np.minimum(np.abs(found), np.abs(robust))

    def _fit(self, own: Ints, given: list[int]) -> tuple[Floats, Floats, Floats, int]:
        """The scores of some terms; what the `given` leave of them and of y under the best background; and that."""
        e, r = self._left(own, given)
        sums = Sums(np.einsum("bki,bi->bk", e, r), np.sum(e**2, axis=2), np.sum(r**2, axis=1))
        scores, deviances = self._scores(sums, len(given))
        best = int(deviances.min(axis=1).argmin())
        return scores, e[best], r[best], best

    def _left(self, own: Ints | list[int], given: list[int]) -> tuple[Floats, Floats]:
        """What the `given` terms leave of some others and of y: along the axes, and whitened for each background."""
        values, roots = self.data.terms.values, np.sqrt(self.precisions)[:, None]
        basis = _orthonormal(values[given] @ self.axes.T * roots)
        left = np.vstack([values[own], self.y]) @ self.axes.T * roots
        left -= left @ basis.swapaxes(1, 2) @ basis
        return left[:, :-1], left[:, -1]

    def _first_sums(self) -> Sums:
        """Those given no term."""
        values, axes, y = self.data.terms.values, self.axes.astype(np.float32), self.axes @ self.y
        products, norms = np.empty((2, len(self.precisions), len(values)))
        for part in blocks(len(values), _TERMS_AT_ONCE):
            along = (axes @ values[part].T).astype(float)
            products[:, part], norms[:, part] = self.precisions * y @ along, self.precisions @ along**2
        return Sums(products, norms, self.precisions @ y**2)

    def _changed(self, sums: Sums, staying: list[int], moving: list[int], leaving: bool = False) -> Sums:
        """The sums after the `moving` terms have joined the `staying` ones, or left them.

        Only the directions that they add to those matter, so a step costs the same however many terms are given.
        """
        values, (e, r), sign = self.data.terms.values, self._left(moving, staying), 1 if leaving else -1
        directions = _orthonormal(e)
        of_y = np.einsum("bki,bi->bk", directions, r)
        by_row = np.vstack(directions * np.sqrt(self.precisions)[:, None] @ self.axes).astype(np.float32)
        products, norms = sums.products.copy(), sums.norms.copy()
        for part in blocks(len(values), _TERMS_AT_ONCE):
            crossed = (values[part] @ by_row.T).astype(float).reshape(-1, *of_y.shape)
            products[:, part] += sign * np.einsum("tbk,bk->bt", crossed, of_y)
            norms[:, part] += sign * np.einsum("tbk,tbk->bt", crossed, crossed)
        left = r if leaving else r - np.einsum("bk,bki->bi", of_y, directions)
        return Sums(products, norms, np.sum(left**2, axis=1))

    def _scores(self, sums: Sums, n_given: int) -> tuple[Floats, Floats]:
        """Each term's score, and its deviance under each background. Bartlett's correction allows for few rows."""
        n = self.data.structure.n
        is_new = sums.norms > _SPANNED * n * self.precisions.mean(axis=1)[:, None]
        gains = sums.products**2 / np.where(is_new, sums.norms, np.inf)
        volumes, least = -np.log(self.precisions).sum(axis=1), _LEAST_NOISE * n
        without = (n - 1) * np.log(sums.total + least) + volumes
        # A wide table has many terms, so each step overwrites the last.
        left = np.maximum(np.subtract(sums.total[:, None], gains, out=gains), 0, out=gains)
        deviances = np.log(np.add(left, least, out=left), out=left)
        deviances *= n - 1
        deviances += volumes[:, None]
        best = deviances.argmin(axis=0), np.arange(deviances.shape[1])
        ratios = np.maximum(without.min() - deviances[best], 0) * (n - n_given - 2.5) / (n - 1)
        return np.sign(sums.products[best]) * np.sqrt(np.maximum(ratios, 0)), deviances


def _orthonormal(vectors: Floats) -> Floats:
    """Rows that span these, along the last two axes. Where one adds nothing to the others, there is a row of 0."""
    if not vectors.shape[-2]:
        return vectors
    sizes, turns = np.linalg.eigh(vectors @ vectors.swapaxes(-1, -2))
    sizes = np.where(sizes > 1e-9 * sizes[..., -1:], sizes, np.inf)
    return turns.swapaxes(-1, -2) @ vectors / np.sqrt(sizes)[..., None]
