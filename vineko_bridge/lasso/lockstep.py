"""A cross-validated least-squares lasso in single precision, whose folds go down the path together.

They stop soon after the best lambda, which spares the long end of the path. All rows are multiplied once.
"""

from itertools import pairwise, starmap
from typing import NamedTuple

import numpy as np

from ..runtime.arrays import Floats, Ints, Mask
from ..runtime.threads import share
from .gram import GramSolver
from .hessian import SINGLE_DAMPING
from .problem import INFINITE

MOST_COLUMNS = 1000  # Beyond these, a matrix for each fold costs more than passes over the rows.
_STEP, _STEPS_AT_ONCE, _LOWEST = 0.8, 3, 1e-4
_PATIENCE = 2  # lambdas past the best one
_PLATEAU = 0.8  # Above this many standard errors of a coefficient, a loss that has stopped falling may fall again.


class BestFit(NamedTuple):
    """At the best lambda. `held_out` has each row's prediction from the fit without its fold, and `loss` is theirs.

    `near` marks the columns that the fit to all rows has used, as far as the path went.
    """

    coefficients: Floats
    predictor: Floats
    held_out: Floats
    near: Mask
    loss: float


def fit_in_lockstep(rows: Floats, y: Floats, penalty: Floats, folds: Ints) -> BestFit:
    """`rows` (p, n) and y are standardised. Each fold keeps that scale, and has an intercept of its own."""
    (p, n), members = rows.shape, [np.flatnonzero(folds == fold) for fold in range(folds.max() + 1)]

    def multiply(own: Ints) -> tuple[Floats, Floats]:
        held = np.empty((p + 2, len(own)), np.float32)
        rows.take(own, axis=1, out=held[:p], mode="clip")
        held[p], held[-1] = 1, y[own]
        return held, held @ held.T

    parts, products = zip(*share(multiply, members), strict=True)
    total, training, solvers = sum(products), np.empty_like(products[0]), []
    for left_out, count in [(0, 0), *zip(products, map(len, members), strict=True)]:
        gram = np.multiply(np.subtract(total, left_out, out=training), 1 / (n - count), out=np.empty(training.shape))
        gram.reshape(-1)[:: p + 3] += SINGLE_DAMPING * np.sqrt(p)
        solvers.append(GramSolver(gram, np.append(penalty, 0.0)))
    solvers[0].run(np.array([INFINITE]), may_stop=False)
    start = np.abs(solvers[0].gradient[:p][penalty > 0]).max(initial=1e-12)
    lambdas = start * _STEP ** np.arange(np.log(_LOWEST) / np.log(_STEP))
    best, least, fit, held_out = 0, np.inf, np.zeros(p + 1), np.zeros(n)
    near = penalty == 0
    surely = min(1 + int(np.sum(lambdas > _PLATEAU / np.sqrt(n))), len(lambdas))
    for some in starmap(slice, pairwise([0, *range(surely, len(lambdas), _STEPS_AT_ONCE), len(lambdas)])):
        whole, *paths = (solver.run(lambdas[some], may_stop=False)[0] for solver in solvers)
        reached = min(map(len, [whole, *paths]))
        near |= whole[:, :p].any(axis=0)
        errors = np.hstack([b[:reached].astype(np.float32) @ x[:-1] - x[-1] for b, x in zip(paths, parts, strict=True)])
        if (losses := np.vecdot(errors, errors) / n).min() < least:
            best, least, fit = some.start + (own := int(losses.argmin())), float(losses.min()), whole[own]
            held_out[np.concatenate(members)] = errors[own]
        is_past = some.stop > best + _PATIENCE and lambdas[some.stop - 1] < _PLATEAU * np.sqrt(least / n)
        if is_past or some.start + reached < some.stop:
            break
    return BestFit(fit[:p], fit[:p].astype(np.float32) @ rows + fit[p], y + held_out, near, least)
