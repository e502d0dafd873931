"""The FDR and power of both selectors on repeated visits, with the subjects declared as clusters and without.

python benchmarks/clusters.py [REPEATS]
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy import stats

import vineko_bridge as vk

SUBJECTS, COLUMNS, EFFECTS = 150, 40, 15


def study(seed):
    """Skewed columns and noise that are mostly the subject's own; the subjects; and the true columns."""
    rng = np.random.default_rng(seed)
    subject = np.repeat(np.arange(SUBJECTS), rng.integers(1, 8, SUBJECTS))
    factor = np.linalg.cholesky(0.5 ** np.abs(np.subtract.outer(*[np.arange(COLUMNS)] * 2)))

    def alike(share, width):
        own = rng.standard_normal((len(subject), width))
        return share**0.5 * rng.standard_normal((SUBJECTS, width))[subject] + (1 - share) ** 0.5 * own

    scores, true = alike(0.7, COLUMNS) @ factor.T, rng.permutation(COLUMNS) < EFFECTS
    y = 0.25 * scores[:, true] @ rng.choice([-1, 1], EFFECTS) + alike(0.8, 1)[:, 0]
    return np.exp(scores / 2), y, subject, true


def main(repeats=100):
    rows = []
    for seed in range(repeats):
        X, y, subject, true = study(seed)
        for kind in (vk.KnockoffSelector, vk.CRTSelector):
            for name, clusters in (("declared", subject), ("ignored", None)):
                chosen = kind(engine="python", random_state=seed).fit(X, y, clusters).get_support()
                rows.append((kind.__name__, name, (chosen & ~true).sum() / max(1, chosen.sum()), chosen[true].mean()))
    table = pd.DataFrame(rows, columns=["selector", "clusters", "fdr", "power"])
    print(table.groupby(["selector", "clusters"]).agg(["mean", stats.sem]).round(3))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(*map(int, sys.argv[1:]))
