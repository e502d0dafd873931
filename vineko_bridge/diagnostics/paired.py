"""A table and its knockoffs as the diagnostics take them."""

from typing import NamedTuple

from ..data import (
    ClusterLabels,
    Clusters,
    Groups,
    Schema,
    Table,
    Units,
    as_frame,
    check_clusters,
    cluster_labels,
    paired_values,
)
from ..runtime.arrays import Floats


class Paired(NamedTuple):
    """`x` and `k` have the shape (d, n). A column that labels the clusters is in neither."""

    schema: Schema
    x: Floats
    k: Floats
    units: Units
    clusters: Clusters | None

    @classmethod
    def of(cls, X: Table, knockoffs: Table, groups: Groups, clusters: ClusterLabels) -> "Paired":
        frame, drawn = as_frame(X), as_frame(knockoffs)
        names = frame.columns.tolist()
        labels, own = cluster_labels(clusters, frame)
        if own and drawn.shape[1] == len(names):
            drawn = drawn.drop(columns=own if set(drawn.columns) == set(names) else drawn.columns[names.index(own[0])])
        schema, x, k = paired_values(frame.drop(columns=own), drawn)
        together = None if labels is None else check_clusters(Clusters.of(labels.to_frame()), None)
        return cls(schema, x, k, Units.of(names, groups, own).select(names, schema.names), together)
