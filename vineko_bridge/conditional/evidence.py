"""The tests of a list of blocks: their X side once, and then their p-values for any response."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ..data import Response
from ..runtime.arrays import Floats, Ints
from ..runtime.seeds import stream
from ..runtime.tasks import run_tasks
from .distributions import Block, Conditionals, Residuals
from .outcome import Outcome, one_versus_rest
from .pvalues import cauchy, quadratic, signed_scores, two_sided
from .resampling import resampled_pvalue
from .study import Study
from .terms import SQUARED_RANK
from .wide import common_factors, inflation

_NUMBERS_AT_ONCE = 25_000  # rows times columns in one task
_FEWEST_AT_ONCE, _MOST_AT_ONCE = 8, 32  # columns. Each also has tables of a fixed size, however few the rows.
_SQUARE_WEIGHT = 0.2  # beside 1 for the value and for the rank
_DETERMINED = 1e-7  # Less than this share of a term's variance is only rounding.


class Evidence(NamedTuple):
    """For each block: its p-value, or NaN if the other columns determine it; and the sign of its trend.

    `used` holds the columns that the model of y uses. `study` knows how alike a cluster's noise is.
    """

    pvalues: Floats
    signs: Floats
    used: frozenset[int]
    study: Study


@dataclass(frozen=True)
class Tests:
    """`residuals` holds those of each block, and also those of each of its columns alone.

    A group is tested with both. Given the columns outside it, its members show what they share. Given each other,
    they show an effect of their differences.
    """

    __test__ = False
    conditionals: Conditionals
    blocks: list[Block]
    residuals: dict[Block, Residuals]
    n_jobs: int | None

    @classmethod
    def of(cls, conditionals: Conditionals, blocks: list[Block], n_jobs: int | None) -> "Tests":
        needed = list(dict.fromkeys([*blocks, *((j,) for block in blocks for j in block)]))
        batches = _batches(needed, conditionals.scores.shape[2])
        found = run_tasks(conditionals.residuals, batches, n_jobs, "Predicting each column", "threads")
        residuals: dict[Block, Residuals] = {}
        for batch, (values, variances) in zip(batches, found, strict=True):
            stops = np.cumsum([len(conditionals.terms.of_columns(block)) for block in batch])[:-1]
            residuals |= dict(
                zip(batch, map(Residuals, np.split(values, stops), np.split(variances, stops)), strict=True)
            )
        return cls(conditionals, blocks, residuals, n_jobs)

    def run(self, study: Study, engine: str, resamples: int | None, seed: int) -> Evidence:
        # Redrawn columns are not orthogonal to the factors, as the fitted ones are, and would compare too weakly.
        study = replace(study, factors=self._factors) if study.independent and not resamples else study
        outcomes = [self._outcome(study, response, engine, seed) for response in one_versus_rest(study.response)]
        work = partial(self._test, outcomes, resamples, seed)
        batches = _batches(self.blocks, study.n * (1 + (resamples or 0) // 100))
        pvalues, signs = np.hstack(list(run_tasks(work, batches, self.n_jobs, "Testing each variable", "threads")))
        return Evidence(pvalues, signs, frozenset().union(*(outcome.used for outcome in outcomes)), outcomes[0].study)

    @cached_property
    def _factors(self) -> Floats | None:
        return common_factors(self.conditionals)

    def _outcome(self, study: Study, response: Response, engine: str, seed: int) -> Outcome:
        outcome = Outcome.fit(study, response, engine, stream(seed, "folds"))
        if study.factors is None:
            return outcome
        singles = [residuals.values[0] for block, residuals in self.residuals.items() if len(block) == 1]
        return replace(outcome, study=replace(study, inflation=inflation(singles, outcome.residuals, study)))

    def _test(self, outcomes: list[Outcome], resamples: int | None, seed: int, batch: list[Block]) -> Floats:
        """The p-values and the signs."""
        terms, study = self.conditionals.terms, outcomes[0].study
        parts = [[block, *((j,) for j in block if len(block) > 1)] for block in batch]
        own_terms = [terms.of_columns(j for part in some for j in part) for some in parts]
        values, variances = (
            np.vstack(side) for side in zip(*(self.residuals[p] for s in parts for p in s), strict=True)
        )
        e, sizes = study.on_rows(values), [len(some) for some in own_terms]
        varies = study.whitened(e).var(axis=1) > _DETERMINED

        left = np.array([[outcome.without(block) for block in batch] for outcome in outcomes])
        scores = np.array(
            [
                signed_scores(
                    outcome.study.whitened(e),
                    variances if study.independent else None,
                    np.repeat(r, sizes, axis=0),
                    outcome.study,
                    outcome.plain_noise,
                )
                for outcome, r in zip(outcomes, left, strict=True)
            ]
        )
        result = np.full((2, len(batch)), np.nan)
        for k, (block, own, stop) in enumerate(zip(batch, own_terms, np.cumsum(sizes), strict=True)):
            rows = np.arange(stop - len(own), stop)
            if not (usable := varies[rows]).any():
                continue
            if resamples:
                result[0, k] = resampled_pvalue(self.conditionals, block, left[:, k], resamples, seed)
            else:
                jointly = np.flatnonzero((terms.ranked[own] & usable)[: len(terms.of_columns(block))])
                result[0, k] = _combined(scores[:, rows], usable * _weights(terms.kinds[own]), jointly, e[rows], study)
            trends = scores[0, rows] * (usable & (terms.kinds[own] != SQUARED_RANK))
            result[1, k] = np.sign(trends[np.abs(trends).argmax()])
        return result


def _weights(kinds: Ints) -> Floats:
    return np.where(kinds == SQUARED_RANK, _SQUARE_WEIGHT, 1.0)


def _combined(scores: Floats, weights: Floats, jointly: Ints, e: Floats, study: Study) -> float:
    """Cauchy's rule finds one strong term. Half the weight goes to a quadratic form, which finds many weak ones."""
    pvalues = two_sided(scores)
    if len(jointly) > 1:
        white = study.whitened(e[jointly])
        pvalues = np.column_stack([pvalues, [quadratic(row[jointly], white) for row in scores]])
        weights = np.append(weights, weights.sum())
    return cauchy(pvalues.ravel(), np.tile(weights, len(scores)))


def _batches(blocks: list[Block], n: int) -> list[list[Block]]:
    """Runs of blocks with about the same number of columns, since a group costs as much as its members."""
    columns = min(max(_FEWEST_AT_ONCE, _NUMBERS_AT_ONCE // n), _MOST_AT_ONCE)
    batches: dict[int, list[Block]] = {}
    for block, stop in zip(blocks, accumulate(map(len, blocks)), strict=True):
        batches.setdefault((stop - 1) // columns, []).append(block)
    return list(batches.values())
