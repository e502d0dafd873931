"""The guarantee itself, by Monte Carlo: `make test-slow`."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.datasets import load_breast_cancer
from sklearn.linear_model import RidgeCV
from support import gaussian_rows, shared_table, toeplitz

import vineko_bridge as vk

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]
Q = 0.2


def assert_promise(shares, least_power, q=Q):
    fdp, power = np.transpose(shares)
    print(f"FDR {fdp.mean():.3f} ± {stats.sem(fdp):.3f}, power {power.mean():.2f}")
    assert fdp.mean() <= q + 2.5 * stats.sem(fdp)
    assert power.mean() >= least_power


def shares_of(selected, true):
    selected, true = set(selected), set(true)
    return len(selected - true) / max(1, len(selected)), len(selected & true) / max(1, len(true))


def selector(seed, **settings):
    return vk.KnockoffSelector(**{"fdr": Q, "engine": "python", "folds": 5, "random_state": seed} | settings)


def problem(seed, n=300, d=36, effects=12):
    """Skewed columns, the true ones, their signal, and a generator."""
    rng, X = np.random.default_rng(seed + 10_000), np.exp(0.5 * gaussian_rows(n, d, 0.4, seed))
    true = rng.choice(d, effects, replace=False)
    return X, true, stats.zscore(X)[:, true] @ rng.choice([-0.45, 0.45], effects), rng


RESPONSES = {
    "gaussian": lambda signal, rng: signal + rng.normal(size=len(signal)),
    "binomial": lambda signal, rng: 2 * signal > rng.logistic(size=len(signal)),
    "multinomial": lambda signal, rng: (np.outer(signal, [-1.5, 0, 1.5]) + rng.gumbel(size=(len(signal), 3))).argmax(1),
    "poisson": lambda signal, rng: rng.poisson(np.exp(1 + np.clip(signal / 2, -3, 3))),
    "cox": lambda signal, rng: np.column_stack([rng.exponential(np.exp(-signal)), rng.random(len(signal)) < 0.8]),
}
GLMNET = pytest.mark.glmnet


def marginal(x, knockoffs, y):
    return np.abs(stats.zscore(y) @ stats.zscore(x)) - np.abs(stats.zscore(y) @ stats.zscore(knockoffs))


@pytest.mark.parametrize(
    ("settings", "least_power"),
    [
        *(({"family": family}, 0.85) for family in ("gaussian", "binomial", "multinomial", "poisson")),
        *(pytest.param({"family": family, "engine": "r"}, 0.85, marks=GLMNET) for family in ("gaussian", "cox")),
        ({"statistic": "lasso_path"}, 0.8),
        ({"statistic": "additive"}, 0.85),
        ({"statistic": "forest"}, 0.3),
        ({"statistic": RidgeCV()}, 0.85),
        ({"statistic": marginal}, 0.4),
        ({"n_draws": 8}, 0.85),
        ({"sampler": vk.VineKnockoffs()}, 0.85),
    ],
    ids=lambda value: str(value).partition(" at 0x")[0],
)
def test_families_statistics_and_draws(settings, least_power):
    shares = []
    for seed in range(40):
        X, true, signal, rng = problem(seed)
        y = RESPONSES[settings.get("family", "gaussian")](signal, rng)
        engine = settings.get("engine", "python")
        sampler = {"sampler": vk.default_sampler().set_params(engine="python")} if engine == "r" else {}
        shares.append(shares_of(selector(seed, **settings | sampler).fit(X, y).selected_, true))
    assert_promise(shares, least_power)


def test_pure_noise():
    shares = []
    for seed in range(120):
        X, _, _, rng = problem(seed, n=150, d=20)
        shares.append(shares_of(selector(seed, statistic="lasso_path").fit(X, rng.normal(size=150)).selected_, []))
    assert_promise(shares, 0)


@pytest.mark.parametrize("kind", [vk.GaussianKnockoffs, vk.GaussianCopulaKnockoffs, vk.SequentialVineKnockoffs])
def test_groups_of_near_copies(kind):
    groups, shares = np.arange(60) // 2, []
    for seed in range(40):
        rng = np.random.default_rng(seed + 10_000)
        X = gaussian_rows(300, 30, 0.4, seed)[:, groups] + 0.1 * rng.normal(size=(300, 60))
        true = rng.choice(30, 10, replace=False)
        y = X[:, 2 * true] @ rng.choice([-0.45, 0.45], 10) + rng.normal(size=300)
        shares.append(shares_of(selector(seed, sampler=kind(), groups=groups).fit(X, y).selected_groups_, true))
    assert_promise(shares, 0.85)


def test_categories():
    shares = []
    for seed in range(40):
        X, true, _, rng = problem(seed, n=400, d=24, effects=10)
        table, features = pd.DataFrame(X), stats.zscore(X)
        for j in range(0, 24, 2):
            codes = (np.outer(features[:, j], [-1, 0, 1, 0]) + rng.gumbel(size=(400, 4))).argmax(axis=1)
            table[j], features[:, j] = np.array(list("wxyz"))[codes], stats.zscore(rng.normal(size=4)[codes])
        y = features[:, true] @ rng.choice([-0.45, 0.45], 10) + rng.normal(size=400)
        shares.append(shares_of(selector(seed).fit(table, y).selected_, true))
    assert_promise(shares, 0.85)


def test_a_kept_confounder():
    kept, omitted = [], []
    for seed in range(40):
        X, true, _, rng = problem(seed)
        age = rng.normal(size=300)
        X = pd.DataFrame(np.log(X) + 0.3 * age[:, None])
        y = X[true].to_numpy() @ rng.choice([-0.9, 0.9], 12) + 8 * age + rng.normal(size=300)
        kept.append(shares_of(selector(seed, keep=[36]).fit(X.join(pd.Series(age, name=36)), y).selected_, true))
        omitted.append(shares_of(selector(seed).fit(X, y).selected_, true))
    assert_promise(kept, 0.85)
    assert np.mean(omitted, axis=0)[0] > 2 * Q


def test_several_draws_agree_more_between_seeds():
    overlaps, powers = {1: [], 25: []}, []
    sampler = vk.default_sampler(0).set_params(engine="python").fit(vk.simulate_gaussian(10_000, 100, random_state=99))
    for data_seed in range(6):
        X = vk.simulate_gaussian(600, 100, random_state=data_seed)
        y, beta = vk.sparse_response(X, 50, 7, random_state=data_seed)
        for n_draws, found in overlaps.items():
            settings = {"sampler": sampler, "prefit": True, "fdr": 0.1, "n_draws": n_draws}
            first, second = (selector(seed, **settings).fit(X, y).get_support() for seed in (0, 1))
            found.append((first & second).sum() / max(1, (first | second).sum()))
        powers += [first[beta != 0].mean(), second[beta != 0].mean()]
    print(f"Jaccard {np.mean(overlaps[1]):.2f} and {np.mean(overlaps[25]):.2f}, power {np.mean(powers):.2f}")
    assert np.mean(overlaps[25]) > np.mean(overlaps[1])
    assert np.mean(powers) >= 0.65


def test_groups_restore_power_on_the_breast_cancer_data():
    X = load_breast_cancer(as_frame=True).data
    single, grouped = (
        vk.check_fdr(X, selector(0, fdr=0.1, groups=groups), n_repeats=60, amplitude=15, shapes=["linear"]).table.iloc[
            0
        ]
        for groups in (None, "auto")
    )
    print(single, grouped)
    assert grouped["fdr"] <= 0.11
    assert grouped["power"] > 2 * single["power"]


def test_the_swap_test_rejects_exact_knockoffs_at_its_level():
    R = toeplitz(4, 0.6)
    factor = np.linalg.cholesky(np.block([[R, R - 0.4 * np.eye(4)], [R - 0.4 * np.eye(4), R]]))
    draws = (np.hsplit(np.random.default_rng(seed).normal(size=(300, 8)) @ factor.T, 2) for seed in itertools.count())
    p_values = np.array([vk.swap_test(*next(draws), random_state=seed).p_value for seed in range(200)])
    print(f"Rejected at 5%: {np.mean(p_values < 0.05):.3f}")
    assert stats.binomtest(int(np.sum(p_values < 0.05)), 200, 0.05).pvalue > 0.01
    assert stats.kstest(p_values, "uniform").pvalue > 0.01


def test_the_fdr_check_exposes_gaussian_knockoffs_on_spambase():
    X = shared_table("spambase").drop(columns="spam")
    gaussian, default = (
        vk.check_fdr(X, vk.KnockoffSelector(sampler, engine="python"), random_state=0)
        for sampler in (vk.GaussianKnockoffs(), None)
    )
    print(gaussian, default, sep="\n")
    assert not gaussian.passed
    assert default.passed


def test_ames_with_its_text_and_gaps():
    X = shared_table("ames").drop(columns="SalePrice")
    check = vk.check_fdr(X, selector(0, fdr=0.1, missing="impute"), shapes=["linear"])
    print(check)
    assert check.table.loc["linear", "fdr"] <= 0.12
    assert check.table.loc["linear", "power"] >= 0.7
