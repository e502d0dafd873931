"""Whether the tested columns predict y at all, and what form the signal has. It explains an empty selection.

Two statistics are compared with their values for reshuffled responses: the largest squared correlation with a column,
which sees a few effects, and the sum of them all, which sees many small ones (Goeman and others, 2004).
"""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import linalg, stats
from sklearn.utils.extmath import randomized_svd

from ..data import Clusters, Prepared, RowStructure, normal_ranks, standardised
from ..families import Response
from ..runtime.arrays import Floats, Ints
from ..runtime.seeds import draw_seed, stream
from ..runtime.threads import blocks

_LEVEL, _FAR_FROM_CLEAR = 0.01, 0.1
# The fewer shuffles do for a large table, and wherever they leave no doubt.
_SHUFFLES, _FEWER_SHUFFLES, _LARGE_TABLE = 999, 199, 2e6  # The last is in cells.
_CELLS_AT_ONCE, _MOST_COPIES = 2_000_000, 20_000
_MOST_FACTORS, _LEADING_COLUMNS = 8, 5
_SMALLEST_FACTOR = 3.0  # Its variance, in columns. A pair of copies is no common factor.
_FACTOR_SHARE = 0.7  # of what the closest column explains, from which a factor is said to carry the signal
_CHANCE_OF_STANDING_OUT = 0.05
_NEAR_COPY = 0.8
_ROUNDING = 1e-5  # of a singular value of terms in single precision
_SPANNED = 1e-4  # A term that the kept columns leave less than this share of is only rounding.


