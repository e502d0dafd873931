"""Fitting a D-vine tree by tree, and the mirrored and completed vine of the originals and their knockoffs."""

import functools

import numpy as np

from ..copulas import CODES, EDGE, EdgeChoice, Edges, batches, fit_edges
from ..runtime.arrays import Floats
from ..runtime.progress import track
from ..runtime.threads import blocks, share, threads

_VALUES_PER_TASK = 50_000


def fit_trees(
    scores: Floats,
    n_trees: int,
    choice: EdgeChoice,
    n_jobs: int | None,
    ring: bool = False,
    anchor: Edges | None = None,
) -> Edges:
    """Fit the first trees to scores of shape (d, rows).

    In a `ring` the last variable is followed by the first again, and each tree has d edges. A Gaussian edge with only
    Gaussian edges below it takes its parameter from `anchor`, if given, and so agrees with the trees above.
    """
    d, n = scores.shape
    state = np.ascontiguousarray(np.vstack([scores, scores]))
    edges = np.zeros((n_trees, d if ring else d - 1), EDGE)
    gaussian_below = np.ones(d, bool)

    def fit_part(tree: int, part: slice) -> None:
        first = np.arange(d)[part]
        left, right = d + first, (first + tree + 1) % d
        fitted = fit_edges(state[left], state[right], choice)
        if anchor is not None:
            anchored = gaussian_below[part] & (fitted["family"] == CODES["gaussian"])
            fitted[anchored] = anchor[tree, part][anchored]
        for batch in batches(fitted, left, right):
            batch.run(state, inverse=False)
        edges[tree, part] = fitted

    with threads(n_jobs):
        for tree in track(range(n_trees), "Fitting the vine's trees"):
            width = d if ring else d - 1 - tree
            list(share(functools.partial(fit_part, tree), blocks(width, max(1, _VALUES_PER_TASK // n))))
            gaussian_below[:width] &= edges["family"][tree, :width] == CODES["gaussian"]
            gaussian_below &= np.roll(gaussian_below, -1)
    return edges


def fit_mirrored(
    scores: Floats, completion: Edges, n_trees: int, choice: EdgeChoice, anchored: bool, n_jobs: int | None
) -> Edges:
    """The knockoff vine: `n_trees` trees fitted with d edges each and mirrored, and the others from `completion`."""
    d = len(scores)
    anchor = None
    if anchored:
        # With kept columns the vine is too short for some edges of the ring. Those are fitted, and never used.
        anchor = np.zeros((n_trees, d), EDGE)
        anchor[:, : completion.shape[1]] = completion[:n_trees, :d]
    ring = fit_trees(scores, n_trees, choice, n_jobs, ring=True, anchor=anchor)
    edges = completion.copy()
    for tree in range(n_trees):
        width = edges.shape[1] - tree
        edges[tree, :width] = ring[tree, np.arange(width) % d]
    return edges
