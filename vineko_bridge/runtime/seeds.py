"""Random generators that never touch NumPy's global state."""

import zlib
from numbers import Integral

import numpy as np

from .errors import InputError

Seed = int | np.random.Generator | np.random.RandomState | None


def draw_seed(random_state: Seed) -> int:
    """Reduce any kind of `random_state` to a whole number that repeats the run."""
    if random_state is None:
        random_state = np.random.default_rng()
    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(2**31))
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**31 - 1))
    if not isinstance(random_state, Integral) or random_state < 0:
        raise InputError(f"The seed must be a whole number of at least 0, or a NumPy generator, not {random_state!r}.")
    return int(random_state)


def stream(seed: int, purpose: str, *task: int) -> np.random.Generator:
    """The generator for one purpose and task.

    It differs from `default_rng(seed)` on purpose. People simulate X with the seed that they then pass to us,
    and knockoff noise that repeats X's own noise makes invalid knockoffs.
    """
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(zlib.crc32(purpose.encode()), *task)))
