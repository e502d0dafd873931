"""What is tested: single columns or groups of them, and not the kept columns."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from ..runtime.arrays import Ints
from ..runtime.errors import ColumnWarning, InputError, listing, warn
from .frames import Columns, locate, per_column

# One label for each column, a dict from some columns to labels, or the name of a rule that finds them.
Groups: TypeAlias = Mapping[Hashable, Hashable] | Iterable[Hashable] | None
_ONE_LABEL = "groups maps each column to one label, as in {'height': 'size', 'weight': 'size'}."


@dataclass(frozen=True)
class Units:
    """`of_column[j]` is the number of column j's unit, in the order of first appearance, or -1 if it is kept."""

    of_column: Ints
    labels: tuple[Hashable, ...]

    @classmethod
    def of(cls, names: Sequence[Hashable], groups: Groups = None, keep: Columns = None) -> "Units":
        """`groups` is one label for each column, or a dict from some columns to labels."""
        if isinstance(groups, pd.Series):
            groups = _from_series(groups, names)
        if isinstance(groups, Mapping) and not all(isinstance(label, Hashable) for label in groups.values()):
            raise InputError(_ONE_LABEL)
        if groups is None or isinstance(groups, Mapping):
            given = per_column(names, groups, "groups")
        elif isinstance(groups, Iterable) and not isinstance(groups, str) and len(labels := list(groups)) == len(names):
            given = dict(enumerate(labels))
        else:
            raise InputError(
                f"groups must give one label for each of the {len(names)} columns, or be a dict from columns to labels."
            )
        if not all(isinstance(label, Hashable) for label in given.values()):
            raise InputError(_ONE_LABEL)
        kept = set(locate(names, keep, "keep"))
        numbers: dict[tuple[bool, Hashable], int] = {}
        of_column = np.full(len(names), -1)
        for j, name in enumerate(names):
            if j not in kept:
                alone = pd.isna(given.get(j)) is True
                of_column[j] = numbers.setdefault((alone, name if alone else given[j]), len(numbers))
        if not numbers:
            raise InputError("keep names every column, so nothing is left to test. Keep fewer.")
        return cls(of_column, tuple(label.item() if isinstance(label, np.generic) else label for _, label in numbers))

    @property
    def grouped(self) -> bool:
        return bool(len(self.labels) < (self.of_column >= 0).sum())

    def as_groups(self, names: Sequence[Hashable]) -> dict[Hashable, Hashable]:
        """The `groups` argument that gives these units: the columns that share one, with its label."""
        sizes = np.bincount(self.of_column[self.of_column >= 0])
        pairs = zip(names, self.of_column, strict=True)
        return {name: self.labels[unit] for name, unit in pairs if unit >= 0 and sizes[unit] > 1}

    def select(self, names: Sequence[Hashable], chosen: Sequence[Hashable]) -> "Units":
        """The units of some of the columns, with the same numbers. One that only the design adds has none."""
        units = dict(zip(names, self.of_column.tolist(), strict=True))
        return Units(np.array([units.get(name, -1) for name in chosen], self.of_column.dtype), self.labels)

    def spread(self, per_unit: np.ndarray, otherwise: object) -> np.ndarray:
        """One value for each column, from one for each unit. Kept columns get `otherwise`."""
        return np.append(per_unit, np.array(otherwise))[self.of_column]


def _from_series(groups: pd.Series, names: Sequence[Hashable]) -> Groups:
    """A series goes by its index if that names columns, and by position if it names none."""
    known = groups.index.isin(names)
    if known.any() and groups.index[known].has_duplicates:
        raise InputError(f"groups names {listing(groups.index[groups.index.duplicated()])} twice. Give each one label.")
    if known.all() or known.sum() == len(names):
        return groups[known].to_dict()
    if known.any() and not isinstance(groups.index, pd.RangeIndex):
        raise InputError(
            f"The index of groups has {listing(groups.index[~known])}, which are not columns of X, and lacks "
            f"{listing(name for name in names if name not in groups.index)}. Correct the names."
        )
    if groups.index.dtype.kind not in "iu" and isinstance(names[0], str):
        warn("The index of groups names no column of X, so its labels are taken by position.", ColumnWarning)
    return groups.tolist()
