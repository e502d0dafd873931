"""What several test files need: the shared data, and skipping for tools that are not installed."""

import os
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parents[1]


def missing(tool, reason):
    """Skip the test, or fail it where VINEKO_REQUIRE (a comma-separated list, set by CI) names the tool."""
    if tool in os.environ.get("VINEKO_REQUIRE", "").split(","):
        pytest.fail(reason)
    pytest.skip(reason)


def shared_table(name):
    path = ROOT.parent / "shared" / "data" / f"{name}.csv"
    if not path.exists():
        pytest.skip(f"../shared/data/{name}.csv is absent")
    return pd.read_csv(path)
