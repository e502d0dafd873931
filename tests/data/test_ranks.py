"""Ranks against SciPy's."""

import numpy as np
import pytest
from scipy import stats
from support import gaussian_rows

from vineko_bridge.data import midranks


@pytest.mark.parametrize(
    "change",
    [np.asarray, np.round, lambda x: 1 + np.round(x) * 2e-16, lambda x: 0 * x, lambda x: np.where(x > 1, np.inf, x)],
    ids=["distinct", "tied", "equal but for the last bits", "zeros of both signs", "infinite"],
)
@pytest.mark.parametrize("n", [700, 900])
def test_midranks_are_scipys(change, n):
    values = change(gaussian_rows(n, 40).T)
    np.testing.assert_array_equal(midranks(values), stats.rankdata(values, axis=1))
