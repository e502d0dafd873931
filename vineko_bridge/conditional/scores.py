"""A block's evidence as the signed normal scores of its terms, under one model of y."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ..runtime.arrays import Floats, Ints
from .distributions import Block, Residuals
from .family_model import FamilyModel
from .linear_model import LinearModel
from .model_of_y import ModelOfY
from .observations import Observations
from .pvalues import cauchy, quadratic, signed_scores, two_sided
from .score_tests import score_tests
from .terms import SQUARED_RANK, Terms

_SQUARE_WEIGHT = 0.2  # beside 1 for the value and for the rank
_DETERMINED = 1e-7  # Less than this share of a term's variance is only rounding.


class Scores(NamedTuple):
    """The `terms` are those of the block as a whole, and then for a group those of each member given the others.

    A term with a weight of 0 is not tested. Those at `jointly` are also tested together, and have this `correlation`.
    """

    terms: Ints
    values: Floats
    weights: Floats
    jointly: Ints
    correlation: Floats


def pvalue(found: list[Scores]) -> float:
    """From a block's scores under each model of y; NaN if the other columns determine it.

    Cauchy's rule finds one strong term. Half the weight goes to a quadratic form, which finds many weak ones.
    """
    pvalues, weights = [], []
    for scores in found:
        pvalues += two_sided(scores.values).tolist()
        weights += scores.weights.tolist()
        if len(scores.jointly) > 1:
            pvalues.append(quadratic(scores.values[scores.jointly], scores.correlation))
            weights.append(scores.weights.sum())
    return cauchy(np.array(pvalues), np.array(weights)) if any(weights) else np.nan


def trend(found: list[Scores]) -> float:
    """The sign of the strongest term that rises or falls with its column."""
    values = np.concatenate([scores.values * (scores.weights >= 1) for scores in found])
    return float(np.sign(values[np.abs(values).argmax()]))


@dataclass(frozen=True)
class Scoring:
    """`residuals` holds the X side of each block, and also of each of its columns alone.

    A group is tested with both. Given the columns outside it, its members show what they share. Given each other,
    they show an effect of their differences.
    """

    terms: Terms
    residuals: dict[Block, Residuals]

    def under(self, model: ModelOfY, blocks: list[Block]) -> list[Scores]:
        if isinstance(model, FamilyModel):
            return [self._in_regression(model, block) for block in blocks]
        residuals = model.without_each(blocks) if isinstance(model, LinearModel) else list(map(model.without, blocks))
        return self.of_residuals(model.observations, blocks, residuals, model.homoskedastic)

    def of_residuals(
        self, data: Observations, blocks: list[Block], residuals: list[Floats], homoskedastic: bool = False
    ) -> list[Scores]:
        """The generalised covariance measure (Shah and Peters, arXiv:1804.07203), for y's residuals of each block."""
        own = [self._terms_of(block) for block in blocks]
        parts = (self.residuals[part] for block in blocks for part in _parts(block))
        values, variances = (np.vstack(side) for side in zip(*parts, strict=True))
        e, sizes = data.structure.whitened(data.on_rows(values)), list(map(len, own))
        r = np.repeat(residuals, sizes, axis=0)
        scores, stops = (
            signed_scores(e, data.variances_on_rows(values, variances), r, data, homoskedastic),
            np.cumsum(sizes),
        )
        parted = np.split(scores, stops), np.split(_as_scores(e, data), stops)
        return list(map(partial(weighted_scores, self.terms), blocks, own, *parted))

    def _in_regression(self, model: FamilyModel, block: Block) -> Scores:
        """A plain regression needs only the columns' values, and not the model of X."""
        own, rows = self._terms_of(block), []
        for part in _parts(block):
            terms = self.terms.of_columns(part)
            values = (
                self.terms.values[terms] * self.terms.linear[terms, None]
                if model.plain
                else self.residuals[part].values
            )
            rows.append(model.unexplained(values.astype(float), part))
        e = np.vstack(rows)
        if model.observations.structure.design.weights is not None:  # See `Reweighting` for why.
            e /= 1 - model.leverages
        scores = score_tests(model, model.predictor_without(block), e)
        return weighted_scores(self.terms, block, own, scores, _as_scores(e, model.observations))

    def _terms_of(self, block: Block) -> Ints:
        return self.terms.of_columns(j for part in _parts(block) for j in part)


def weighted_scores(terms: Terms, block: Block, own: Ints, scores: Floats, e: Floats) -> Scores:
    """From the normal scores of the terms at `own`, whose residuals given the other columns are `e`."""
    usable = np.einsum("ki,ki->k", e, e) > _DETERMINED * e.shape[1]
    weights = usable * np.where(terms.kinds[own] == SQUARED_RANK, _SQUARE_WEIGHT, 1.0)
    # Each column enters the joint test by its rank where that is tested, and otherwise by its value.
    outranked = np.append((usable & ~terms.linear[own] & terms.ranked[own])[1:], False)
    jointly = np.flatnonzero(((weights == 1) & ~outranked)[: len(terms.of_columns(block))])
    units = e[jointly] / np.linalg.norm(e[jointly], axis=1, keepdims=True)
    correlation = units @ units.T if len(units) <= units.shape[1] else units.T @ units
    return Scores(own, np.where(usable, scores, 0), weights, jointly, correlation)


def _as_scores(e: Floats, data: Observations) -> Floats:
    """On the same scale, but correlated as the sums of the rows' weighted scores are."""
    rows = data.structure
    if rows.row_weights is None:
        return e
    squared = rows.row_weights * rows.sampling_weights
    return e * np.sqrt(squared / squared.mean())


def _parts(block: Block) -> list[Block]:
    return [block, *((j,) for j in block if len(block) > 1)]
