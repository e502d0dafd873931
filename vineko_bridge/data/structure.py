"""How the rows of a table relate. Nothing else makes folds, whitens, sums scores or gives their variance."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Integral
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..runtime.arrays import Floats, Ints, Mask
from ..runtime.errors import InputError, check_count
from .clusters import Clusters
from .design import Design
from .ranks import midranks, normal_ranks, standardised

# The number of folds, or a fold for each row.
Folds: TypeAlias = int | ArrayLike
_SMALL_STRATUM = 10  # rows, on average
_LARGEST_SHARE = 0.95  # Beyond it, a few changes within clusters would outweigh all differences between them.


@dataclass(frozen=True)
class RowStructure:
    """The methods take arrays with the rows along their last axis.

    Attributes
    ----------
    clusters, between_share : rows that are alike, and the share of the noise's variance that they have in common
    strata : rows that are compared only with each other
    factors : for a wide table, orthonormal columns for what its rows have in common
    of_clusters : whether each row stands for a cluster
    design : the weights, frequencies, exposure, strata and entry that the user declared
    """

    n: int
    clusters: Clusters | None = None
    strata: Clusters | None = None
    between_share: float = 0.0
    factors: Floats | None = None
    of_clusters: bool = False
    design: Design = field(default_factory=Design)

    @cached_property
    def together(self) -> Clusters | None:
        """The rows whose errors may be correlated in any way once they are whitened.

        The rows of a matched set are, since their total is given. Those of a large stratum are as good as independent.
        """
        if not (strata := self.design.strata):
            return self.strata or self.clusters
        nested = not self.clusters or self.clusters.is_constant(strata.codes)
        return strata if self.small_strata and nested else self.clusters

    @cached_property
    def small_strata(self) -> bool:
        return bool(self.strata and self.size < _SMALL_STRATUM * self.strata.count)

    @cached_property
    def counts(self) -> Floats:
        """How many rows each stands for."""
        return np.ones(self.n) if self.design.frequencies is None else self.design.frequencies

    @cached_property
    def size(self) -> int:
        """How many rows all stand for."""
        return int(self.counts.sum())

    def copies(self, most: int) -> Ints:
        """Each row as often as it counts, or in proportion where that would make more than about `most`, or 3 n."""
        share = min(1.0, max(most, 3 * self.n) / self.size)
        return np.repeat(np.arange(self.n), np.maximum(np.round(share * self.counts), 1).astype(np.intp))

    def of_copies(self, some: Ints, frequencies: Floats | None = None) -> "RowStructure":
        """How copies of these rows relate, if they have such frequencies. Every row is among them."""
        clusters = self.clusters and Clusters(self.clusters.codes[some], self.clusters.name, frequencies)
        strata = self.strata and Clusters(self.strata.codes[some], self.strata.name)
        design = replace(self.design.take(some), frequencies=frequencies).of_rows(np.arange(len(some)))
        return RowStructure(len(some), clusters, strata, design=design)

    @cached_property
    def row_weights(self) -> Floats | None:
        """Each row's sampling weight times its frequency, or None if all rows count alike."""
        return self.design.frequencies if self.design.weights is None else self.design.weights * self.counts

    @property
    def sampling_weights(self) -> Floats | float:
        return 1.0 if self.design.weights is None else self.design.weights

    @property
    def degrees_of_freedom(self) -> int:
        """The rows, less what whitening fits."""
        factors = 0 if self.factors is None else self.factors.shape[1]
        return self.size - (self.strata.count if self.strata else 1) - factors

    def effective_rows(self, which: Mask | slice = slice(None)) -> float:
        """As how many rows of equal weight some rows count (Kish's effective sample size)."""
        if self.design.weights is None:
            return float(self.counts[which].sum())
        counts, weights = self.counts[which], self.design.weights[which]
        return float((counts @ weights) ** 2 / (counts @ weights**2 + 1e-300))

    def mean(self, values: Floats) -> Floats:
        weights = self.row_weights
        return values.mean(axis=-1) if weights is None else values @ weights / weights.sum()

    def standard_deviations(self, values: Floats) -> Floats:
        return np.sqrt(self.mean((values - self.mean(values)[..., None]) ** 2))

    def standardised(self, values: Floats) -> Floats:
        """Each variable with a weighted mean of 0 and variance of 1, or 0 if it is constant."""
        values = standardised(values)
        if self.row_weights is None:
            return values
        return (values - self.mean(values)[:, None]) / (self.standard_deviations(values)[:, None] + 1e-300)

    def midranks(self, values: Floats) -> Floats:
        """Among all the rows that these stand for."""
        ranks = midranks(values)
        for own in ranks if self.row_weights is not None else ():
            totals = np.bincount(places := (2 * own).astype(np.intp), self.row_weights)
            own[:] = (totals.cumsum() - (totals - 1) / 2)[places]
        return ranks

    def normal_ranks(self, values: Floats) -> Floats:
        if self.row_weights is None:
            return normal_ranks(values)
        return self.standardised(special.ndtri(self.midranks(values) / (self.size + 1)))

    def squares(self, scores: Floats) -> Floats:
        """The sum of the squared scores. A row's score is shared among the rows that it stands for."""
        return np.sum(scores**2 / self.counts, axis=-1)

    @property
    def leverages(self) -> Floats | float:
        """Each row's say in its own fitted factors."""
        return 0.0 if self.factors is None else np.sum(self.factors**2, axis=1)

    def with_noise_like(self, residuals: Floats) -> "RowStructure":
        """A design's rows are fitted as if independent, since a weight or a cluster's size may depend on y."""
        if not self.clusters or self.design.beyond_frequencies:
            return replace(self, between_share=0.0)
        return replace(self, between_share=min(float(self.clusters.between_share(residuals)), _LARGEST_SHARE))

    def one_row_for_each_cluster(self) -> "RowStructure":
        assert self.clusters
        strata = self.strata and Clusters(self.strata.codes[self.clusters.firsts], self.strata.name)
        return RowStructure(self.clusters.count, strata=strata, of_clusters=True)

    def common(self, values: Floats) -> Floats | float:
        """The part that the factors explain."""
        return 0.0 if self.factors is None else values @ self.factors @ self.factors.T

    def within_strata(self, values: Floats) -> Floats:
        if not self.strata or self.row_weights is None:
            return self.strata.decorrelated(values, 1.0) if self.strata else values
        deviations = values - self.strata.weighted_means(values, self.row_weights)[..., self.strata.codes]
        return deviations * ~self.strata.is_constant(values)[..., None]

    def whitened(self, values: Floats) -> Floats:
        """Without the mean and the factors, or what the rows of a stratum or, in expectation, of a cluster share."""
        if self.strata:
            return self.within_strata(values)
        if self.clusters and self.design.weights is None:
            return self.clusters.decorrelated(values, self.between_share)
        return values - self.mean(values)[..., None] - self.common(values)

    def for_least_squares(self, values: Floats) -> Floats:
        """Whitened, and scaled so that their plain products are weighted ones."""
        values = self.whitened(values)
        return values if self.row_weights is None else values * np.sqrt(self.row_weights / self.row_weights.mean())

    def for_lasso(self, values: Floats) -> Floats:
        """Whitened, and mixed into rows of equal weight that have the weighted means and covariances."""
        values = self.whitened(values)
        return values if self.row_weights is None else _of_equal_weight(values, self.row_weights, self.n)

    def for_cross_validation(self, values: Floats, held: Floats) -> tuple[Floats, Ints]:
        """`for_lasso` within each fold, and the fold of each new row. `held` is as `held_out_shares` gives it."""
        values = self.whitened(values)
        if self.row_weights is None:
            return values, held.argmax(axis=0)
        weights = [own for own in held * self.row_weights if own.any()]
        totals, present = np.sum(weights, axis=1), np.count_nonzero(weights, axis=1)
        rows_per_weight = min(np.max(present / totals), len(held) * self.n / totals.sum())
        sizes = np.maximum(np.round(rows_per_weight * totals).astype(np.intp), present)
        parts = [_of_equal_weight(values[..., w > 0], w[w > 0], size) for w, size in zip(weights, sizes, strict=True)]
        return np.concatenate(parts, axis=-1), np.repeat(np.arange(len(sizes)), sizes)

    def sums(self, scores: Floats) -> Floats:
        """Independent totals of the rows' scores."""
        return self.together.sums(scores) if self.together else scores

    def independent_scores(self, scores: Floats, leverages: Floats) -> Floats:
        """Those whose squares and products add up to the jackknife's covariance. A leverage is that of one row."""
        if self.together:
            return self.sums(scores) / np.maximum(1 - self.sums(leverages * self.counts), 1e-3)
        return scores / np.sqrt(self.counts) / np.maximum(1 - leverages, 1e-3)

    def variance(self, scores: Floats, leverages: Floats, shares: Floats) -> tuple[Floats, Floats]:
        """The jackknife variance of the scores' sum, and its degrees of freedom.

        `shares` are proportional to the scores' expected squares, before any weight. Only the clusters or weighted rows
        that carry them count as degrees of freedom, by Satterthwaite's rule, as in Bell and McCaffrey (2002).
        """
        jackknife = np.sum(self.independent_scores(scores, leverages) ** 2, axis=-1)
        if not (self.together or self.of_clusters or self.design.weights is not None):
            return jackknife, np.full(jackknife.shape, self.size - 1.0)
        shares = self.sums(shares * self.sampling_weights**2 * self.counts)
        squares = np.sum(shares**2, axis=-1) if self.together else self.squares(shares)
        return jackknife, np.maximum(shares.sum(axis=-1) ** 2 / (squares + 1e-300) - 1, 1)

    def even_folds(self, count: int, values: Floats) -> Ints:
        """Folds that need no seed: the rows, or whole clusters, are dealt out in the order of their values."""
        order = np.argsort(self.clusters.means(values) if self.clusters else values, kind="stable")
        numbers = np.argsort(order) % count
        return numbers[self.clusters.codes] if self.clusters else numbers

    def held_out_shares(self, count: int, values: Floats) -> Floats:
        """For each of those folds, the share of each row that it holds. The rows that one stands for are dealt out."""
        if self.design.frequencies is None or self.clusters:
            return 1.0 * (self.even_folds(count, values) == np.arange(count)[:, None])
        order, stops = np.argsort(values, kind="stable"), np.empty(self.n)
        stops[order] = self.counts[order].cumsum()
        ends = stops - 1 - np.arange(count)[:, None]
        return (ends // count - (ends - self.counts) // count) / self.counts

    def folds(self, folds: Folds, kinds: Floats, wanted: Sequence[int], rng: np.random.Generator) -> Ints:
        """The given fold numbers, or that many folds, each with its share of the rows of every kind.

        A cluster is never split. Those that hold each of the `wanted` kinds are dealt out evenly.
        """
        clusters = self.clusters
        if not isinstance(folds, Integral):
            given = np.asarray(folds)
            if clusters and given.shape == clusters.codes.shape and not clusters.is_constant(given):
                raise InputError(
                    "folds splits some clusters. Give all rows of a cluster one fold, or a number of folds."
                )
            return given
        check_count("folds", folds, 3)
        keys = [kinds]
        if clusters:
            # The last key sorts first, so the clusters that hold the rarest kind are dealt out in one run.
            present = clusters.holding(kinds, wanted)
            keys = [clusters.means(kinds), *present[np.argsort(-present.sum(axis=1), kind="stable")]]
        n = len(keys[0])
        numbers = np.empty(n, np.intp)
        numbers[np.lexsort((rng.random(n), *keys))] = np.arange(n) % int(folds)
        return numbers[clusters.codes] if clusters else numbers


def _of_equal_weight(values: Floats, weights: Floats, size: int) -> Floats:
    """Householder's reflection takes the roots of the weights to a constant, and keeps all products."""
    means, roots = np.average(values, axis=-1, weights=weights, keepdims=True), np.sqrt(weights / weights.sum())
    scaled, mirror = np.zeros((*values.shape[:-1], size)), np.full(size, size**-0.5)
    scaled[..., : len(roots)] = (values - means) * (roots * size**0.5)
    mirror[: len(roots)] += roots
    return means + scaled - np.multiply.outer(scaled @ mirror, 2 * mirror / (mirror @ mirror))
