"""A column's distribution given all the others, by the pair copulas of the sequential sampler.

It is that sampler's step with no knockoffs among the conditioners, fitted to the rows of the table. The step's
regression on the neighbours' pattern is left out: it cost power, and left the null p-values as they were.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..copulas import EdgeChoice
from ..margins import Margin
from ..runtime.arrays import Floats
from ..samplers import ScoreModel
from ..samplers.steps import Conditioners, Step, Surroundings, can_regress, nearest
from . import grid

_FEWEST_ROWS, _MOST_ROWS = 100, 20_000
_DRAWS = 2  # of the hidden scores. More would hardly change the means.
_LEVELS, _SCATTERS = 129, 5  # points of the grid
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(8)
_LARGEST_SHARE = 0.25  # of one tied value. A larger jump in a term is more than a few nodes can integrate.


@dataclass(frozen=True)
class Regression:
    step: Step
    given: list[Conditioners]

    @classmethod
    def fit(
        cls, row: int, margin: Margin, scores: Floats, predictions: Floats, model: ScoreModel, choice: EdgeChoice
    ) -> "Regression | None":
        """None if the Gaussian copula is as good. `predictions` are its means of this row of each draw of `scores`."""
        d, n = scores.shape[1:]
        if margin.largest_share > _LARGEST_SHARE or n < _FEWEST_ROWS or not can_regress(d, model.n_rows, choice):
            return None
        neighbours = nearest(model.law.correlations_of(row), row)

        def around(draw: int, rows: slice) -> Surroundings:
            means = scores[draw, neighbours, rows].astype(float)
            return Surroundings(means, means[:0])

        some = slice(None, None, -(-n // _MOST_ROWS))
        own = scores[0, row, some].astype(float)
        if not (step := Step.regress(row, own, predictions[0, some], neighbours, around(0, some), choice, False)):
            return None
        return cls(step, [step.given(mean, around(k, slice(None))) for k, mean in enumerate(predictions[:_DRAWS])])

    def scores(self, draw: int, noise: Floats) -> Floats:
        """The column's scores for standard normal noise of shape (count, n)."""
        given = Conditioners(*(np.tile(part, len(noise)) for part in self.given[draw]))
        return self.step.to_score(given, noise.ravel()).reshape(noise.shape)

    def moments(self, tables: Floats, draws: int) -> tuple[Floats, Floats]:
        """The terms' means for each of that many draws, which repeat ours in turn; and their mean squares.

        They are smooth in the two conditioners, so they are integrated on a grid of those, and interpolated.
        """
        levels, _, scatters = np.array(self.given).swapaxes(0, 1)
        sides = [(levels, _LEVELS), (scatters, _SCATTERS if scatters.any() else 1)]
        mesh = np.meshgrid(*(np.linspace(x.min(), x.max(), count) for x, count in sides), _NODES, indexing="ij")
        level, scatter, noise = (part.ravel() for part in mesh)
        scores = self.step.to_score(Conditioners(level, np.zeros(len(level)), scatter), noise)
        at_nodes = grid.look_up(tables, np.tile(scores, (tables.shape[1], 1))).reshape(-1, *mesh[0].shape)
        places = [(x - x.min()) * ((count - 1) / (np.ptp(x) or 1)) for x, count in sides]
        found = [
            ndimage.map_coordinates(surface, places, order=1, mode="nearest")
            for surface in at_nodes @ (_WEIGHTS / _WEIGHTS.sum())
        ]
        means, squares = np.reshape(found, (2, -1, *levels.shape))
        return means.swapaxes(0, 1)[np.arange(draws) % len(self.given)], squares.mean(axis=1)
