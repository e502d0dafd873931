"""Both selectors from table to answer, against their peers, on three public tables in ../shared/data."""

from functools import partial
from pathlib import Path
from statistics import geometric_mean

import numpy as np
import pandas as pd
from scipy import stats
from timing import Comparison, verdict

import vineko_bridge as vk

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
# The file, the response, and columns that are differences of others, which the peers cannot take.
TABLES = {
    "crime": ("communities_crime.csv", "ViolentCrimesPerPop", "OwnOccQrange", "RentQrange"),
    "hiv": ("hiv_apv.csv", "logfold"),
    "spam": ("spambase.csv", "spam"),
}
FDR = 0.1


def read(name):
    file, target, *dependent = TABLES[name]
    table = pd.read_csv(DATA / file)
    return table.drop(columns=[target, *dependent]), table[target]


def select(selector, X, y, n_jobs=None):
    return selector(fdr=FDR, engine="python", n_jobs=n_jobs, random_state=0).fit(X, y)


def against_knockpy():
    from knockpy import KnockoffFilter

    def peer(x, y):
        np.random.seed(0)  # noqa: NPY002 (knockpy draws from the global state)
        return KnockoffFilter(fstat="lasso").forward(X=stats.zscore(x), y=y, fdr=FDR)

    compare(vk.KnockoffSelector, "knockpy", peer, 3, 10)


def against_hidimstat():
    from hidimstat import D0CRT
    from sklearn.linear_model import LassoCV

    def peer(x, y):
        test = D0CRT(LassoCV(alphas=10, tol=1e-3), screening_threshold=100, random_state=0)
        test.fit_importance(x, y - y.mean())
        return stats.false_discovery_control(np.nan_to_num(test.pvalues_, nan=1).clip(0, 1)) <= FDR

    compare(vk.CRTSelector, "hidimstat's D0CRT", peer, 5, 20)


def compare(selector, peer_name, peer, must, aim):
    """No table may be slower than the peer, and the targets are for the geometric mean."""
    ratios = []
    for name in TABLES:
        X, y = read(name)
        ours, theirs = partial(select, selector, X, y), partial(peer, X.to_numpy(float), y.to_numpy(float))
        ratios.append(Comparison(f"{selector.__name__} on {name}, against {peer_name}", ours, theirs, 1, aim).run())
    print(f"{selector.__name__}, geometric mean: {verdict(geometric_mean(ratios), must, aim)}")
