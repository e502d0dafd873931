"""Studies as they were designed: the tests honour each design on every route, and bad designs get a clear error."""

import json

import numpy as np
import pandas as pd
import pytest
from designed import DESIGNS, TIED, TRUE, fitted, ignoring, study
from scipy import special
from sklearn.linear_model import Ridge
from sklearn.neighbors import KNeighborsRegressor

import vineko_bridge as vk
from vineko_bridge.cli import main


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("route", ["regression", "few rows", "clusters", "learner"])
@pytest.mark.parametrize("kind", DESIGNS)
def test_a_column_tied_to_the_design_is_found_only_if_that_is_ignored(kind, route):
    X, y, settings, design = study(kind, d=8 + 92 * (route == "few rows"))
    design |= {"clusters": np.arange(len(X)) // 8} if route == "clusters" else {}
    test = fitted(X, y, settings, design, learner=Ridge() if route == "learner" else None)
    assert {"regression": "", "learner": "Ridge"}.get(route, "lasso") in test.models_of_y_[0]
    assert set(TRUE) <= set(test.selected_)
    assert test.pvalues_[7] > 0.01
    assert test.intervals_[7, 0] - 0.05 < 0 < test.intervals_[7, 1] + 0.05
    if route == "regression":
        assert ignoring(X, y, settings, design).pvalues_[7] < 1e-3


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("clustered", [False, True])
@pytest.mark.parametrize("kind", DESIGNS)
def test_each_design_combines_with_gaps(kind, clustered):
    X, y, settings, design = study(kind)
    X = X.mask(np.random.default_rng(1).random(X.shape) < 0.15)
    settings |= {"missing": "multiple", "imputations": 4}
    design |= {"clusters": np.arange(len(X)) // 8} if clustered else {}
    test = fitted(X, y, settings, design)
    assert set(TRUE) <= set(test.selected_)
    assert test.pvalues_[7] > 0.01
    assert test.tidy().set_index("variable").at[TIED, "p"] > 0.01
    if not clustered:
        assert ignoring(X, y, settings, design).pvalues_[7] < 0.01


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("kind", DESIGNS)
def test_the_fdr_holds_under_each_design_and_fails_without_it(kind):
    def errors(test):
        return np.mean([name not in TRUE for name in test.selected_] or [0]), np.isin(TRUE, test.selected_).mean()

    studies = [study(kind, seed) for seed in range(20)]
    (fdp, power), ignored = (
        np.array([errors(fitted(*one)) for one in studies]).T,
        [ignoring(*one) for one in studies[:5]],
    )
    assert fdp.mean() < 0.1 + 2 * fdp.std() / np.sqrt(20)
    assert power.mean() > 0.9
    assert np.mean([errors(test)[0] for test in ignored]) > 0.25


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_x_side_is_weighted_so_that_a_poor_model_of_y_does_no_harm():
    """Among the sampled rows the two columns go together. In the population they do not."""
    rng = np.random.default_rng(0)
    x = rng.standard_normal((20_000, 3))
    chance = (0.3 + special.expit(4 * x[:, 0] * x[:, 1])) / 8
    rows = rng.random(20_000) < chance
    y, blind = 2 * x[rows, 0] + rng.standard_normal(rows.sum()), Ridge(alpha=1e12)
    test = fitted(x[rows], y, design={"weights": 1 / chance[rows]}, learner=blind)
    assert test.pvalues_[1] > 0.01
    assert test.pvalues_[0] < 1e-9
    # An unweighted residual would show an effect.
    residual = x[rows, 1] - np.polyval(np.polyfit(x[rows, 0], x[rows, 1], 1), x[rows, 0])
    assert abs((products := residual * y / chance[rows]).sum()) > 4 * np.linalg.norm(products)


def test_stages_have_proportional_odds():
    X, rng = study("exposure")[0], np.random.default_rng(1)
    codes = np.digitize(0.8 * X["x0"] + rng.logistic(size=len(X)), [-1, 0, 2])
    words = pd.Categorical.from_codes(codes, ["none", "mild", "bad", "awful"], ordered=True)
    test = fitted(X, words, family="ordinal", fdr=0.01)
    assert test.selected_ == ["x0"]
    assert test.intervals_[0, 0] < 0.8 < test.intervals_[0, 1]
    np.testing.assert_array_equal(fitted(X, 10**codes, family="ordinal", fdr=0.01).pvalues_, test.pvalues_)
    with pytest.raises(vk.InputError, match=r"order of.*ordered=True"):
        fitted(X, np.array(words), family="ordinal")


def test_equal_weights_change_nothing_and_their_scale_never_does():
    X, y, _, design = study("weights", n=200)
    pd.testing.assert_frame_equal(fitted(X, y, design={"weights": [7.5] * len(X)}).summary(), fitted(X, y).summary())
    small, large = (fitted(X, y, design={"weights": scale * design["weights"]}).summary() for scale in (1e-6, 1e6))
    pd.testing.assert_frame_equal(small, large, rtol=1e-3)


def test_a_weight_of_0_leaves_the_row_out():
    X, y, _, design = study("weights", n=200)
    weights = design["weights"] * (used := np.arange(len(X)) >= 20)
    with pytest.warns(vk.ColumnWarning, match="Left out 20 row"):
        test = fitted(X, np.where(used, y, 1e3), design={"weights": weights})
    np.testing.assert_allclose(test.pvalues_, fitted(X[used], y[used], design={"weights": weights[used]}).pvalues_)


def test_a_matching_variable_cannot_be_tested_and_sets_without_a_case_are_named():
    X, y, settings, design = study("matched", n=200)
    X, y = X.assign(age=design["strata"] % 7 + 0.5, set=[f"s{k}" for k in design["strata"]]), y * (design["strata"] > 0)
    with pytest.warns(vk.ColumnWarning) as said:
        test = fitted(X, y, settings, {"strata": "set"})
    assert test.summary().loc["age", "note"] == "cannot be tested"
    assert any("1 of the 50 strata" in str(one.message) and "'s0'" in str(one.message) for one in said)


def spoilt(values, value):
    return pd.Series([*values[:4], value, *values[5:]], name="mine")


@pytest.mark.parametrize(
    ("kind", "argument", "change", "message"),
    [
        ("weights", "weights", -1, r"weights \('mine'\) is negative in 1 row\(s\), first in row 5"),
        ("weights", "weights", np.nan, r"weights \('mine'\) is missing in 1 row"),
        ("weights", "weights", np.inf, "not a finite number"),
        ("weights", "weights", "heavy", "not a finite number.*heavy"),
        ("weights", "weights", lambda X, _: np.zeros(len(X)), "0 in every row"),
        ("weights", "weights", lambda *_: [1, 2], "one value for each"),
        ("weights", "weights", lambda *_: "absent", "'absent', which is not a column"),
        ("weights", "frequencies", lambda X, _: np.full(len(X), 1.5), "not a whole number.*use weights"),
        ("weights", "entry", lambda X, _: np.zeros(len(X)), "entry is for a time to an event"),
        ("entry", "exposure", lambda X, _: np.ones(len(X)), "exposure is for a count"),
        ("exposure", "exposure", lambda X, y: 1 * (y != y.max()), "exposure is 0 in .* above 0"),
        ("exposure", "exposure", -0.3, "not its logarithm"),
        ("entry", "entry", 99, r"entry \('mine'\) is after the exit.*row 5"),
        ("entry", "entry", lambda _, y: y[0], "very time of the event"),
        ("matched", "strata", None, r"strata \('mine'\) is missing"),
        ("matched", "strata", lambda _, y: y, "strata leaves no information"),
        ("strata", "strata", lambda X, _: np.arange(len(X)), "strata leaves no information"),
        ("matched", "weights", lambda X, _: np.exp(X["x0"].to_numpy()), "weights differ within the matched sets"),
    ],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_bad_design_gets_a_clear_error(kind, argument, change, message):
    X, y, settings, design = study(kind, n=80)
    with pytest.raises(vk.InputError, match=message):
        fitted(
            X, y, settings, design | {argument: change(X, y) if callable(change) else spoilt(design[argument], change)}
        )


@pytest.mark.parametrize(
    ("kind", "more", "message"),
    [
        ("weights", {"kind": vk.KnockoffSelector}, r"KnockoffSelector cannot honour weights \(--weights\)"),
        ("incidence", {"kind": vk.KnockoffSelector}, "cannot honour competing='incidence'"),
        ("weights", {"resamples": 99}, "resamples.*invalid with weights"),
        ("matched", {"resamples": 99}, "resamples.*invalid with strata"),
        ("incidence", {"resamples": 99}, "resamples.*invalid with competing='incidence'"),
        ("weights", {"learner": KNeighborsRegressor()}, "no sample_weight"),
        ("weights", {"competing": "incidence"}, "is for a time and a status"),
        ("matched", {"family": "ordinal"}, "strata is for a family without thresholds"),
    ],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_what_cannot_be_honoured_is_refused_by_name(kind, more, message):
    with pytest.raises(vk.InputError, match=message):
        fitted(*study(kind, n=80), **more)


def test_a_prefit_sampler_cannot_condition_on_the_exposure():
    X, y, settings, design = study("exposure", n=80)
    with pytest.raises(vk.InputError, match="prefit sampler does not condition on exposure"):
        fitted(X, y, settings, design, sampler=vk.GaussianKnockoffs().fit(X), prefit=True)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("kind", ["exposure", "matched", "strata", "entry"])
def test_the_filter_gives_no_credit_for_a_tie_to_the_design(kind):
    X, y, settings, design = study(kind, tie=1.5)
    honoured, ignored = (fitted(X, y, settings, given, vk.KnockoffSelector).statistics_ for given in (design, {}))
    assert honoured[7] < honoured[:2].min() / 3
    assert ignored[7] > ignored[:2].min() / 2


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("kind", [*DESIGNS, "frequencies"])
def test_the_fdr_check_simulates_the_design(kind):
    X, _, settings, design = study(kind.replace("frequencies", "exposure"), n=300)
    design = {"frequencies": np.arange(300) % 3} if kind == "frequencies" else design
    selector = vk.CRTSelector(vk.GaussianCopulaKnockoffs(), engine="python", random_state=0, **settings)
    check = vk.check_fdr(X, selector, n_repeats=8, n_effects=3, shapes="linear", **design)
    assert check.passed
    assert check.table["power"].iloc[0] > 0.6


def test_the_command_takes_the_design_by_its_flags(tmp_path, capsys):
    X, y, _, design = study("exposure", n=200)
    X.assign(cases=y, years=design["exposure"], site=np.arange(200) % 2).to_csv(path := tmp_path / "a.csv", index=False)
    words = [str(path), "--target", "cases", "--exposure", "years", "--seed", "0", "--engine", "python"]
    assert main(["test", *words, "--strata", "site", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert set(TRUE) <= set(result["selected"]) <= set(X.columns) - {TIED}
    assert result["effect_scale"] == "log rate ratio of cases"
    assert main(["select", *words, "--frequencies", "site"]) == 2
    assert "cannot honour frequencies (--frequencies)" in capsys.readouterr().err
