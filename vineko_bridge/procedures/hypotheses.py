"""What the conditional tests test: each unit of the table and, on request, ever wider clusters of them."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..conditional import Block
from ..data import Prepared, Units, group_label, nested_clusters
from ..runtime.arrays import Ints, Mask

# Columns are clustered at each of these mean absolute rank correlations. Every cluster costs a test.
_CORRELATIONS = (0.95, 0.9, 0.8, 0.7, 0.5)
_LARGEST_CLUSTER = 50


@dataclass(frozen=True)
class Hypotheses:
    """A forest of blocks of columns. The first are the table's testable units, and `parents` is -1 for a root."""

    table: Prepared
    blocks: list[Block]
    parents: list[int]

    @classmethod
    def of(cls, table: Prepared, adaptive: bool) -> "Hypotheses":
        blocks = [tuple(members) for members in table.members.values()]
        parents, skipped = [-1] * len(blocks), sorted({*table.fixed, *table.schema.unordered})
        for clusters in nested_clusters(table.values, skipped, _CORRELATIONS) if adaptive else ():
            root_of = {j: node for node, block in enumerate(blocks) if parents[node] < 0 for j in block}
            links = [(root_of[cluster[0]], root_of[j]) for cluster in clusters for j in cluster]
            for children in _components(links, len(blocks)):
                if len(block := tuple(sorted(j for child in children for j in blocks[child]))) <= _LARGEST_CLUSTER:
                    for child in children:
                        parents[child] = len(blocks)
                    blocks.append(block)
                    parents.append(-1)
        return cls(table, blocks, parents)

    def reported(self, selected: Mask) -> tuple[Units, Ints]:
        """The table's units with each selected cluster as one; and the node of each, or -1 if it has none."""
        table, leaves = self.table, list(self.table.members)
        labels, nodes = list(table.units.labels), np.full(len(table.units.labels), -1)
        nodes[leaves], joined = np.arange(len(leaves)), np.arange(len(labels))
        for node in np.flatnonzero(selected[len(leaves) :]) + len(leaves):
            block = list(self.blocks[node])
            members = table.modelled_units.of_column[block]
            joined[members] = first = members.min()
            labels[first], nodes[first] = group_label([table.schema.names[j] for j in block]), node
        remaining, numbers = np.unique(joined, return_inverse=True)
        of_column = np.append(numbers, -1)[table.units.of_column]
        return Units(of_column, tuple(labels[unit] for unit in remaining)), nodes[remaining]


def _components(links: list[tuple[int, int]], count: int) -> list[list[int]]:
    """The sets of two or more nodes that the links join."""
    graph = sparse.coo_array((np.ones(len(links)), np.reshape(links, (-1, 2)).T.astype(int)), (count, count))
    found: dict[int, list[int]] = {}
    for node, component in enumerate(sparse.csgraph.connected_components(graph, directed=False)[1].tolist()):
        found.setdefault(component, []).append(node)
    return [nodes for nodes in found.values() if len(nodes) > 1]
