"""Print each speed ratio, with both sides measured in this run on one thread.

python benchmarks/run.py [vine] [threads] [gradient] [gaussian] [lasso] [scale]
"""

import os
import sys
import warnings
from importlib import import_module

from timing import medians

SUITES = {
    "vine": ("vine", "comparisons"),
    "threads": ("vine", "thread_comparisons"),
    "gradient": ("vine", "gradient_comparisons"),
    "gaussian": ("gaussian", "comparisons"),
    "lasso": ("lasso", "comparisons"),
    "scale": ("scale", "report"),
}


def main(names):
    # This must come before NumPy loads. R and the other child processes inherit it.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1", PYTHONWARNINGS="ignore")
    warnings.simplefilter("ignore")
    from vineko_bridge import EngineError

    for module, function in (SUITES[name] for name in names):
        try:
            for name, ours, theirs, must, aim in getattr(import_module(module), function)() or ():
                our_time, their_time = medians(ours, theirs)
                ratio = their_time / our_time
                verdict = "aim reached" if ratio >= aim else "reached" if ratio >= must else "MISSED"
                print(f"{name}: {our_time:.3g} s and {their_time:.3g} s, {ratio:.3g}x", end=" ")
                print(f"(must {must:.3g}, aim {aim:.3g}: {verdict})", flush=True)
        except (EngineError, ModuleNotFoundError) as error:
            print(f"Skipped {module}: {error}")


if __name__ == "__main__":
    if set(sys.argv[1:]) - set(SUITES):
        sys.exit(__doc__)
    main(sys.argv[1:] or SUITES)
