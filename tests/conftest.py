import builtins
import warnings

import pytest
from support import missing

from vineko_bridge import r


def pytest_runtest_setup(item):
    for package in ("glmnet", "kde1d"):
        if item.get_closest_marker(package) and not r.available(package):
            missing(package, f"R's {package} does not load through rpy2 here; `vineko doctor` says why")


@pytest.fixture(autouse=True)
def _deprecations_stay_errors(pytestconfig):
    """Repeat the error filters of pyproject.toml, which a test's own mark "ignore" would otherwise override."""
    for line in pytestconfig.getini("filterwarnings"):
        if line.startswith("error::"):
            category, _, module = line.removeprefix("error::").partition(":")
            warnings.filterwarnings("error", category=getattr(builtins, category), module=module)
