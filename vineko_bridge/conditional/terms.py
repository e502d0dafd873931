"""The functions of each column through which y may depend on it."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..data import Clusters, Prepared, has_three_values, standardised
from ..runtime.arrays import Floats, Ints, Mask
from ..runtime.threads import blocks

VALUE, RANK, SQUARED_RANK, LEVEL, DESIGN = range(5)
_SAME = 0.999  # Above this correlation, a column's rank adds nothing to its value.
_COLUMNS_AT_ONCE = 512


@dataclass(frozen=True)
class Terms:
    """`values` has one standardised row for each term, in the order of their `columns`.

    A number has its value, its rank, and its centred rank squared, which sees an effect that rises and then falls.
    A column with two values has only the first. A category with more has an indicator for each level. The
    terms of the exposure and the entry are of a kind of their own, since the design says how y depends on those.
    Single precision is enough, and halves what a transcriptome needs.
    """

    values: Floats
    columns: Ints
    kinds: Ints

    @classmethod
    def of(cls, table: Prepared) -> "Terms":
        sizes = {j: size for j in table.schema.unordered if (size := table.schema.levels[j].size) > 2}
        values, columns, kinds, rows = [], [], [], table.structure
        for part in blocks(len(table.values), _COLUMNS_AT_ONCE):
            x = table.values[part]
            own, ranks = rows.standardised(x), rows.standardised(rows.midranks(x))
            many = has_three_values(x)
            wanted = np.column_stack([np.ones(len(x), bool), many & (rows.mean(own * ranks) < _SAME), many])
            candidates = np.stack([own, ranks, rows.standardised(ranks**2)], axis=1).astype(np.float32)
            for j, terms, kept in zip(range(part.start, part.stop), candidates, wanted, strict=True):
                if j in sizes:
                    values.append(rows.standardised(1.0 * (table.values[j] == np.arange(sizes[j])[:, None])))
                    kinds += [LEVEL] * sizes[j]
                else:
                    values.append(terms[kept])
                    kinds += [DESIGN] * kept.sum() if j in table.from_design else np.flatnonzero(kept).tolist()
                columns += [j] * len(values[-1])
        return cls(np.concatenate(values, dtype=np.float32), np.array(columns), np.array(kinds))

    def with_levels(self, column: int, basis: Floats) -> "Terms":
        """With more terms for one column, which are treated as a category's are."""
        place, count = self.starts[column + 1], len(basis)
        columns, kinds = np.insert(self.columns, place, [column] * count), np.insert(self.kinds, place, [LEVEL] * count)
        return Terms(np.insert(self.values, place, standardised(basis), axis=0), columns, kinds)

    @cached_property
    def starts(self) -> Ints:
        """Each column's first term, and then the number of terms."""
        return np.searchsorted(self.columns, np.arange(self.columns[-1] + 2))

    @cached_property
    def patterns(self) -> Clusters:
        """The rows that agree in every column."""
        rows = np.ascontiguousarray(self.values[self.linear | (self.kinds == DESIGN)].T)
        return Clusters(np.unique(rows.view(f"V{rows[0].nbytes}").ravel(), return_inverse=True)[1])

    def of_columns(self, columns: Iterable[int]) -> Ints:
        return np.array([term for j in columns for term in range(self.starts[j], self.starts[j + 1])], np.intp)

    @cached_property
    def linear(self) -> Mask:
        """The terms of a model that is linear in the values."""
        return (self.kinds == VALUE) | (self.kinds == LEVEL)

    @cached_property
    def ranked(self) -> Mask:
        """The terms of a model that is linear in the ranks."""
        is_rank = self.kinds == RANK
        return is_rank | (self.linear & ~np.append(is_rank[1:], False))
