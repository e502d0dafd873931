"""The compiled search against NumPy's."""

import numpy as np
import pytest

from vineko_bridge.runtime.searching import count_below, interpolate


@pytest.mark.parametrize("count", [0, 1, 2, 7, 64, 1001])
def test_counts_below_are_numpys(count):
    rng = np.random.default_rng(count)
    ordered, values = np.sort(rng.integers(0, 50, count) / 2), np.append(rng.integers(-4, 104, 3000) / 4, np.inf)
    np.testing.assert_array_equal(count_below(ordered, values), ordered.searchsorted(values))


@pytest.mark.parametrize("count", [2, 3, 1000])
def test_interpolating_equals_numpy_between_at_and_beyond_the_knots(count):
    rng = np.random.default_rng(count)
    knots, heights = np.sort(rng.normal(size=(2, count)))
    values = np.concatenate([3 * rng.normal(size=2000), [-np.inf, np.inf]])
    np.testing.assert_allclose(interpolate(values, knots, heights), np.interp(values, knots, heights), atol=1e-12)
    np.testing.assert_array_equal(interpolate(np.tile(knots, 500), knots, heights), np.tile(heights, 500))
