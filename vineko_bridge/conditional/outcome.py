"""The y side: a prediction of y, and what it leaves when some columns are taken out of it.

Any prediction that does not use a column gives a valid test of it. A better one gives more power, and protects the
test where the model of X is wrong. Least squares with a fitted link predicts nearly as well as each family's own
lasso, and its refits cost almost nothing.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from ..data import Response, midranks, normal_ranks, standardised
from ..lasso import Refits
from ..margins import Calibration
from ..runtime.arrays import Floats, Ints
from .distributions import Block
from .likelihoods import Binomial, Likelihood, likelihood_of
from .search import Search
from .stepwise import Stepwise
from .study import Study

_MOST_TERMS = 600  # that a refit may use, beside the active ones
_FOLDS = 5
_ROWS_TO_JUDGE_NOISE = 150
_DOUBT = 0.02  # the p-value of a check at which the noise is no longer taken to be plain
_NORMAL_ENOUGH = 0.995


@dataclass(frozen=True)
class Outcome:
    """The model of one response, or of one class against the rest.

    `terms` are those that a refit may use, and `owners` names the two columns of each, which differ for a product.
    `leave` turns a prediction into residuals, and `residuals` are those of the fit with every column.
    """

    study: Study
    terms: Floats
    owners: Ints
    refits: Refits | Stepwise
    leave: Callable[[Floats], Floats]
    residuals: Floats
    used: frozenset[int]
    plain_noise: bool

    @classmethod
    def fit(cls, study: Study, response: Response, engine: str, rng: np.random.Generator) -> "Outcome":
        targets = [standardised(response.as_number()[None])[0]]
        numeric = response.family not in ("binomial", "cox")
        if numeric and np.mean((scored := normal_ranks(targets[0][None])[0]) * targets[0]) < _NORMAL_ENOUGH:
            targets.append(scored)
        refits: Refits | Stepwise
        if study.factors is None:
            study, best = Search(study, study.response.folds(_FOLDS, rng), engine).run(targets)
            target, (terms, owners, penalty) = best.target, best.closest(study, _MOST_TERMS)
            refits = Refits(study.whitened(terms), study.whitened(target), best.level, penalty)
        else:
            refits = Stepwise.best(study, targets)
            target, terms, owners = refits.target, refits.terms, refits.owners
        prediction = refits.coefficients @ terms

        if numeric:
            leave = _numeric_residuals(study, target, prediction)
        else:
            active = study.whitened(terms[refits.coefficients != 0])
            leave = _linked_residuals(study, likelihood_of(response), target, prediction, active)
        used = frozenset(owners[refits.coefficients != 0].ravel().tolist())
        plain = numeric and study.independent and _is_plain(study.whitened(target - prediction), prediction, study)
        return cls(study, terms, owners, refits, leave, leave(prediction), used, plain)

    def without(self, block: Block) -> Floats:
        """The residuals of the lasso that has none of these columns. A lasso that does not use them is that already."""
        if self.used.isdisjoint(block):
            return self.residuals
        coefficients = self.refits.without(np.flatnonzero(np.isin(self.owners, block).any(axis=1)))
        active = coefficients != 0
        return self.leave(coefficients[active] @ self.terms[active])


def one_versus_rest(response: Response) -> list[Response]:
    """The responses to model: one for each class where there are several without an order."""
    if response.family != "multinomial":
        return [response]
    if response.ordered:
        return [Response("gaussian", response.values)]
    return [Response("binomial", 1.0 * (response.values == code)) for code in np.unique(response.values)]


def _is_plain(noise: Floats, prediction: Floats, study: Study) -> bool:
    """Whether there are rows enough to see normal noise with one variance, whatever the prediction and columns."""
    n, terms = len(noise), study.terms
    if n < _ROWS_TO_JUDGE_NOISE or np.ptp(noise) < 1e-9 or stats.jarque_bera(noise).pvalue < _DOUBT:
        return False
    sizes, ranks = standardised(np.array([np.abs(noise), midranks(prediction[None])[0]]))
    by_prediction = standardised(np.array([ranks, ranks**2])) @ sizes
    by_term = terms.values @ sizes.astype(np.float32)
    return all(
        2 * len(sums) * special.ndtr(-np.abs(sums).max() / np.sqrt(n)) > _DOUBT for sums in (by_prediction, by_term)
    )


def _numeric_residuals(study: Study, y: Floats, prediction: Floats) -> Callable[[Floats], Floats]:
    """Noise that is plainly not normal is made so, since its outliers would otherwise hide every effect."""
    noise = study.whitened(y - prediction)
    if np.ptp(noise) < 1e-9 or stats.jarque_bera(noise).pvalue > 1e-3:
        return lambda predicted: study.whitened(y - predicted)
    normal = Calibration.fit(noise)

    def leave(predicted: Floats) -> Floats:
        scores = normal.forward(study.whitened(y - predicted))
        return scores - scores.mean()

    return leave


def _linked_residuals(
    study: Study, likelihood: Likelihood, y: Floats, prediction: Floats, active: Floats
) -> Callable[[Floats], Floats]:
    """The link is fitted to predictions that leave each row out, because the fit flatters its own rows.

    For two classes, half of the residual is the one without a link. Where the classes are well separated, the link
    alone would silence most rows, and with them the weaker effects.
    """

    def with_factors(predicted: Floats) -> Floats:
        return predicted + study.common(y - predicted)

    leverage = np.minimum(np.sum(np.linalg.qr(active.T)[0] ** 2, axis=1) + study.leverages, 0.9)
    held_out = with_factors(prediction) - study.whitened(y - prediction) * leverage / (1 - leverage)
    intercept, slope = likelihood.maximise(np.array([np.ones(len(held_out)), held_out]))
    unlinked = likelihood.response.values.std() if isinstance(likelihood, Binomial) else 0.0

    def leave(predicted: Floats) -> Floats:
        linked = likelihood.score(intercept + max(slope, 0) * with_factors(predicted))
        return study.whitened(linked + unlinked * (y - predicted))

    return leave
