"""Compiled loops of an active-set method for `min b'Hb / 2 - c'b + sum(threshold * |b|)`.

The method is that of Osborne, Presnell and Turlach (2000). With the signs of the active coefficients fixed, the
problem is a linear system. Step towards its solution, drop each coefficient that reaches 0 on the way, and then
admit the columns whose gradient exceeds their threshold.

The leading `size` rows and columns of `factor` hold the upper Cholesky factor of H on the `active` columns.
Inner loops count with unsigned integers, which lets them be vectorised. Each part is called from one place only,
which keeps the compilation short.
"""

import numpy as np
from numba import uint64

from ..runtime.arrays import Floats, Ints
from ..runtime.compiling import inlined, short_loops, summing_loop

# The share added to H's diagonal. A column that depends on the active ones then still has a pivot, and the long step
# that follows ends where the column that it replaces reaches 0.
JITTER = 1e-11
# A gradient must exceed its threshold by this much to count, so that rounding admits no column.
SLACK = 1e-9
MOST_ENTERING = 32
# Bounds the time of one compiled call, in units of p^2, so that Ctrl-C is heard.
CALL_WORK = 2e7


@inlined
def _solve_lower(factor: Floats, size: int, vectors: Floats, count: int) -> None:
    """Solve in place for the first `count` rows of `vectors`, reading the factor once, four rows at a time."""
    for r in range(0, size, 4):
        # A short last group repeats its last row, whose first result is the right one, and is stored last.
        s, t, u = min(r + 1, size - 1), min(r + 2, size - 1), min(r + 3, size - 1)
        for k in range(count):
            a = vectors[k, r] / factor[r, r]
            b = (vectors[k, s] - a * factor[r, s]) / factor[s, s]
            c = (vectors[k, t] - a * factor[r, t] - b * factor[s, t]) / factor[t, t]
            d = (vectors[k, u] - a * factor[r, u] - b * factor[s, u] - c * factor[t, u]) / factor[u, u]
            vectors[k, u], vectors[k, t], vectors[k, s], vectors[k, r] = d, c, b, a
            for j in range(uint64(r + 4), uint64(size)):
                vectors[k, j] -= a * factor[r, j] + b * factor[s, j] + c * factor[t, j] + d * factor[u, j]


@inlined
def _solve_upper(factor: Floats, size: int, vector: Floats, first: int, out: Floats) -> None:
    """Solve into `out` from `first` on, four rows at a time, so that their sums do not wait for each other."""
    for u in range(size - 1, first - 1, -4):
        r, s, t = max(u - 3, 0), max(u - 2, 0), max(u - 1, 0)
        a, b, c, d = vector[r], vector[s], vector[t], vector[u]
        for j in range(uint64(u + 1), uint64(size)):
            known = out[j]
            a -= factor[r, j] * known
            b -= factor[s, j] * known
            c -= factor[t, j] * known
            d -= factor[u, j] * known
        d /= factor[u, u]
        c = (c - d * factor[t, u]) / factor[t, t]
        b = (b - d * factor[s, u] - c * factor[s, t]) / factor[s, s]
        a = (a - d * factor[r, u] - c * factor[r, t] - b * factor[r, s]) / factor[r, r]
        out[r], out[s], out[t], out[u] = a, b, c, d


@inlined
def _append(factor: Floats, size: int, columns: Floats, count: int, half_step: Floats) -> None:
    """Extend the factor by `count` columns of H, one in each row of `columns`, and solve for the end of `half_step`.

    Each column comes solved on the active ones, and goes on with H on the new ones, as far as itself.
    """
    for k in range(count):
        rest = half_step[size + k]
        for m in range(k + 1):
            new = size + m
            value = columns[k, new]
            for j in range(uint64(new)):
                value -= columns[k, j] * columns[m, j]
            if m < k:
                columns[k, new] = value / columns[m, new]
                rest -= columns[k, new] * half_step[new]
            else:
                columns[k, new] = np.sqrt(max(value, 0.0) + JITTER * columns[k, new])
                half_step[new] = rest / columns[k, new]
        for j in range(uint64(size + k + 1)):
            factor[j, size + k] = columns[k, j]


