import numpy as np
import pytest

from vineko_bridge.runtime.uniforms import random_uniforms


@pytest.mark.parametrize("types", [(np.float64, np.float64), (np.float32, np.float64), (np.float32, np.float32)])
@pytest.mark.parametrize("source", [np.random.PCG64, np.random.PCG64DXSM])
@pytest.mark.parametrize("shape", [(3, 5), (128, 256), (57, 4601), (30_001,)])
def test_the_uniforms_and_all_later_draws_are_numpys(shape, source, types):
    for seed in range(4):
        ours, theirs = (np.random.Generator(source(seed)) for _ in range(2))
        for _ in range(2):  # A number of 32 bits leaves the other half of its draw for the next.
            found = random_uniforms(ours, shape, *types)
            np.testing.assert_array_equal(found, theirs.random(shape, types[1]).astype(types[0]), strict=True)
            assert found.flags.c_contiguous
            assert ours.random(dtype=np.float32) == theirs.random(dtype=np.float32)
