"""Finding groups of near-copies, from the covariates alone."""

from collections.abc import Hashable, Sequence

import numpy as np
from scipy.cluster import hierarchy
from scipy.spatial import distance

from ..runtime.arrays import Floats
from .ranks import midranks, standardised


def cluster_columns(
    values: Floats, names: list[Hashable], skipped: list[int], correlation: float
) -> dict[Hashable, Hashable]:
    """Average-linkage clusters within which |Spearman's rho| is above `correlation`, named after their first column."""
    columns = [j for j in range(len(values)) if j not in skipped]
    if len(columns) < 2:
        return {}
    clusters = hierarchy.fcluster(_linkage(values[columns]), 1 - correlation, "distance")
    groups: dict[Hashable, Hashable] = {}
    for cluster in np.flatnonzero(np.bincount(clusters) > 1):
        members = [names[j] for j in np.array(columns)[clusters == cluster]]
        groups |= dict.fromkeys(members, group_label(members))
    return groups


def group_label(members: Sequence[Hashable]) -> str:
    return f"{members[0]} +{len(members) - 1}"


def _linkage(values: Floats) -> Floats:
    ranks = standardised(midranks(values))
    apart = np.clip(1 - np.abs(ranks @ ranks.T) / ranks.shape[1], 0, 1)
    return hierarchy.linkage(distance.squareform(apart, checks=False), "average")
