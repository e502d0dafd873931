"""The unbiased squared maximum mean discrepancy (Gretton et al., 2012), with a mixture of Gaussian kernels.

The kernel is the mean of exp(-|a - b|^2 / (2 w^2)) over the widths w = 1, 2, 4, ..., 128.
"""

from collections.abc import Iterator

import numpy as np

from ..runtime.arrays import Floats
from ..runtime.threads import blocks

WIDTHS = 2.0 ** np.arange(8)
_BLOCK = 256


def _kernels(a: Floats, b: Floats) -> Iterator[tuple[float, Floats]]:
    """Each width with its kernel matrix, which the next step overwrites. Halving a width is a fourth power."""
    kernel = a.T @ b
    kernel -= np.einsum("ij,ij->j", a, a)[:, None] / 2
    kernel -= np.einsum("ij,ij->j", b, b) / 2
    np.exp(np.clip(kernel / WIDTHS[-1] ** 2, -100, 0), out=kernel)
    for width in WIDTHS[::-1]:
        yield float(width), kernel
        np.maximum(kernel, 1e-50, out=kernel)  # Smaller values would become subnormal, and slow.
        kernel *= kernel
        kernel *= kernel


def _total(a: Floats, b: Floats) -> float:
    return sum(float(kernel.sum()) for _, kernel in _kernels(a, b)) / len(WIDTHS)


def _within(a: Floats) -> float:
    n, parts, total = a.shape[1], blocks(a.shape[1], _BLOCK), 0.0
    for k, part in enumerate(parts):
        total += _total(a[:, part], a[:, part]) + 2 * sum(_total(a[:, part], a[:, other]) for other in parts[:k])
    return (total - n) / (n * (n - 1))


def mmd(a: Floats, b: Floats) -> float:
    """Between two independent samples of shapes (d, n) and (d, m). Memory does not grow with n or m."""
    n, m = a.shape[1], b.shape[1]
    between = sum(_total(a[:, rows], b[:, others]) for rows in blocks(n, _BLOCK) for others in blocks(m, _BLOCK))
    return _within(a) + _within(b) - 2 * between / (n * m)


def mmd_and_gradients(a: Floats, b: Floats) -> tuple[float, Floats, Floats]:
    """`mmd` of two small samples, and its gradients by both."""
    n, m = a.shape[1], b.shape[1]
    both, weights = np.hstack([a, b]), np.full((n + m, n + m), -1 / (n * m))
    weights[:n, :n], weights[n:, n:] = 1 / (n * (n - 1)), 1 / (m * (m - 1))
    np.fill_diagonal(weights, 0)
    value, attraction = 0.0, np.zeros_like(weights)
    for width, kernel in _kernels(both, both):
        value += float(np.vdot(weights, kernel)) / len(WIDTHS)
        attraction += kernel * (2 / width**2 / len(WIDTHS))
    attraction *= weights
    gradient = both @ attraction - both * attraction.sum(axis=0)
    return value, gradient[:, :n], gradient[:, n:]
