"""The steps of the sequential sampler (after Bates, Candes, Janson and Wang, arXiv:1903.00434).

Step j draws a knockoff that is exchangeable with score j given the other scores and the earlier knockoffs. It may
use only summaries of those that no earlier swap changes. It uses three: the Gaussian prediction of score j, the
pattern of its neighbours around that, and their scatter. Given these, score j is reduced to a residual, whose
knockoff is Gaussian.
"""

import functools
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from ..copulas import CODES, EDGE, EdgeChoice, Edges, fit_edges, given_first
from ..gaussian import JointGaussian
from ..margins import Calibration
from ..runtime.arrays import Floats, Ints
from ..runtime.compiling import elementwise, formula
from ..runtime.progress import track
from ..runtime.simd import cdf_and_tail, clamp
from ..runtime.simd import score as normal_score
from .sequence import Sequence, Surroundings

ROWS_PER_COLUMN = 5  # With fewer, the predictions overfit, and every step stays Gaussian.
_FEWEST_ROWS, _MOST_ROWS = 100, 20_000
_NEIGHBOURS, _COARSE_NEIGHBOURS = 12, 8
_ROWS_PER_TERM = 10  # that the regression on the pattern needs


class Conditioners(NamedTuple):
    """What a step's score depends on, for each row: the prediction's normal score, the shift, and the scatter's."""

    score: Floats
    shift: Floats
    scatter: Floats


@formula
def _size_of_one(residual: float) -> float:
    """The normal score of |residual|."""
    beyond = clamp(2 * cdf_and_tail(abs(residual))[1], 1e-15, 1 - 1e-15)
    return normal_score(1 - beyond, beyond)


@formula
def _residual_of_one(size: float) -> float:
    """The negative residual of this size."""
    below = cdf_and_tail(size)[1] / 2
    return normal_score(below, 1 - below)


_size = elementwise(_size_of_one)
_residual = elementwise(_residual_of_one, lambda size: special.ndtri(special.ndtr(-size) / 2))


def _resized(edge: Edges, scatter: Floats, residual: Floats, inverse: bool = False) -> Floats:
    """The residual with its size taken through the edge's h-function."""
    if not edge["family"]:
        return residual
    return np.copysign(_residual(given_first(edge, scatter, _size(residual), inverse)), residual)


@dataclass(frozen=True)
class Step:
    """`edges` join the prediction with the score, and the scatter with the size of the residual.

    Between the two, the residual loses its regression on the pattern. `shift` holds the coefficients, or is empty.
    """

    index: int
    edges: Edges
    neighbours: Ints
    shift: Floats
    whitening: Floats
    prediction: Calibration
    residual: Calibration
    scatter: Calibration

    @classmethod
    def fit(cls, sequence: Sequence, j: int, choice: EdgeChoice) -> "Step | None":
        """Fit the step and take it. None if the Gaussian step is as good."""
        neighbours, (predicted, rho) = nearest(sequence.joint.correlation[j], j, choice), sequence.predict(j)
        case = Case(j, sequence.scores[j], predicted, neighbours, sequence.surroundings(j, neighbours))
        ((step, given, residual),) = regress([case], choice)
        if step:
            step._draw(sequence, given, residual, rho)
        return step

    @property
    def is_gaussian(self) -> bool:
        return self.edges["family"].tolist() == [CODES["gaussian"], CODES["independence"]] and not len(self.shift)

    def given(self, predicted: Floats, around: Surroundings) -> Conditioners:
        score, shift = self.prediction.forward(predicted), np.zeros(len(predicted))
        scatter = self.scatter.forward(around.scatter(self.whitening)) if self.edges[1]["family"] else shift
        if len(self.shift):
            plain, by_score = self.shift.reshape(2, -1) @ around.pattern(predicted)
            shift = plain + by_score * np.tanh(score)
        return Conditioners(score, shift, scatter)

    def to_score(self, given: Conditioners, noise: Floats) -> Floats:
        """From a standard normal variable that is independent of the conditioners."""
        return self.from_residual(given.score, self.to_residual(given.scatter, noise) + given.shift)

    def to_residual(self, scatter: Floats, noise: Floats) -> Floats:
        return self.residual.inverse(_resized(self.edges[1], scatter, noise, inverse=True))

    def from_residual(self, score: Floats, residual: Floats) -> Floats:
        return given_first(self.edges[0], score, residual, inverse=True)

    def apply(self, sequence: Sequence) -> None:
        j, (predicted, rho) = self.index, sequence.predict(self.index)
        given = self.given(predicted, sequence.surroundings(j, self.neighbours))
        residual = self.residual.forward(given_first(self.edges[0], given.score, sequence.scores[j]) - given.shift)
        self._draw(sequence, given, residual, rho)

    def _draw(self, sequence: Sequence, given: Conditioners, residual: Floats, rho: float) -> None:
        j, own = self.index, _resized(self.edges[1], given.scatter, residual)
        sequence.replace(j, self.to_score(given, rho * own + np.sqrt(max(1 - rho * rho, 0)) * sequence.noise[j]))


