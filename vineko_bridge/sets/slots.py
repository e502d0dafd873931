"""The compiled steps of a chain.

A chain has slots, each of which is empty or holds one term. With the coefficients and the background integrated out,
a slot draws its term among all of them at once, or none. So a chain moves freely between columns that are alike.
"""

import math

import numpy as np

from ..runtime.arrays import Floats, Ints
from ..runtime.compiling import inlined, loop, part_of_loop, summing_loop
from ..runtime.simd import exp

EMPTY = -1


@loop
def _weigh(sums: Floats, priors: Floats, ridge: float, variance: float, weights: Floats) -> float:
    """Each term's prior times its Bayes factor, divided by e to the power that is returned."""
    products, norms = sums[0], sums[1]
    for j in range(len(weights)):
        weights[j] = 1 / (abs(norms[j]) + ridge)
    scale, excess = 0.5 / variance, 0
    for j in range(len(weights)):
        excess += scale * products[j] ** 2 * weights[j] > 600
    shift = 0.0
    if excess:
        for j in range(len(weights)):
            shift = max(shift, scale * products[j] ** 2 * weights[j])
    for j in range(len(weights)):
        weights[j] = priors[j] * math.sqrt(ridge * weights[j]) * exp(scale * products[j] ** 2 * weights[j] - shift)
    return shift


_weigh_in_loop = part_of_loop(_weigh)


@summing_loop
def draw_slots(
    terms: Floats,
    priors: Floats,
    precisions: Floats,
    ridge: float,
    variance: float,
    odds: Floats,
    uniforms: Floats,
    slots: Ints,
    sums: Floats,
    level: int,
    memory: tuple[Floats, Ints, Ints],
    scratch: tuple[Floats, Floats, Floats, Floats, Floats, Ints],
) -> None:
    """Redraw each slot in turn.

    `sums` comes with each term's product with the response and with itself. Here it is swept, so that it holds the
    same given the terms in the slots; `inverse` is the inverse of their Gram matrix plus the `ridge`, and
    `coefficients` are their posterior means. `odds` are those of one more effect, by the number of others.
    `memory` holds recent rows of the Gram matrix, with their keys and their times of use.
    """
    (gram, keys, used), (weights, change, weighted, inverse, small, rows) = memory, scratch
    products, norms, coefficients, direction, size = sums[0], sums[1], small[0], small[1], len(slots)
    inverse[:], coefficients[:], rows[:] = 0.0, 0.0, EMPTY
    count, total, shift, is_weighed = 0, 0.0, 0.0, False
    # The first round only enters the terms that the slots came with.
    for step in range(2 * size):
        slot, is_redrawn = step % size, step >= size
        for entering in range(2):
            term = slots[slot]
            if entering and is_redrawn:
                if not is_weighed:
                    shift, total, is_weighed = _weigh_in_loop(sums, priors, ridge, variance, weights), 0.0, True
                    for other in slots:
                        if other != EMPTY:
                            weights[other] = 0.0
                    for j in range(len(weights)):
                        total += weights[j]
                term = slots[slot] = _pick(weights, total, math.exp(-shift) / odds[count], uniforms[slot])
            if term == EMPTY or not (entering or is_redrawn):
                continue
            if entering:
                rows[slot] = _gram_row(terms, precisions, term, level, gram, keys, used, rows, weighted)
                for a in range(size):
                    direction[a] = 0.0
                    for b in range(size):
                        if rows[b] != EMPTY:
                            direction[a] -= inverse[a, b] * gram[rows[b], term]
                direction[slot], pivot, estimate = 1.0, 1 / (abs(norms[term]) + ridge), products[term]
            else:
                for a in range(size):
                    direction[a] = inverse[slot, a]
                pivot, estimate = -1 / inverse[slot, slot], coefficients[slot]
            change[:] = 0.0
            for a in range(size):
                if rows[a] != EMPTY:
                    row, factor = gram[rows[a]], direction[a]
                    for j in range(len(change)):
                        change[j] += factor * row[j]
                    coefficients[a] += pivot * estimate * factor
                    for b in range(size):
                        inverse[a, b] += pivot * factor * direction[b]
            for j in range(len(change)):
                products[j] -= pivot * estimate * change[j]
                norms[j] -= pivot * change[j] ** 2
            count, is_weighed = count + 2 * entering - 1, False
            if not entering:
                inverse[slot], inverse[:, slot], coefficients[slot] = 0.0, 0.0, 0.0
                rows[slot] = slots[slot] = EMPTY


@inlined
def _pick(weights: Floats, total: float, none: float, uniform: float) -> int:
    remaining = uniform * (total + none)
    if remaining < total:
        for j in range(len(weights)):
            remaining -= weights[j]
            if remaining < 0:
                return j
    return EMPTY


@inlined
def _gram_row(
    terms: Floats,
    precisions: Floats,
    term: int,
    level: int,
    gram: Floats,
    keys: Ints,
    used: Ints,
    busy: Ints,
    weighted: Floats,
) -> int:
    """Where `gram` has this term's products with all terms. A new row replaces the one that was used longest ago."""
    key, place, latest = level * len(terms) + term, 0, 0
    for row in range(len(keys)):
        latest = max(latest, used[row])
    for row in busy:
        if row != EMPTY:
            used[row] = latest
    for row in range(len(keys)):
        if keys[row] == key:
            place = row
            break
        if used[row] < used[place]:
            place = row
    used[place] = latest + 1
    if keys[place] != key:
        keys[place] = key
        for i in range(len(weighted)):
            weighted[i] = precisions[i] * terms[term, i]
        for j in range(len(terms)):
            product = np.float32(0)
            for i in range(len(weighted)):
                product += terms[j, i] * weighted[i]
            gram[place, j] = product
    return place


@summing_loop
def factorise(
    vectors: Floats, precisions: Floats, ridge: float, outside: Floats, factors: Floats, determinants: Floats
) -> None:
    """For each background share, the Cholesky factor of the Gram matrix of the slots' terms and, last, the response.

    The terms get the `ridge`, and the response its sum of squares `outside` the basis. The last diagonal element is
    then the root of the residual sum of squares. `determinants` gets half the log determinant of the terms' part.
    """
    last = len(vectors) - 1
    for level in range(len(precisions)):
        factor, determinants[level] = factors[level], 0.0
        for a in range(last + 1):
            for b in range(a + 1):
                entry = 0.0
                for i in range(vectors.shape[1]):
                    entry += vectors[a, i] * vectors[b, i] * precisions[level, i]
                for c in range(b):
                    entry -= factor[a, c] * factor[b, c]
                if b < a:
                    factor[a, b] = entry / factor[b, b]
                else:
                    factor[a, a] = math.sqrt(abs(entry) + (ridge if a < last else outside[level]))
            if a < last:
                determinants[level] += math.log(factor[a, a])
