"""Run r_scripts/select.R beside both engines, on the paper's second design, and print the differences."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import vineko_bridge as vk
from vineko_bridge import r

SCRIPT = Path(__file__).parents[1] / "r_scripts" / "select.R"
DEFAULT, TIGHT = 1e-7, 1e-14


def run_r(X, knockoffs, y, folds, tolerance):
    """The script's statistics, and its margins if it has kde1d."""
    with tempfile.TemporaryDirectory() as name:
        files = [Path(name) / f"{k}.csv" for k in range(4)]
        for path, values in zip(files, (X, knockoffs, y, folds), strict=True):
            pd.DataFrame(values).to_csv(path, index=False)
        run = subprocess.run(["Rscript", SCRIPT, *files, name, "0.1", str(tolerance)], capture_output=True, text=True)
        if run.returncode:
            sys.exit(f"The R script failed. `vineko doctor` says what is missing.\n{run.stderr}")
        margins = Path(name) / "margins.csv"
        return pd.read_csv(Path(name) / "statistics.csv"), pd.read_csv(margins).to_numpy() if margins.exists() else None


def differences(n=500, d=50):
    X = vk.simulate_gaussian_copula(n, d, random_state=0)
    y, folds = vk.sparse_response(X, 2 * d // 5, random_state=0)[0], np.arange(n) % 10
    knockoffs = vk.GaussianCopulaKnockoffs(engine="python", random_state=0).fit(X).sample(X)
    rows = []
    for tolerance in (DEFAULT, TIGHT):
        theirs, their_cdfs = run_r(X, knockoffs, y, folds, tolerance)
        for engine in ("r", "python") if r.available("glmnet") else ("python",):
            settings = {"folds": folds, "standardize": False, "tolerance": tolerance, "swap": False}
            W = vk.knockoff_statistic(X, knockoffs, y, engine=engine, **settings)
            threshold, in_r = vk.knockoff_threshold(W), theirs["threshold"][0]
            cdfs = np.nan
            if their_cdfs is not None and (engine == "python" or r.available("kde1d")):
                margins = vk.GaussianCopulaKnockoffs.paper(s_method="equi", engine=engine).fit(X).margins_
                cdfs = max(np.abs(margins[j].cdf(X[:, j]) - their_cdfs[:, j]).max() for j in range(d))
            gaps = np.abs(W - theirs["W"]).max(), 0.0 if threshold == in_r else abs(threshold - in_r)
            counts = theirs["selected"].sum(), ((threshold <= W) != theirs["selected"]).sum()
            rows.append((engine, tolerance, cdfs, *gaps, *counts))
    return pd.DataFrame(rows, columns=["engine", "tolerance", "CDF", "W", "threshold", "selected in R", "differently"])


if __name__ == "__main__":
    if not shutil.which("Rscript"):
        sys.exit("This comparison needs R with glmnet. `vineko doctor` says how to install them.")
    print("The largest differences from plain R. A CDF of NaN means that R has no kde1d.\n")
    print(differences().to_string(index=False, float_format="{:.2g}".format))
