"""Starting, calling and stopping the process that hosts R."""

import atexit
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..runtime.errors import EngineError
from . import worker
from .installation import NO_PROFILES, library_paths

# Seconds that the worker gets to leave by itself before it is killed.
GRACE = 0.5


def scripts() -> list[Path]:
    """The R files: inside the package when it came from a wheel, beside it in a checkout."""
    package = Path(__file__).parents[1]
    folder = package / "r_scripts" if (package / "r_scripts").is_dir() else package.parent / "r_scripts"
    return [folder / "margins.R", folder / "lasso.R"]


def r_environment() -> dict[str, str]:
    """The variables that give R the libraries of the user's profiles, and nothing else of them.

    rpy2 reads R's settings from what Rscript prints, and so fails on a profile that prints or stops. A profile can
    also change options that the fits depend on.
    """
    return NO_PROFILES | {worker.LIBRARIES: os.pathsep.join(library_paths())}


class Session:
    """One R process, started on demand and shared by all threads under one lock."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._process: Any = None
        self._scratch = ""

    def call(self, function: str, **arguments: str | ArrayLike | None) -> tuple[dict[str, Any], list[str]]:
        """Run an R function that returns a named list. Arguments that are None keep R's defaults.

        Returns the list, as strings and flat float64 arrays in column order, and R's distinct warnings.
        """
        request = function, {name: _pack(value) for name, value in arguments.items() if value is not None}
        with self._lock:
            try:
                if self._process is None or self._process.poll() is not None:
                    self._start()
                pickle.dump(request, self._process.stdin)
                self._process.stdin.flush()
                values, notes, error = pickle.load(self._process.stdout)
            except BaseException as failure:
                # An unanswered request leaves the pipes out of step, so the next call needs a new process.
                crashed = isinstance(failure, EOFError | BrokenPipeError | pickle.UnpicklingError)
                status = self.stop()
                if crashed:
                    raise EngineError(
                        f"R ended without an answer (exit status {status}); it may have run out of memory. "
                        "Try again, or use engine='python'."
                    ) from failure
                raise
        if error:
            raise EngineError(f"R failed in {function}(): {error.strip()}")
        return {name: _unpack(value) for name, value in values.items()}, notes

    def stop(self) -> int | None:
        """End the process, if there is one, and return its exit status."""
        process, self._process = self._process, None
        if process is not None:
            _close_pipes(process)
            with suppress(subprocess.TimeoutExpired):
                process.wait(GRACE)
            process.kill()
            process.wait()
        if self._scratch:
            shutil.rmtree(self._scratch, ignore_errors=True)
            self._scratch = ""
        return None if process is None else process.returncode

    def disown(self) -> None:
        """After a fork, leave the process to the parent."""
        if self._process is not None:
            _close_pipes(self._process)
            self._process.poll()
        self._lock, self._process, self._scratch = threading.Lock(), None, ""

    def _start(self) -> None:
        self.stop()
        try:
            self._scratch = tempfile.mkdtemp(prefix="vineko-r-")
            environment = os.environ | r_environment()
            environment |= {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "TMPDIR": self._scratch}
            # reticulate sets this to tell rpy2 that R is already running, which is not so in the child.
            environment.pop("R_SESSION_INITIALIZED", None)
            self._process = subprocess.Popen(
                [sys.executable, "-P", worker.__file__, *map(str, scripts())],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=environment,
                start_new_session=True,  # What Ctrl-C means is for the caller's handler to decide.
            )
            # Python's start-up hooks may print before the worker has the pipe to itself.
            while self._process.stdout.readline() not in (worker.GREETING, b""):
                pass
            *_, error = pickle.load(self._process.stdout)
        except EOFError as failure:
            raise EngineError("R stopped while it was starting") from failure
        except OSError as failure:
            raise EngineError(str(failure)) from failure
        if error:
            raise EngineError(error)


def _close_pipes(process: Any) -> None:
    """Close both pipes without flushing, which could block or repeat half a request."""
    process.stdin.raw.close()
    process.stdout.raw.close()


def _pack(value: str | ArrayLike) -> str | tuple[tuple[int, ...], bytes]:
    if isinstance(value, str):
        return value
    array = np.asarray(value, dtype=np.float64)
    return array.shape, array.tobytes(order="F")


def _unpack(value: str | bytes) -> Any:
    return value if isinstance(value, str) else np.frombuffer(value).copy()


SESSION = Session()
atexit.register(SESSION.stop)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=SESSION.disown)
