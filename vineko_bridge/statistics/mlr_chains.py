"""Gibbs sampling for the masked likelihood ratio, with all chains in step.

y = effects + noise of variance v, and each coefficient of an effect is N(0, v g). A binary y is the sign of such a
response with v = 1 (Albert and Chib, 1993). The chances of no effect and of each shape are uniform on the simplex, v
and g are inverse gamma, and the two sides are equally likely.
"""

import math

import numpy as np
from scipy import special

from ..runtime.arrays import Floats, Ints
from ..runtime.compiling import inlined, summing_loop
from .mlr_model import Effects

# The shape and scale of the priors. g's is that of n g, an effect's squared z-score, and v's is in units of var(y).
SIZE_PRIOR = 1.0, 10.0
NOISE_PRIOR = 0.5, 1e-4
_GRAM_UP_TO = 3000  # features


class Chains:
    def __init__(self, effects: Effects, y: Floats, binary: bool, count: int, rng: np.random.Generator) -> None:
        self.effects, self.binary, self.rng = effects, binary, rng
        x, free = effects.features, effects.free
        # With the Gram matrix a chain holds the features' products with its residual, and otherwise the residual.
        self.by_gram = len(x) <= _GRAM_UP_TO
        self.table, self.norms = x @ x.T if self.by_gram else x, np.einsum("ij,ij->i", x, x)
        self.coefficients, self.chosen = np.zeros((count, len(x))), np.full((count, len(effects.blocks)), -1)
        self.noise = np.ones(count)
        if binary:
            self.signs, self.baseline = 2 * y - 1, np.full((count, len(y)), special.ndtri(y.mean()))
            return
        y = (y - y.mean()) / (y.std() or 1.0)
        y = y - y @ free.T @ free
        self.total, self.products = y @ y, x @ y
        self.state = np.tile(self.products if self.by_gram else y, (count, 1))

    def run(self, sweeps: int) -> Floats:
        """Each chain's mean probability of each unit's two sides, of shape (chains, units, 2)."""
        sides, blocks, rng = np.zeros((*self.chosen.shape, 2)), self.effects.blocks, self.rng
        widths = blocks[..., 1] - blocks[..., 0]
        room, scratch = widths.max(axis=(1, 2)).sum(), (np.empty(2 * blocks.shape[2]), np.empty(len(self.norms)))
        fixed = self.table, self.by_gram, self.norms, blocks.reshape(len(blocks), -1, 2)
        for _ in range(sweeps):
            if self.binary:
                self._draw_latent_response()
            size, odds = self._draw_priors()
            draws = rng.random(self.chosen.shape), rng.standard_normal((len(size), room))
            _sweep(*fixed, self.state, self.coefficients, self.chosen, self.noise, size, odds, *draws, *scratch, sides)
        return sides / sweeps

    def _draw_latent_response(self) -> None:
        x, free, rng = self.effects.features, self.effects.free, self.rng
        used = self.coefficients.any(axis=0)
        fitted = self.coefficients[:, used] @ x[used]
        margin = self.signs * (fitted + self.baseline)
        below = special.ndtri_exp(special.log_ndtr(margin) - rng.standard_exponential(margin.shape))
        residual = self.signs * (margin - below) - fitted
        self.baseline = (residual @ free.T + rng.standard_normal((len(margin), len(free)))) @ free
        self.state = residual @ x.T if self.by_gram else residual

    def _draw_priors(self) -> tuple[Floats, Floats]:
        """Draw v, and return g and the log odds of each shape on one side against no effect."""
        b, rng, n, shapes = self.coefficients, self.rng, self.effects.free.shape[1], self.effects.blocks.shape[2]
        count, squares = np.count_nonzero(b, axis=1), np.einsum("ij,ij->i", b, b)
        size = (SIZE_PRIOR[1] / n + squares / (2 * self.noise)) / rng.standard_gamma(SIZE_PRIOR[0] + count / 2)
        if not self.binary:
            if self.by_gram:
                unexplained = np.maximum(self.total - np.einsum("ij,ij->i", b, self.products + self.state), 0)
            else:
                unexplained = np.einsum("ij,ij->i", self.state, self.state)
            shape = NOISE_PRIOR[0] + (self.effects.degrees_of_freedom + count) / 2
            self.noise = (NOISE_PRIOR[1] + (unexplained + squares / size) / 2) / rng.standard_gamma(shape)
        kinds = np.where(self.chosen < 0, 0, 1 + self.chosen % shapes)
        tallies = (kinds[:, None] == np.arange(shapes + 1)[:, None]).sum(axis=2)
        chances = np.log(rng.standard_gamma(1.0 + tallies))
        return size, chances[:, 1:] - chances[:, :1] - math.log(2)


@inlined
def _add(state: Floats, chain: int, step: float, table: Floats, feature: int) -> None:
    for i in range(table.shape[1]):
        state[chain, i] += step * table[feature, i]


@inlined
def _dot(state: Floats, chain: int, table: Floats, feature: int) -> float:
    total = 0.0
    for i in range(table.shape[1]):
        total += state[chain, i] * table[feature, i]
    return total


@summing_loop
def _sweep(
    table: Floats,
    by_gram: bool,
    norms: Floats,
    blocks: Ints,
    state: Floats,
    coefficients: Floats,
    chosen: Ints,
    noise: Floats,
    size: Floats,
    odds: Floats,
    uniforms: Floats,
    normals: Floats,
    weights: Floats,
    products: Floats,
    sides: Floats,
) -> None:
    """Draw each unit's side, shape and coefficients together, given the others, and add up its sides' probabilities.

    The side is drawn with the coefficients integrated out. Given them, a chain would never leave a strong side.
    """
    options, shapes, first_normal = len(weights), len(weights) // 2, 0
    for unit in range(len(blocks)):
        widest = 0
        for chain in range(len(state)):
            old = chosen[chain, unit]
            if old >= 0:
                for f in range(blocks[unit, old, 0], blocks[unit, old, 1]):
                    _add(state, chain, coefficients[chain, f], table, f)
                    coefficients[chain, f] = 0.0
            top = 0.0
            for option in range(options):
                weight = odds[chain, option % shapes]
                for f in range(blocks[unit, option, 0], blocks[unit, option, 1]):
                    products[f] = state[chain, f] if by_gram else _dot(state, chain, table, f)
                    spread = 1 + size[chain] * norms[f]
                    weight += (products[f] ** 2 * size[chain] / (spread * noise[chain]) - math.log(spread)) / 2
                weights[option], top = weight, max(top, weight)
            total = nothing = math.exp(-top)
            for option in range(options):
                weights[option] = math.exp(weights[option] - top)
                total += weights[option]
            remaining, new = uniforms[chain, unit] * total, -1
            for option in range(options):
                sides[chain, unit, option // shapes] += (weights[option] + nothing / options) / total
                remaining -= weights[option]
                if new < 0 and remaining < 0:
                    new = option
            chosen[chain, unit] = new
            if new >= 0:
                start, stop = blocks[unit, new, 0], blocks[unit, new, 1]
                for f in range(start, stop):
                    variance, normal = (
                        size[chain] / (1 + size[chain] * norms[f]),
                        normals[chain, first_normal + f - start],
                    )
                    coefficients[chain, f] = variance * products[f] + math.sqrt(variance * noise[chain]) * normal
                    _add(state, chain, -coefficients[chain, f], table, f)
                widest = max(widest, stop - start)
        first_normal += widest
