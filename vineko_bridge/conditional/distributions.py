"""The X side: the distribution of some columns given all the others. It never sees y."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple, TypeAlias

import numpy as np

from ..data import Prepared, RowStructure
from ..gaussian import Intervals
from ..margins import Margin
from ..runtime.arrays import Floats, Ints
from ..runtime.seeds import stream
from ..samplers import ScoreModel
from ..samplers.steps import Step
from . import grid
from .regressions import Regression, fit_regressions, suits_regression
from .terms import LEVEL, Terms

# Positions in the prepared table of columns that are redrawn together.
Block: TypeAlias = tuple[int, ...]
_SWEEPS_BETWEEN = 2
# Draws of the hidden scores: for a table with few ties, and for one that is nearly all ties. Fewer make the p-values
# depend on the seed, and a large table gets fewer all the same.
_DRAWS, _MOST_NUMBERS = (8, 32), 2e7
_SMALL_TABLE_DRAWS, _CHEAP_NUMBERS = 64, 3e5  # A small table can afford more, and has the most need of them.
_LEVEL_DRAWS, _ALL_LEVEL_DRAWS = 32, 1024  # for each draw of the hidden scores and in all, and as many mirrored


class Residuals(NamedTuple):
    """For each term of each block in turn: the term less its conditional mean, and the variance of that."""

    values: Floats
    variances: Floats


@dataclass(frozen=True)
class Conditionals:
    """`scores` holds a few draws of the scores behind ties, in the shape (draws, d, n).

    Conditional means are averaged over these draws. A draw knows the column's own value, but a residual from the
    average still has mean 0 given the other columns, by the tower rule.
    """

    model: ScoreModel
    terms: Terms
    intervals: Intervals
    scores: Floats
    gradients: Floats  # the precision times each draw
    seed: int
    rows: RowStructure
    copies: Ints  # of the rows, as the model was fitted to them
    steps: Mapping[int, Step | None] = field(default_factory=dict)  # regressions that need no fit

    @classmethod
    def of(cls, model: ScoreModel, table: Prepared, seed: int) -> "Conditionals":
        """The model's `choice` of pair copulas replaces the Gaussian copula wherever they fit clearly better."""
        rng = stream(seed, "conditional ties")
        intervals = model.intervals(table.values, rng)
        tied = len(intervals.tied) > 0
        wanted = np.interp(np.mean([margin.largest_share for margin in model.latent.margins]), (0.5, 0.9), _DRAWS)
        wanted = max(wanted, min(_SMALL_TABLE_DRAWS, _CHEAP_NUMBERS // intervals.scores.size))
        count = int(np.clip(_MOST_NUMBERS // intervals.scores.size, 2, wanted)) if tied else 1
        scores, gradients = np.empty((2, count, *intervals.scores.shape), np.float32)
        chain = intervals.in_precision(np.float32) if tied and not model.factors else intervals
        for draw in range(count):
            for _ in range(_SWEEPS_BETWEEN * tied):
                model.law.sweep(chain, rng)
            scores[draw], gradients[draw] = chain.scores, model.law.precision_times(chain.scores)
        intervals.scores[intervals.tied] = chain.scores[intervals.tied]
        return cls(model, Terms.of(table), intervals, scores, gradients, seed, table.structure, table.copies)

    def residuals(self, blocks: list[Block]) -> Residuals:
        """The terms of each block, given the columns outside it."""
        terms = self.terms.of_columns(j for block in blocks for j in block)
        # Over the draws: the mean of each term's conditional mean, of that squared, and of its conditional square.
        moments = np.zeros((3, len(terms), self.scores.shape[2]))
        gaussian: list[tuple[Ints, Floats, Floats, float]] = []
        start = 0
        normal = {block: self._gaussian(block) for block in blocks}
        self._regress({block[0]: centres[:, 0] for block, (centres, _) in normal.items() if len(block) == 1})
        for block in blocks:
            centres, covariance = normal[block]
            for j, own in zip(block, self._places(block), strict=True):
                rows = np.arange(start, start := start + self.terms.starts[j + 1] - self.terms.starts[j])
                if self.terms.kinds[terms[rows[0]]] == LEVEL:
                    moments[:, rows] = _over_draws(*self._level_moments(j, centres[:, own], covariance[own, own]))
                elif regression := self._regression(block, centres[:, 0]):
                    moments[:, rows] = regression.moments(self._tables(j))
                else:
                    gaussian.append((rows, self._tables(j), centres[:, own.start], covariance[own, own].item() ** 0.5))
        if gaussian:
            own_rows, own_tables, own_centres, own_sd = zip(*gaussian, strict=True)
            sizes = list(map(len, own_rows))
            tables = grid.smoothed(np.concatenate(own_tables, axis=1), np.repeat(own_sd, sizes))
            for rows, centres, stop in zip(own_rows, own_centres, accumulate(sizes), strict=True):
                moments[:, rows] = grid.mean_moments(tables[:, stop - len(rows) : stop], centres)
        # What the draws disagree on has been averaged out of the residual, so it is taken from the variance too.
        mean, squared, square = moments
        within, between = np.maximum(square - squared, 0), np.maximum(squared - mean**2, 0)
        if self.rows.design.frequencies is not None:
            # The draws' noise would otherwise differ with y, and count as often as its row does.
            mean = self.terms.patterns.weighted_means(mean, self.rows.counts)[:, self.terms.patterns.codes]
        residuals = self.terms.values[terms] - mean
        return Residuals(residuals.astype(np.float32), np.maximum(within - between, within / 10).astype(np.float32))

    def redraw(self, block: Block, count: int, rng: np.random.Generator) -> Floats:
        """The block's terms, drawn anew given one draw of the other scores: an array of shape (terms, count, n)."""
        centres, covariance = self._gaussian(block)
        noise = rng.standard_normal((len(covariance), count, centres.shape[2]))
        if regression := self._regression(block, centres[:, 0]):
            scores = regression.scores(noise[0])[None]
        else:
            scores = centres[0, :, None] + np.tensordot(np.linalg.cholesky(covariance), noise, 1)
        drawn = []
        for j, own in zip(block, self._places(block), strict=True):
            terms = self.terms.values[self.terms.of_columns([j])]
            if self.terms.kinds[self.terms.starts[j]] == LEVEL:
                is_level = self._levels(j, scores[own]) == np.arange(len(terms))[:, None, None]
                drawn += [np.where(mask, term.max(), term.min()) for mask, term in zip(is_level, terms, strict=True)]
            else:
                points, rows = self._knots(j)
                drawn += [np.interp(scores[own.start], points, term[rows]) for term in terms]
        return np.array(drawn)

    def fitted_steps(self, columns: Iterable[int]) -> dict[int, Step | None]:
        """The pair-copula regressions of these columns, for `steps` of another imputation."""
        if self.model.choice:
            self._regress({j: self._gaussian((j,))[0][:, 0] for j in columns})
        return {j: found.step if found else None for j, found in self._regressions.items()}

    def describe(self) -> list[str]:
        """A few lines on the model, once the residuals have been computed."""
        factors, improved = self.model.factors, sum(regression is not None for regression in self._regressions.values())
        return [
            self.model.describe_margins(),
            f"Gaussian copula with {factors.describe() if factors else 'a full correlation matrix'}",
            *([f"pair copulas for {improved:,} columns"] if improved else []),
        ]

    @cached_property
    def _parts(self) -> dict[int, tuple[Margin, slice]]:
        return {column: (margin, part) for column, margin, part in self.model.latent.parts()}

    @cached_property
    def _regressions(self) -> dict[int, Regression | None]:
        return {}

    def _places(self, block: Block) -> list[slice]:
        """Where each column's scores lie among the block's."""
        stops = list(accumulate(self._parts[j][0].width for j in block))
        return [slice(start, stop) for start, stop in zip([0, *stops], stops, strict=False)]

    def _gaussian(self, block: Block) -> tuple[Floats, Floats]:
        """The means of the block's scores for each draw of the others, and their covariance."""
        law, (margin, own) = self.model.law, self._parts[block[0]]
        if len(block) == 1 == margin.width:
            variance = 1 / law.precision_diagonal[own, None]
            means = self.gradients[:, own] * -variance
            return np.add(means, self.scores[:, own], out=means), variance
        rows = np.concatenate([np.arange(self._parts[j][1].start, self._parts[j][1].stop) for j in block])
        covariance = np.linalg.inv(law.precision_among(rows))
        return self.scores[:, rows] - covariance @ self.gradients[:, rows], covariance

    def _regression(self, block: Block, predictions: Floats) -> Regression | None:
        if len(block) > 1:
            return None
        self._regress({block[0]: predictions})
        return self._regressions.get(block[0])

    def _regress(self, predictions: dict[int, Floats]) -> None:
        """Fit the regressions that these columns still lack, from their Gaussian means."""
        for j in (predictions.keys() & self.steps.keys()) - self._regressions.keys():
            step = self.steps[j]
            self._regressions[j] = Regression.of(step, self.scores, predictions[j]) if step else None
        if choice := self.model.choice:
            new = [j for j in predictions if j not in self._regressions]
            new = [j for j in new if suits_regression(self._parts[j][0], len(self.copies), self.model, choice)]
            rows, means = [self._parts[j][1].start for j in new], [predictions[j] for j in new]
            self._regressions.update(
                zip(new, fit_regressions(rows, self.scores, self.copies, means, self.model, choice), strict=True)
            )

    def _knots(self, j: int) -> tuple[Floats, Ints]:
        (margin, part), intervals = self._parts[j], self.intervals
        if not margin.tied:
            return grid.knots(intervals.scores[part.start], intervals.scores[part.start])
        row = np.searchsorted(intervals.tied, part.start)
        return grid.knots(intervals.low[row], intervals.high[row])

    def _tables(self, j: int) -> Floats:
        return grid.tabulate(self.terms.values[self.terms.starts[j] : self.terms.starts[j + 1]], *self._knots(j))

    def _levels(self, j: int, scores: Floats) -> Floats:
        return self._parts[j][0].values(scores.reshape(len(scores), -1)).reshape(scores.shape[1:])

    def _level_moments(self, j: int, centres: Floats, covariance: Floats) -> tuple[Floats, Floats]:
        """A level's probability is that of a corner of its scores' space, which is found by simulation."""
        terms, rng = self.terms.values[self.terms.of_columns([j])], stream(self.seed, "levels", j)
        root, (draws, width, n) = np.linalg.cholesky(covariance), centres.shape
        shares, count = np.zeros((draws, len(terms), n)), min(_LEVEL_DRAWS, _ALL_LEVEL_DRAWS // draws)
        for draw in range(draws):
            for _ in range(count):
                noise = root @ rng.standard_normal((width, n))
                for scores in (centres[draw] + noise, centres[draw] - noise):
                    shares[draw, self._levels(j, scores).astype(np.intp), np.arange(n)] += 0.5 / count
        low, high = terms.min(axis=1, keepdims=True), terms.max(axis=1, keepdims=True)
        return low + shares * (high - low), low**2 + shares.mean(axis=0) * (high**2 - low**2)


def _over_draws(means: Floats, squares: Floats) -> tuple[Floats, Floats, Floats]:
    return means.mean(axis=0, dtype=float), np.einsum("dtn,dtn->tn", means, means, dtype=float) / len(means), squares
