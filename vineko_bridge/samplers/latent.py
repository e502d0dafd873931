"""Between a table's columns and the normal scores that the samplers model."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..data import Prepared
from ..gaussian import Intervals
from ..margins import CategoryMargin, Margin
from ..runtime.arrays import Floats, Ints, Mask
from ..runtime.simd import SCORE_LIMIT
from ..runtime.threads import map_threads

_COVARIATE_COLUMNS = 200  # that decide which levels of a category are alike


@dataclass(frozen=True)
class Latent:
    """The modelled columns, in the order of their scores: blocks of several scores, single ones, and fixed ones.

    A block is a group or a category, and is knocked off as a whole. A fixed column is its own knockoff, and the
    others are drawn given it. A redundant column is its own knockoff too, and is not modelled.
    """

    columns: Ints
    margins: tuple[Margin, ...]
    block_sizes: Ints

    @classmethod
    def fit(cls, table: Prepared, margin_of: Callable[[int], Margin], n_jobs: int | None) -> "Latent":
        values, categories = table.values, set(table.schema.unordered)
        modelled = [j for j in range(len(values)) if j not in table.redundant]
        numeric = [j for j in modelled if j not in categories]
        margins = dict(zip(numeric, map_threads(margin_of, numeric, n_jobs, "Fitting the margins"), strict=True))
        if len(numeric) < len(modelled):
            ends = [margins[j].interval(values[j]) for j in numeric[:_COVARIATE_COLUMNS]]
            covariates = np.array([np.clip(0, low, high) for low, high in ends])
            for j in set(modelled) - set(numeric):
                margins[j] = CategoryMargin.fit(values[j].astype(np.intp), covariates)
        blocks = sorted(table.members.values(), key=lambda block: sum(margins[j].width for j in block) == 1)
        columns = [j for block in blocks for j in block] + [j for j in modelled if j in table.fixed]
        sizes = [sum(margins[j].width for j in block) for block in blocks]
        return cls(np.array(columns), tuple(margins[j] for j in columns), np.array(sizes))

    @cached_property
    def column_of_score(self) -> Ints:
        return np.repeat(self.columns, [margin.width for margin in self.margins])

    @property
    def in_table_order(self) -> Ints:
        """The scores, in the order of their columns in the table."""
        return np.argsort(self.column_of_score, kind="stable")

    @property
    def tested(self) -> Ints:
        """The positions in the table of the columns that get knockoffs."""
        return np.unique(self.column_of_score[: self.block_sizes.sum()])

    @property
    def movable(self) -> Mask:
        """Which of the tied scores are splits that not every row reaches."""
        tied = [margin for margin in self.margins if margin.tied]
        flags = [(m.sides == 0).any(axis=1) if isinstance(m, CategoryMargin) else [False] for m in tied]
        return np.array([flag for part in flags for flag in part], bool)

    def parts(self, tested_only: bool = False) -> Iterator[tuple[int, Margin, slice]]:
        """Each column's position in the table, its margin, and the rows of its scores."""
        start, stop = 0, self.block_sizes.sum() if tested_only else np.inf
        for column, margin in zip(self.columns.tolist(), self.margins, strict=True):
            if start < stop:
                yield column, margin, slice(start, start := start + margin.width)

    def intervals(self, columns: Sequence[Floats] | Floats, rows: slice = slice(None)) -> Intervals:
        n = len(columns[0][rows])
        scores, lows, highs = np.zeros((len(self.column_of_score), n)), [np.empty((0, n))], [np.empty((0, n))]
        tied: list[int] = []
        for column, margin, part in self.parts():
            low, high = margin.interval(np.asarray(columns[column][rows], dtype=float))
            if margin.tied:
                tied.extend(range(part.start, part.stop))
                lows.append(low)
                highs.append(high)
            else:
                scores[part] = low
        return Intervals(scores, np.array(tied, np.intp), np.vstack(lows), np.vstack(highs))

    def values(self, scores: Floats, columns: Sequence[Floats] | Floats, rows: slice, out: Floats) -> None:
        """Fill `out`, of shape (d, n): the tested columns from their scores, and the others from `columns`."""
        untouched = set(range(len(columns)))
        for column, margin, part in self.parts(tested_only=True):
            out[column, rows] = margin.values(scores[part])
            untouched.remove(column)
        for column in untouched:
            out[column, rows] = columns[column][rows]

    def with_cuts_of(self, intervals: Intervals) -> "Latent":
        """Take over the categories' cuts, as the EM steps have left them."""
        margins = []
        for _, margin, part in self.parts():
            if isinstance(margin, CategoryMargin):
                lows = intervals.low[np.searchsorted(intervals.tied, np.arange(part.start, part.stop))]
                margin = replace(margin, cuts=np.minimum(lows.max(axis=1), SCORE_LIMIT - 1))
            margins.append(margin)
        return replace(self, margins=tuple(margins))
