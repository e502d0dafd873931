"""The response and the terms on the rows that count."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..data import Clusters, Prepared, RowStructure
from ..families import DEFAULT_FAMILY, Response, family_named
from ..runtime.arrays import Floats, Ints, Mask
from ..runtime.errors import InputError
from .kept_curves import kept_curves
from .terms import Terms

FEWEST_CLUSTERS = 5
_ROWS_PER_PATTERN = 10
_MOSTLY_BETWEEN = 0.6  # of the variance of y


@dataclass(frozen=True)
class Observations:
    """
    Attributes
    ----------
    kept : which terms belong to columns that are adjusted for
    averaged : the clusters whose means the rows are. A response that is constant in each is one observation of it.
    inflation : for a wide table, what the function of that name finds
    curves : the kept columns that have further terms, and how they are adjusted for
    origins : if rows with frequencies have been split among folds, the table's row of each
    """

    response: Response
    terms: Terms
    kept: Mask
    averaged: Clusters | None = None
    inflation: float = 1.0
    curves: tuple[tuple[int, str], ...] = ()
    origins: Ints | None = None

    @classmethod
    def of(cls, table: Prepared, terms: Terms, response: Response) -> "Observations":
        clusters, strata, names = table.clusters, table.strata, set(table.kept)
        curves = kept_curves(table, response)
        for curve in curves:
            terms = terms.with_levels(curve.column, curve.basis)
        # A cut of a tested column is adjusted for in full, since that column would otherwise stand in for it.
        kept = np.array([name in names or j in table.cuts for j, name in enumerate(table.schema.names)])[terms.columns]
        adjustments = tuple((curve.column, curve.kind) for curve in curves)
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
        data = cls(response, terms, kept, curves=adjustments)
        if clusters and not table.structure.design.beyond_frequencies and clusters.is_constant(response.values.T).all():
            return data._averaged(response.of_rows(clusters.firsts))
        return data

    def views(self) -> list["Observations"]:
        """These; and where y varies mostly between clusters, also their means, which whitening all but discards."""
        clusters, y, rows = self.structure.clusters, self.response.as_number(), self.structure
        if not clusters or rows.strata or rows.design.beyond_frequencies or not self.response.has_direction:
            return [self]
        if clusters.between_share(y) < _MOSTLY_BETWEEN:
            return [self]
        return [self, self._averaged(family_named(DEFAULT_FAMILY)(clusters.means(y)))]

    def _averaged(self, response: Response) -> "Observations":
        clusters = self.structure.clusters
        assert clusters
        terms = replace(self.terms, values=clusters.means(self.terms.values))
        return replace(
            self, response=response.within(self.structure.one_row_for_each_cluster()), terms=terms, averaged=clusters
        )

    def in_folds(self, count: int, values: Floats) -> tuple["Observations", Ints]:
        """These, with each row split where its copies fall into several folds; and the fold of each."""
        rows, held = self.structure, self.structure.held_out_shares(count, values)
        origins, folds = np.nonzero(held.T)
        if len(origins) == rows.n:
            return self, folds
        pieces = rows.of_copies(origins, np.round(held * rows.counts)[folds, origins])
        response = replace(self.response.of_rows(origins), given_structure=pieces)
        terms = replace(self.terms, values=self.terms.values[:, origins])
        return replace(self, response=response, terms=terms, origins=origins), folds

    def split(self, values: Floats) -> Floats:
        return values if self.origins is None else values[..., self.origins]

    @property
    def structure(self) -> RowStructure:
        return self.response.structure

    def within(self, structure: RowStructure) -> "Observations":
        return replace(self, response=replace(self.response, given_structure=structure))

    @property
    def condensed(self) -> bool:
        """Whether the rows fall into few patterns, as in a contingency table. A rich regression is then cheap."""
        return self.structure.size >= _ROWS_PER_PATTERN * self.terms.patterns.count

    @property
    def independent(self) -> bool:
        """Whether these are the table's own rows, independent, and all alike."""
        return self.has_likelihood and not self.structure.strata and self.structure.design.weights is None

    @property
    def has_likelihood(self) -> bool:
        """Whether the response's own likelihood holds all that relates the rows. Of strata it holds the design's."""
        rows = self.structure
        return not (rows.clusters or self.averaged or (rows.strata and not rows.design.strata))

    def on_rows(self, values: Floats) -> Floats:
        """From the table's rows to these."""
        return self.averaged.means(values) if self.averaged else self.split(values).astype(float)

    def variances_on_rows(self, residuals: Floats, variances: Floats) -> Floats | None:
        """What the model of X says of its residuals' variances here. A mean is the noisier, the fewer its rows."""
        if not self.averaged or self.structure.strata:
            return self.split(variances) if self.independent else None
        between = self.averaged.between_share(residuals.astype(float))[:, None]
        mean = partial(np.average, axis=1, weights=self.averaged.frequencies, keepdims=True)
        return mean((residuals - mean(residuals)) ** 2) * (between + (1 - between) / self.averaged.sizes)
