"""Importing pyvinecopulib, which some machines cannot run, and which would load matplotlib and networkx."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import reduce
from importlib import import_module, metadata
from types import ModuleType

from .errors import EngineError

REMEDY = (
    "`pip install --force-reinstall --no-deps --no-binary pyvinecopulib pyvinecopulib` builds it for this machine, "
    "given a C++ compiler, Boost and Eigen, after `pip install networkx pydot array-api-compat`"
)

# What the plots of this series import. They use none of it until they are called.
_KNOWN_SERIES = "1.0."
_PLOTTING = (
    "matplotlib",
    "matplotlib.axes",
    "matplotlib.colors",
    "matplotlib.figure",
    "matplotlib.pyplot",
    "mpl_toolkits.mplot3d.axis3d",
    "networkx",
)


class _Deferred:
    """Stands for a module, or for a name within it, and imports it when it is called."""

    __spec__ = None

    def __init__(self, module: str, *names: str) -> None:
        self._module, self._names = module, names

    def __getattr__(self, name: str) -> object:
        if isinstance(sys.modules.get(self._module), _Deferred):
            inner = sys.modules.get(f"{self._module}.{name}")
            return inner or _Deferred(self._module, *self._names, name)
        return getattr(self._load(), name)

    def __call__(self, *arguments: object, **named: object) -> object:
        return self._load()(*arguments, **named)  # type: ignore[operator]

    def _load(self) -> object:
        return reduce(getattr, self._names, import_module(self._module))


@contextmanager
def _plotting_deferred() -> Iterator[None]:
    """Importing those libraries takes longer than a small selection. Another thread must not meet the stand-ins."""
    untouched = not any(name in sys.modules for name in ("pyvinecopulib", *_PLOTTING))
    deferred = _PLOTTING if untouched and _alone() and _version().startswith(_KNOWN_SERIES) else ()
    sys.modules.update({name: _Deferred(name) for name in deferred})  # type: ignore[misc]
    try:
        yield
    finally:
        for name in deferred:
            del sys.modules[name]


def _alone() -> bool:
    """Daemon threads, such as the one that waits for Ctrl-C, are taken not to plot."""
    return all(thread.daemon or thread is threading.current_thread() for thread in threading.enumerate())


def _version() -> str:
    try:
        return metadata.version("pyvinecopulib")
    except metadata.PackageNotFoundError:
        return ""


def import_problem() -> str:
    """Why pyvinecopulib cannot be imported, or "" if it can."""
    try:
        with _plotting_deferred():
            import_module("pyvinecopulib")
    except (ImportError, OSError) as error:
        if isinstance(error, ModuleNotFoundError) and error.name == "pyvinecopulib":
            return "it is not installed, as on Linux on ARM, where it has no wheel"
        return str(error).rstrip(".")
    return ""


def pyvinecopulib(purpose: str, way_out: str = "") -> ModuleType:
    """The module, or an error which says that `purpose` (a phrase that starts a sentence) needs it."""
    if problem := import_problem():
        raise EngineError(
            f"{purpose} needs pyvinecopulib, which cannot be imported ({problem}). "
            f"{way_out or 'Install it'}: `vineko doctor` says how."
        )
    return import_module("pyvinecopulib")
