import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks
from support import ENGINES, mixed_table, shared_table, sparse_problem

import vineko_bridge as vk
from vineko_bridge.families import read_response

X, Y = sparse_problem()
TRUE = set(X.columns[:14])


def selector(**settings):
    return vk.KnockoffSelector(**{"engine": "python", "random_state": 0} | settings)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("family", "given", "y"),
    [
        ("gaussian", "auto", Y),
        ("binomial", "auto", np.where(Y > 0, "yes", "no")),
        ("multinomial", "auto", pd.qcut(Y, 3, labels=False)),
        ("poisson", "poisson", np.random.default_rng(0).poisson(np.exp(1 + Y / 4))),
    ],
)
def test_each_family_finds_the_signal(engine, family, given, y):
    fitted = vk.KnockoffSelector(vk.GaussianKnockoffs(), 0.2, family=given, engine=engine, random_state=0).fit(X, y)
    assert (fitted.family_, fitted.engine_) == (family, engine)
    assert len(TRUE & set(fitted.selected_)) >= 12


@pytest.mark.parametrize("engine", ["python", pytest.param("auto", marks=pytest.mark.glmnet)])
def test_cox_finds_the_signal(engine):
    y = pd.DataFrame({"time": np.exp(-Y), "event": np.arange(300) % 4 > 0})
    summary = vk.KnockoffSelector(family="cox", engine=engine, random_state=0).fit(X, y).summary().loc[sorted(TRUE)]
    assert summary["selected"].all()
    assert (summary["direction"] == "positive").all()


@pytest.mark.parametrize(
    ("y", "settings", "message"),
    [
        (pd.Series(["a", "b"] * 149 + ["c", "c"], name="kind"), {}, r"'kind' .* 'c' \(2\)"),
        (pd.Series([0.0] * 298 + [1.5, 2.5], name="dose"), {}, "'dose' is nearly constant"),
        (np.ones(300), {}, "constant"),
        (Y[:20], {}, "300 rows and y has 20"),
        (Y.mask(Y.index == 0), {}, "missing .* in 1 row"),
        (Y.mask(Y.index == 0, np.inf), {}, "finite numbers"),
        (Y, {"family": "poisson"}, "negative"),
        (Y, {"family": "binomial"}, "two classes"),
        (Y, {"family": "cox"}, "time and event"),
        (Y, {"fdr": 10}, "0.1 means 10%"),
        (Y, {"groups": [1, 2]}, "one label for each of the 30"),
        (Y, {"groups": {"size": [0, 1]}}, "maps each column to one label, as in"),
        (Y, {"prefit": True}, "a fitted sampler"),
    ],
)
def test_bad_responses_and_settings_are_named(y, settings, message):
    with pytest.raises(vk.InputError, match=message):
        selector(**settings).fit(X, y)


def test_folds_share_out_a_rare_class():
    y = np.repeat([0, 1], [290, 10])
    folds = read_response(pd.DataFrame({"y": y}), "auto").folds(10, np.random.default_rng(0))
    assert sorted(folds[y == 1]) == list(range(10))


def test_the_summary_explains_each_variable():
    table = X.assign(x0=-X.x0, one=1.0, patient=[f"P{k}" for k in range(300)], day=pd.date_range("2020", periods=300))
    with pytest.warns(vk.ColumnWarning) as caught:
        fitted = selector(keep=["x1"]).fit(table, Y)
    assert "'patient' (an identifier), 'day' (dates)" in str(caught[0].message)
    summary = fitted.summary()
    assert summary["selected"].equals(summary["smallest_q"] <= 0.1)
    assert summary["selected"].equals(summary["W"] >= fitted.threshold_)
    assert set(summary.index[summary["selected"]]) == set(fitted.selected_) >= TRUE - {"x1"}
    assert summary.loc[["x0", "x2"], "direction"].tolist() == ["negative", "positive"]
    assert summary.loc[["x1", "one", "patient"], "note"].tolist() == ["kept", "cannot be tested", "set aside"]
    assert fitted.knockoffs_["x1"].equals(table["x1"])


def test_an_empty_result_says_why_and_post_hoc_offers_a_level():
    few, y = sparse_problem(d=8, effects=4)
    fitted = selector().fit(few, y)
    assert (fitted.selected_, fitted.threshold_) == ([], np.inf)
    for phrase in ("at least 1/q = 10", "only 8 variables", "voids the guarantee", "post_hoc"):
        assert phrase in str(fitted)
    smallest = float(fitted.explanation_.split("anything is ")[1].split(". ")[0])
    assert selector(fdr=smallest).fit(few, y).selected_
    assert not selector(fdr=smallest - 0.002).fit(few, y).selected_
    chosen = selector(post_hoc=True).fit(few, y)
    assert set(chosen.selected_) >= {"x0", "x1", "x2", "x3"}
    assert chosen.fdr_ == 1 / len(chosen.selected_)


