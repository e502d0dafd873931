"""The tuning loss, after Romano, Sesia and Candes (2020), on normal scores."""

from dataclasses import dataclass
from numbers import Real

import numpy as np
from scipy import linalg

from ..distances import mmd_and_gradients
from ..gaussian import JointGaussian
from ..runtime.arrays import Floats, Ints
from ..runtime.errors import InputError

_MMD_SCALE = 100.0  # brings the MMD of a poor model to about the size of its moment terms
_MMD_ROWS = 256  # The MMD is taken within parts of a batch, so that its cost stays linear.


@dataclass(frozen=True)
class Loss:
    """A weighted sum of three terms, each estimated without bias from the two halves of a batch.

    It is written in the sums z + knockoff and the differences z - knockoff. A swap changes only the sign of a
    difference, so the first two moments match exactly when each difference has mean 0 and is uncorrelated with all
    else. A difference's variance is 2 s_j when the column has its target correlation with its knockoff.

    - MMD: between the pairs and their full swap, and their swap of a random half of the blocks.
    - Moments: the squared means and covariances that should be 0, for each column.
    - s: the mean squared miss of the differences' variances.

    With `whiten`, sums and differences are first scaled to be uncorrelated with variance 1 under H. An error then
    weighs more where a knockoff is close to its original.
    """

    sum_map: Floats
    difference_scale: Floats
    variances: Floats
    block_of_score: Ints
    weights: tuple[float, float, float]

    @classmethod
    def of(cls, joint: JointGaussian, mmd: float, moments: float, s: float, whiten: bool) -> "Loss":
        weights = (mmd, moments, s)
        if not all(isinstance(weight, Real) and 0 <= weight < np.inf for weight in weights) or not any(weights):
            raise InputError(f"The loss's weights must be numbers of at least 0, and not all 0. They are {weights}.")
        d, t = len(joint.correlation), joint.n_tested
        sum_map, scale = np.eye(d) / 2, np.full(t, 0.5)
        if whiten:
            covariance = 4 * joint.correlation
            covariance[:t, :t] -= 2 * joint.s_matrix.toarray()
            # The SDP leaves some sums with no variance, which the ridge keeps from ruling the loss.
            ridge = 0.02 * joint.s_diagonal.mean() * np.eye(d)
            sum_map = linalg.solve_triangular(np.linalg.cholesky(covariance + ridge), np.eye(d), lower=True)
            scale = (2 * joint.s_diagonal + ridge[0, 0]) ** -0.5
        blocks = np.repeat(np.arange(len(joint.block_sizes)), joint.block_sizes)
        return cls(sum_map, scale[:, None], 2 * joint.s_diagonal * scale**2, blocks, weights)

    def evaluate(self, scores: Floats, knockoffs: Floats, rng: np.random.Generator) -> tuple[float, Floats]:
        """The loss of a batch, and its gradient by the knockoffs."""
        d, t = len(scores), len(knockoffs)
        sums = self.sum_map @ (scores + np.vstack([knockoffs, scores[t:]]))
        pairs = np.vstack([sums, self.difference_scale * (scores[:t] - knockoffs)])
        value, gradient = self._moments(pairs, d)
        if self.weights[0]:
            parts = np.array_split(np.arange(pairs.shape[1]), -(-pairs.shape[1] // _MMD_ROWS))
            weight = self.weights[0] * _MMD_SCALE / len(parts)
            for part in parts:
                first, second = part[::2], part[1::2]
                for flips in (np.full(t, -1.0), rng.choice([-1.0, 1.0], t)[self.block_of_score]):
                    signs = np.append(np.ones(d), flips)[:, None]
                    distance, by_first, by_second = mmd_and_gradients(pairs[:, first], signs * pairs[:, second])
                    value += weight * distance
                    gradient[:, first] += weight * by_first
                    gradient[:, second] += weight * signs * by_second
        return value, (self.sum_map.T @ gradient[:d])[:t] - self.difference_scale * gradient[d:]

    def _moments(self, pairs: Floats, d: int) -> tuple[float, Floats]:
        t = len(pairs) - d
        weights, target = np.full((t, d + t + 1), self.weights[1] / t), np.zeros((t, d + t + 1))
        weights[:, d:-1] *= self.block_of_score[:, None] != self.block_of_score
        own = np.arange(t), d + np.arange(t)
        weights[own], target[own] = self.weights[2] / t, self.variances
        extended, gradient = np.vstack([pairs, np.ones(pairs.shape[1])]), np.empty_like(pairs)
        halves = extended[:, ::2], extended[:, 1::2]
        misses = [half[d:-1] @ half.T / half.shape[1] - target for half in halves]
        for k, half in enumerate(halves):
            slopes = weights * misses[1 - k] / half.shape[1]
            gradient[:, k::2] = slopes[:, :-1].T @ half[d:-1]
            gradient[d:, k::2] += slopes @ half
        return float(np.sum(weights * misses[0] * misses[1])), gradient
