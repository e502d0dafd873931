"""A correlation estimate that shrinks no more than the data need.

With many rows for each column it is the sample correlation. Otherwise it is a mixture of that and a target: the
identity, or the correlation of the best Markov forest (Chow and Liu, 1968), which leaves strong pairs as strong as
they are. The leave-one-out likelihood chooses the target and its weight. That is at most d / n, because what
the target misses is an error in the knockoffs of the very rows that were fitted.
"""

from typing import NamedTuple

import numpy as np

from ..runtime.arrays import Floats, Ints, Mask
from ..runtime.compiling import each, loop, uncompiled
from .matrices import cholesky, inverse_from, unit_diagonal

CORRELATIONS = ("auto", "sample", "factor", "factor_if_wide")
ROWS_PER_COLUMN = 50  # From here on, nothing is shrunk.
_WEIGHTS = np.concatenate([np.geomspace(1e-6, 0.1, 26), np.linspace(0.12, 1, 45)])
_LEAST_EIGENVALUE = 1e-9
_FEW_COLUMNS = 64  # are not worth compiling a loop for


class Forest(NamedTuple):
    """Each variable's parent, or itself for a root, and an order in which parents come first."""

    parents: Ints
    order: Ints

    @classmethod
    def grow(cls, sample: Floats, n: int, weakest: float = 0.0) -> "Forest":
        """Prim's algorithm, without the links that the largest of d^2 / 2 chance correlations could match."""
        d = len(sample)
        parents, order = np.arange(d), []
        strength = np.full(d, max(weakest, np.sqrt(-np.expm1(-4 * np.log(d) / n))))
        for _ in range(d):
            order.append(j := int(strength.argmax()))
            strength[j] = -1
            closer = (np.abs(sample[j]) > strength) & (strength >= 0)
            parents[closer], strength[closer] = j, np.abs(sample[j, closer])
        return cls(parents, np.array(order))

    def roots(self) -> Ints:
        """For each variable, the root of its tree."""
        roots = self.parents
        while (roots != (higher := roots[roots])).any():
            roots = higher
        return roots

    def shares_with(self, other: "Forest") -> Mask:
        """Which variables' links to their parents the other forest has too, either way round."""
        own = np.arange(len(self.parents))
        return (self.parents != own) & ((other.parents == self.parents) | (other.parents[self.parents] == own))

    def links(self, sample: Floats) -> Floats:
        return self.as_links(sample[np.arange(len(sample)), self.parents])

    def as_links(self, with_parents: Floats) -> Floats:
        """From each variable's correlation with its parent."""
        return np.where(self.parents == np.arange(len(self.parents)), 0, np.clip(with_parents, -0.9999, 0.9999))

    def correlation(self, sample: Floats) -> Floats:
        result, fill = np.eye(len(sample)), _inherit if len(sample) > _FEW_COLUMNS else uncompiled(_inherit)
        fill(self.order[self.parents[self.order] != self.order], self.parents, self.links(sample), result)
        return result


@loop
def _inherit(children: Ints, parents: Ints, links: Floats, correlation: Floats) -> None:
    """In turn, each child's correlations become its parent's, times their link."""
    for j in children:
        for k in each(len(correlation)):
            correlation[j, k] = correlation[k, j] = links[j] * correlation[parents[j], k]
        correlation[j, j] = 1


class Shrinkage(NamedTuple):
    weight: float = 0.0
    forest: Forest | None = None

    @classmethod
    def choose(cls, scores: Floats, sample: Floats) -> "Shrinkage":
        d, n = scores.shape
        if n >= ROWS_PER_COLUMN * d or d == 1:
            return cls()
        z = (scores - scores.mean(axis=1, keepdims=True)) / scores.std(axis=1, keepdims=True)
        forest = Forest.grow(sample, n)
        links = forest.links(sample)[:, None]
        spread = np.sqrt(1 - links**2)
        weights = _WEIGHTS[: max(1, np.count_nonzero(d / n >= _WEIGHTS))]
        plain = _held_out_loss(z, weights)
        if links.any():
            # Each link is one fitted parameter, which flatters the forest by about 2 / n.
            price = 2 * np.log(spread).sum() + 2 * np.count_nonzero(links) / n
            whitened = _held_out_loss((z - links * z[forest.parents]) / spread, weights) + price
            if whitened.min() < plain.min():
                return cls(float(_WEIGHTS[whitened.argmin()]), forest)
        return cls(float(_WEIGHTS[plain.argmin()]))

    def apply(self, sample: Floats) -> Floats:
        shrunk = sample * (1 - self.weight)
        if self.forest is not None:
            shrunk += self.weight * self.forest.correlation(sample)
        np.fill_diagonal(shrunk, 1)
        return shrunk


def sample_correlation(scores: Floats) -> Floats:
    centred = scores - scores.mean(axis=1, keepdims=True)
    return correlation_of(centred @ centred.T)


def correlation_of(products: Floats) -> Floats:
    """From the cross-products of centred scores, of which some may be constant."""
    np.fill_diagonal(products, products.diagonal() + 1e-300)
    return unit_diagonal(products)


def made_definite(correlation: Floats) -> Floats:
    """Shrink a numerically singular matrix in place, by the little that lets it be factorised."""
    np.fill_diagonal(correlation, 1 - _LEAST_EIGENVALUE)
    if cholesky(correlation) is None:
        correlation *= 1 - 100 * _LEAST_EIGENVALUE
    np.fill_diagonal(correlation, 1)
    return correlation


def definite_with_inverse(correlation: Floats) -> Floats:
    """`made_definite`, and the inverse. Mostly that shows by its trace that no eigenvalue was too small."""
    np.fill_diagonal(correlation, 1)
    if (factor := cholesky(correlation)) is None or (inverse := inverse_from(factor)).trace() > 0.1 / _LEAST_EIGENVALUE:
        return inverse_from(np.linalg.cholesky(made_definite(correlation)))
    return inverse


def _held_out_loss(z: Floats, weights: Floats) -> Floats:
    """For each weight on the identity, twice the mean negative log-likelihood of a row that is left out.

    Leaving a row out is a rank-one change, so one eigendecomposition serves all rows and weights.
    """
    d, n = z.shape
    eigenvalues, vectors = np.linalg.eigh(z @ z.T if d <= n else z.T @ z)
    eigenvalues = np.maximum(eigenvalues, 0)
    squares = (z.T @ vectors) ** 2 if d <= n else vectors**2 * eigenvalues
    share, inflation = (1 - weights) / (n - 1), n / (n - 1)
    spectrum = np.outer(eigenvalues, share) + weights
    distance = squares @ (1 / spectrum)
    rest = np.maximum(1 - share * inflation * distance, 1e-300)
    log_volume = np.log(spectrum).sum(axis=0) + (d - len(eigenvalues)) * np.log(weights)
    return log_volume + np.mean(np.log(rest) + inflation**2 * distance / rest, axis=0)
