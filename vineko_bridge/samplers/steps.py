"""The steps of the sequential sampler (after Bates, Candes, Janson and Wang, 2021).

Step j draws a knockoff that is exchangeable with score j given the other scores and the earlier knockoffs. It may
use only summaries of those that no earlier swap changes. It uses two: the Gaussian prediction of score j, and the
scatter of its neighbours. Given both, score j is reduced to a residual, whose knockoff is Gaussian.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..copulas import CODES, EDGE, EdgeChoice, Edges, apply_edge, fit_edges
from ..gaussian import JointGaussian
from ..runtime.arrays import Floats, Ints
from ..runtime.progress import track

ROWS_PER_COLUMN = 5  # With fewer, the predictions overfit, and every step stays Gaussian.
_FEWEST_ROWS, _MOST_ROWS = 100, 20_000
_NEIGHBOURS = 12
_FAR = 1e3


@dataclass(frozen=True)
class Calibration:
    """A stored CDF: straight lines between some quantiles of a training variable and their normal scores."""

    quantiles: Floats
    scores: Floats

    @classmethod
    def fit(cls, x: Floats) -> "Calibration":
        limit = -special.ndtri(2 / len(x))
        scores = np.linspace(-limit, limit, 2 * round(len(x) ** (1 / 3) / 2) + 3)
        quantiles = np.quantile(x, special.ndtr(scores)) + 1e-9 * scores
        beyond = _FAR * (quantiles[-1] - quantiles[0]) / (2 * limit)
        return cls(np.r_[quantiles[0] - beyond, quantiles, quantiles[-1] + beyond], np.r_[-limit - _FAR, scores, limit + _FAR])

    def forward(self, x: Floats) -> Floats:
        return np.interp(x, self.quantiles, self.scores)

    def inverse(self, scores: Floats) -> Floats:
        return np.interp(scores, self.scores, self.quantiles)


class Sequence:
    """A Gaussian draw of all knockoffs, in which one after another is replaced.

    With knockoffs = A z + L e, a Gaussian step leaves e_j as the noise. Another step changes it, and with it the
    later knockoffs.
    """

    def __init__(self, joint: JointGaussian, scores: Floats, noise: Floats) -> None:
        self.joint, self.scores, self.noise = joint, scores, noise.copy()
        self.knockoffs = joint.knockoffs(scores, noise)
        self._pull = joint.precision[: joint.n_tested] @ scores

    def predict(self, j: int) -> tuple[Floats, float]:
        """The mean of score j given the others and the earlier knockoffs, and its partial correlation with its own."""
        weights = self.joint.whitened_regression[:j, j]
        precision = self.joint.precision[j, j] + weights @ weights
        prediction = self.scores[j] - (self._pull[j] - weights @ self.noise[:j]) / precision
        return prediction, float(1 - self.joint.s_diagonal[j] * precision)

    def around(self, j: int, neighbours: Ints) -> Floats:
        """The neighbours as sums with, and differences from, the knockoffs that they have so far."""
        earlier = neighbours[neighbours < j]
        own, drawn = self.scores[earlier], self.knockoffs[earlier]
        return np.vstack([self.scores[neighbours[neighbours > j]], own + drawn, own - drawn])

    def replace(self, j: int, knockoff: Floats) -> None:
        column = self.joint.noise_factor[j:, j]
        change = (knockoff - self.knockoffs[j]) / column[0]
        self.noise[j] += change
        self.knockoffs[j:] += np.outer(column, change)


def _size(residual: Floats) -> Floats:
    """The normal score of |residual|."""
    return -special.ndtri(np.clip(2 * special.ndtr(-np.abs(residual)), 1e-15, 1 - 1e-15))


def _signed(size: Floats, like: Floats) -> Floats:
    return np.copysign(special.ndtri(special.ndtr(-size) / 2), like)


def _scatter(whitening: Floats, around: Floats) -> Floats:
    return np.log(np.sum((whitening @ around) ** 2, axis=0) + 1e-12)


@dataclass(frozen=True)
class Step:
    """`edges` join the prediction with the score, and the scatter with the size of the residual."""

    index: int
    edges: Edges
    neighbours: Ints
    whitening: Floats
    prediction: Calibration
    residual: Calibration
    scatter: Calibration

    @classmethod
    def fit(cls, sequence: Sequence, j: int, choice: EdgeChoice) -> "Step | None":
        """None if the Gaussian step is as good."""
        edges, own, predicted = np.zeros(2, EDGE), sequence.scores[j], sequence.predict(j)[0]
        prediction = Calibration.fit(predicted)
        level = prediction.forward(predicted)
        edges[:1] = fit_edges(level[None], own[None], choice)
        left = apply_edge(edges[0], level, own)[1]
        residual = Calibration.fit(left)

        closest = np.argsort(-np.abs(sequence.joint.correlation[j]), kind="stable")
        neighbours = closest[closest != j][:_NEIGHBOURS]
        around = sequence.around(j, neighbours)
        # A swap changes the sign of a difference, so the differences are scaled and never mixed.
        mixed, moments = len(neighbours), around @ around.T / len(own)
        whitening = np.diag(moments.diagonal() ** -0.5)
        whitening[:mixed, :mixed] = np.linalg.inv(np.linalg.cholesky(moments[:mixed, :mixed] + 1e-9 * np.eye(mixed)))
        spread = _scatter(whitening, around)
        scatter = Calibration.fit(spread)
        weak_is_independent = EdgeChoice((*choice.families, "independence"), "clear_gain")
        edges[1:] = fit_edges(scatter.forward(spread)[None], _size(residual.forward(left))[None], weak_is_independent)
        if edges["family"].tolist() == [CODES["gaussian"], CODES["independence"]]:
            return None
        return cls(j, edges, neighbours, whitening, prediction, residual, scatter)

    def apply(self, sequence: Sequence) -> None:
        j, (first, second) = self.index, self.edges
        predicted, rho = sequence.predict(j)
        level = self.prediction.forward(predicted)
        residual = self.residual.forward(apply_edge(first, level, sequence.scores[j])[1])
        if second["family"]:
            scatter = self.scatter.forward(_scatter(self.whitening, sequence.around(j, self.neighbours)))
            residual = _signed(apply_edge(second, scatter, _size(residual))[1], residual)
        drawn = rho * residual + np.sqrt(max(1 - rho * rho, 0)) * sequence.noise[j]
        if second["family"]:
            drawn = _signed(apply_edge(second, scatter, _size(drawn), inverse=True)[1], drawn)
        sequence.replace(j, apply_edge(first, level, self.residual.inverse(drawn), inverse=True)[1])


def fit_steps(joint: JointGaussian, scores: Floats, choice: EdgeChoice, rng: np.random.Generator) -> tuple[Step, ...]:
    """The steps that are not Gaussian. Each is fitted given a draw of the earlier knockoffs."""
    d, n = scores.shape
    if d == 1 or n < max(ROWS_PER_COLUMN * d, _FEWEST_ROWS) or set(choice.families) <= {"gaussian", "independence"}:
        return ()
    scores = scores[:, rng.permutation(n)[: max(_MOST_ROWS, ROWS_PER_COLUMN * d)]]
    sequence, steps = Sequence(joint, scores, rng.standard_normal((joint.n_tested, scores.shape[1]))), []
    first_single = int(joint.block_sizes[joint.block_sizes > 1].sum())
    for j in track(range(first_single, joint.n_tested), "Fitting the sequence"):
        if step := Step.fit(sequence, j, choice):
            step.apply(sequence)
            steps.append(step)
    return tuple(steps)


def draw_sequence(joint: JointGaussian, steps: tuple[Step, ...], scores: Floats, noise: Floats) -> Floats:
    if not steps:
        return joint.knockoffs(scores, noise)
    sequence = Sequence(joint, scores, noise)
    for step in steps:
        step.apply(sequence)
    return sequence.knockoffs
