"""missing="multiple" in the selectors: its promises, with median filling as the negative control, and its messages."""

import json
import pickle
import subprocess
import warnings
from html import unescape

import numpy as np
import pandas as pd
import pytest
from cluster import local_cluster
from joblib import parallel_config
from scipy import special
from support import gaussian_rows, mixed_table, need_r_package, shared_table, visits

import vineko_bridge as vk
from vineko_bridge.cli import main

pytestmark = [
    pytest.mark.filterwarnings("ignore::vineko_bridge.ColumnWarning"),
    pytest.mark.filterwarnings("ignore::vineko_bridge.KnockoffValidityWarning"),
]


def selector(kind=vk.CRTSelector, seed=0, **settings):
    sampler = vk.GaussianCopulaKnockoffs(margins="empirical")
    usual = {"sampler": sampler, "missing": "multiple", "engine": "python", "random_state": seed}
    return kind(**usual | settings)


def study(seed=0, n=300, d=6, share=0.2, effect=lambda x: x[:, 1], by_response=False):
    """Gaps in all columns but the first."""
    rng, x = np.random.default_rng(seed), gaussian_rows(n, d, 0.6, seed + 1000)
    y = effect(x) + rng.normal(size=n)
    chances = special.expit(special.logit(share) + 1.5 * by_response * y / y.std())[:, None] * (np.arange(d) > 0)
    return pd.DataFrame(x).add_prefix("x").mask(rng.random(x.shape) < chances), y


def test_a_curved_effect_behind_gaps_is_found_and_its_neighbours_are_not():
    X, y = study(n=1500, share=0.35, effect=lambda x: x[:, 2] ** 2, by_response=True)
    pooled, filled = (selector(fdr=0.05, **rule).fit(X, y) for rule in ({"imputations": 5}, {"missing": "impute"}))
    assert pooled.selected_ == ["x2"]
    assert "rises and falls" in pooled.summary().at["x2", "note"]
    assert {"x1", "x3"} & set(filled.selected_)


@pytest.mark.slow
def test_intervals_cover_and_null_pvalues_hold_when_the_response_causes_the_gaps():
    found = {"multiple": [], "impute": []}
    for seed in range(30):
        X, y = study(seed, share=0.3, by_response=True)
        for rule, rows in found.items():
            table = selector(seed=seed, missing=rule, imputations=5 if rule == "multiple" else None).fit(X, y)
            tidy, truth = table.tidy(), np.arange(6) == 1
            rows.append(
                [np.mean((tidy["lower"] < truth) & (truth < tidy["upper"])), np.mean(table.pvalues_[~truth] < 0.05)]
            )
    (covered, false), (covered_if_filled, false_if_filled) = (np.mean(rows, axis=0) for rows in found.values())
    assert 0.9 < covered < 0.99
    assert false < 0.09
    assert covered_if_filled < 0.8
    assert false_if_filled > 0.15


@pytest.mark.slow
def test_the_filter_keeps_its_fdr_where_median_filling_does_not():
    truth, found = np.arange(36) % 3 == 1, {"multiple": [], "impute": []}
    for seed in range(8):
        X, y = study(seed, 600, 36, 0.25, lambda x: x @ truth / 2, by_response=True)
        for rule, rows in found.items():
            settings = {"missing": rule, "imputations": 4 if rule == "multiple" else None, "fdr": 0.2, "folds": 3}
            chosen = selector(vk.KnockoffSelector, seed, **settings).fit(X, y).get_support()
            rows.append([np.sum(chosen & ~truth) / max(chosen.sum(), 1), chosen[truth].mean()])
    (fdr, power), (fdr_if_filled, _) = (np.mean(rows, axis=0) for rows in found.values())
    assert fdr < 0.25
    assert power > 0.7
    assert fdr_if_filled > 0.35


MICE = """
suppressMessages({library(mice); library(survival)})
d <- read.csv(commandArgs(TRUE)[1])
d$hazard <- nelsonaalen(d, time, event)
uses <- make.predictorMatrix(d)
uses[, "time"] <- 0
model <- reformulate(setdiff(names(d), c("time", "event", "hazard")), "Surv(time, event)")
tables <- complete(mice(d, m = 100, predictorMatrix = uses, seed = 1, printFlag = FALSE), "all")
write.csv(summary(pool(lapply(tables, function(one) coxph(model, one)))), stdout())
"""


