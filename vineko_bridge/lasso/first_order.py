"""Accelerated proximal gradient descent, for fits with too many active columns to factor their Hessian.

This is FISTA (Beck and Teboulle, 2009) with the restarts of O'Donoghue and Candès (2015).
"""

import numpy as np

from ..runtime.arrays import Ints
from .objective import Objective

MOST_STEPS = 20_000


def accelerated_descent(objective: Objective, candidates: Ints, tolerance: float) -> bool:
    """Minimise over the candidate positions, until the squared length of the proximal gradient is below tolerance."""
    beta = objective.beta
    thresholds, ridge = objective.thresholds[candidates], objective.ridge[candidates]
    current, age, curvature = beta[candidates], 0, 1.0
    for _ in range(MOST_STEPS):
        objective.evaluate()
        objective.differentiate(candidates)
        point, loss, gradient = beta[candidates], objective.loss, objective.gradient[candidates]
        curvature *= 0.9
        while True:
            target = curvature * point + gradient
            moved = np.sign(target) * np.maximum(np.abs(target) - thresholds, 0) / (curvature + ridge)
            beta[candidates], step = moved, moved - point
            objective.evaluate()
            if not objective.loss > loss - gradient @ step + curvature * (step @ step) / 2 + 1e-15 * loss:
                break
            curvature *= 2
        if np.sum(((curvature + ridge) * step) ** 2) < tolerance:
            return True
        age = 0 if step @ (moved - current) < 0 else age + 1
        beta[candidates], current = moved + age / (age + 3) * (moved - current), moved
    return False
