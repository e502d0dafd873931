"""A draw of the knockoffs one after another, and what each of its steps may see of the other scores."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..gaussian import JointGaussian
from ..runtime.arrays import Floats, Ints

_PANEL = 12


class Surroundings(NamedTuple):
    """The neighbours of a score: each one's mean with its knockoff if it has one yet, and those pairs' differences."""

    means: Floats
    differences: Floats

    def pattern(self, predicted: Floats, score: Floats | None = None) -> Floats:
        """Regressors for what the linear prediction misses, such as a drift to the lowest neighbour in one tail.

        Each enters twice: as it is, and times the tanh of the prediction's normal score. With that `score`, the
        second set follows the first.
        """
        m, count = len(self.means), 1 + 2 * len(self.means) + len(self.differences)
        terms = np.empty((count if score is None else 2 * count, len(predicted)), self.means.dtype)
        predicted = predicted.astype(terms.dtype, copy=False)
        gaps, sizes = np.subtract(self.means, predicted, out=terms[1 : 1 + m]), terms[1 + m : count]
        scale = 1 / np.sqrt((_squares(gaps) + _squares(self.differences)) / len(sizes) + 1e-12)
        gaps *= scale
        np.abs(gaps, out=sizes[:m])
        np.abs(np.multiply(self.differences, scale, out=sizes[m:]), out=sizes[m:])
        terms[0] = 1
        if score is not None:
            np.multiply(terms[:count], np.tanh(score, dtype=terms.dtype), out=terms[count:])
        return terms

    def whitening(self) -> Floats:
        """A swap changes the sign of a difference, so the differences are scaled and never mixed."""
        m, n = self.means.shape
        products = np.zeros((m + len(self.differences),) * 2)
        products[:m, :m], diagonal = self.means @ self.means.T, products.reshape(-1)[:: len(products) + 1]
        diagonal[m:] = np.vecdot(self.differences, self.differences)
        products /= n
        diagonal += 1e-9
        return lapack.dtrtri(np.linalg.cholesky(products), lower=True)[0]

    def scatter(self, whitening: Floats) -> Floats:
        m = len(self.means)
        of_differences = whitening.diagonal()[m:] ** 2 @ self.differences**2
        return np.log(_squares(whitening[:m, :m] @ self.means) + of_differences + 1e-12)


def _squares(rows: Floats) -> Floats:
    return np.einsum("ki,ki->i", rows, rows)


class Sequence:
    """A draw of the knockoffs, one after another. Each is Gaussian unless it is replaced.

    With knockoffs = A z + L e, a Gaussian step leaves e_j as the noise. Another step changes it, and with it the
    later knockoffs. One product gives a whole panel of steps their part of the noise before it.
    """

    def __init__(self, joint: JointGaussian, scores: Floats, noise: Floats) -> None:
        self.joint, self.scores, self.noise = joint, scores, noise.copy()
        self._knockoffs, self._done = joint.regression @ scores, 0
        self._gradients, self._panel = joint.precision[: joint.n_tested] @ scores, slice(0, 0)

    def knockoffs(self, count: int) -> Floats:
        """The first ones, all of which but the last are then settled."""
        for start, stop in ((self._panel.start, min(self._panel.stop, count)), (0, count)):
            if stop > self._done:
                new, self._done = slice(self._done, stop), stop
                self._knockoffs[new] += self.joint.noise_factor[new, start:stop] @ self.noise[start:stop]
        return self._knockoffs[:count]

    def predict(self, j: int) -> tuple[Floats, float]:
        """The mean of score j given the others and the earlier knockoffs, and its partial correlation with its own."""
        if j >= self._panel.stop:
            self._open_panel(j)
        weights, new = self.joint.whitened_regression[:j, j], slice(self._panel.start, j)
        precision = self.joint.precision[j, j] + weights @ weights
        prediction = self.scores[j] - (self._gradients[j] - weights[new] @ self.noise[new]) / precision
        return prediction, float(1 - self.joint.s_diagonal[j] * precision)

    def surroundings(self, j: int, neighbours: Ints) -> Surroundings:
        means, earlier = self.scores.take(neighbours, axis=0), np.flatnonzero(neighbours < j)
        knockoffs, differences = self.knockoffs(j + 1), np.empty((len(earlier), means.shape[1]))
        for difference, k in zip(differences, earlier.tolist(), strict=True):
            means[k] -= np.subtract(means[k], knockoffs[neighbours[k]], out=difference) / 2
        return Surroundings(means, differences)

    def replace(self, j: int, knockoff: Floats) -> None:
        gaussian = self.knockoffs(j + 1)[j]
        self.noise[j] += (knockoff - gaussian) / self.joint.noise_factor[j, j]
        gaussian[:] = knockoff

    def _open_panel(self, j: int) -> None:
        self.knockoffs(j)
        self._panel = panel = slice(j, min(j + _PANEL, self.joint.n_tested))
        self._knockoffs[panel] += self.joint.noise_factor[panel, :j] @ self.noise[:j]
        self._gradients[panel] -= self.joint.whitened_regression[:j, panel].T @ self.noise[:j]
