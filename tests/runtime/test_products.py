import numpy as np
import pytest
from numba import njit

from vineko_bridge.runtime.products import multiply, routine_for


@njit
def multiply_parts(routine, first, second, out, rows, start):
    multiply(routine, first[:rows], second[:, start : start + out.shape[1]], out[:rows])


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(("rows", "inner", "width", "start"), [(5, 7, 9, 3), (1, 7, 9, 0), (5, 1, 9, 2), (5, 7, 1, 4)])
def test_a_compiled_loop_multiplies_parts_of_matrices_as_numpy_does(dtype, rows, inner, width, start):
    rng = np.random.default_rng(0)
    first, second = rng.random((6, inner), dtype), rng.random((inner, 20), dtype)
    out = np.full((6, width), np.nan, dtype)
    multiply_parts(routine_for(out.dtype), first, second, out, rows, start)
    np.testing.assert_allclose(out[:rows], first[:rows] @ second[:, start : start + width], rtol=1e-5)
    assert np.isnan(out[rows:]).all()
