"""The scores behind ties, against SciPy's truncated normal."""

import numpy as np
import pytest
from scipy import stats
from support import gaussian_rows

from vineko_bridge.gaussian import Intervals, estimate_correlation


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-9), (np.float32, 3e-4)])
def test_a_hidden_score_is_scipys_quantile(dtype, tolerance):
    rng, n = np.random.default_rng(0), 5000
    low, u = rng.uniform(-5, 4, (1, n)).astype(dtype), rng.uniform(1e-3, 1 - 1e-3, (1, n)).astype(dtype)
    high = low + rng.uniform(1e-3, 3, (1, n)).astype(dtype)
    intervals = Intervals(np.zeros((1, n), dtype), np.array([0]), low, high)
    intervals.sweep(None, u)
    expected = stats.truncnorm.ppf(*(part.astype(float) for part in (u, low, high)))
    np.testing.assert_allclose(intervals.scores, expected, atol=tolerance, rtol=0)


def test_products_that_are_renewed_for_the_tied_scores_alone_give_the_same_correlation(monkeypatch):
    scores = gaussian_rows(1500, 12).T.copy()

    def estimate():
        low = np.floor(scores[[2, 7]])
        intervals = Intervals(scores.copy(), np.array([2, 7]), low, low + 1)
        return estimate_correlation(intervals, "sample", np.array([False, True]), np.random.default_rng(0))

    found = estimate()
    monkeypatch.setattr("vineko_bridge.gaussian.em._FEW_DRAWN", 0)
    np.testing.assert_allclose(found, estimate(), atol=1e-12)
    np.testing.assert_allclose(found, np.corrcoef(scores), atol=0.04)
