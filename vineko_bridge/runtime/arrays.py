"""Names for the array types in signatures."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# NumPy's stubs lose or mistake the dtype in many common calls, so for numbers it is stated by the name alone.
Floats = NDArray[Any]
Ints = NDArray[Any]
Mask = NDArray[np.bool_]
