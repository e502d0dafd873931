"""`vineko select` on the example, as a multiple of the time to import the libraries that any such command needs."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from timing import Comparison

EXAMPLE = Path(__file__).parents[1] / "examples" / "simulated.csv"
IMPORTS = ["-c", "import pandas, scipy.stats, sklearn.linear_model"]
SELECT = ["-m", "vineko_bridge", "select", str(EXAMPLE), "--target", "y", "--seed", "1", "--engine", "python"]


def python(words, bytecode, loops):
    """With these folders for Python's bytecode, which pip writes as it installs, and for the compiled loops."""
    folders = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": bytecode, "NUMBA_CACHE_DIR": loops}
    subprocess.run([sys.executable, *words], env=os.environ | folders, check=True, capture_output=True)


def first_call(bytecode):
    with tempfile.TemporaryDirectory() as empty:
        python(SELECT, bytecode, empty)


def report():
    with tempfile.TemporaryDirectory() as kept:
        bytecode = sys.pycache_prefix or kept
        imports, first = partial(python, IMPORTS, bytecode, kept), partial(first_call, bytecode)
        later = partial(python, SELECT, bytecode, kept)
        Comparison("vineko select, later calls, against the imports", later, imports, 1.6, 1.2, cost=True).run()
        Comparison("vineko select, first call, against the imports", first, imports, 4, 2, cost=True).run()
