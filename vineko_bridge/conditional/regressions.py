"""A column's distribution given all the others, by the pair copulas of the sequential sampler.

It is that sampler's step with no knockoffs among the conditioners, fitted to the rows of the table. The step's
regression on the neighbours' pattern is left out: it cost power, and left the null p-values as they were.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..copulas import EdgeChoice
from ..margins import Margin
from ..runtime.arrays import Floats
from ..samplers import ScoreModel
from ..samplers.steps import Conditioners, Step, Surroundings, can_regress, nearest
from . import grid

_FEWEST_ROWS, _MOST_ROWS = 100, 20_000
_LEVELS, _SCATTERS = 129, 5  # points of the grid
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(8)
_LARGEST_SHARE = 0.25  # of one tied value. A larger jump in a term is more than a few nodes can integrate.


@dataclass(frozen=True)
class Regression:
    """`given` holds for the first draw of the hidden scores, and `levels` has the prediction of each draw."""

    step: Step
    given: Conditioners
    levels: Floats

    @classmethod
    def fit(
        cls, row: int, margin: Margin, scores: Floats, predictions: Floats, model: ScoreModel, choice: EdgeChoice
    ) -> "Regression | None":
        """None if the Gaussian copula is as good. `predictions` are its means of this row of each draw of `scores`."""
        d, n = scores.shape[1:]
        if margin.largest_share > _LARGEST_SHARE or n < _FEWEST_ROWS or not can_regress(d, model.n_rows, choice):
            return None
        neighbours = nearest(model.law.correlations_of(row), row, choice)

        around, some = scores[0, neighbours].astype(float), slice(None, None, -(-n // _MOST_ROWS))
        fitted = Surroundings(around[:, some], around[:0, some])
        step, *_ = Step.regress(
            row, scores[0, row, some].astype(float), predictions[0, some], neighbours, fitted, choice, False
        )
        if not step:
            return None
        given = step.given(predictions[0], Surroundings(around, around[:0]))
        return cls(step, given, step.prediction.forward(predictions.ravel()).reshape(predictions.shape))

    def scores(self, noise: Floats) -> Floats:
        """The column's scores for standard normal noise of shape (count, n)."""
        given = Conditioners(*(np.tile(part, len(noise)) for part in self.given))
        return self.step.to_score(given, noise.ravel()).reshape(noise.shape)

    def moments(self, tables: Floats) -> tuple[Floats, Floats]:
        """The terms' means for each draw of the hidden scores, and their mean squares.

        They are smooth in the two conditioners, so they are integrated on a grid of those, and interpolated.
        """
        levels, scatters = np.broadcast_arrays(self.levels, self.given.scatter)
        sides = [(levels, _LEVELS), (scatters, _SCATTERS if scatters.any() else 2)]
        mesh = np.meshgrid(*(np.linspace(x.min(), x.max(), count) for x, count in sides), _NODES, indexing="ij")
        level, scatter, noise = (part.ravel() for part in mesh)
        scores = self.step.to_score(Conditioners(level, np.zeros(len(level)), scatter), noise)
        at_nodes = grid.look_up(tables, np.tile(scores, (tables.shape[1], 1))).reshape(-1, *mesh[0].shape)
        places = [(x - x.min()) * ((count - 1) / (np.ptp(x) or 1)) for x, count in sides]
        # Each row's four corners on the grid are shared by all terms.
        surfaces = (at_nodes @ (_WEIGHTS / _WEIGHTS.sum())).reshape(len(at_nodes), -1)
        means, squares = (surfaces @ _bilinear(*places, *mesh[0].shape[:2])).reshape(2, -1, *levels.shape)
        return means.swapaxes(0, 1), squares.mean(axis=1)


def _bilinear(x: Floats, y: Floats, width: int, height: int) -> sparse.csc_array:
    """The matrix that takes values on a grid, row after row, to these places on it."""
    (left, across), (low, up) = (
        np.divmod(np.minimum(z.ravel(), size - 1.000001), 1) for z, size in ((x, width), (y, height))
    )
    corners = (left * height + low).astype(np.int32)[:, None] + np.array([0, 1, height, height + 1], np.int32)
    weights = np.column_stack([(1 - across) * (1 - up), (1 - across) * up, across * (1 - up), across * up])
    return sparse.csc_array((weights.ravel(), corners.ravel(), 4 * np.arange(x.size + 1)), (width * height, x.size))