@pytest.mark.slow
def test_the_effects_on_all_rows_of_pbc_lie_near_those_of_mice(tmp_path):
    pbc = shared_table("pbc").drop(columns="id")
    need_r_package("mice")
    pbc = pbc.assign(sex=1 * (pbc["sex"] == "m"), event=1 * (pbc.pop("status") == 2)).drop(
        columns="status", errors="ignore"
    )
    pbc.to_csv(tmp_path / "pbc.csv", index=False)
    with (tmp_path / "mice.csv").open("w") as file:
        subprocess.run(["Rscript", "-e", MICE, tmp_path / "pbc.csv"], stdout=file, check=True)
    theirs = pd.read_csv(tmp_path / "mice.csv", index_col="term")
    fitted = selector(family="cox").fit(pbc.drop(columns=["time", "event"]), pbc[["time", "event"]])
    assert fitted.table_.rows.sum() == 418
    for ours in (fitted.tidy().set_index("variable")["estimate"], fitted.summary()["effect"].dropna()):
        assert ((ours - theirs["estimate"]) / theirs["std.error"]).abs().max() < 0.5


def test_the_summary_gives_shares_and_missing_information_and_the_gaps_widen_the_interval():
    whole, y = study(share=1e-9)
    X = whole.assign(x1=whole["x1"].mask(np.arange(300) % 2 == 0))
    pooled, complete = selector().fit(X, y), selector().fit(whole, y)
    summary = pooled.summary()
    assert summary["share_missing"].to_dict() == X.isna().mean().to_dict()
    assert pooled.imputations_ == 50
    assert 0.2 < summary.at["x1", "missing_information"] < 0.7
    assert summary["missing_information"].between(0, 1).all()
    assert np.ptp(pooled.intervals_[1]) > 1.1 * np.ptp(complete.intervals_[1])
    assert pooled.tidy()["std_error"][1] > 1.1 * complete.tidy()["std_error"][1]
    np.testing.assert_array_equal(complete.pvalues_, selector(missing="raise").fit(whole, y).pvalues_)
    assert complete.imputations_ == 0
    assert not complete.summary()[["share_missing", "missing_information"]].any(axis=None)
    assert pickle.loads(pickle.dumps(pooled)).tidy().equals(pooled.tidy())
    assert np.isnan(pooled.transform(X)).any()


@pytest.mark.parametrize("kind", [vk.CRTSelector, vk.KnockoffSelector])
def test_the_result_does_not_depend_on_how_the_imputations_are_shared_out(kind):
    X, y = study()
    with parallel_config("threading"):
        shared = selector(kind, imputations=3, n_jobs=2).fit(X, y).summary()
    pd.testing.assert_frame_equal(shared, selector(kind, imputations=3).fit(X, y).summary(), check_exact=True)


@pytest.mark.slow
def test_imputations_run_on_a_dask_cluster():
    X, y = study()
    with local_cluster(1) as cluster, cluster.get_client() as client:
        for kind in (vk.CRTSelector, vk.KnockoffSelector):
            alone = selector(kind, imputations=3).fit(X, y).summary()
            with pytest.importorskip("distributed").get_task_stream(client) as tasks, parallel_config("dask"):
                shared = selector(kind, imputations=3).fit(X, y).summary()
            assert tasks.data
            pd.testing.assert_frame_equal(shared, alone, check_exact=True)


@pytest.mark.parametrize("kind", [vk.CRTSelector, vk.KnockoffSelector])
def test_mixed_columns_kept_ones_and_groups_may_all_have_gaps(kind):
    whole, rng = mixed_table(400), np.random.default_rng(0)
    whole["copy"] = whole["single"] + 0.1 * rng.normal(size=400)
    y = whole["real"] + whole["single"] + 2 * (whole["colour"] == "red") + rng.normal(size=400)
    settings = {"keep": ["real", "grade"], "groups": "auto", "imputations": 3} | (
        {"offset": 0} if kind is vk.KnockoffSelector else {}
    )
    fitted = selector(kind, **settings).fit(whole.mask(rng.random(whole.shape) < 0.2), y)
    assert {"colour", "single", "copy"} <= set(fitted.selected_)
    assert "single +1" in fitted.selected_groups_
    assert len(fitted.X_) == 400
    assert fitted.summary().at["grade", "note"] == "kept"


@pytest.mark.parametrize("of_subject", [False, True])
def test_clustered_rows(of_subject):
    whole, subject = visits(100, 5)
    rng = np.random.default_rng(1)
    y = 2 * whole["x2"] + rng.normal(size=100)[subject] + 0.5 * rng.normal(size=len(subject))
    y = y.groupby(subject).transform("mean") > 0 if of_subject else y
    X = whole.mask(rng.random(whole.shape) < [0, 0.2, 0.2, 0.2, 0.2])
    assert selector(imputations=5, fdr=0.02).fit(X, y, subject).selected_ == ["x2"]


