"""The FDR and power of ModifierSelector on simulated trials, beside a regression with products; and its speed.

python benchmarks/modifiers.py [REPEATS [WORD ...]]    runs the cases whose name holds any of the words
python benchmarks/run.py modifiers                     times it against the tests

Every trial has five strong columns that act alike in both arms. They are `plain`, as the regression assumes, or `bent`.
Without modifiers, the FDR is the chance of any selection, and `varies` is how often the test of any variation gave
p < 0.05. `covered` is the share of the selected variables' subgroups whose interval holds the true difference.
"""

import sys
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special, stats
from timing import Comparison

import vineko_bridge as vk

SIZES = {"gaussian": 0.28, "binomial": 0.6, "cox": 0.35}  # of a modifier, for one standard deviation


class Case(NamedTuple):
    family: str
    modifiers: int = 3
    bent: bool = False
    share: float = 0.5  # who are treated
    twist: str = ""  # "steps" in the effect, "risks" that add up, "clusters" that are randomised, "strata" or "gaps"
    rows: int = 1000
    columns: int = 16

    @property
    def has_peer(self):
        """Whether the regression with products is run. It needs many rows, and for survival it is slow."""
        return 8 * self.columns <= self.rows and (self.modifiers > 0 or self.family != "cox")

    def __str__(self):
        shape = f"{self.rows}x{self.columns} {self.twist or '-'}"
        return f"{self.family} {self.modifiers} {'bent' if self.bent else 'plain'} {self.share} {shape}"


CASES = [
    *(
        Case(family, count, bent, 0.25 if bent else 0.5)
        for family in SIZES
        for bent in (False, True)
        for count in (3, 0)
    ),
    *(Case("binomial", count, True, 0.25, "risks") for count in (3, 0)),
    *(Case(family, twist=twist) for twist in ("steps", "clusters", "strata", "gaps") for family in SIZES),
    *(Case("gaussian", 0, True, 0.25, twist) for twist in ("clusters", "strata", "gaps")),
    *(Case("gaussian", count, True, 0.2, rows=280) for count in (3, 0)),
    *(Case(family, count, rows=400, columns=120) for family in SIZES for count in (3, 0)),
]


def patients(rows, columns, rng, shared=0.0):
    """Neighbours correlate at 0.6. Of every four columns, one is skewed and one has two values."""
    factor = np.linalg.cholesky(0.6 ** np.abs(np.subtract.outer(*[np.arange(columns)] * 2)))
    x = (rng.standard_normal((rows, columns)) + shared) @ factor.T
    x[:, 1::4], x[:, 3::4] = np.exp(x[:, 1::4] / 2), x[:, 3::4] > 0.6
    return stats.zscore(x)


def trial(case, seed):
    """X, y, the further arguments of `fit`, the modifiers, and each row's true effect."""
    rng, n = np.random.default_rng(seed), case.rows
    site, clustered = rng.integers(60 if case.twist == "clusters" else 4, size=n), case.twist == "clusters"
    of_sites = rng.standard_normal((60, case.columns + 1))[site] * (clustered or case.twist == "strata")
    x = patients(n, case.columns, rng, 0.6 * of_sites[:, 1:])
    share = case.share + 0.1 * (site - 1.5) * (case.twist == "strata")
    treated = 1 * ((rng.random(60)[site] if clustered else rng.random(n)) < share)

    strong, truth = x[:, rng.choice(case.columns, 5, replace=False)], rng.permutation(case.columns) < case.modifiers
    if case.bent:
        r = stats.zscore(stats.rankdata(strong, axis=0))
        strong = np.column_stack([1.2 * r[:, 0] * (r[:, 1] + 1), 2 * np.maximum(r[:, 2], 0), r[:, 3] ** 2, r[:, 4]])
    alike = 0.6 * stats.zscore(strong) @ rng.choice([-1, 1], strong.shape[1]) + 0.6 * of_sites[:, 0]
    changes = 1.3 * stats.zscore(x[:, truth] > 0.3) if case.twist == "steps" else x[:, truth]
    effect = 0.5 + SIZES[case.family] * (1 + (case.columns > 50)) * changes @ rng.choice([-1, 1], case.modifiers)

    eta = alike + treated * effect
    if case.twist == "risks":
        effect = 0.4 * special.expit(1.5 * effect) - 0.1 if not case.modifiers else 0.2 * np.clip(effect, -1.2, 1.2)
        y = 1 * (rng.random(n) < 0.25 + 0.5 * special.expit(2 * alike) + treated * effect)
    elif case.family == "binomial":
        y = 1 * (rng.random(n) < special.expit(eta - 0.7))
    elif case.family == "cox":
        death, end = rng.exponential(np.exp(-eta)), rng.uniform(0, 2, n) * np.exp(0.3 * x[:, 0])
        y = pd.DataFrame({"time": np.minimum(death, end), "event": 1 * (death < end)})
    else:
        y = eta + rng.standard_normal(n) * np.exp(np.clip(x[:, 2], -2, 2) * treated * case.bent / 2)
    design = {"treatment": treated} | ({case.twist: site} if case.twist in ("clusters", "strata") else {})
    return x, y, design, truth, effect


