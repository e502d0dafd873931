"""Scores of clustered rows: each is the sum of its cluster's part and its row's part, with a covariance for each."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ..data import Clusters
from ..runtime.arrays import Floats, Ints, Mask
from ..runtime.progress import track
from .correlation import Shrinkage, made_definite, sample_correlation
from .em import THOROUGH, undamped_shares
from .matrices import inverse_from
from .ties import SAMPLE_SWEEPS, Intervals

# In every direction, at least this share of the variance of the clusters' means is put down to the clusters' parts.
_LEAST_BETWEEN = 0.05


@dataclass(frozen=True)
class TwoLevelGaussian:
    """`between` covers all scores. `within` covers those that are `varying`; the others have one value a cluster."""

    clusters: Clusters
    varying: Mask
    between: Floats
    within: Floats

    @classmethod
    def fit(
        cls, intervals: Intervals, clusters: Clusters, varying: Mask, rng: np.random.Generator
    ) -> "TwoLevelGaussian":
        """By the method of moments, and where there are ties by stochastic EM."""
        hidden = intervals.hidden_shares(rng)
        intervals.sweep(None, np.full(intervals.low.shape, 0.5))
        levels = [clusters.means(intervals.scores), _contrasts(intervals.scores[varying], clusters)]
        estimators = [_Estimator.choose(levels[0], hidden), _Estimator.choose(levels[1], hidden[varying])]

        def estimate() -> "TwoLevelGaussian":
            of_means = estimators[0].covariance(clusters.means(intervals.scores))
            within = estimators[1].covariance(_contrasts(intervals.scores[varying], clusters))
            noise = np.zeros_like(of_means)
            noise[np.ix_(varying, varying)] = within * np.mean(1 / clusters.sizes)
            shares, axes = linalg.eigh(noise, of_means)
            loadings = of_means @ axes
            between = (loadings * np.maximum(1 - shares, _LEAST_BETWEEN)) @ loadings.T
            # A hidden score's scale is fixed by its cuts, which were set for a variance of 1.
            total = between.diagonal().copy()
            total[varying] += within.diagonal()
            scale = np.where(hidden > 0, total**-0.5, 1)
            return cls(clusters, varying, between * np.outer(scale, scale), within * np.outer(*[scale[varying]] * 2))

        if not len(intervals.tied):
            return estimate()
        intervals.sweep(None, intervals.uniforms(rng))
        between, within = 0.0, 0.0
        for sweep in track(range(THOROUGH.sweeps), "Estimating the correlations within and between clusters"):
            model = estimate()
            model.draw_parts(intervals, rng, sweeps=2)
            if sweep >= THOROUGH.sweeps - THOROUGH.averaged:
                between, within = between + model.between, within + model.within  # type: ignore[assignment]
        return cls(clusters, varying, np.divide(between, THOROUGH.averaged), np.divide(within, THOROUGH.averaged))

    def draw_parts(self, intervals: Intervals, rng: np.random.Generator, sweeps: int = 2 * SAMPLE_SWEEPS) -> Floats:
        """Draw the clusters' parts, of shape (d, clusters), and by Gibbs sweeps the hidden scores in `intervals`."""
        varying, codes, firsts = self.varying, self.clusters.codes, self.clusters.firsts
        across, inside = (_inverse(covariance) for covariance in (self.between, self.within))
        # On these axes both precisions are diagonal, so one decomposition serves clusters of every size.
        rates, axes = linalg.eigh(across[np.ix_(varying, varying)], inside) if varying.any() else (np.empty(0), inside)
        variances = 1 / (rates[:, None] + self.clusters.sizes)
        by_row, position = varying[intervals.tied], np.cumsum(varying) - 1
        parts = intervals.scores[:, firsts]
        of_clusters = Intervals(
            parts,
            intervals.tied[~by_row],
            *(ends[~by_row][:, firsts].copy() for ends in (intervals.low, intervals.high)),
        )
        tied = intervals.tied[by_row]
        for _ in range(sweeps if len(intervals.tied) else 1):
            evidence = inside @ self.clusters.sums(intervals.scores[varying])
            evidence -= across[np.ix_(varying, ~varying)] @ parts[~varying]
            noise = np.sqrt(variances) * rng.standard_normal(variances.shape)
            parts[varying] = axes @ (variances * (axes.T @ evidence) + noise)
            of_clusters.sweep(across, of_clusters.uniforms(rng))
            centres = np.take(parts, codes, axis=1)
            low, high = (ends[by_row] - centres[tied] for ends in (intervals.low, intervals.high))
            of_rows = Intervals((intervals.scores - centres)[varying], position[tied], low, high)
            of_rows.sweep(inside, rng.random(low.shape))
            centres[varying] += of_rows.scores
            intervals.scores[:] = centres
        return parts


@dataclass(frozen=True)
class _Estimator:
    """The covariance at one level, shrunk and damped as `estimate_correlation` does for independent rows."""

    shrinkage: Shrinkage
    undamped: Floats

    @classmethod
    def choose(cls, scores: Floats, hidden: Floats) -> "_Estimator":
        shrinkage = Shrinkage.choose(scores, sample_correlation(scores)) if len(scores) else Shrinkage()
        shrinkage = shrinkage._replace(weight=shrinkage.weight * (1 - hidden.sum() / max(1, len(hidden))) ** 2)
        return cls(shrinkage, np.sqrt(undamped_shares(hidden, max(1, scores.shape[1]))))

    def covariance(self, scores: Floats) -> Floats:
        if not len(scores):
            return np.empty((0, 0))
        correlation = self.shrinkage.apply(sample_correlation(scores)) * np.outer(self.undamped, self.undamped)
        spread = np.sqrt(np.mean(scores**2, axis=1)) + 1e-6
        return made_definite(correlation) * np.outer(spread, spread)


def _inverse(covariance: Floats) -> Floats:
    return inverse_from(np.linalg.cholesky(covariance)) if len(covariance) else covariance


def _contrasts(scores: Floats, clusters: Clusters) -> Floats:
    """Orthonormal contrasts within the clusters: one less than rows for each, and independent under the model."""
    roots = np.sqrt(clusters.sizes)
    pivots = (scores[:, clusters.firsts] + roots * clusters.means(scores)) / (1 + roots)
    others: Ints = np.delete(np.arange(len(clusters.codes)), clusters.firsts)
    return scores[:, others] - pivots[:, clusters.codes[others]]
