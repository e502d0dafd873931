"""Compiled loops of an active-set method for `min b'Hb / 2 - c'b + sum(threshold * |b|)`.

The method is that of Osborne, Presnell and Turlach (2000). With the signs of the active coefficients fixed, the
problem is a linear system. Step towards its solution, drop each coefficient that reaches 0 on the way, and then
admit the columns whose gradient exceeds their threshold.

The leading `size` rows and columns of `factor` hold the upper Cholesky factor of H on the `active` columns.
Inner loops count with unsigned integers, which lets them be vectorised.
"""

from collections.abc import Callable
from functools import partial
from typing import ParamSpec, TypeVar

import numpy as np
from numba import njit, uint64

from ..runtime.arrays import Floats, Ints

# The share added to H's diagonal. A column that depends on the active ones then still has a pivot, and the long step
# that follows ends where the column that it replaces reaches 0.
JITTER = 1e-11
# A gradient must exceed its threshold by this much to count, so that rounding admits no column.
SLACK = 1e-9
MOST_ENTERING = 32
P = ParamSpec("P")
R = TypeVar("R")


def compiled(function: Callable[P, R]) -> Callable[P, R]:
    """Unlike with `runtime.compiling.loop`, the result can be called from other compiled code too."""
    # Without inlining, a fresh compilation and the cache link different copies of a callee, whose last digits differ.
    flags = {"reassoc", "contract", "arcp", "nsz"}
    jit = partial(njit, nogil=True, forceinline=True, fastmath=flags, error_model="numpy")
    try:
        return jit(cache=True)(function)
    except RuntimeError:  # No folder is writable, as in a read-only container.
        return jit()(function)


@compiled
def _solve_lower(factor: Floats, size: int, vectors: Floats) -> None:
    """Solve in place for each row of `vectors`, reading the factor once, four rows at a time."""
    whole = size - size % 4
    for i in range(0, whole, 4):
        for k in range(len(vectors)):
            a = vectors[k, i] / factor[i, i]
            b = (vectors[k, i + 1] - a * factor[i, i + 1]) / factor[i + 1, i + 1]
            c = (vectors[k, i + 2] - a * factor[i, i + 2] - b * factor[i + 1, i + 2]) / factor[i + 2, i + 2]
            d = vectors[k, i + 3] - a * factor[i, i + 3] - b * factor[i + 1, i + 3] - c * factor[i + 2, i + 3]
            d /= factor[i + 3, i + 3]
            vectors[k, i], vectors[k, i + 1], vectors[k, i + 2], vectors[k, i + 3] = a, b, c, d
            for j in range(uint64(i + 4), uint64(size)):
                vectors[k, j] -= a * factor[i, j] + b * factor[i + 1, j] + c * factor[i + 2, j] + d * factor[i + 3, j]
    for i in range(whole, size):
        for k in range(len(vectors)):
            vectors[k, i] /= factor[i, i]
            for j in range(i + 1, size):
                vectors[k, j] -= vectors[k, i] * factor[i, j]


@compiled
def _solve_upper(factor: Floats, size: int, vector: Floats, out: Floats) -> None:
    """Solve into `out`, four rows at a time, so that their sums do not wait for each other."""
    whole = size - size % 4
    for i in range(size - 1, whole - 1, -1):
        a = vector[i]
        for j in range(i + 1, size):
            a -= factor[i, j] * out[j]
        out[i] = a / factor[i, i]
    for i in range(whole - 4, -1, -4):
        a, b, c, d = vector[i], vector[i + 1], vector[i + 2], vector[i + 3]
        for j in range(uint64(i + 4), uint64(size)):
            a -= factor[i, j] * out[j]
            b -= factor[i + 1, j] * out[j]
            c -= factor[i + 2, j] * out[j]
            d -= factor[i + 3, j] * out[j]
        d /= factor[i + 3, i + 3]
        c = (c - d * factor[i + 2, i + 3]) / factor[i + 2, i + 2]
        b = (b - d * factor[i + 1, i + 3] - c * factor[i + 1, i + 2]) / factor[i + 1, i + 1]
        a = (a - d * factor[i, i + 3] - c * factor[i, i + 2] - b * factor[i, i + 1]) / factor[i, i]
        out[i], out[i + 1], out[i + 2], out[i + 3] = a, b, c, d


@compiled
def append(factor: Floats, size: int, columns: Floats) -> None:
    """Extend the factor by columns of H, one in each row of `columns`, which is overwritten.

    Each is given on the active columns and then on the new ones, as far as itself.
    """
    _solve_lower(factor, size, columns)
    for k in range(len(columns)):
        for m in range(k + 1):
            new = size + m
            value = columns[k, new] * (1 + JITTER if m == k else 1)
            for j in range(uint64(new)):
                value -= columns[k, j] * columns[m, j]
            columns[k, new] = np.sqrt(max(value, JITTER * columns[k, new])) if m == k else value / columns[m, new]
    for i in range(size + len(columns)):
        for k in range(max(0, i - size), len(columns)):
            factor[i, size + k] = columns[k, i]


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
    factor: Floats, size: int, active: Ints, signs: Floats, beta: Floats, net_gradient: Floats, step: Floats
) -> tuple[int, float]:
    """Move `beta` to the minimum over the active columns, dropping those that would change sign.

    `net_gradient` holds the objective's negative gradient in the order of `active`; it and `step` are overwritten.
    A sign of 0 marks a coefficient that may take either sign. Returns the new size and twice the objective's fall.
    """
    _solve_lower(factor, size, net_gradient.reshape((1, len(net_gradient))))
    gain = 0.0
    while True:
        _solve_upper(factor, size, net_gradient, step)
        share, blocker, decrement = 1.0, -1, 0.0
        for i in range(size - 1, -1, -1):
            decrement += net_gradient[i] * net_gradient[i]
            column, value = active[i], step[i]
            if abs(beta[column]) < -share * signs[column] * value:
                share, blocker = abs(beta[column] / value), i
        for i in range(size):
            beta[active[i]] += share * step[i]
            net_gradient[i] *= 1 - share
        gain += decrement * share * (2 - share)
        if blocker < 0:
            return size, gain
        beta[active[blocker]] = 0.0
        _remove(factor, size, blocker, net_gradient)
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
    rounds: int,
) -> tuple[int, int]:
    """Fill the rows of `path` and `explained` from `done` on, for H = `gram` and c = `moments`.

    It returns `done` and `size` after at most `rounds` steps, and can be resumed.
    """
    p = len(beta)
    net_gradient, step, excess, entering = np.empty(p), np.empty(p), np.empty(p), np.empty((MOST_ENTERING, p))
    for _ in range(rounds):
        if done == len(lambdas):
            break
        level = lambdas[done]
        for i in range(size):
            net_gradient[i] = gradient[active[i]] - level * penalty[active[i]] * signs[active[i]]
        size, _gain = descend(factor, size, active, signs, beta, net_gradient, step)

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
                entering[size - before, i] = gram[column, active[i]]
            size += 1
        if size > before:
            append(factor, before, entering[: size - before])
        else:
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
