"""A column's distribution given all the others, by the pair copulas of the sequential sampler.

It is that sampler's step with no knockoffs among the conditioners, fitted to the rows of the table. The step's
regression on the neighbours' pattern is left out: it cost power, and left the null p-values as they were.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..copulas import EdgeChoice
from ..margins import Margin
from ..runtime.arrays import Floats, Ints
from ..runtime.compiling import FEW_VALUES, loop, short_loops
from ..runtime.threads import blocks
from ..samplers import ScoreModel
from ..samplers.sequence import Surroundings
from ..samplers.steps import Case, Conditioners, Step, can_regress, nearest, regress
from . import grid

_FEWEST_ROWS, _MOST_ROWS = 100, 20_000
_PREDICTIONS, _SCATTERS = 129, 5  # points of the grid
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(8)
_LARGEST_SHARE = 0.25  # of one tied value. A larger jump in a term is more than a few nodes can integrate.


@dataclass(frozen=True)
class Regression:
    """`given` holds for the first draw of the hidden scores, and `predicted` has the prediction of each draw."""

    step: Step
    given: Conditioners
    predicted: Floats

    @classmethod
    def of(cls, step: Step, scores: Floats, predicted: Floats, given: Conditioners | None = None) -> "Regression":
        """For these draws of the scores, and their Gaussian means. The step's fit may have left the conditioners."""
        if given is None:
            around = scores[0, step.neighbours].astype(float)
            given = step.given(predicted[0], Surroundings(around, around[:0]))
        elif not step.edges[1]["family"]:
            given = given._replace(scatter=np.zeros(scores.shape[2]))
        return cls(step, given, step.prediction.forward(predicted.ravel()).reshape(predicted.shape))

    def scores(self, noise: Floats) -> Floats:
        """The column's scores for standard normal noise of shape (count, n)."""
        given = Conditioners(*(np.tile(part, len(noise)) for part in self.given))
        return self.step.to_score(given, noise.ravel()).reshape(noise.shape)

    def moments(self, tables: Floats) -> Floats:
        """As `grid.mean_moments`, for one column's terms.

        They are smooth in the two conditioners, so they are integrated on a grid of those, and interpolated.
        """
        shape = _PREDICTIONS, _SCATTERS if self.given.scatter.any() else 2, len(_NODES)
        (predictions, across), (scatters, up) = map(_on_grid, (self.predicted, self.given.scatter), shape)
        # The noise becomes a residual by the scatter alone, so that needs no pass over the whole grid.
        residuals = self.step.to_residual(np.repeat(scatters, shape[2]), np.tile(_NODES, shape[1]))
        scores = self.step.from_residual(np.repeat(predictions, len(residuals)), np.tile(residuals, shape[0]))
        surfaces = grid.expectations(tables, scores.reshape(-1, shape[2]), _WEIGHTS / _WEIGHTS.sum())
        sums = np.zeros((3, tables.shape[1], len(up)))
        _add_interpolated(surfaces.reshape(*shape[:2], -1), across, up, sums)
        return sums / len(across)


def _on_grid(values: Floats, count: int) -> tuple[Floats, Floats]:
    """Even steps from the least of the values to the largest, and the place of each value among them."""
    least = values.min()
    step = (values.max() - least) / (count - 1)
    return least + step * np.arange(count), (values - least) * (1 / (step or 1))


def fit_regressions(
    rows: list[int], scores: Floats, copies: Ints, predictions: list[Floats], model: ScoreModel, choice: EdgeChoice
) -> Iterator[Regression | None]:
    """None where the Gaussian copula is as good. `predictions` are its means of these rows in each draw of `scores`.

    The observations count as often as `copies` lists them.
    """
    n, stride = len(copies), -(-len(copies) // _MOST_ROWS)
    some = slice(None, None, stride) if n == scores.shape[2] else copies[::stride]
    on_all = n == scores.shape[2] and stride == 1

    def case(row: int, predicted: Floats) -> Case:
        neighbours = nearest(model.law.correlations_of(row), row, choice)
        around = scores[0, neighbours][:, some].astype(float)
        return Case(
            row, scores[0, row, some].astype(float), predicted[0, some], neighbours, Surroundings(around, around[:0])
        )

    # Several edges at once need the compiled loops, which a short table is spared.
    for part in blocks(len(rows), len(rows) + 1 if n > FEW_VALUES else 1):
        fits = regress(list(map(case, rows[part], predictions[part])), choice, shifted=False)
        for (step, given, _), predicted in zip(fits, predictions[part], strict=True):
            yield Regression.of(step, scores, predicted, given if on_all else None) if step else None


def suits_regression(margin: Margin, n: int, model: ScoreModel, choice: EdgeChoice) -> bool:
    d = len(model.latent.column_of_score)
    return margin.largest_share <= _LARGEST_SHARE and n >= _FEWEST_ROWS and can_regress(d, model.n_rows, choice)


@loop
def _add_interpolated(surfaces: Floats, across: Floats, up: Floats, sums: Floats) -> None:
    """The surfaces of both tables, in the shape (width, height, 2 terms), at the places (draws, n) and (n,)."""
    terms = sums.shape[1]
    for draw in range(len(across)):
        for i in range(len(up)):
            x, y = min(across[draw, i], surfaces.shape[0] - 1.000001), min(up[i], surfaces.shape[1] - 1.000001)
            left, low = np.uint32(x), np.uint32(y)
            right, high, dx, dy = np.uint32(left + 1), np.uint32(low + 1), x - left, y - low
            for k in range(2 * terms):
                first = surfaces[left, low, k] + dy * (surfaces[left, high, k] - surfaces[left, low, k])
                second = surfaces[right, low, k] + dy * (surfaces[right, high, k] - surfaces[right, low, k])
                value = first + dx * (second - first)
                if k < terms:
                    sums[0, k, i] += value
                    sums[1, k, i] += value * value
                else:
                    sums[2, k - terms, i] += value
    short_loops()
