"""Finding groups of near-copies, from the covariates alone."""

from collections.abc import Hashable

import numpy as np
from scipy.cluster import hierarchy
from scipy.spatial import distance

from ..data import midranks
from ..distances import cross_correlations
from ..runtime.arrays import Floats


def cluster_columns(
    values: Floats, names: list[Hashable], skipped: list[int], correlation: float
) -> dict[Hashable, str]:
    """Average-linkage clusters within which |Spearman's rho| is above `correlation`, named after their first column."""
    columns = [j for j in range(len(values)) if j not in skipped]
    if len(columns) < 2:
        return {}
    ranks = midranks(values[columns])
    apart = distance.squareform(np.clip(1 - np.abs(cross_correlations(ranks, ranks)), 0, 1), checks=False)
    clusters = hierarchy.fcluster(hierarchy.linkage(apart, "average"), 1 - correlation, "distance")
    groups: dict[Hashable, str] = {}
    for cluster in np.flatnonzero(np.bincount(clusters) > 1):
        members = [names[j] for j in np.array(columns)[clusters == cluster]]
        groups |= dict.fromkeys(members, f"{members[0]} +{len(members) - 1}")
    return groups
