"""The tests of a list of blocks: their X side once, and then their p-values for any response."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import accumulate, chain
from typing import NamedTuple, TypeVar

import numpy as np
from sklearn.base import BaseEstimator

from ..families import Response
from ..runtime.arrays import Floats, Ints
from ..runtime.tasks import begin_tasks, run_tasks
from .boosting import BoostedTrees
from .distributions import Block, Conditionals, Residuals
from .family_model import FamilyModel
from .learner import Learner
from .linear_model import LinearModel
from .mixed import MIXED_MODEL, MIXED_WEIGHT, MixedModel, suits_mixed_model
from .model_of_y import ModelOfY
from .observations import Observations
from .resampling import resampled_pvalue
from .reweighting import Reweighting
from .scores import Scores, Scoring, pvalue, trend
from .wide import common_factors, inflation

T = TypeVar("T")
_NUMBERS_AT_ONCE = 25_000  # rows times columns in one task
_FEWEST_AT_ONCE, _MOST_AT_ONCE = 8, 32  # columns. Each also has tables of a fixed size, however few the rows.
_RECHECKED_BELOW = 0.05  # the p-value of a block that the trees test again
_BEYOND_DOUBT, _NO_CHANGE = 1e-5, 1.5  # a p-value, and a ratio of two


class Evidence(NamedTuple):
    """For each block: its p-value, or NaN if the other columns determine it; and the sign of its trend.

    Attributes
    ----------
    scores : for each block, what its p-value comes from: its scores under each model of y
    used : the columns that the models of y use
    observations : they know how alike a cluster's noise is
    methods : the models of y, in words
    """

    pvalues: Floats
    signs: Floats
    scores: list[list[Scores]]
    used: frozenset[int]
    observations: Observations
    methods: tuple[str, ...]


@dataclass(frozen=True)
class Tests:
    """`predicted` is the X side of each of the `batches`. Other threads may work on it until it is needed."""

    __test__ = False
    conditionals: Conditionals
    blocks: list[Block]
    batches: list[list[Block]]
    predicted: Iterable[Residuals]
    n_jobs: int | None

    @classmethod
    def of(cls, conditionals: Conditionals, blocks: list[Block], n_jobs: int | None) -> "Tests":
        needed = list(dict.fromkeys([*blocks, *((j,) for block in blocks for j in block)]))
        batches = _batches(needed, conditionals.scores.shape[2])
        found = begin_tasks(conditionals.residuals, batches, n_jobs, "Predicting each column")
        tests = cls(conditionals, blocks, batches, found, n_jobs)
        if isinstance(found, list):
            _ = tests.residuals  # so that no copy of the tests does the rest again
        return tests

    @cached_property
    def residuals(self) -> dict[Block, Residuals]:
        """Those of each block, and also those of each of its columns alone."""
        anew, residuals = Reweighting.of(self.conditionals), dict[Block, Residuals]()
        for batch, (values, variances) in zip(self.batches, self.predicted, strict=True):
            stops = np.cumsum([len(self.conditionals.terms.of_columns(block)) for block in batch])[:-1]
            parts = anew.residuals(batch, np.split(values, stops)) if anew else np.split(values, stops)
            residuals |= dict(zip(batch, map(Residuals, parts, np.split(variances, stops)), strict=True))
        return residuals

    def run(
        self, data: Observations, engine: str, resamples: int | None, seed: int, learner: BaseEstimator | None = None
    ) -> Evidence:
        # Redrawn columns are not orthogonal to the factors, as the fitted ones are, and would compare too weakly.
        if data.independent and data.structure.design.frequencies is None and not resamples:
            data = data.within(replace(data.structure, factors=self._factors))
        models = [
            Learner.of(view, response, learner, seed)
            if learner is not None
            else self._model_of_y(view, response, engine, bool(resamples))
            for view in data.views()
            for response in view.response.contrasts()
        ]
        scoring = self._scoring
        if resamples:
            return self._resampled(models, resamples, seed)
        methods, found = [model.method for model in models], []
        for model in models:
            found.append(self._in_batches(partial(scoring.under, model), self.blocks, data.structure.n))
            if learner is None and (trees := self._trees(model, found[-1])):
                found[-1] = self._rechecked(trees, found[-1])
                methods.append(trees.method)
            if isinstance(model, LinearModel) and suits_mixed_model(model.observations):
                # Imputations are pooled test by test, so the first stands in where the second does not suit y.
                found.append(self._in_mixed_model(model, found[-1]) if model.additive else found[-1])
                methods += [MIXED_MODEL] * model.additive
        scores = [list(some) for some in zip(*found, strict=True)]
        return _evidence(np.array(list(map(pvalue, scores))), scores, models, methods)

    @cached_property
    def _factors(self) -> Floats | None:
        return common_factors(self.conditionals)

    @cached_property
    def _scoring(self) -> Scoring:
        return Scoring(self.conditionals.terms, self.residuals)

    def _model_of_y(self, data: Observations, response: Response, engine: str, redrawn: bool) -> ModelOfY:
        if data.structure.factors is not None:
            model = LinearModel.by_steps(data, response)
            singles = [residuals.values[0] for block, residuals in self.residuals.items() if len(block) == 1]
            return replace(
                model, observations=replace(data, inflation=inflation(singles, model.residuals, data.structure))
            )
        regression = FamilyModel.grown(data, response) if data.has_likelihood and not redrawn else None
        # For a number, the lasso's robust residuals do better than least squares unless all is plain, or weighted.
        weighted = response.robust or data.condensed
        if regression and (regression.homoskedastic or weighted or not response.least_squares):
            return regression
        return LinearModel.by_lasso(data, response, engine)

    def _in_mixed_model(self, model: LinearModel, first: list[Scores]) -> list[Scores]:
        """It tests single columns term by term, with the weights of the `first` test. A group has only that one."""
        terms, values = model.observations.terms, MixedModel.of(model.observations, model.target).scores()
        found = []
        for block, scores in zip(self.blocks, first, strict=True):
            own, weights = np.zeros((2, len(scores.terms)))
            if len(block) == 1:
                own, weights = values[terms.of_columns(block)], MIXED_WEIGHT * scores.weights
            found.append(Scores(scores.terms, own, weights, scores.jointly[:0], scores.correlation[:0, :0]))
        return found

    def _trees(self, model: ModelOfY, found: list[Scores]) -> BoostedTrees | None:
        data, pvalues = model.observations, np.nan_to_num([pvalue([scores]) for scores in found], nan=1)
        if data.structure.factors is not None or pvalues.min() > _RECHECKED_BELOW:
            return None
        return BoostedTrees.on(model, self._ranking(data, model.used, pvalues))

    def _ranking(self, data: Observations, used: frozenset[int], pvalues: Floats) -> Ints:
        """The columns: those with evidence, then those in the model, then those that follow y on their own."""
        terms, y = data.terms, data.structure.whitened(data.response.as_number())
        y = y if data.structure.row_weights is None else y * data.structure.row_weights
        single = (y / (np.abs(y).max() or 1)).astype(np.float32)
        alone = np.maximum.reduceat(np.abs(terms.values @ single), terms.starts[:-1])
        found = [j for k in np.flatnonzero(pvalues < _RECHECKED_BELOW) for j in self.blocks[k]]
        return np.lexsort([-alone, *(~np.isin(np.arange(len(alone)), some) for some in (list(used), found))])

    def _rechecked(self, trees: BoostedTrees, found: list[Scores]) -> list[Scores]:
        """A small p-value must stand with the trees too, since a neighbour of a true column can stand in for its steps.

        Most stand at a first, rough look. Only the others need new trees.
        """
        data = trees.observations

        def recheck(some: list[Block]) -> list[Scores]:
            residuals = list(map(trees.roughly_without, some))
            results = []
            for block, quick in zip(some, self._scoring.of_residuals(data, some, residuals), strict=True):
                first = pvalue([doubtful[block]])
                if pvalue([quick]) > max(_BEYOND_DOUBT, _NO_CHANGE * first):
                    quick = self._scoring.under(trees, [block])[0]
                results.append(quick if pvalue([quick]) > first else doubtful[block])
            return results

        pairs = list(zip(self.blocks, found, strict=True))
        doubtful = {block: scores for block, scores in pairs if pvalue([scores]) < _RECHECKED_BELOW}
        checked = dict(zip(doubtful, self._in_batches(recheck, list(doubtful), data.structure.n), strict=True))
        return [checked.get(block, scores) for block, scores in pairs]

    def _resampled(self, models: list[ModelOfY], count: int, seed: int) -> Evidence:
        def test(batch: list[Block]) -> list[tuple[float, list[Scores]]]:
            results = []
            for block in batch:
                left = [model.without(block) for model in models]
                scores = [self._scoring.of_residuals(models[0].observations, [block], [r])[0] for r in left]
                known = np.isnan(pvalue(scores))
                p = np.nan if known else resampled_pvalue(self.conditionals, block, np.array(left), count, seed)
                results.append((p, scores))
            return results

        rows = models[0].observations.structure.n * (1 + count // 100)
        pvalues, scores = zip(*self._in_batches(test, self.blocks, rows), strict=True)
        return _evidence(np.array(pvalues), list(scores), models, [models[0].method])

    def _in_batches(self, work: Callable[[list[Block]], list[T]], blocks: list[Block], n: int) -> list[T]:
        return list(chain(*run_tasks(work, _batches(blocks, n), self.n_jobs, "Testing each variable", "threads")))


def _evidence(pvalues: Floats, scores: list[list[Scores]], models: list[ModelOfY], methods: Iterable[str]) -> Evidence:
    signs, used = np.array(list(map(trend, scores))), frozenset().union(*(model.used for model in models))
    return Evidence(pvalues, signs, scores, used, models[0].observations, tuple(dict.fromkeys(methods)))


def _batches(blocks: list[Block], n: int) -> list[list[Block]]:
    """Runs of blocks with about the same number of columns, since a group costs as much as its members."""
    columns = min(max(_FEWEST_AT_ONCE, _NUMBERS_AT_ONCE // n), _MOST_AT_ONCE)
    batches: dict[int, list[Block]] = {}
    for block, stop in zip(blocks, accumulate(map(len, blocks)), strict=True):
        batches.setdefault((stop - 1) // columns, []).append(block)
    return list(batches.values())