def test_several_draws_give_frequencies_whatever_the_number_of_jobs():
    first, second = (selector(n_draws=4, fdr=0.2, n_jobs=n_jobs).fit(X, Y) for n_jobs in (1, 2))
    assert first.summary().equals(second.summary())
    assert set(first.selected_) >= TRUE
    assert (first.frequencies_[:14] == 1).all()
    assert first.frequencies_[14:].mean() < 0.3
    assert "about 40 discoveries" in selector(n_draws=2, fdr=0.05).fit(X, Y).explanation_


def test_automatic_groups_rescue_copies_and_near_copies():
    table = X.assign(twin=X.x0, near=X.x1 + np.random.default_rng(1).normal(0, 0.01, 300))
    with pytest.warns(vk.ColumnWarning, match="'twin' add nothing"):
        fitted = selector(groups="auto").fit(table, Y)
    assert set(fitted.selected_) >= TRUE | {"twin", "near"}
    assert fitted.selected_groups_[:2] == ["x0 +1", "x1 +1"]
    assert "of 30 groups" in fitted.explanation_


def test_missing_values_are_refused_dropped_or_filled_without_y():
    table = mixed_table(300)
    y, holes = table["real"] + table["count"], table.copy()
    holes.iloc[:7, 1], holes.iloc[5:25, 7] = np.nan, None
    with pytest.raises(vk.InputError, match=r"'colour' \(20\), 'positive' \(7\).*impute"):
        selector().fit(holes, y)
    with pytest.warns(vk.ColumnWarning, match="Dropped 25 of 300"):
        dropped = selector(missing="drop").fit(holes, y)
    np.testing.assert_array_equal(dropped.statistics_, selector().fit(table[25:], y[25:]).statistics_)
    with pytest.warns(vk.ColumnWarning, match="Filled the gaps"):
        first, second = (selector(missing="impute").fit(holes, response) for response in (y, y[::-1]))
    assert first.X_.equals(second.X_)
    assert (first.X_["colour"] == "(missing)").sum() == 20
    assert holes.isna().sum().sum() == 27


def test_a_prefit_sampler_is_used_as_it_is_and_must_agree_on_roles():
    sampler = vk.GaussianKnockoffs(keep=["x3"], random_state=0).fit(sparse_problem(3000, seed=1)[0])
    fitted = selector(sampler=sampler, prefit=True).fit(X, Y)
    assert fitted.sampler_ is sampler
    assert sampler.n_rows_ == 3000
    assert set(fitted.selected_) >= TRUE - {"x3"}
    np.testing.assert_array_equal(clone(fitted).fit(X.to_numpy(), Y).statistics_, fitted.statistics_)
    with pytest.raises(vk.InputError, match="would be invalid"):
        selector(sampler=sampler, prefit=True, keep=["x4"]).fit(X, Y)
    with pytest.raises(vk.InputError, match="would be invalid"):
        selector(sampler=vk.GaussianKnockoffs(groups=np.arange(30) // 2).fit(X), prefit=True, groups={}).fit(X, Y)


def test_the_papers_selector_on_an_array():
    fitted = vk.KnockoffSelector.paper(sampler=vk.VineKnockoffs.paper(s_method="equi"), engine="python", random_state=0)
    assert set(fitted.fit(X.to_numpy(), Y).selected_) >= set(range(14))
    assert vk.KnockoffSelector.paper().sampler.get_params() == vk.VineKnockoffs.paper().get_params()


def test_pipelines_names_and_pickles():
    pipeline = make_pipeline(selector(), LinearRegression()).set_output(transform="pandas").fit(X, Y)
    names = pipeline[0].selected_
    assert pipeline[0].transform(X).equals(X[names])
    assert pipeline[:1].get_feature_names_out().tolist() == names
    assert pickle.loads(pickle.dumps(pipeline)).score(X, Y) > 0.85


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_more_columns_than_rows_run_to_a_result():
    table = shared_table("riboflavin_top500")
    fitted = selector().fit(table.drop(columns="y"), table["y"])
    assert fitted.sampler_.check_.passed
    assert fitted.statistics_.any()


@pytest.mark.filterwarnings("ignore")
@parametrize_with_checks([selector()])
def test_scikit_learns_checks(estimator, check):
    check(estimator)
