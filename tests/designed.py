"""Simulated studies with a design, and the tests fitted to them."""

import numpy as np
import pandas as pd
from scipy import special

import vineko_bridge as vk

TRUE, TIED = ["x0", "x1"], "x7"
DESIGNS = ["exposure", "weights", "matched", "strata", "entry", "incidence"]


def study(kind, seed=0, n=600, d=8, tie=1.0):
    """X, y, the settings and the design. The last of eight columns has no effect, but the design is tied to it."""
    rng = np.random.default_rng(seed)
    pool = {"weights": 20 * n, "entry": 3 * n}.get(kind, n)
    x = rng.standard_normal((pool, d)) + 0.5 * rng.standard_normal((pool, 1))
    eta, tied, rows, settings = 0.45 * (x[:, 0] - x[:, 1]), tie * x[:, 7], np.arange(n), {"family": "cox"}
    if kind == "exposure":
        years = np.exp(0.5 * tied + 0.5 * rng.standard_normal(n))
        y, settings, design = rng.poisson(years * np.exp(eta)), {"family": "poisson"}, {"exposure": years}
    elif kind == "weights":
        y = eta + rng.standard_normal(pool)
        chance = (0.2 + special.expit(2 * y * tied)) / 14
        rows = np.flatnonzero(rng.random(pool) < chance)
        y, settings, design = y[rows], {}, {"weights": 1 / chance[rows]}
    elif kind == "matched":
        sets = rows // 4
        cases = rng.integers(1, 4, n // 4)[sets]
        x[:, 7] += tie * cases
        y = 1 * (pd.Series(1.6 * eta + rng.logistic(size=n)).groupby(sets).rank(ascending=False) <= cases)
        settings, design = {"family": "binomial"}, {"strata": sets}
    elif kind == "strata":
        x[:, 7] += tie * (site := rows % 3)
        y, design = (rng.exponential(np.exp(-eta - site)), rng.random(n) < 0.8), {"strata": site}
    elif kind == "entry":
        death, entry = rng.exponential(np.exp(-eta)), 0.5 * np.exp(0.7 * tied + 0.3 * rng.standard_normal(pool))
        rows = np.flatnonzero(death > entry)[:n]
        y, design = (np.minimum(death, entry + 2)[rows], (death < entry + 2)[rows]), {"entry": entry[rows]}
    else:
        share, end = rng.random(n) ** np.exp(-eta), rng.uniform(1, 5, n)
        time = np.where(share > 0.5, -np.log(np.abs(2 * share - 1)), rng.exponential(np.exp(-2 * tied)))
        y, design = (np.minimum(time, end), (time < end) * (2 - (share > 0.5))), {}
        settings |= {"positive": 1, "competing": "incidence"}
    return pd.DataFrame(x[rows]).add_prefix("x"), y, settings, design


def fitted(X, y, settings=(), design=(), kind=vk.CRTSelector, **more):
    chosen = {"sampler": vk.GaussianCopulaKnockoffs(), "engine": "python", "random_state": 0, **dict(settings), **more}
    return kind(**chosen).fit(X, y, **dict(design))


def ignoring(X, y, settings, design):
    return fitted(X, y, settings | {"competing": "cause"}, {"clusters": design.get("clusters")})
