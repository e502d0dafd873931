"""`vineko select` on the example, as a multiple of the time to import the libraries that any such command needs."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from timing import Comparison

EXAMPLE = Path(__file__).parents[1] / "examples" / "simulated.csv"
SELECT = ["-m", "vineko_bridge", "select", str(EXAMPLE), "--target", "y", "--seed", "1", "--engine", "python"]


def python(words, **variables):
    subprocess.run([sys.executable, *words], env=os.environ | variables, check=True, capture_output=True)


def first_call():
    with tempfile.TemporaryDirectory() as empty:
        python(SELECT, NUMBA_CACHE_DIR=empty)


def report():
    imports = partial(python, ["-c", "import pandas, scipy.stats, sklearn.linear_model"])
    Comparison("vineko select, first call, against the imports", first_call, imports, 4, 2, cost=True).run()
    Comparison("vineko select, later calls", partial(python, SELECT), imports, 1.6, 1.2, cost=True).run()
