"""Compiled loops of an active-set method for `min b'Hb / 2 - c'b + sum(threshold * |b|)`.

The method is that of Osborne, Presnell and Turlach (2000). With the signs of the active coefficients fixed, the
problem is a linear system. Step towards its solution, drop each coefficient that reaches 0 on the way, and then
admit the columns whose gradient exceeds their threshold.

The leading `size` rows and columns of `factor` hold the upper Cholesky factor of H on the `active` columns.
Inner loops count with unsigned integers, which lets them be vectorised.
"""

import numpy as np
from numba import njit, uint64

from ..runtime.arrays import Floats, Ints

# The share added to H's diagonal. A column that depends on the active ones then still has a pivot, and the long step
# that follows ends where the column that it replaces reaches 0.
JITTER = 1e-11
# A gradient must exceed its threshold by this much to count, so that rounding admits no column.
SLACK = 1e-9
MOST_ENTERING = 32

compiled = njit(cache=True, nogil=True, fastmath={"reassoc", "contract", "arcp", "nsz"}, error_model="numpy")


@compiled
def _solve_lower(factor: Floats, size: int, vector: Floats) -> None:
    for i in range(size):
        value = vector[i] / factor[i, i]
        vector[i] = value
        for j in range(uint64(i + 1), uint64(size)):
            vector[j] -= value * factor[i, j]


@compiled
def append(factor: Floats, size: int, column: Floats) -> None:
    """Extend the factor by one column of H, given on the active columns and then itself. `column` is overwritten."""
    _solve_lower(factor, size, column)
    pivot = column[size] * (1 + JITTER)
    for i in range(size):
        factor[i, size] = column[i]
        pivot -= column[i] * column[i]
    factor[size, size] = np.sqrt(max(pivot, JITTER * column[size]))


@compiled
def _remove(factor: Floats, size: int, position: int, half_step: Floats) -> None:
    """Delete a column, and restore the triangle by Givens rotations, which `half_step` undergoes too."""
    one = uint64(1)
    for i in range(position + 1):
        for j in range(uint64(position), uint64(size - 1)):
            factor[i, j] = factor[i, j + one]
    for i in range(position, size - 1):
        below = i + 1
        length = np.sqrt(factor[i, i] * factor[i, i] + factor[below, below] * factor[below, below])
        cos, sin = factor[i, i] / length, factor[below, below] / length
        upper, lower = factor[i], factor[below]
        for j in range(uint64(i), uint64(size - 1)):
            lower[j] = lower[j + one]
        for j in range(uint64(i), uint64(size - 1)):
            upper[j], lower[j] = cos * upper[j] + sin * lower[j], cos * lower[j] - sin * upper[j]
        first, second = half_step[i], half_step[below]
        half_step[i], half_step[below] = cos * first + sin * second, cos * second - sin * first


@compiled
def descend(
    factor: Floats, size: int, active: Ints, signs: Floats, beta: Floats, pull: Floats, step: Floats
) -> tuple[int, float]:
    """Move `beta` to the minimum over the active columns, dropping those that would change sign.

    `pull` holds the objective's negative gradient in the order of `active`; it and `step` are overwritten.
    A sign of 0 marks a coefficient that may take either sign. Returns the new size and twice the objective's fall.
    """
    _solve_lower(factor, size, pull)
    gain = 0.0
    while True:
        share, blocker, decrement = 1.0, -1, 0.0
        for i in range(size - 1, -1, -1):
            value = pull[i]
            decrement += value * value
            for j in range(uint64(i + 1), uint64(size)):
                value -= factor[i, j] * step[j]
            value /= factor[i, i]
            step[i] = value
            column = active[i]
            if signs[column] * value < 0 and abs(beta[column]) < share * abs(value):
                share, blocker = abs(beta[column] / value), i
        for i in range(size):
            beta[active[i]] += share * step[i]
            pull[i] *= 1 - share
        gain += decrement * share * (2 - share)
        if blocker < 0:
            return size, gain
        beta[active[blocker]] = 0.0
        _remove(factor, size, blocker, pull)
        size -= 1
        for i in range(blocker, size):
            active[i] = active[i + 1]


@compiled
def follow_path(
    gram: Floats,
    moments: Floats,
    penalty: Floats,
    lambdas: Floats,
    path: Floats,
    explained: Floats,
    done: int,
    factor: Floats,
    size: int,
    active: Ints,
    signs: Floats,
    beta: Floats,
    gradient: Floats,
    scratch: Floats,
    rounds: int,
) -> tuple[int, int]:
    """Fill the rows of `path` and `explained` from `done` on, for H = `gram` and c = `moments`.

    It returns `done` and `size` after at most `rounds` steps, and can be resumed.
    """
    p = len(beta)
    pull, step, excess = scratch[0], scratch[1], scratch[2]
    for _ in range(rounds):
        if done == len(lambdas):
            break
        level = lambdas[done]
        for i in range(size):
            pull[i] = gradient[active[i]] - level * penalty[active[i]] * signs[active[i]]
        size, _gain = descend(factor, size, active, signs, beta, pull, step)

        # The gradient on the active columns is now known. Get the rest by whichever way reads fewer rows.
        if 2 * size < p:
            for j in range(p):
                gradient[j] = moments[j]
            for i in range(size):
                column = active[i]
                value = beta[column]
                for j in range(p):
                    gradient[j] -= value * gram[column, j]
        else:
            for column in range(p):
                if beta[column] == 0:
                    value = moments[column]
                    for j in range(p):
                        value -= gram[column, j] * beta[j]
                    gradient[column] = value
        for j in range(p):
            excess[j] = abs(gradient[j]) - level * penalty[j]
        for i in range(size):
            gradient[active[i]] = level * penalty[active[i]] * signs[active[i]]
            excess[active[i]] = 0.0

        before = size
        while size < before + MOST_ENTERING:
            column, value = -1, SLACK
            for j in range(p):
                if excess[j] > value:
                    column, value = j, excess[j]
            if column < 0:
                break
            excess[column] = 0.0
            active[size] = column
            signs[column] = 0.0 if penalty[column] == 0 else 1.0 if gradient[column] > 0 else -1.0
            for i in range(size + 1):
                step[i] = gram[column, active[i]]
            append(factor, size, step)
            size += 1
        if size == before:
            value = 0.0
            for j in range(p):
                path[done, j] = beta[j]
                value += beta[j] * (moments[j] + gradient[j])
            explained[done] = value
            done += 1
    return done, size


@compiled
def combine_rows(rows: Floats, chosen: Ints, weights: Floats, out: Floats) -> None:
    """Set `out[k]` to the sum of `weights[k * len(rows) + j] * rows[j]` over the chosen positions."""
    for k in range(len(out)):
        for i in range(rows.shape[1]):
            out[k, i] = 0.0
    for position in chosen:
        k, j, weight = position // len(rows), position % len(rows), weights[position]
        for i in range(rows.shape[1]):
            out[k, i] += weight * rows[j, i]


@compiled
def project_rows(rows: Floats, chosen: Ints, vectors: Floats, out: Floats) -> None:
    """Set `out[k * len(rows) + j]` to the mean of `rows[j] * vectors[k]` at the chosen positions."""
    for position in chosen:
        k, j, total = position // len(rows), position % len(rows), 0.0
        for i in range(rows.shape[1]):
            total += rows[j, i] * vectors[k, i]
        out[position] = total / rows.shape[1]
