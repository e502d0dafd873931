"""The knockoff vine as a map from scores and noise to the knockoffs' scores, with its derivatives."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..copulas import Edges
from ..dvine import DVine, Network, Tape
from ..runtime.arrays import Floats, Ints
from ..runtime.errors import InputError


@dataclass(frozen=True)
class MirroredVine:
    """The vine's variables are the scores in `order`, then the knockoffs of the tested ones, which come first."""

    edges: Edges
    order: Ints
    mirrored_trees: int

    def with_edges(self, edges: Edges) -> "MirroredVine":
        if edges.shape != self.edges.shape:
            raise InputError(f"The vine must have {len(self.edges) + 1} variables and all of its trees.")
        return replace(self, edges=edges)

    @cached_property
    def parameter_of_edge(self) -> Ints:
        """A number for each edge, which its mirror image shares."""
        trees, positions = np.indices(self.edges.shape)
        return trees * self.edges.shape[1] + np.where(
            trees < self.mirrored_trees, positions % len(self.order), positions
        )

    def knockoffs(self, scores: Floats, noise: Floats) -> Floats:
        return self._knockoffs_of(self._network.run(self._input(scores, noise)))

    def derivatives(self, scores: Floats, noise: Floats, edges: Sequence[tuple[int, int]]) -> tuple[Floats, Floats]:
        """The knockoffs, and their derivative by each of these edges' parameters."""
        tape, changes = Tape(self._network, self._input(scores, noise)), np.empty((len(edges), *noise.shape))
        for k, edge in enumerate(edges):
            moved = self.parameter_of_edge[DVine.from_records(self.edges).direction(*edge) > 0]
            changes[k] = self._knockoffs_of(tape.derivative((self.parameter_of_edge == moved).astype(float)))
        return self._knockoffs_of(tape.result), changes

    def with_gradient(self, scores: Floats, noise: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
        """The knockoffs, and the map from a loss's gradient by them to its gradient by each edge's shared parameter."""
        tape = Tape(self._network, self._input(scores, noise))

        def backpropagate(by_knockoffs: Floats) -> Floats:
            by_edge = tape.gradient(self._input(np.zeros_like(scores), by_knockoffs), self.edges.shape)
            return np.bincount(self.parameter_of_edge.ravel(), by_edge.ravel())[self.parameter_of_edge]

        return self._knockoffs_of(tape.result), backpropagate

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_network"}

    @cached_property
    def _network(self) -> Network:
        return Network.plan(self.edges, known=len(self.order))

    def _input(self, scores: Floats, noise: Floats) -> Floats:
        return np.vstack([scores[self.order], noise[self.order[: len(noise)]]])

    def _knockoffs_of(self, result: Floats) -> Floats:
        drawn = result[len(self.order) :]
        return drawn[np.argsort(self.order[: len(drawn)])]