@dataclass(frozen=True)
class Predictability:
    """
    Attributes
    ----------
    pvalue, least_pvalue : of the hypothesis that y is unrelated to the tested columns; and the least that it can be
    closest : the column that y follows most closely
    stands_out : whether some column tells clearly more than chance and the common factors do
    has_near_copy : whether another column is much like the closest
    factor : the leading columns of the common factor that carries the signal, if one does
    """

    pvalue: float
    least_pvalue: float
    closest: Hashable = None
    stands_out: bool = False
    has_near_copy: bool = False
    factor: tuple[Hashable, ...] = ()

    @property
    def is_clear(self) -> bool:
        return self.pvalue <= _LEVEL

    @classmethod
    def of(cls, table: Prepared, response: Response, seed: int) -> "Predictability":
        """The kept columns, the strata, the clusters and the design are allowed for."""
        rng, design = stream(seed, "predictability"), table.structure.design
        given = {*table.kept, *(table.schema.names[j] for j in table.from_design)}
        kept = _kept_terms(table, [j for j in sorted(table.fixed - table.redundant) if table.schema.names[j] in given])
        residuals = np.array([_residuals(one, kept) for one in response.contrasts()])
        scores, owners = _scores(table, [j for j, name in enumerate(table.schema.names) if name not in given])
        picked, rows = _single_rows(table.structure, rng)
        scores, basis = scores[:, picked], linalg.orth(rows.within_strata(kept[:, picked]).T, _ROUNDING).T
        unexplained = partial(_unexplained, rows, basis)
        squares = np.empty_like(scores)
        for part in blocks(len(scores), 1 + _CELLS_AT_ONCE // rows.n):
            some = scores[part].astype(float)
            scores[part], squares[part] = unexplained(some), unexplained(standardised(some**2))
        residuals = unexplained(standardised(residuals[:, picked]))
        count = _SHUFFLES if scores.size < _LARGE_TABLE else _FEWER_SHUFFLES
        unequal = any(part is not None for part in (design.weights, design.exposure, design.entry))
        flipped = rows.clusters or (Clusters(np.arange(rows.n)) if unequal else None)
        shuffled = map(unexplained, _shuffled(residuals, rows.strata, flipped, count, rng))
        statistics = _statistics(scores, squares, residuals[None])
        for some in shuffled:
            statistics = np.hstack([statistics, _statistics(scores, squares, some)])
            # Each response's smaller p-value, which is itself compared with those of the others (Westfall and Young).
            smaller = stats.rankdata(-statistics.round(5), "max", axis=1).min(axis=0)
            test = cls(float(np.mean(smaller <= smaller[0])), 2 / len(smaller))
            if len(smaller) > _FEWER_SHUFFLES and not test.least_pvalue < test.pvalue < _FAR_FROM_CLEAR:
                break
        if not test.is_clear:
            return test
        return test._with_form([table.schema.names[j] for j in owners], scores, residuals, draw_seed(rng))

    def _with_form(self, names: list[Hashable], scores: Floats, residuals: Floats, seed: int) -> "Predictability":
        (d, n), explained = scores.shape, (residuals.astype(np.float32) @ scores.T) ** 2
        contrast, best = np.unravel_index(explained.argmax(), explained.shape)
        y, x = residuals[contrast], scores[best]
        loadings, sizes, factors = randomized_svd(scores, min(_MOST_FACTORS, d, n), random_state=seed % 2**32)
        # Independent columns give no variance beyond the edge of Marchenko and Pastur's law.
        factors = factors[sizes**2 > max(_SMALLEST_FACTOR, (1 + (d / n) ** 0.5) ** 2)]
        shares, leading = (factors @ y) ** 2, []
        if len(factors) and shares.max() >= _FACTOR_SHARE * explained.max():
            leading = [names[k] for k in np.argsort(-np.abs(loadings[:, shares.argmax()]))[:_LEADING_COLUMNS]]
        rest, sizes = y - factors @ y @ factors, 1 - np.sum((scores @ factors.T) ** 2, axis=1)
        beyond = (scores @ rest.astype(np.float32)) ** 2 / np.maximum(sizes * (rest @ rest), _SPANNED)
        stands_out = bool(d * stats.chi2.sf((n - len(factors)) * beyond.max(), 1) < _CHANCE_OF_STANDING_OUT)
        has_near_copy = any(names[k] != names[best] for k in np.flatnonzero(np.abs(scores @ x) >= _NEAR_COPY))
        form = names[best], stands_out, has_near_copy, tuple(dict.fromkeys(leading))
        return Predictability(self.pvalue, self.least_pvalue, *form)


def _scores(table: Prepared, columns: list[int]) -> tuple[Floats, Ints]:
    """The normal scores of each number and an indicator of each level, in single precision; and the column of each."""
    categories = set(table.schema.unordered).intersection(columns)
    numbers = np.array([j for j in columns if j not in categories], np.intp)
    parts = [numbers[part] for part in blocks(len(numbers), 1 + _CELLS_AT_ONCE // table.structure.n)]
    terms = [np.empty((0, table.structure.n), np.float32)]
    terms += [normal_ranks(table.values[part]).astype(np.float32) for part in parts]
    for j in sorted(categories):
        terms.append(standardised(1.0 * (table.values[j] == np.unique(table.values[j])[:, None])).astype(np.float32))
        parts.append(np.full(len(terms[-1]), j))
    return np.vstack(terms), np.concatenate([numbers[:0], *parts])


def _kept_terms(table: Prepared, kept: list[int]) -> Floats:
    """The intercept; and each kept column in every form in which a tested one could stand in for it, as rows allow."""
    scores, n = _scores(table, kept)[0].astype(float), table.structure.n
    numbers = table.values[[j for j in kept if j not in table.schema.unordered]]
    curves = [standardised(numbers), scores[: len(numbers)] ** 2] if 3 * len(scores) < n / 4 else []
    return np.vstack([np.ones(n), scores, *curves])


def _unexplained(rows: RowStructure, basis: Floats, values: Floats) -> Floats:
    """What the strata and the `basis` leave of each vector, with length 1, or else 0."""
    left = rows.within_strata(values.reshape(-1, rows.n))
    left = left - left @ basis.T @ basis
    sizes, before = np.sum(left**2, axis=1), np.sum(values**2, axis=-1).ravel()
    return (left / np.sqrt(np.where(sizes > _SPANNED * before, sizes, np.inf))[:, None]).reshape(values.shape)


def _residuals(response: Response, kept: Floats) -> Floats:
    """The score of one copy of each row, under the regression on the `kept` terms. A plain number's are ranked."""
    rows = response.structure
    terms = np.vstack([np.ones(rows.n), linalg.orth(rows.within_strata(kept).T, _ROUNDING).T * rows.n**0.5])
    if response.least_squares:
        response = replace(response, values=standardised(response.values[None])[0])
    residuals = response.score(response.maximise(terms) @ terms + response.offset) / rows.counts
    if response.least_squares and rows.row_weights is None:
        return normal_ranks(rows.within_strata(residuals)[None].round(9))[0]
    return residuals


def _single_rows(rows: RowStructure, rng: np.random.Generator) -> tuple[Ints | slice, RowStructure]:
    """Each row as often as its frequency says, or a random part of very many; and how those relate, but for weights."""
    if rows.design.frequencies is None:
        return slice(None), RowStructure(rows.n, rows.clusters, rows.strata)
    copies = rng.choice(rows.size, min(rows.size, max(rows.n, _MOST_COPIES)), replace=False)
    picked = np.searchsorted(np.cumsum(rows.counts), np.sort(copies), "right")
    clusters, strata = (
        some and Clusters(np.unique(some.codes[picked], return_inverse=True)[1])
        for some in (rows.clusters, rows.strata)
    )
    return picked, RowStructure(len(picked), clusters, strata)


def _shuffled(
    residuals: Floats, strata: Clusters | None, flipped: Clusters | None, count: int, rng: np.random.Generator
) -> Iterator[Floats]:
    """Batches of shape (some, contrasts, n). The `flipped` change signs, or else rows change places within strata."""
    codes = strata.codes if strata else np.zeros(residuals.shape[1], np.intp)
    places = np.argsort(np.argsort(codes, kind="stable"))
    for part in blocks(count, min(_FEWER_SHUFFLES, 1 + _CELLS_AT_ONCE // residuals.size)):
        size = part.stop - part.start
        if flipped:
            yield residuals * rng.choice([-1.0, 1.0], (size, 1, flipped.count))[..., flipped.codes]
        else:
            yield residuals[:, np.argsort(codes + rng.random((size, len(codes))))[:, places]].swapaxes(0, 1)


def _statistics(scores: Floats, squares: Floats, residuals: Floats) -> Floats:
    """The largest squared correlation and the sum, in the shape (2, responses). Only the largest sees the squares."""
    flat, (largest, total) = residuals.reshape(-1, scores.shape[1]).astype(np.float32), np.zeros((2, len(residuals)))
    for part in blocks(len(scores), 1 + _CELLS_AT_ONCE // len(flat)):
        linear, curved = (((flat @ terms[part].T) ** 2).reshape(len(residuals), -1) for terms in (scores, squares))
        largest, total = np.maximum(largest, np.maximum(linear, curved).max(axis=1)), total + linear.sum(axis=1)
    return np.log(np.array([largest, total]) + 1e-30)
