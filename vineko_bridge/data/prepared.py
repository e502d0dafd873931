"""The prepared table: what every later step knows about the user's columns and rows."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ..runtime.arrays import Floats, Ints, Mask
from .clusters import Clusters
from .notes import Notes
from .pooling import pooled
from .schema import Schema
from .structure import RowStructure
from .units import Units

TESTED, KEPT, SET_ASIDE, UNTESTABLE = "tested", "kept", "set aside", "cannot be tested"
_MOST_COPIES, _MOST_COPIED_CELLS = 20_000, 2_000_000


@dataclass(frozen=True)
class Prepared:
    """The result of `prepare`. It holds nothing of the response but which rows have one.

    Attributes
    ----------
    names : all columns of X
    units : the unit of each of them, or -1 for one that is kept or set aside
    kept : the columns that are adjusted for
    rows : which rows of X are used
    frame, schema, values : the modelled columns on those rows; their levels; the same as numbers of shape (d, n)
    fixed : positions in `frame` of the columns that are conditioned on and not tested, kept ones included
    redundant : those among them that add nothing to the others
    cuts : those among the redundant that are coarser copies of a tested column, such as "over 65" beside the age,
        each with that column. Only a table for the tests has any.
    unpooled : for the tests, each category with all its levels, the usual baseline first
    structure : how those rows relate. Its strata are the design's, or else the levels of kept categories that have too
        many small levels to be modelled as columns.
    confounders : the levels of each such category, also of one that had to be pooled instead
    gaps : under missing="multiple", which values are missing, if any are. They hold stand-ins until they are drawn.
    imputed : once they have been drawn, a row of those values for each imputation. The table then holds the first.
    """

    names: tuple[Hashable, ...]
    units: Units
    kept: tuple[Hashable, ...]
    rows: Mask
    frame: pd.DataFrame
    schema: Schema
    values: Floats
    fixed: frozenset[int]
    redundant: frozenset[int]
    structure: RowStructure
    confounders: tuple[Clusters, ...]
    notes: Notes
    cuts: Mapping[int, int] = field(default_factory=dict)
    unpooled: Mapping[Hashable, pd.Categorical] = field(default_factory=dict)
    gaps: Mask | None = field(default=None, kw_only=True)
    imputed: Floats | None = field(default=None, kw_only=True)

    @cached_property
    def modelled_units(self) -> Units:
        """The units of the columns of `frame`."""
        return self.units.select(self.names, self.schema.names)

    @cached_property
    def from_design(self) -> list[int]:
        """Positions in `frame` of the exposure and the entry, which the model of X conditions on. They are not in X."""
        names = set(self.names)
        return [j for j, name in enumerate(self.schema.names) if name not in names]

    @property
    def clusters(self) -> Clusters | None:
        return self.structure.clusters

    @property
    def strata(self) -> Clusters | None:
        return self.structure.strata

    @property
    def together(self) -> Clusters | None:
        """The rows that share a knockoff draw."""
        return self.strata or self.clusters

    @cached_property
    def copies(self) -> Ints:
        """The rows that the model of X is fitted to: with frequencies, a bounded number of those they stand for."""
        return self.structure.copies(min(_MOST_COPIES, _MOST_COPIED_CELLS // len(self.values)))

    def of_copies(self, some: Ints) -> "Prepared":
        """A table without frequencies, from some rows of one that has them."""
        return replace(
            self,
            frame=self.frame.iloc[some],
            values=self.values[:, some],
            structure=self.structure.of_copies(some),
            confounders=tuple(Clusters(levels.codes[some], levels.name) for levels in self.confounders),
        )

    def with_values(self, values: Floats) -> "Prepared":
        """The same table with its gaps filled otherwise."""
        assert self.gaps is not None
        whole = set(np.flatnonzero(~self.gaps.any(axis=1)).tolist())
        frame = pooled(self.schema.decode(values.T, self.frame, whole, 0), self.schema)
        return replace(self, frame=frame, values=values)

    def completion(self, number: int) -> Floats:
        """`values` in one imputation."""
        assert self.imputed is not None
        values = self.values.copy()
        values[self.gaps] = self.imputed[number]
        return values

    def completions(self) -> Iterator[Floats]:
        """`values` in each imputation, or just once if there are none."""
        return iter([self.values]) if self.imputed is None else map(self.completion, range(len(self.imputed)))

    def in_x(self, numbers: Floats) -> Floats:
        """From a number for each column of `frame` to one for each column of X, with NaN for those set aside."""
        place = {name: j for j, name in enumerate(self.schema.names)}
        return np.append(numbers, np.nan)[[place.get(name, -1) for name in self.names]]

    def for_knockoffs(self) -> "Prepared":
        """No knockoff of a column agrees with that column's own cut, so there both are fixed."""
        return replace(self, fixed=self.fixed.union(self.cuts.values()), cuts={}) if self.cuts else self

    @cached_property
    def members(self) -> dict[int, list[int]]:
        """For each unit that can be tested, the positions in `frame` of its tested columns."""
        found: dict[int, list[int]] = {}
        for j, unit in enumerate(self.modelled_units.of_column.tolist()):
            if j not in self.fixed:
                found.setdefault(unit, []).append(j)
        return found

    @property
    def roles(self) -> list[str]:
        kept = set(self.kept)
        return [
            KEPT if name in kept else SET_ASIDE if unit < 0 else TESTED if unit in self.members else UNTESTABLE
            for name, unit in zip(self.names, self.units.of_column.tolist(), strict=True)
        ]

    def columns(self) -> pd.DataFrame:
        """For each column of X: its role, its unit, and why it is not tested or how it was changed."""
        table = {
            "role": self.roles,
            "unit": self.units.spread(np.fromiter(self.units.labels, object), None),
            "reason": ["; ".join(self.notes.reasons.get(name, ())) for name in self.names],
        }
        return pd.DataFrame(table, pd.Index(self.names, name="variable", dtype=object, tupleize_cols=False))
