"""The Gaussian distribution of the originals and their knockoffs: the paper's matrix H."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from ..runtime.arrays import Floats, Ints
from .law import DenseLaw
from .matrices import inverse_from, unit_diagonal
from .s_vector import solve_s


@dataclass(frozen=True)
class JointGaussian:
    """Scores with correlation R, of which the first `n_tested` get knockoffs.

    The others are only conditioned on, which is s_j = 0. Each tested score's covariance with the knockoffs is
    R - S. S is block-diagonal, with blocks of `block_sizes`, and `s_entries` holds the blocks in turn.
    """

    correlation: Floats
    block_sizes: Ints
    s_entries: Floats

    @classmethod
    def solve(cls, correlation: Floats, block_sizes: Ints, method: str, solver: str) -> "JointGaussian":
        """Choose S. Each block is first turned to the axes that diagonalise both its covariance and its precision.

        On those axes the scores of a block are uncorrelated, whether or not the other blocks are given, and the
        solvers for a diagonal S apply.
        """
        t = int(block_sizes.sum())
        covariance = correlation[:t, :t]
        if t < len(correlation):
            given = linalg.solve_triangular(np.linalg.cholesky(correlation[t:, t:]), correlation[t:, :t], lower=True)
            covariance = covariance - given.T @ given
        if len(block_sizes) == t:
            return cls(
                correlation, block_sizes, solve_s(unit_diagonal(covariance), method, solver) * covariance.diagonal()
            )

        parts = [slice(stop - size, stop) for size, stop in zip(block_sizes, block_sizes.cumsum(), strict=True)]
        precision, axes = inverse_from(np.linalg.cholesky(covariance)), []
        for part in parts:
            root = np.linalg.cholesky(covariance[part, part])
            axes.append(root @ np.linalg.eigh(root.T @ precision[part, part] @ root)[1])
        turn = sparse.block_diag([sparse.coo_array(np.linalg.inv(block)) for block in axes], format="csr")
        turned = turn @ (turn @ covariance).T
        s = solve_s(unit_diagonal((turned + turned.T) / 2), method, solver)
        entries = [((block * s[part]) @ block.T).ravel() for block, part in zip(axes, parts, strict=True)]
        return cls(correlation, block_sizes, np.concatenate(entries))

    @property
    def n_tested(self) -> int:
        return int(self.block_sizes.sum())

    @cached_property
    def s_matrix(self) -> sparse.csr_array:
        sizes = self.block_sizes
        widths, firsts = np.repeat(sizes, sizes), np.repeat(sizes.cumsum() - sizes, sizes)
        starts = np.append(0, widths.cumsum())
        columns = np.arange(starts[-1]) + np.repeat(firsts - starts[:-1], widths)
        return sparse.csr_array((self.s_entries, columns, starts), shape=(self.n_tested, self.n_tested))

    @cached_property
    def s_diagonal(self) -> Floats:
        return np.asarray(self.s_matrix.diagonal())

    @cached_property
    def law(self) -> DenseLaw:
        return DenseLaw(self.correlation)

    @property
    def precision(self) -> Floats:
        return self.law.precision

    @cached_property
    def regression(self) -> Floats:
        """The knockoffs' mean given the scores z is `regression @ z`."""
        weights = self.s_matrix @ self.precision[: self.n_tested]
        weights *= -1
        weights[np.diag_indices(self.n_tested)] += 1
        return np.asarray(weights)

    @cached_property
    def noise_factor(self) -> Floats:
        """The lower Cholesky factor of the knockoffs' covariance given the scores, 2S - S R^-1 S."""
        return np.linalg.cholesky(self.s_matrix @ self.regression[:, : self.n_tested].T + self.s_matrix)

    @cached_property
    def whitened_regression(self) -> Floats:
        return linalg.solve_triangular(self.noise_factor, self.regression, lower=True)

    def knockoffs(self, scores: Floats, noise: Floats) -> Floats:
        """Both arguments have one column per observation, and `noise` is standard normal."""
        return self.regression @ scores + self.noise_factor @ noise

    def factor(self) -> Floats:
        """A matrix F with F @ F.T = H."""
        root = np.linalg.cholesky(self.correlation)
        return np.block([[root, np.zeros((len(root), self.n_tested))], [self.regression @ root, self.noise_factor]])
