"""Rows with frequencies give the result of the expanded table, at a cost that does not grow with the counts."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from designed import fitted, study
from scipy import special

import vineko_bridge as vk

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def scores(test):
    return -special.ndtri(test.pvalues_ / 2)


def contingency_table(size):
    X = pd.DataFrame(product([0, 1], [0, 1], ["u", "v"], ["a", "b", "c"], [0, 1]), columns=[*"pqrs", "y"])
    risk, y = special.expit(-1 + 0.4 * X["p"] + 0.3 * (X["s"] == "c")), X.pop("y")
    means = size * np.exp(0.8 * X["p"] * X["q"] + 0.5 * (X["r"] == "v")) * np.where(y, risk, 1 - risk)
    return X, y, np.random.default_rng(1).poisson(means)


@pytest.mark.parametrize("rows", [slice(None), [0, 1, 24, 25]], ids=["48 cells", "two by two"])
def test_frequencies_give_the_expanded_tables_result(rows):
    X, y, counts = (part[rows] if isinstance(part, np.ndarray) else part.iloc[rows] for part in contingency_table(80))
    X, repeated = X.loc[:, X.nunique() > 1], np.repeat(np.arange(len(X)), counts)
    counted, expanded = fitted(X, y, design={"frequencies": counts}), fitted(X.iloc[repeated], y.iloc[repeated])
    pd.testing.assert_frame_equal(counted.summary(), expanded.summary(), rtol=1e-3)
    pd.testing.assert_frame_equal(counted.tidy(), expanded.tidy(), rtol=1e-3)
    assert counted.answer()[:-2] == expanded.answer()[:-2]
    assert len(counted.X_) <= 48


def test_a_billion_rows_are_not_expanded():
    X, y, counts = contingency_table(3e7)
    test = fitted(X.assign(n=counts), y, design={"frequencies": "n"}, fdr=0.001)
    assert test.selected_ == ["p", "s"]
    assert test.effects_[0] == pytest.approx(0.4, abs=1e-3)
    assert test.summary().loc["n", "reason"] == "it gives the frequencies"
    assert fitted(X, y).selected_ == []


@pytest.mark.parametrize("kind", ["exposure", "matched", "entry", "incidence"])
def test_frequencies_combine_with_other_designs(kind):
    X, y, settings, design = study(kind, n=200)
    counts, y = 1 + np.arange(200) % 7 // 5, pd.DataFrame(np.transpose(y))
    rows = np.repeat(np.arange(200), counts)
    counted = fitted(X, y, settings, design | {"frequencies": counts})
    expanded = fitted(X.iloc[rows], y.iloc[rows], settings, {name: part[rows] for name, part in design.items()})
    np.testing.assert_allclose(counted.effects_, expanded.effects_, atol=1e-6)
    np.testing.assert_allclose(scores(counted), scores(expanded), atol=0.1)


@pytest.mark.parametrize(
    ("kind", "model"),
    [("curves", "lasso"), ("steps", "trees"), ("classes", "curves"), ("clusters", "lasso"), ("weights", "lasso")],
)
def test_richer_models_of_y_give_the_expanded_tables_result_too(kind, model):
    rng = np.random.default_rng(0)
    x, counts = rng.normal(size=(200, 8)) + 0.6 * rng.normal(size=(200, 1)), rng.integers(1, 4, 200)
    bent = 2.0 * (x[:, 1] > 0.3) * (x[:, 4] > 0) if kind == "steps" else np.abs(x[:, 1]) + 0.3 * x[:, 4] * x[:, 5]
    y = 0.3 * x[:, 0] + 0.2 * x[:, 2] + bent + rng.standard_t(4, 200)
    design = {"clusters": {"clusters": np.arange(200) // 4}, "weights": {"weights": rng.uniform(0.5, 2, 200)}}
    y, design, rows = 1 * (y > 1) if kind == "classes" else y, design.get(kind, {}), np.repeat(np.arange(200), counts)
    counted = fitted(x, y, {"sampler": None}, design | {"frequencies": counts})
    expanded = fitted(x[rows], y[rows], {"sampler": None}, {name: part[rows] for name, part in design.items()})
    assert len(counted.X_) == 200
    assert counted.models_of_y_ == expanded.models_of_y_
    assert model in " ".join(counted.models_of_y_)
    assert counted.selected_ == expanded.selected_
    np.testing.assert_allclose(scores(counted), scores(expanded), atol=0.05, rtol=0.01)
    assert np.abs(scores(fitted(x, y, {"sampler": None}, design)) - scores(expanded)).max() > 0.3


def test_the_copies_of_a_row_that_is_a_cluster_count_as_one():
    x = np.random.default_rng(0).normal(size=(100, 4))
    y, counts = np.random.default_rng(1).normal(size=100), np.full(100, 30)
    clustered, alone = fitted(x, y, design={"frequencies": counts, "clusters": np.arange(100)}), fitted(x, y)
    np.testing.assert_allclose(scores(clustered), scores(alone), atol=0.15)
    assert (scores(fitted(x, y, design={"frequencies": counts})) > 2 * scores(alone)).all()


def test_null_columns_stay_null_beside_a_product_in_a_huge_contingency_table():
    """The draws behind ties are the same for all the rows of a cell, and their noise must not pass for an effect."""
    X = pd.DataFrame(product([0, 1], repeat=7))
    y, rng, pvalues = X.pop(6), np.random.default_rng(0), []
    risk = special.expit(-1 + X[0] * X[1] + 0.5 * X[0])
    means = 1e6 * np.exp(0.5 * X[0] * X[[2, 3, 4, 5]].sum(axis=1)) * np.where(y, risk, 1 - risk)
    for seed in range(5):
        test = fitted(X, y, design={"frequencies": rng.poisson(means)}, random_state=seed)
        assert "products" in test.models_of_y_[0]
        pvalues.append(test.pvalues_)
    assert np.max(pvalues, axis=0)[:2].max() < 1e-9
    assert np.min(pvalues, axis=0)[2:].min() > 1e-3


def test_with_gaps_each_copy_gets_its_own_draws():
    X, y, _, _ = study("weights", n=150)
    X, counts = X.mask(np.random.default_rng(0).random(X.shape) < 0.1), np.arange(len(X)) % 4
    rows, settings = np.repeat(np.arange(len(X)), counts), {"missing": "multiple", "imputations": 3}
    counted = fitted(X.assign(n=counts), y, settings, {"frequencies": "n"})
    pd.testing.assert_frame_equal(counted.tidy(), fitted(X.iloc[rows], y[rows], settings).tidy())
    selector = vk.CRTSelector(engine="python", **settings)
    assert vk.check_fdr(X, selector, n_repeats=2, n_effects=2, shapes="linear", frequencies=counts).table["power"].any()
    with pytest.raises(vk.InputError, match=r"frequencies stands for gets draws of its own.*missing='drop'"):
        fitted(X, y, settings, {"frequencies": counts * 10**9})


def test_an_empty_selection_is_explained():
    x = np.random.default_rng(0).normal(size=(100, 5))
    for design in ({"frequencies": 1 + (np.arange(100) < 5)}, {"weights": 1 + np.arange(100) % 2}):
        assert "no clear sign" in fitted(x[:, :4], x[:, 4], design=design, fdr=0.01).explanation_
