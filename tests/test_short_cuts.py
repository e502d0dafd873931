"""Quick routines against the plain ones that they stand for."""

import numpy as np
import pytest
from scipy import stats
from support import gaussian_rows, varied_vine

from vineko_bridge.copulas.edges import CODES, EDGE, apply_edge, given_first
from vineko_bridge.data import midranks
from vineko_bridge.gaussian import Intervals
from vineko_bridge.gaussian.correlation import Forest
from vineko_bridge.runtime.searching import count_below


@pytest.mark.parametrize("count", [0, 1, 2, 7, 64, 1001])
def test_counts_below_are_numpys(count):
    rng = np.random.default_rng(count)
    ordered, values = np.sort(rng.integers(0, 50, count) / 2), np.append(rng.integers(-4, 104, 3000) / 4, np.inf)
    np.testing.assert_array_equal(count_below(ordered, values), ordered.searchsorted(values))


@pytest.mark.parametrize(
    "change",
    [np.asarray, np.round, lambda x: 1 + np.round(x) * 2e-16, lambda x: 0 * x, lambda x: np.where(x > 1, np.inf, x)],
    ids=["distinct", "tied", "equal but for the last bits", "zeros of both signs", "infinite"],
)
def test_midranks_are_scipys(change):
    values = change(gaussian_rows(900, 40).T)
    np.testing.assert_array_equal(midranks(values), stats.rankdata(values, axis=1))


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-9), (np.float32, 3e-4)])
def test_a_hidden_score_is_scipys_quantile(dtype, tolerance):
    rng, n = np.random.default_rng(0), 5000
    low, u = rng.uniform(-5, 4, (1, n)).astype(dtype), rng.uniform(1e-3, 1 - 1e-3, (1, n)).astype(dtype)
    high = low + rng.uniform(1e-3, 3, (1, n)).astype(dtype)
    intervals = Intervals(np.zeros((1, n), dtype), np.array([0]), low, high)
    intervals.sweep(None, u)
    expected = stats.truncnorm.ppf(*(part.astype(float) for part in (u, low, high)))
    np.testing.assert_allclose(intervals.scores, expected, atol=tolerance, rtol=0)


@pytest.mark.parametrize("inverse", [False, True])
def test_one_h_function_is_the_second_of_both(inverse):
    x, y = gaussian_rows(1000, 2).T
    for copula in (copula for tree in varied_vine(6).edges for copula in tree):
        edge = np.zeros(1, EDGE)[0]
        edge["family"], edge["rotation"] = CODES[copula.family], copula.rotation
        edge["parameters"][: len(copula.parameters)] = copula.parameters
        np.testing.assert_allclose(given_first(edge, x, y, inverse), apply_edge(edge, x, y, inverse)[1], atol=1e-12)


@pytest.mark.parametrize("d", [10, 100])
def test_a_forests_correlation_keeps_its_links_and_has_no_others(d):
    sample = np.corrcoef(gaussian_rows(500, d, 0.7).T)
    forest = Forest.grow(sample, 500)
    linked = np.eye(d, dtype=bool)
    linked[np.arange(d), forest.parents] = linked[forest.parents, np.arange(d)] = True
    correlation = forest.correlation(sample)
    assert linked.sum() == 3 * d - 2
    np.testing.assert_allclose(correlation[linked], sample[linked])
    np.testing.assert_allclose(np.linalg.inv(correlation)[~linked], 0, atol=1e-10)
