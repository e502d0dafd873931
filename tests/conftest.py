from support import missing

from vineko_bridge import r


def pytest_runtest_setup(item):
    for package in ("glmnet", "kde1d"):
        if item.get_closest_marker(package) and not r.available(package):
            missing(package, f"R's {package} does not load through rpy2 here; `vineko doctor` says why")
