"""Rows that belong together: the visits of a patient, a litter, or the samples of one plate."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from ..runtime.arrays import Floats, Ints, Mask
from ..runtime.errors import InputError, KnockoffValidityWarning
from .frames import in_pandas, locate
from .notes import Notes

# A label for each row, or the name of the column of X that holds them.
ClusterLabels: TypeAlias = ArrayLike | pd.Series | Hashable | None
# Cross-validation needs the first number of clusters, and an estimate of the variance between them the second.
_FEWEST_CLUSTERS, _ENOUGH_CLUSTERS = 4, 20


@dataclass(frozen=True)
class Clusters:
    """`codes` numbers the clusters from 0. The methods take arrays with the rows along their last axis.

    With `frequencies`, sizes and means are those of the rows that these stand for. `sums` adds up what it is given.
    """

    codes: Ints
    name: str = "clusters"
    frequencies: Floats | None = None

    @classmethod
    def of(cls, labels: pd.DataFrame, frequencies: Floats | None = None) -> "Clusters":
        """Rows that agree in all of these columns."""
        codes = np.column_stack([pd.factorize(column)[0] for _, column in labels.items()])
        name = " and ".join(map(str, labels.columns))
        return cls(np.unique(codes, axis=0, return_inverse=True)[1].ravel(), name, frequencies)

    @cached_property
    def sizes(self) -> Ints:
        return np.bincount(self.codes, self.frequencies).astype(np.intp)

    @property
    def count(self) -> int:
        return len(self.sizes)

    @cached_property
    def firsts(self) -> Ints:
        """The first row of each cluster."""
        return np.unique(self.codes, return_index=True)[1]

    @cached_property
    def _membership(self) -> sparse.csr_array:
        n = len(self.codes)
        return sparse.csr_array((np.ones(n), (self.codes, np.arange(n))))

    def sums(self, values: Floats) -> Floats:
        return (self._membership @ values.T).T

    def means(self, values: Floats) -> Floats:
        return self.sums(self._counted(values)) / self.sizes

    def weighted_means(self, values: Floats, weights: Floats) -> Floats:
        return self.sums(values * weights) / (self.sums(weights) + 1e-300)

    def is_constant(self, values: Floats) -> Mask:
        """Whether each variable has one value in every cluster."""
        return (values == values[..., self.firsts[self.codes]]).all(axis=-1)

    def holding(self, kinds: Floats, wanted: Sequence[int]) -> Mask:
        """For each wanted kind of row, which clusters have one."""
        return self.sums((kinds == np.array(wanted)[:, None]).astype(float)) > 0

    def between_share(self, values: Floats) -> Floats:
        """The share of each variable's variance that lies between clusters, by one-way analysis of variance."""
        n, means = int(self.sizes.sum()), self.means(values)
        within = self._counted((values - means[..., self.codes]) ** 2).sum(axis=-1) / max(n - self.count, 1)
        centres = self._counted(values).sum(axis=-1, keepdims=True) / n
        between = (means - centres) ** 2 @ self.sizes / max(self.count - 1, 1)
        usual_size = (n - self._usual_size) / max(self.count - 1, 1)
        return np.clip((between - within) / (between + (usual_size - 1) * within + 1e-300), 0, 1)

    def decorrelated(self, values: Floats, between_share: float) -> Floats:
        """Take from each row the fraction of its cluster's mean that a random-effects model would: all of it at 1."""
        fractions = 1 - np.sqrt((1 - between_share) / (1 - between_share + self.sizes * between_share))
        counted = self._counted(remains := 1 - fractions[self.codes])
        result = values - (fractions * self.means(values))[..., self.codes]
        if between_share == 1:
            return result * ~self.is_constant(values)[..., None]  # Rounding would leave noise in place of 0.
        # The intercept has become a term that varies with the cluster's size, so it is taken out here.
        return result - np.multiply.outer(result @ counted / (remains @ counted), remains)

    def effective_rows(self, between_share: float) -> float:
        """The number of independent rows that would give a mean as precisely (Kish's effective sample size)."""
        return int(self.sizes.sum()) / (1 + (self._usual_size - 1) * between_share)

    @property
    def _usual_size(self) -> float:
        """That of a random row's cluster."""
        return float(self.sizes.astype(float) @ self.sizes / self.sizes.sum())

    def _counted(self, values: Floats) -> Floats:
        return values if self.frequencies is None else values * self.frequencies

    def one_row_of_each(self, rng: np.random.Generator) -> Ints:
        """Independent rows, in a random order."""
        shuffled = rng.permutation(len(self.codes))
        return rng.permutation(shuffled[np.unique(self.codes[shuffled], return_index=True)[1]])

    def describe(self) -> str:
        least, most = self.sizes.min(), self.sizes.max()
        return f"{self.count:,} clusters of {least if least == most else f'{least} to {most}'} rows ({self.name})"


def check_clusters(clusters: Clusters, notes: Notes | None) -> Clusters | None:
    """Refuse too few clusters, and warn of few in `notes`. If each row is its own, there are none."""
    if (count := clusters.count) == clusters.sizes.sum():
        return None
    instead = "If they are batches or sites, adjust for them with keep= (--keep) instead."
    if count < _FEWEST_CLUSTERS:
        raise InputError(f"{clusters.name!r} has only {count} cluster(s), and {_FEWEST_CLUSTERS} are needed. {instead}")
    effective = round(clusters.effective_rows(1.0))
    if notes and effective < _ENOUGH_CLUSTERS:
        unequal = f", so unequal that they count as {effective}" if count >= _ENOUGH_CLUSTERS else ""
        notes.warn(
            f"There are too few clusters for the variance between them to be trusted: {clusters.name!r} has {count}"
            f"{unequal}, and {_ENOUGH_CLUSTERS} or more are wanted. The FDR may exceed its target. {instead}",
            category=KnockoffValidityWarning,
        )
    return clusters


def cluster_labels(clusters: ClusterLabels, frame: pd.DataFrame) -> tuple[pd.Series | None, list[Hashable]]:
    """The label of each row; and the column of the frame that holds them, if there is one."""
    if clusters is None:
        return None, []
    labels, own = row_values(clusters, frame, "clusters", "label")
    if labels.hasnans:
        raise InputError(
            f"{labels.name!r} gives no cluster for {labels.isna().sum()} row(s). Give each of them a label, which may "
            "be one of its own, or drop them."
        )
    return labels, own


def row_values(
    given: ClusterLabels, frame: pd.DataFrame, argument: str, noun: str = "value"
) -> tuple[pd.Series, list[Hashable]]:
    """An argument that has a value for each row; and the column of the frame that holds them, if there is one."""
    if isinstance(given, str | int | np.integer):
        name = frame.columns[locate(frame.columns.tolist(), given, argument)[0]]
        values, own = frame[name], [name]
    else:
        column = in_pandas(given)
        column = column.iloc[:, 0] if isinstance(column, pd.DataFrame) and column.shape[1] == 1 else column
        if np.ndim(column) != 1 or np.size(column) != len(frame):  # type: ignore[arg-type]
            raise InputError(
                f"{argument} must give one {noun} for each of the {len(frame)} rows, or name a column of X."
            )
        values = pd.Series(column)
        own = [values.name] if values.name in frame and values.tolist() == frame[values.name].tolist() else []
    return values.rename(values.name if isinstance(values.name, str) else argument), own
