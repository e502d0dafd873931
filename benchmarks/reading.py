"""Reading a wide table: the time and the peak memory of a fresh process, for each way in which it may be stored."""

import gzip
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

SAMPLES = 500
READ = """
import resource, sys, time
from vineko_bridge.tables import ReadOptions, read_table
start = time.process_time()
table = read_table(sys.argv[1], ReadOptions(transpose="transposed" in sys.argv[1]))
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
print(f"{len(table)} x {table.shape[1]:,} in {time.process_time() - start:.2g} s and {peak:.2g} GB")
"""


def write_csv(path, n_rows, n_columns):
    rng = np.random.default_rng(0)
    numerals = np.array([f"{value:.4f}" for value in rng.gamma(4, size=50_000)], dtype=object)
    with open(path, "w") as file:
        print("", *(f"c{j}" for j in range(n_columns)), sep=",", file=file)
        for i in range(n_rows):
            print(f"r{i}", ",".join(rng.choice(numerals, n_columns)), sep=",", file=file)
    return path


def compress(path):
    packed = path.with_suffix(".csv.gz")
    with open(path, "rb") as source, gzip.open(packed, "wb", compresslevel=1) as target:
        shutil.copyfileobj(source, target)
    return packed


def report():
    with tempfile.TemporaryDirectory() as folder:
        paths = [write_csv(Path(folder, f"{d}.csv"), SAMPLES, d) for d in (5_000, 20_000, 50_000)]
        paths += [compress(paths[1]), write_csv(Path(folder, "transposed.csv"), 20_000, SAMPLES)]
        for path in paths:
            print(f"{path.name}:", subprocess.check_output([sys.executable, "-c", READ, path], text=True), end="")