def with_gaps(x, y, seed):
    """A fifth of the cells, more of them where the response is high."""
    driver = stats.zscore(stats.rankdata(np.asarray(y).reshape(len(x), -1)[:, -1]))
    return np.where(np.random.default_rng(seed + 1).random(x.shape) < special.expit(driver - 1.6)[:, None], np.nan, x)


def by_products(case, x, y, treated):
    """The family's own regression on the columns and their products with the treatment, and Benjamini-Hochberg."""
    import statsmodels.api as sm

    if not case.has_peer:
        return np.zeros(case.columns, bool)
    terms = np.column_stack([treated, x, treated[:, None] * x])
    if case.family == "cox":
        fitted = sm.PHReg(y["time"], terms, y["event"]).fit()
    else:
        logistic = case.family == "binomial" and case.twist != "risks"
        fitted = sm.GLM(y, sm.add_constant(terms), sm.families.Binomial() if logistic else None).fit()
    return stats.false_discovery_control(np.nan_to_num(fitted.pvalues[-case.columns :], nan=1)) <= 0.1


def covered(selector, x, effect):
    """The subgroups of a column come in rising order."""
    for name, rows in selector.subgroups_.groupby("variable"):
        parts = np.split(effect[np.argsort(x[:, name])], np.cumsum(rows["n_control"] + rows["n_treated"])[:-1])
        yield from (low <= part.mean() <= high for part, low, high in zip(parts, rows.lower, rows.upper, strict=True))


def judge(case, repeats):
    ours, theirs, varies, hits = [], [], [], []
    settings = {"family": case.family, "engine": "python", "missing": "multiple" if case.twist == "gaps" else "raise"}
    for seed in range(repeats):
        x, y, design, truth, effect = trial(case, seed)
        selector = vk.ModifierSelector(**settings, scale="difference" if case.twist == "risks" else "auto")
        selector.set_params(random_state=seed).fit(with_gaps(x, y, seed) if case.twist == "gaps" else x, y, **design)
        for found, chosen in ((ours, selector.support_), (theirs, by_products(case, x, y, design["treatment"]))):
            found.append(((chosen & ~truth).sum() / max(chosen.sum(), 1), (chosen & truth).sum() / max(truth.sum(), 1)))
        varies.append(selector.heterogeneity_pvalue_ < 0.05)
        hits += covered(selector, x, effect) if "difference" in selector.effect_scale_ and case.twist != "gaps" else []
    (fdr, power), products = np.mean(ours, axis=0), np.mean(theirs, axis=0)
    print(
        f"{case!s:42} FDR {fdr:.3f} +- {stats.sem(ours)[0]:.3f}, power {power:.2f}, varies {np.mean(varies):.2f}"
        + f", covered {np.mean(hits or [0]):.2f}" * bool(hits and case.modifiers)
        + " | products {:.3f} / {:.2f}".format(*products) * case.has_peer,
        flush=True,
    )


def speed():
    for family in SIZES:
        x, y, design, *_ = trial(Case(family, bent=True, twist="steps", rows=5000, columns=100), 0)
        settings = {"family": family, "engine": "python", "random_state": 0}
        Comparison(
            f"Modifiers against the tests, 5,000 x 100, {family}",
            lambda x=x, y=y, design=design, settings=settings: vk.ModifierSelector(**settings).fit(x, y, **design),
            lambda x=x, y=y, settings=settings: vk.CRTSelector(**settings).fit(x, y),
            3,
            1.5,
            cost=True,
        ).run()


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for case in CASES:
        if any(word in str(case) for word in sys.argv[2:] or [""]):
            judge(case, int(sys.argv[1]) if sys.argv[1:] else 200)
