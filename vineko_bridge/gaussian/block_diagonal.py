"""Matrices that are block-diagonal in some order of their rows, with very many small blocks."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ..runtime.arrays import Floats, Ints
from ..runtime.threads import blocks

_ROWS_AT_ONCE = 512


def stacks_of(labels: Ints) -> tuple[Ints, ...]:
    """The positions that share a label, in ascending order: an array of shape (blocks, size) for each size."""
    order = np.argsort(labels, kind="stable")
    sizes = np.bincount(labels)[labels[order]]
    return tuple(order[sizes == size].reshape(-1, size) for size in np.unique(sizes))


@dataclass(frozen=True)
class BlockDiagonal:
    """Blocks of one size form a stack. `rows` are as from `stacks_of`, and `stacks` have the shape (blocks, m, m)."""

    rows: tuple[Ints, ...]
    stacks: tuple[Floats, ...]

    @classmethod
    def of_products(cls, rows: tuple[Ints, ...], values: Floats) -> "BlockDiagonal":
        """These blocks of values @ values.T."""
        result = cls(rows, tuple(np.empty((*stack.shape, stack.shape[1])) for stack in rows))
        for members, matrices in result.parts():
            taken = values[members]
            np.matmul(taken, taken.swapaxes(1, 2), out=matrices)
        return result

    def parts(self, rows_at_once: int = _ROWS_AT_ONCE) -> Iterator[tuple[Ints, Floats]]:
        """A few blocks of one size at a time: their rows, and a view of their matrices."""
        for members, matrices in zip(self.rows, self.stacks, strict=True):
            for part in blocks(len(members), max(1, rows_at_once // members.shape[1])):
                yield members[part], matrices[part]

    def map(self, function: Callable[..., Floats], *others: "BlockDiagonal") -> "BlockDiagonal":
        """Apply a function to each stack, and to the same stack of the others."""
        together = zip(self.stacks, *(other.stacks for other in others), strict=True)
        return BlockDiagonal(self.rows, tuple(function(*stacks) for stacks in together))

    def scaled(self, scale: Floats) -> "BlockDiagonal":
        """diag(scale) @ self @ diag(scale)."""
        return self.map(np.multiply, BlockDiagonal.of_products(self.rows, scale[:, None]))

    def plus_diagonal(self, diagonal: Floats) -> "BlockDiagonal":
        added = (diagonal[members][:, :, None] * np.eye(members.shape[1]) for members in self.rows)
        return self.map(np.add, BlockDiagonal(self.rows, tuple(added)))

    def __matmul__(self, values: Floats) -> Floats:
        result = np.empty(values.shape)
        for members, matrices in self.parts():
            result[members] = matrices * values[members] if members.shape[1] == 1 else matrices @ values[members]
        return result

    @cached_property
    def diagonal(self) -> Floats:
        result = np.empty(sum(members.size for members in self.rows))
        for members, matrices in zip(self.rows, self.stacks, strict=True):
            result[members] = matrices.diagonal(axis1=1, axis2=2)
        return result

    @property
    def log_determinant(self) -> float:
        return float(sum(np.linalg.slogdet(matrices)[1].sum() for matrices in self.stacks))

    @cached_property
    def sparse(self) -> sparse.csr_array:
        down = np.concatenate([np.repeat(members, members.shape[1], axis=1).ravel() for members in self.rows])
        across = np.concatenate([np.tile(members, members.shape[1]).ravel() for members in self.rows])
        return sparse.csr_array((np.concatenate([matrices.ravel() for matrices in self.stacks]), (down, across)))

    def among(self, rows: Ints) -> Floats:
        """The square part in these rows and columns."""
        result, matrix = np.zeros((len(rows), len(rows))), self.sparse
        for place, row in enumerate(rows):
            entries = slice(matrix.indptr[row], matrix.indptr[row + 1])
            result[place] = matrix.data[entries] @ (matrix.indices[entries, None] == rows)
        return result