class Case(NamedTuple):
    """What the step of score j is fitted to."""

    j: int
    own: Floats
    predicted: Floats
    neighbours: Ints
    around: Surroundings


def regress(
    cases: list[Case], choice: EdgeChoice, shifted: bool = True
) -> list[tuple[Step | None, Conditioners, Floats]]:
    """For each case: its step, or None if the Gaussian one is as good; and its rows' conditioners and residuals."""
    predictions = [Calibration.fit(case.predicted) for case in cases]
    levels = np.array([one.forward(case.predicted) for one, case in zip(predictions, cases, strict=True)])
    edges, fits = np.zeros((len(cases), 2), EDGE), []
    edges[:, 0] = fit_edges(levels, np.array([case.own for case in cases]), choice)
    for (j, own, predicted, neighbours, around), prediction, score, both in zip(
        cases, predictions, levels, edges, strict=True
    ):
        conditional = given_first(both[0], score, own)
        shift, remainder = np.empty(0), conditional
        if shifted:
            rounded = Surroundings(*(part.astype(np.float32) for part in around)) if choice.coarse else around
            shift, remainder = _regress(conditional, rounded.pattern(predicted, score))
        residual, whitening = Calibration.fit(remainder), around.whitening()
        scatter = Calibration.fit(spread := around.scatter(whitening))
        step = Step(j, both, neighbours, shift, whitening, prediction, residual, scatter)
        fits.append(
            (step, Conditioners(score, conditional - remainder, scatter.forward(spread)), residual.forward(remainder))
        )
    scatters, sizes = np.array([(given.scatter, _size(residuals)) for _, given, residuals in fits]).swapaxes(0, 1)
    edges[:, 1] = fit_edges(scatters, sizes, _for_sizes(choice))  # Each step holds a view of its row.
    return [(None if step.is_gaussian else step, given, residuals) for step, given, residuals in fits]


def nearest(correlations: Floats, j: int, choice: EdgeChoice) -> Ints:
    """The neighbours of score j, from its correlations."""
    closest = np.argsort(-np.abs(correlations), kind="stable")
    return closest[closest != j][: _COARSE_NEIGHBOURS if choice.coarse else _NEIGHBOURS]


def can_regress(d: int, n: int, choice: EdgeChoice) -> bool:
    """Whether there are rows enough, and families, to improve on the Gaussian copula."""
    enough = n >= max(ROWS_PER_COLUMN * d, _FEWEST_ROWS)
    return d > 1 and enough and not set(choice.families) <= {"gaussian", "independence"}


@functools.cache
def _for_sizes(choice: EdgeChoice) -> EdgeChoice:
    """A weak second edge is left out. Sizes depend on the scatter in one tail, so a coarse search tries little else."""
    families = [name for name in choice.families if not (choice.coarse and name in ("frank", "student"))]
    return replace(choice, families=(*families, "independence"), criterion="clear_gain")


def _regress(values: Floats, terms: Floats) -> tuple[Floats, Floats]:
    """Coefficients and residuals; or none and the values, unless the regression gains clearly more than chance."""
    k, n = terms.shape
    if n >= _ROWS_PER_TERM * k:
        coefficients = np.linalg.solve(terms @ terms.T + 1e-3 * n * np.eye(k), terms @ values.astype(terms.dtype))
        residuals = values - coefficients.astype(terms.dtype) @ terms
        if n * np.log(_spread(values) / _spread(residuals)) > max(2 * k, k + 30):
            return coefficients, residuals
    return np.empty(0), values


def _spread(values: Floats) -> float:
    return values @ values - values.sum() ** 2 / len(values)


class FittedSteps(NamedTuple):
    """The steps that are not Gaussian, the rows that they were fitted on, and the knockoffs that these got."""

    steps: tuple[Step, ...]
    rows: Ints
    knockoffs: Floats


def fit_steps(
    joint: JointGaussian, scores: Floats, candidates: list[int], choice: EdgeChoice, rng: np.random.Generator
) -> FittedSteps:
    """Each of the candidates' steps is fitted given a draw of the earlier knockoffs."""
    d, n = scores.shape
    if not (candidates and can_regress(d, n, choice)):
        return FittedSteps((), np.empty(0, np.intp), np.empty((joint.n_tested, 0)))
    rows = rng.permutation(n)[: max(_MOST_ROWS, ROWS_PER_COLUMN * d)]
    sequence = Sequence(joint, scores.take(rows, axis=1), rng.standard_normal((joint.n_tested, len(rows))))
    steps = tuple(step for j in track(candidates, "Fitting the sequence") if (step := Step.fit(sequence, j, choice)))
    return FittedSteps(steps, rows, sequence.knockoffs(joint.n_tested))


def draw_sequence(joint: JointGaussian, steps: tuple[Step, ...], scores: Floats, noise: Floats) -> Floats:
    if not steps:
        return joint.knockoffs(scores, noise)
    sequence = Sequence(joint, scores, noise)
    for step in steps:
        step.apply(sequence)
    return sequence.knockoffs(joint.n_tested)
