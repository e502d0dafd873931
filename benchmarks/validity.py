"""The samplers' FDR, power and swap symmetry on the simulated cases of docs/samplers.md and docs/tuning.md.

python benchmarks/validity.py samplers   the default sampler
python benchmarks/validity.py tuning     the vine on the Clayton process, before and after tuning
python benchmarks/validity.py loss       its swap AUC after 300 steps, with each part of the loss left out
python benchmarks/validity.py shared     each statistic's FDR where the columns share a factor, and rows are few

Unless a statistic is named, the lasso is scikit-learn's at a fixed penalty, so that only the knockoffs are judged.
"""

import argparse
import copy
import warnings

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.linear_model import Lasso

import vineko_bridge as vk

PROCESSES = {
    "gauss": lambda: vk.simulate_gaussian(22_000, random_state=0),
    "gauss_copula": lambda: vk.simulate_gaussian_copula(22_000, random_state=0),
    "clayton": lambda: vk.simulate_clayton(22_000, random_state=0),
    "wide": lambda: vk.simulate_gaussian_copula(300, 400, rho=0.5, random_state=0),
}
LOSSES = {
    "Default loss": {},
    "No MMD": {"mmd_weight": 0},
    "No moments": {"moment_weight": 0},
    "whiten=False": {"whiten": False},
    'trees="upper"': {"trees": "upper"},
}


def tables(case):
    """The rows to fit on and those to test on, with shuffled columns. The wide table serves as both."""
    X = PROCESSES[case]()
    X = X[:, np.random.default_rng(0).permutation(X.shape[1])]
    return (X, X) if case == "wide" else (X[:10_000], X[10_000:])


def judge(sampler, X, repeats, statistic=None):
    """Responses that are linear in the values or in their ranks, on 200 random rows or on the whole wide table."""
    d = X.shape[1]
    n, effects, amplitude, draws = (len(X), 25, 8, 10) if d > len(X) else (200, 20, 9, 1)
    knockoffs = [sampler.sample(X, random_state=1 + k) for k in range(draws)]
    statistic = statistic or Lasso(alpha=n**-0.5, max_iter=2000)
    result = {}
    for shape, features in (("linear", stats.zscore(X)), ("rank", stats.zscore(stats.rankdata(X, axis=0)))):
        shares = []
        for seed in range(repeats):
            rng = np.random.default_rng(seed)
            rows, true = rng.choice(len(X), n, replace=False), rng.permutation(d) < effects
            y = features[rows][:, true] @ rng.choice([-1, 1], effects) * amplitude / n**0.5 + rng.standard_normal(n)
            W = vk.knockoff_statistic(X[rows], knockoffs[seed % draws][rows], y, statistic, "python", seed)
            chosen = vk.knockoff_threshold(W, 0.1) <= W
            shares.append(((chosen & ~true).sum() / max(1, chosen.sum()), chosen[true].mean()))
        fdr, power = np.mean(shares, axis=0)
        result |= {f"FDR, {shape}": fdr, f"SE, {shape}": stats.sem(shares)[0], f"power, {shape}": power}
    return result | {"swap AUC": vk.swap_test(X, knockoffs[0], random_state=0).auc}


def samplers(args):
    for case in args.cases or PROCESSES:
        train, test = tables(case)
        yield case, judge(vk.default_sampler(0).fit(train), test, args.repeats, args.statistic)


def tuning(args):
    train, test = tables("clayton")
    vine = vk.VineKnockoffs(random_state=0).fit(train)
    yield "before", judge(vine, test, args.repeats, args.statistic)
    yield "after", judge(vine.tune(train), test, args.repeats, args.statistic)


def loss(_):
    train, test = tables("clayton")
    vine = vk.VineKnockoffs(random_state=0).fit(train)
    for name, settings in LOSSES.items():
        knockoffs = copy.copy(vine).tune(train, steps=300, **settings).sample(test, random_state=1)
        yield name, {"swap AUC": vk.swap_test(test, knockoffs, random_state=0).auc}


def marginal(x, knockoffs, y):
    return np.abs(stats.zscore(y) @ stats.zscore(x)) - np.abs(stats.zscore(y) @ stats.zscore(knockoffs))


def shared(args):
    """300 rows of 40 columns that all correlate by 0.5, and 10 effects of one sign, at q = 0.2."""
    statistics = {name: name for name in ("lasso", "additive", "forest")} | {"marginal": marginal}
    for correlation in ("auto", "sample"):
        shares = []
        for seed in range(args.repeats):
            rng = np.random.default_rng(seed)
            X = np.exp(0.3 * (rng.standard_normal((300, 40)) + rng.standard_normal((300, 1))))
            y = 0.45 * stats.zscore(X)[:, :10].sum(axis=1) + rng.standard_normal(300)
            knockoffs = vk.default_sampler(seed).set_params(correlation=correlation, engine="python").fit(X).sample(X)
            every = [vk.knockoff_statistic(X, knockoffs, y, one, "python", seed) for one in statistics.values()]
            chosen = np.array([vk.knockoff_threshold(W, 0.2) <= W for W in every])
            shares.append(chosen[:, 10:].sum(axis=1) / np.maximum(1, chosen.sum(axis=1)))
        yield f"{correlation}, FDR", dict(zip(statistics, np.mean(shares, axis=0), strict=True))
        yield f"{correlation}, SE", dict(zip(statistics, stats.sem(shares), strict=True))


if __name__ == "__main__":
    suites = {suite.__name__: suite for suite in (samplers, tuning, loss, shared)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("suite", choices=suites)
    parser.add_argument("--cases", nargs="+", choices=PROCESSES)
    parser.add_argument("--statistic", help="one of the package's, such as additive")
    parser.add_argument("--repeats", type=int, default=200)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    print(pd.DataFrame(dict(suites[arguments.suite](arguments))).T.round(3).to_string())