def test_a_wide_table():
    X, y = study(n=100, d=200, share=0.1, effect=lambda x: 2 * x[:, 50])
    assert selector(imputations=5, fdr=0.05).fit(X.round(1), y).selected_ == ["x50"]


def test_a_sum_behind_gaps_is_noticed():
    X, y = study(share=0.1)
    X["sum"] = (X["x3"] + X["x4"]).mask(np.arange(300) < 30)
    for kind in (vk.CRTSelector, vk.KnockoffSelector):
        notes = selector(kind, imputations=2).fit(X, y).summary()["note"]
        assert set(notes.index[notes == "cannot be tested"]) == {"x3", "x4", "sum"}


def test_empty_rows_nearly_empty_columns_and_columns_that_never_meet_are_announced():
    (X, y), row = study(share=0.05), np.arange(300)
    X = X.assign(x3=X["x3"].mask(row < 150), x4=X["x4"].mask(row >= 150), x5=X["x5"].mask(row > 5))
    X = X.assign(x2=X["x2"].mask(row % 4 > 0))
    X.iloc[[20, 21]] = np.nan
    with warnings.catch_warnings(record=True, action="always") as caught:
        fitted = selector(imputations=2).fit(X, y)
    said = " ".join(str(warning.message) for warning in caught)
    assert "2 of 300 rows have no value in any column of X: 20, 21" in said
    assert len(fitted.X_) == 298
    assert "nearly empty, and neither tested nor adjusted for: 'x5'" in said
    assert "never given in the same row: 'x3' and 'x4'" in said
    assert "Most values are missing in 'x2'" in said
    assert fitted.summary().at["x5", "note"] == "set aside"
    with pytest.raises(vk.InputError, match="'x5' cannot be adjusted for"):
        selector(keep=["x5"]).fit(X, y)


def test_the_other_rules_name_multiple_imputation():
    X, y = study()
    with pytest.raises(vk.InputError, match=r"missing='multiple'.*far above its target"):
        selector(missing="raise").fit(X, y)
    with pytest.warns(vk.KnockoffValidityWarning, match=r"far above its target.*missing='multiple'"):
        selector(missing="impute").fit(X, y)


@pytest.mark.parametrize(
    ("refusing", "design", "words"),
    [
        (selector(imputations=1), {}, "imputations must be a whole number of at least 2"),
        (selector(imputations=5, missing="drop"), {}, "belongs to missing='multiple'"),
        (selector(resamples=99), {}, "Leave out resamples"),
        (
            selector(vk.KnockoffSelector, sampler=vk.FixedXKnockoffs(), statistic="mlr"),
            {},
            "Fixed-X knockoffs take X as fixed",
        ),
        (vk.SetSelector(missing="multiple"), {}, "SetSelector cannot pool imputations"),
        (selector(vk.KnockoffSelector), {"frequencies": np.arange(300) % 3 + 1}, "cannot honour frequencies"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(refusing, design, words):
    with pytest.raises(vk.InputError, match=words):
        refusing.fit(*study(), **design)


def test_the_fdr_check_keeps_the_users_gaps():
    X, settings = study(n=400, d=8, share=0.4)[0], {"n_repeats": 5, "n_effects": 2, "amplitude": 30, "shapes": "linear"}
    pooled = vk.check_fdr(X, selector(imputations=3), **settings)
    assert pooled.passed
    assert pooled.table["power"].min() > 0.7
    assert not vk.check_fdr(X, selector(missing="impute"), **settings).passed


def test_the_command_and_its_report(tmp_path, capsys):
    X, y = study(n=150)
    X.rename(columns={"x2": "<b>$x$"}).assign(y=y).to_csv(data := tmp_path / "gaps.csv", index=False)
    usual = [str(data), "--target", "y", "--missing", "multiple", "--seed", "1", "--engine", "python"]
    assert main(["test", *usual, "--imputations", "3", "--json", "--report", str(tmp_path / "page.html")]) == 0
    result, page = json.loads(capsys.readouterr().out), (tmp_path / "page.html").read_text()
    assert "x1" in result["selected"]
    assert result["imputations"] == 3
    assert result["variables"][0]["share_missing"] == pytest.approx(X["x1"].isna().mean())
    assert "<b>$" not in page
    assert "Which rows lack which values" in page
    assert "3 imputations" in page
    assert "Rubin's rules" in unescape(page)
    assert "missing at random" in page
    assert main(["sample", *usual, "--output", str(tmp_path / "knockoffs.csv")]) == 2
    assert "here one table is needed" in capsys.readouterr().err
    assert main(["diagnose", *usual]) == 0
