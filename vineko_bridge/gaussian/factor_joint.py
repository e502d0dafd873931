"""Knockoffs under the factor model: each keeps its observation's factors, and gets a knockoff of its noise.

That is the Gaussian construction with an S that is feasible for the noise, and so for the whole covariance. Where
the columns are many, they fix the factors, and no S could be much larger.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from ..runtime.arrays import Floats, Ints
from ..runtime.progress import show_progress, track
from .block_diagonal import BlockDiagonal
from .factor_law import FactorLaw
from .joint import JointGaussian
from .noise_blocks import unit_labels

_SOLVED_AT_ONCE = 48  # scores. Small blocks share a call of the solver, whose overhead would outweigh its work.


@dataclass(frozen=True)
class FactorJoint:
    """`JointGaussian` for a `FactorLaw`. `s` has the blocks of the law's noise, and is 0 for the fixed scores."""

    law: FactorLaw
    block_sizes: Ints
    s: BlockDiagonal

    @classmethod
    def solve(cls, law: FactorLaw, block_sizes: Ints, method: str, solver: str) -> "FactorJoint":
        """A score whose noise is on its own gets new noise. In a block, `method` chooses S for the block's noise."""
        t, units = block_sizes.sum(), unit_labels(block_sizes, len(law.loadings))
        s = law.noise.scaled(np.arange(len(units)) < t)
        parts = zip(law.noise.parts(_SOLVED_AT_ONCE), s.parts(_SOLVED_AT_ONCE), strict=True)
        shared = [(rows, noise, out) for (rows, noise), (_, out) in parts if rows.shape[1] > 1 and rows.min() < t]
        for rows, noise, out in track(shared, "Solving for the s-vector"):
            order = np.argsort(rows.ravel())
            tested = order[rows.ravel()[order] < t]
            sizes = np.unique(units[rows.ravel()[tested]], return_counts=True)[1]
            with show_progress(False):
                joint = JointGaussian.solve(linalg.block_diag(*noise)[np.ix_(order, order)], sizes, method, solver)
            whole, each = np.zeros((rows.size, rows.size)), np.arange(len(rows))
            whole[np.ix_(tested, tested)] = joint.s_matrix.toarray()
            out[:] = whole.reshape(*rows.shape, *rows.shape)[each, :, each]
        return cls(law, block_sizes, s)

    @property
    def n_tested(self) -> int:
        return int(self.block_sizes.sum())

    @property
    def s_diagonal(self) -> Floats:
        return (self.s.diagonal / self.law.variances)[: self.n_tested]

    @cached_property
    def _root(self) -> tuple[BlockDiagonal, Floats, Floats]:
        """G, A and B, such that G + A @ B.T is a square root of the knockoffs' covariance given the scores.

        That covariance is G G' + A A'. The first term is the noise's, and the second the doubt about the factors.
        """
        fixed = np.arange(len(self.law.loadings)) >= self.n_tested
        of_noise = self.s.map(lambda s, precision: 2 * s - s @ precision @ s, self.law.noise_precision)
        root, doubt = of_noise.plus_diagonal(fixed).map(np.linalg.cholesky), self.s @ self.law.explained
        whitened = root.map(np.linalg.inv) @ doubt
        sizes, axes = np.linalg.eigh(whitened.T @ whitened)
        return root, doubt, whitened @ (axes / (1 + np.sqrt(1 + sizes))) @ axes.T

    def knockoffs(self, scores: Floats, noise: Floats) -> Floats:
        """Both arguments have one column per observation, and `noise` is standard normal."""
        (root, doubt, mixing), t = self._root, self.n_tested
        result = self.s @ self.law.precision_times(scores)
        np.subtract(scores, result, out=result)
        result += root @ (np.pad(noise, ((0, len(scores) - t), (0, 0))) if t < len(scores) else noise)
        result += doubt @ (mixing[:t].T @ noise)
        return result[:t]
