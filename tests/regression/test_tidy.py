"""The table for the paper: what it compares, what it holds, and what it explains."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from support import gaussian_rows, shared_table, sparse_problem

import vineko_bridge as vk
from vineko_bridge.cli import main
from vineko_bridge.regression import Regression, Scale, q_text
from vineko_bridge.report.paper_table import effects_section

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def fit(X, y, design=None, **settings):
    test = vk.CRTSelector(vk.GaussianKnockoffs(), **{"engine": "python", "random_state": 0} | settings)
    return test.fit(X, y, **design or {})


def trial(n=400):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(
        {
            "arm": pd.Categorical(
                rng.choice(["none", "a=b", "<b>"], n, p=[0.2, 0.3, 0.5]), ["none", "a=b", "<b>", "?"]
            ),
            "sex": rng.choice(["men", "women"], n, p=[0.6, 0.4]),
            "age": rng.normal(60, 10, n).round(),
            "smoker": rng.integers(0, 2, n),
        }
    )
    eta = 0.04 * (X["age"] - 60) - 0.7 * (X["sex"] == "women") - 0.8 * (X["arm"] == "<b>")
    return X, pd.DataFrame({"days": rng.exponential(100 * np.exp(-eta)), "died": 1 * (rng.random(n) < 0.8)})


@pytest.fixture(scope="module")
def survival():
    return fit(*trial(), family="cox")


def least_squares(X, y):
    return np.linalg.lstsq(np.column_stack([np.ones(len(y)), X]).astype(float), y, rcond=None)[0][1:]


def test_each_level_meets_its_baseline_in_a_clinicians_words(survival):
    table = survival.tidy()
    assert table["level"].tolist() == ["a=b", "<b>", "women", "", "1"]
    assert table["baseline"].tolist() == ["none", "none", "men", "", "0"]
    assert table["meaning"].tolist()[:4] == [
        "no clear difference in hazard between a=b and none",
        "lower hazard in <b> than in none",
        "lower hazard in women than in men",
        "higher hazard with higher age",
    ]
    assert "selected as a whole" in table["note"][0]
    np.testing.assert_allclose(
        table[["ratio", "ratio_lower", "ratio_upper"]], np.exp(table[["estimate", "lower", "upper"]])
    )
    np.testing.assert_allclose(table["upper"] - table["estimate"], 1.959964 * table["std_error"], rtol=1e-6)
    assert "arm (lower hazard in <b> than in none)" in " ".join(survival.answer())
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(survival)).tidy(), table)


def test_per_and_baseline_restate_the_same_fit(survival):
    usual, other = survival.tidy(), fit(*trial(), family="cox", baseline={"arm": "<b>", "sex": "women", "smoker": 1})
    table, (a, b, women, age, smoker) = other.tidy(per={"age": 10}), usual["estimate"]
    np.testing.assert_allclose(table["estimate"], [-b, a - b, -women, 10 * age, -smoker], atol=1e-6)
    np.testing.assert_allclose(table["p"][2:], usual["p"][2:], rtol=1e-4)
    assert table["per"][3] == 10
    row = other.summary().loc["sex"]
    assert (row["per"], row["meaning"]) == ("men vs women", "higher hazard in men than in women")
    assert row["lower"] == pytest.approx(-survival.summary().loc["sex", "upper"])


@pytest.mark.parametrize(
    ("baseline", "words"),
    [
        ({"arm": "?"}, "'arm' is given as '\\?'.*'none'"),
        ({"age": 60}, "'age', which is a number"),
        ({"height": 1}, "'height', which is not a column"),
        ({"days": 1}, "the response 'days'"),
        ("none", "must be a dict"),
    ],
)
def test_a_bad_baseline_is_refused_by_name(baseline, words):
    with pytest.raises(vk.InputError, match=words):
        fit(*trial(), family="cox", baseline=baseline)


@pytest.mark.parametrize("per", [{"age": 0}, {"age": np.nan}, {"age": "10"}, {"arm": 2}, {"height": 2}])
def test_a_bad_step_is_refused_by_name(survival, per):
    with pytest.raises(vk.InputError, match=f"per .*{next(iter(per))}"):
        survival.tidy(per)


def test_levels_that_the_tests_pool_keep_their_own_rows_and_order():
    X, y = sparse_problem(d=2, effects=1)
    X["site"] = pd.Categorical(["z"] * 3 + ["rare"] * 4 + [None] * 20 + ["m", "a", "a"] * 91, ["z", "m", "rare", "a"])
    table = (test := fit(X, y, missing="impute")).tidy()
    drawn = vk.plot_response(test, "site", Figure().subplots()).get_xticklabels()
    assert [text.get_text() for text in drawn] == ["a", "m", "other"]
    assert table["level"].tolist()[2:] == ["m", "rare", "a", "(missing)"]
    dummies = pd.get_dummies(X, dummy_na=True).drop(columns="site_z")
    np.testing.assert_allclose(table["estimate"], least_squares(dummies, y))


def test_five_rows_for_each_coefficient_hold_all_and_fewer_say_which():
    X, y = sparse_problem(n=100, d=21, effects=2, size=2)
    whole = fit(X.iloc[:, :20], y, keep="x9").tidy()
    np.testing.assert_allclose(whole["estimate"], least_squares(X.iloc[:, :20], y))
    some = fit(X, y, keep="x9").tidy()
    assert {"x0", "x1", "x9"} <= set(some["variable"]) < set(X)
    np.testing.assert_allclose(some["estimate"], least_squares(X[some["variable"]], y))
    assert some["note"].str.contains(f"only the {len(some)} variables").all()
    assert len(fit(X.iloc[:, :20], y > y.median()).tidy()) <= 50 / 3


def test_a_curve_gets_the_contrast_between_its_quartiles():
    z, noise = gaussian_rows(800, 4, 0.2), gaussian_rows(800, 1, seed=1)[:, 0]
    X = pd.DataFrame({"line": z[:, 0], "skewed": np.exp(3 * z[:, 1]), "turning": z[:, 2], "null": z[:, 3]})
    table = fit(X, z[:, 0] + z[:, 1] + z[:, 2] ** 2 + noise, fdr=0.01).tidy().set_index("variable")
    assert table.index[table["quartiles"] != ""].tolist() == ["skewed", "turning"]
    low, high = np.quantile(z[:, 1], [0.25, 0.75], method="inverted_cdf")
    assert table.loc["skewed", "quartiles"] == f"{np.exp(3 * high):.4g} vs {np.exp(3 * low):.4g}"
    assert table.loc["skewed", "quartile_estimate"] == pytest.approx(high - low, rel=0.15)
    assert table.loc["skewed", "estimate"] * (np.exp(3 * high) - np.exp(3 * low)) < (high - low) / 10
    assert "rises and falls" in table.loc["turning", "note"]


def test_a_column_that_others_determine_has_no_estimate():
    X, y = sparse_problem(d=4, effects=1)
    table = fit(X.assign(total=X["x2"] + X["x3"], same=1.0), y).tidy().set_index("variable")
    assert table.index[table["note"].str.startswith("no estimate")].tolist() == ["total", "same"]
    np.testing.assert_allclose(table["estimate"][:4], least_squares(X, y))


def test_a_kept_batch_of_many_levels_is_held_as_strata():
    rng, batch = np.random.default_rng(0), np.repeat(np.arange(150), 4)
    shared = rng.normal(size=150)[batch]
    X = pd.DataFrame(gaussian_rows(600, 2) + shared[:, None], columns=["a", "b"])
    latent, kept = 2 * shared + rng.logistic(size=600), X.assign(batch=[f"plate {b}" for b in batch])
    assert fit(X, latent > 0).tidy()["p"].max() < 0.001
    assert fit(kept, latent > 0, keep="batch").tidy()["p"].min() > 0.05
    with pytest.raises(vk.InputError, match="150 levels of 'batch'"):
        fit(kept, np.digitize(latent, [-1, 1]), keep="batch").tidy()


@pytest.mark.parametrize("family", ["gaussian", "multinomial", "cox"])
def test_frequencies_give_the_expanded_tables_numbers(family):
    (X, y), counts = trial(200), np.random.default_rng(1).integers(1, 4, 200)
    y = {"gaussian": y["days"], "multinomial": pd.qcut(y["days"], 3, labels=False), "cox": y}[family]
    rows, numbers = np.repeat(np.arange(200), counts), ["estimate", "lower", "p"]
    expanded = fit(X.iloc[rows], y.iloc[rows], family=family).tidy()
    np.testing.assert_allclose(
        fit(X, y, {"frequencies": counts}, family=family).tidy()[numbers], expanded[numbers], rtol=1e-4
    )


def test_intervals_cover_in_clusters_and_fail_if_those_are_ignored():
    rng, cluster = np.random.default_rng(0), np.repeat(np.arange(25), 8)
    X = pd.DataFrame({"exposed": 1.0 * (cluster < 5), "own": rng.normal(size=200)})
    covered = []
    for design in ({"clusters": cluster}, {}):
        analysis = fit(X, rng.normal(size=200), design).analysis_
        draws = (rng.normal(size=25)[cluster] + rng.normal(size=200) for _ in range(200))
        responses = (type(analysis.response)(y).within(analysis.table.structure) for y in draws)
        fits = (Regression.fit(analysis.formula, analysis.table.values, response) for response in responses)
        covered.append(np.mean([one.estimates().p[1] > 0.05 for one in fits]))
    assert covered[0] > 0.92
    assert covered[1] < 0.8


def test_hazards_that_are_not_proportional_are_named(survival):
    assert survival.proportional_hazards()["p"].iloc[-1] > 0.05
    X, y = trial()
    y["days"] = np.where(X["smoker"], 100 * (y["days"] / 100) ** 2.5, y["days"])
    for design in ({}, {"weights": np.linspace(1, 2, 400)}):
        with pytest.warns(vk.AssumptionWarning, match="changes over time for smoker"):
            test = fit(X, y, design, family="cox")
        assert test.proportional_hazards().loc["smoker", "trend"] == "the hazard ratio falls over time"
    assert "an average over time" in test.tidy()["note"].iloc[-1]
    with pytest.raises(vk.InputError, match="survival time"):
        fit(X, y["days"]).proportional_hazards()


def test_an_interval_has_the_digits_that_its_reading_needs():
    ratio, difference = Scale("hazard ratio", "hazard"), Scale("", "y")
    assert ratio.interval(*np.log([0.6912, 0.544, 0.873])) == "0.69 (0.54 to 0.87)"
    assert ratio.interval(*np.log([1.2, 1.003, 1.5])) == "1.200 (1.003 to 1.500)"
    assert difference.interval(15200.3, 9100.2, 21300.9) == "15,200 (9,100 to 21,301)"


def test_the_plots_show_the_tables_ratios_and_the_numbers_at_risk(survival):
    (X, y), (forest, curves) = trial(), Figure().subplots(2)
    vk.plot_effects(survival, forest)
    assert forest.get_xscale() == "log"
    assert forest.get_yticklabels()[3].get_text() == "age: per 10"
    points, written = forest.collections[1].get_offsets()[:, 0], forest.child_axes[0].get_yticklabels()
    np.testing.assert_allclose(points, survival.tidy({"age": 10})["ratio"])
    np.testing.assert_allclose(points, [float(text.get_text().split()[0]) for text in written], atol=0.005)
    vk.plot_response(survival, "sex", curves, adjusted=False)
    men = y["days"][X["sex"] == "men"]
    wanted = ["At risk", "men", *(str((men >= tick).sum()) for tick in curves.get_xticks())]
    assert [text.get_text() for text in curves.texts][: len(wanted)] == wanted
    assert len(curves.collections) == 2


def test_the_command_prints_and_writes_the_same_table(tmp_path, capsys):
    X, y = trial()
    X.join(y).to_csv(path := tmp_path / "trial.csv", index=False)
    wanted = fit(X, y, family="cox", baseline={"arm": "a=b"}).tidy({"age": 10}).set_index("term")
    line = ["test", str(path), "--target", "days", "--event", "died", "--sampler", "gaussian", "--engine", "python"]
    assert main([*line, "--baseline", "arm=a=b", "--per", "age=10", "--output", str(tmp_path / "table.csv")]) == 0
    text = capsys.readouterr().out
    assert "{:.2f} ({:.2f} to {:.2f})".format(*wanted.loc["age", ["ratio", "ratio_lower", "ratio_upper"]]) in text
    assert "no evidence against proportional hazards" in text
    written = vk.read_table(tmp_path / "table.csv").set_index("term")
    np.testing.assert_allclose(written.loc[wanted.index, "estimate"], wanted["estimate"], atol=1e-6)

    assert main([*line, "--tidy", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert [row["term"] for row in result["regression"]["coefficients"]] == [row["term"] for row in result["tidy"]]
    assert (result["regression"]["nobs"], result["regression"]["events"]) == (400, y["died"].sum())
    assert result["proportional_hazards"][-1]["variable"] == "(overall)"
    assert main(line) == 0
    assert "widened to" in capsys.readouterr().out
    for flags in (["--per", "age"], ["--per", "age=-1"], ["--per", "age=1", "age=2"], ["--baseline", "height=1"]):
        assert main([*line, *flags]) == 2


def test_too_few_events_for_any_coefficient_give_an_empty_table_that_says_so():
    X, y = trial()
    test = fit(X, y.assign(died=1 * (y.index < 4)), family="cox")
    assert test.tidy().empty
    assert "there are 4, so it holds none" in effects_section(test).blocks[0].text


@pytest.mark.slow
def test_the_page_of_the_colon_trial_has_its_results_paragraph(tmp_path):
    table = shared_table("colon")
    test = fit(table.drop(columns=["time", "status"]), table[["time", "status"]], family="cox", missing="drop")
    vk.write_report(test, tmp_path / "colon.html", per={"age": 10})
    page = (tmp_path / "colon.html").read_text(encoding="utf-8")
    for words in (
        "<title>Variables that matter for the risk of the event (status = 1)",
        "lower hazard in Lev+5FU than in Obs (hazard ratio 0.70, 95% CI 0.55 to 0.88, p = 0.003)",
        "The hazards are not proportional",
        "Rows with status = 0 were censored",
    ):
        assert words in page


@pytest.mark.parametrize(
    ("q", "fdr", "text"),
    [
        (0.103, 0.1, "0.103"),
        (0.10004, 0.1, "0.10004"),
        (0.1, 0.1, "0.10"),
        (0.0502, 0.05, "0.0502"),
        (0.103, 0.05, "0.10"),
    ],
)
def test_a_printed_q_lies_on_its_own_side_of_the_level(q, fdr, text):
    assert q_text(q, fdr) == text
