import numpy as np
import pytest
from scipy import stats
from support import panel

from vineko_bridge.conditional import Observations, Terms, mixed
from vineko_bridge.data import Settings, prepare_as_given
from vineko_bridge.families import family_named


def model_of(X, y):
    terms, y = Terms.of(prepare_as_given(X, Settings())), stats.zscore(np.asarray(y))
    return mixed.MixedModel.of(Observations(family_named("gaussian")(y), terms, terms.columns < 0), y), terms


def test_a_score_is_the_root_of_the_likelihood_ratio_of_multivariate_normal_laws():
    X, n = panel(40, 60), 40
    model, terms = model_of(X, X["x1"] + X.iloc[:, 10:].mean(axis=1) * 5 + np.random.default_rng(0).normal(size=n))
    straight = terms.values[terms.linear | terms.ranked].astype(float)

    def deviance(chosen):
        x, found = terms.values[chosen].T.astype(float), []
        for ratio, power in zip(mixed._RATIOS, mixed._POWERS, strict=True):
            kinship = np.linalg.matrix_power(straight.T @ straight, power)
            inverse = np.linalg.inv(np.eye(n) + ratio * n * kinship / np.trace(kinship))
            r = model.y - x @ np.linalg.solve(x.T @ inverse @ x, x.T @ inverse @ model.y)
            found.append((n - 1) * np.log(r @ inverse @ r) - np.linalg.slogdet(inverse)[1])
        return min(found)

    tested = terms.starts[[1, 2, 30]]
    expected = [(deviance([0]) - deviance([0, term])) * (n - 3.5) / (n - 1) for term in tested]
    joined = model._changed(model._first_sums(), [], [0])
    left = model._changed(model._changed(joined, [0], tested.tolist()), [0], tested.tolist(), leaving=True)
    for sums in (joined, left):
        assert model._scores(sums, 1)[0][tested] ** 2 == pytest.approx(expected, abs=2e-3)


def test_many_small_causes_leave_the_other_columns_null_only_with_the_background(monkeypatch):
    X, rng = panel(80, 300), np.random.default_rng(0)

    def alarms():
        fits = [
            model_of(X, X.iloc[:, :60] @ (X.iloc[:, :60].T @ X[f"x{k}"]) / 200 + rng.normal(size=80)) for k in range(6)
        ]
        return np.mean([model.scores()[terms.starts[60:-1]] ** 2 for model, terms in fits])

    with_background = alarms()
    monkeypatch.setattr(mixed, "_RATIOS", 0 * mixed._RATIOS)
    assert with_background < 1.1 < alarms(), (with_background, alarms())


def test_a_near_copy_of_a_cause_is_not_credited_unless_rivals_are_ignored(monkeypatch):
    X, rng = panel(60, 80), np.random.default_rng(0)
    X["x1"] = X["x0"] + rng.normal(size=60) / 20

    def alarms():
        fits = [model_of(X, X["x0"] + rng.normal(size=60)) for _ in range(12)]
        return np.mean([abs(model.scores()[terms.starts[1]]) > 3 for model, terms in fits])

    assert alarms() == 0
    monkeypatch.setattr(mixed, "_RIVALS", 0)
    assert alarms() > 0.15
