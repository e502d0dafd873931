"""Scores as a few common factors plus noise. Time and memory grow in proportion to their number."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ..runtime.arrays import Floats, Ints
from ..runtime.compiling import interleave, loop
from ..runtime.memory import check_memory
from ..runtime.threads import blocks
from .block_diagonal import BlockDiagonal
from .matrices import unit_diagonal
from .ties import SAMPLE_SWEEPS, Intervals, truncated

_PANEL = 128


@loop
def _draw_given_factors(
    z: Floats,
    rows: Ints,
    linear: Floats,
    starts: Ints,
    mates: Ints,
    weights: Floats,
    low: Floats,
    high: Floats,
    u: Floats,
) -> None:
    """`starts`, `mates` and `weights` are the noise's precision, by rows. `linear` is that times the factors' part."""
    for k in range(len(rows)):
        own, total, variance = z[rows[k]], linear[k], 1.0
        for entry in range(starts[rows[k]], starts[rows[k] + 1]):
            mate, weight = z[mates[entry]], weights[entry]
            if mates[entry] == rows[k]:
                variance = 1 / weight
            else:
                for i in range(len(own)):
                    total[i] -= weight * mate[i]
        sd = np.sqrt(variance)
        for i in range(len(own)):
            own[i] = truncated(total[i] * variance, sd, low[k, i], high[k, i], u[k, i])
    interleave()


@dataclass(frozen=True)
class FactorLaw:
    """The covariance is loadings @ loadings.T + noise. The noise is independent between small blocks of scores.

    A fitted law's variances are a little above 1, since its noise allows for what the factors have overfitted.
    """

    loadings: Floats
    noise: BlockDiagonal

    @property
    def n_factors(self) -> int:
        return self.loadings.shape[1]

    @cached_property
    def noise_precision(self) -> BlockDiagonal:
        return self.noise.map(lambda stack: 1 / stack if stack.shape[1] == 1 else np.linalg.inv(stack))

    @cached_property
    def _woodbury(self) -> tuple[Floats, Floats]:
        weighted = self.noise_precision @ self.loadings
        root = np.linalg.cholesky(np.eye(self.n_factors) + self.loadings.T @ weighted)
        return weighted @ np.linalg.inv(root).T, root

    @property
    def explained(self) -> Floats:
        """The precision is `noise_precision` less explained @ explained.T."""
        return self._woodbury[0]

    @cached_property
    def variances(self) -> Floats:
        return np.sum(self.loadings**2, axis=1) + self.noise.diagonal

    @cached_property
    def precision_diagonal(self) -> Floats:
        return self.noise_precision.diagonal - np.sum(self.explained**2, axis=1)

    def precision_times(self, scores: Floats) -> Floats:
        result, factors = self.noise_precision @ scores, self.explained.T @ scores
        for part in blocks(len(result), _PANEL):
            result[part] -= self.explained[part] @ factors
        return result

    def precision_among(self, rows: Ints) -> Floats:
        return self.noise_precision.among(rows) - self.explained[rows] @ self.explained[rows].T

    def correlations_of(self, row: int) -> Floats:
        covariances = self.loadings @ self.loadings[row] + self.noise.sparse[[row]].toarray()[0]
        return covariances / np.sqrt(self.variances * self.variances[row])

    @property
    def correlation(self) -> Floats:
        """The whole matrix, for those who ask to see it."""
        d = len(self.loadings)
        check_memory(16.0 * d * d, f"The correlation matrix of {d:,} scores", "Use `loadings_`, which is far smaller.")
        covariance = self.noise.sparse.toarray()
        covariance += self.loadings @ self.loadings.T
        return unit_diagonal(covariance)

    def describe(self) -> str:
        shared = [members for members in self.noise.rows if members.shape[1] > 1]
        share = 1 - np.mean(self.noise.diagonal / self.variances)
        text = f"{self.n_factors} factors, which explain {share:.0%} of the scores"
        count, size = sum(map(len, shared)), sum(members.size for members in shared)
        return f"{text}; {size:,} scores share further noise in {count:,} blocks" if shared else text

    def loss(self, scores: Floats) -> float:
        """Twice the mean negative log-likelihood of an observation, less its constant."""
        log_volume = self.noise.log_determinant + 2 * np.log(self._woodbury[1].diagonal()).sum()
        distance = np.vdot(scores, self.noise_precision @ scores) - np.sum((self.explained.T @ scores) ** 2)
        return float(log_volume + distance / scores.shape[1])

    def sweep(self, intervals: Intervals, rng: np.random.Generator) -> None:
        if len(intervals.tied):
            self._sweep(intervals, rng.random((self.n_factors + len(intervals.tied), intervals.scores.shape[1])))

    def draw_hidden(self, intervals: Intervals, uniforms: Callable[[int, int], Floats]) -> Floats:
        """As for `DenseLaw`."""
        if len(intervals.tied):
            intervals.sweep(None, uniforms(0, len(intervals.tied)))
            for sweep in range(SAMPLE_SWEEPS):
                self._sweep(intervals, uniforms(1 + sweep, self.n_factors + len(intervals.tied)))
        return intervals.scores

    def _sweep(self, intervals: Intervals, uniforms: Floats) -> None:
        """Draw the factors given the scores, and then each hidden score given the factors and its own block."""
        z, k, precision = intervals.scores, self.n_factors, self.noise_precision.sparse
        factors = self.explained.T @ z + special.ndtri(np.maximum(uniforms[:k], 1e-300))
        by_rows = precision.indptr, precision.indices, precision.data
        for part in blocks(len(intervals.tied), _PANEL):
            rows, ends = intervals.tied[part], (intervals.low[part], intervals.high[part])
            _draw_given_factors(z, rows, self.explained[rows] @ factors, *by_rows, *ends, uniforms[k:][part])
