"""What is tested: single columns or groups of them, and not the kept columns."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..runtime.arrays import Ints
from ..runtime.errors import InputError
from .frames import locate, per_column


@dataclass(frozen=True)
class Units:
    """`of_column[j]` is the number of column j's unit, in the order of first appearance, or -1 if it is kept."""

    of_column: Ints
    labels: tuple[Hashable, ...]

    @classmethod
    def of(cls, names: Sequence[Hashable], groups: Any = None, keep: Any = None) -> "Units":
        """`groups` is one label for each column, or a dict from some columns to labels."""
        if isinstance(groups, pd.Series):
            groups = groups.to_dict() if groups.index.isin(names).all() else groups.tolist()
        if groups is None or isinstance(groups, Mapping):
            given = per_column(names, groups, "groups")
        elif isinstance(groups, Iterable) and not isinstance(groups, str) and len(labels := list(groups)) == len(names):
            given = dict(enumerate(labels))
        else:
            raise InputError(
                f"groups must give one label for each of the {len(names)} columns, or be a dict from columns to labels."
            )
        if not all(isinstance(label, Hashable) for label in given.values()):
            raise InputError("groups maps each column to one label, as in {'height': 'size', 'weight': 'size'}.")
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
        return len(self.labels) < (self.of_column >= 0).sum()

    def as_groups(self, names: Sequence[Hashable]) -> dict[Hashable, Hashable]:
        """The `groups` argument that gives these units: the columns that share one, with its label."""
        sizes = np.bincount(self.of_column[self.of_column >= 0])
        pairs = zip(names, self.of_column, strict=True)
        return {name: self.labels[unit] for name, unit in pairs if unit >= 0 and sizes[unit] > 1}

    def select(self, names: Sequence[Hashable], chosen: Sequence[Hashable]) -> "Units":
        """The units of some of the columns, with the same numbers."""
        return Units(self.of_column[locate(names, chosen, "columns")], self.labels)

    def spread(self, per_unit: Any, otherwise: Any) -> Any:
        """One value for each column, from one for each unit. Kept columns get `otherwise`."""
        return np.append(per_unit, otherwise)[self.of_column]
