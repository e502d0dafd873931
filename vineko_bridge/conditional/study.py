"""The response and the terms on the rows that count, and how those rows depend on each other."""

from dataclasses import dataclass, replace

import numpy as np

from ..data import Clusters, Prepared, Response
from ..runtime.arrays import Floats, Mask
from ..runtime.errors import InputError
from .terms import Terms

FEWEST_CLUSTERS = 5
_LARGEST_SHARE = 0.95  # Beyond it, a few changes within clusters would outweigh all differences between them.


@dataclass(frozen=True)
class Study:
    """
    Attributes
    ----------
    kept : which terms belong to columns that are adjusted for
    clusters, between_share : rows that are alike, and the share of the noise's variance that they have in common
    strata : rows that are compared only with each other
    averaged : the clusters whose means the rows are. A response that is constant in each is one observation of it.
    factors, inflation : for a wide table, what `common_factors` and `inflation` find
    """

    response: Response
    terms: Terms
    kept: Mask
    clusters: Clusters | None = None
    strata: Clusters | None = None
    averaged: Clusters | None = None
    between_share: float = 0.0
    factors: Floats | None = None
    inflation: float = 1.0

    @classmethod
    def of(cls, table: Prepared, terms: Terms, response: Response) -> "Study":
        clusters, strata, names = table.clusters, table.strata, set(table.kept)
        kept = np.array([name in names for name in table.schema.names])[terms.columns]
        if strata and strata.is_constant(response.values.T).all():
            raise InputError(
                f"The response {response.name!r} is constant within each level of the kept {strata.name!r}, so nothing "
                "is left to explain. Give that column as clusters= (--clusters), and do not keep it."
            )
        if clusters and clusters.count < FEWEST_CLUSTERS:
            raise InputError(
                f"{clusters.name!r} has {clusters.count} clusters, and a test needs {FEWEST_CLUSTERS}. To compare rows "
                "within them, adjust for that column with keep= (--keep) instead."
            )
        if not clusters or not clusters.is_constant(response.values.T).all():
            return cls(response, terms, kept, clusters, strata)
        one_each = replace(response, values=response.values[clusters.firsts], clusters=None)
        strata = strata and Clusters(strata.codes[clusters.firsts], strata.name)
        return cls(one_each, replace(terms, values=clusters.means(terms.values)), kept, None, strata, clusters)

    @property
    def n(self) -> int:
        return len(self.response.values)

    @property
    def independent(self) -> bool:
        """Whether these are the table's own rows, and independent."""
        return not (self.clusters or self.strata or self.averaged)

    @property
    def freedom(self) -> int:
        return (
            self.n - (self.strata.count if self.strata else 1) - (0 if self.factors is None else self.factors.shape[1])
        )

    @property
    def leverages(self) -> Floats | float:
        """Each row's say in its own fitted factors."""
        return 0.0 if self.factors is None else np.sum(self.factors**2, axis=1)

    @property
    def together(self) -> Clusters | None:
        """The rows whose errors may be correlated in any way, once they are `whitened`."""
        return min(filter(None, (self.clusters, self.strata)), key=lambda some: some.count, default=None)

    def with_noise_like(self, residuals: Floats) -> "Study":
        share = float(self.clusters.between_share(residuals)) if self.clusters else 0.0
        return replace(self, between_share=min(share, _LARGEST_SHARE))

    def on_rows(self, values: Floats) -> Floats:
        """From the table's rows to these."""
        return self.averaged.means(values) if self.averaged else values.astype(float)

    def common(self, values: Floats) -> Floats | float:
        """The part that the factors explain."""
        return 0.0 if self.factors is None else values @ self.factors @ self.factors.T

    def whitened(self, values: Floats) -> Floats:
        """Without the mean and the factors, or what the rows of a stratum or, in expectation, of a cluster share."""
        if self.strata:
            return self.strata.decorrelated(values, 1.0)
        if self.clusters:
            return self.clusters.decorrelated(values, self.between_share)
        return values - values.mean(axis=-1, keepdims=True) - self.common(values)