@inlined
def _remove(factor: Floats, size: int, position: int, half_step: Floats, carried: Floats) -> None:
    """Delete a column, and restore the triangle by Givens rotations, which `half_step` undergoes too."""
    one = uint64(1)
    for i in range(position + 1):
        for j in range(uint64(position), uint64(size - 1)):
            factor[i, j] = factor[i, j + one]
    for j in range(uint64(position), uint64(size - 1)):
        carried[j] = factor[position, j]
    for i in range(position, size - 1):
        below = i + 1
        length = np.sqrt(carried[i] * carried[i] + factor[below, below] * factor[below, below])
        cos, sin = carried[i] / length, factor[below, below] / length
        for j in range(uint64(i), uint64(size - 1)):
            upper, lower = carried[j], factor[below, j + one]
            factor[i, j], carried[j] = cos * upper + sin * lower, cos * lower - sin * upper
        upper, lower = half_step[i], half_step[below]
        half_step[i], half_step[below] = cos * upper + sin * lower, cos * lower - sin * upper


@inlined
def _update_gradient(gram: Floats, moments: Floats, size: int, active: Ints, beta: Floats, gradient: Floats) -> None:
    """Set the gradient outside the active columns, by whichever way reads fewer rows."""
    p = uint64(len(beta))
    if 2 * size < len(beta):
        for j in range(p):
            gradient[j] = moments[j]
        for i in range(size):
            row, value = active[i], beta[active[i]]
            for j in range(p):
                gradient[j] -= value * gram[row, j]
    else:
        for column in range(p):
            if beta[column] == 0:
                value = moments[column]
                for j in range(p):
                    value -= gram[column, j] * beta[j]
                gradient[column] = value


@summing_loop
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
    work: Floats,
) -> tuple[int, int]:
    """Fill the rows of `path` and `explained` from `done` on, for H = `gram` and c = `moments`.

    `gradient` is c - Hb, a sign of 0 marks a coefficient that may take either sign, and `work` is a `workspace`.
    It returns `done` and `size` after at most `rounds` steps, and can be resumed.
    """
    p, entering = len(beta), 0
    half_step, step, excess = work[0], work[-1], work[-2]
    while done < len(lambdas):
        strength = lambdas[done]
        # Columns enter only at a minimum over the others, so the right-hand side is then 0 on those.
        for i in range(size + entering):
            column = active[i]
            net = gradient[column] - strength * penalty[column] * signs[column]
            half_step[i] = 0.0 if entering and i < size else net
        vectors = work[1:] if entering else work
        _solve_lower(factor, size, vectors, max(entering, 1))
        _append(factor, size, vectors, entering, half_step)
        first, size, rounds = size if entering else 0, size + entering, rounds - 1
        if rounds < 0:
            break

        # A new column that would take the wrong sign shows in the end of the step alone, and leaves before any move.
        while True:
            _solve_upper(factor, size, half_step, first, step)
            share, blocker = 1.0, size
            for i in range(size - 1, first - 1, -1):
                column = active[i]
                if abs(beta[column]) < -share * signs[column] * step[i]:
                    share, blocker = abs(beta[column] / step[i]), i
            for i in range(0 if first else size):
                beta[active[i]] += share * step[i]
                half_step[i] *= 1 - share
            if blocker < size:
                beta[active[blocker]] = 0.0
                _remove(factor, size, blocker, half_step, step)
                size -= 1
                for i in range(blocker, size):
                    active[i] = active[i + 1]
            elif first:
                first = 0
            else:
                break

        _update_gradient(gram, moments, size, active, beta, gradient)
        for j in range(p):
            excess[j] = abs(gradient[j]) - strength * penalty[j]
        for i in range(size):
            column = active[i]
            gradient[column], excess[column] = strength * penalty[column] * signs[column], 0.0
        entering = 0
        while entering < MOST_ENTERING:
            column, value = -1, SLACK
            for j in range(p):
                if excess[j] > value:
                    column, value = j, excess[j]
            if column < 0:
                break
            active[size + entering], excess[column] = column, 0.0
            signs[column] = 0.0 if penalty[column] == 0 else 1.0 if gradient[column] > 0 else -1.0
            entering += 1
            for i in range(size + entering):
                work[entering, i] = gram[column, active[i]]
        if not entering:
            value = 0.0
            for j in range(p):
                path[done, j] = beta[j]
                value += beta[j] * (moments[j] + gradient[j])
            explained[done] = value
            done += 1
    short_loops()
    return done, size


def workspace(p: int) -> Floats:
    return np.empty((MOST_ENTERING + 3, p))
