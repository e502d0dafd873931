"""The child process that hosts R through rpy2. It runs as a script and imports nothing from the package.

R has a process to itself because glmnet's compiled code never looks for an interrupt: only ending the process
stops it. The caller's own R session, signal handlers, environment and output stay untouched for the same price.

Requests and replies are pickles on standard input and output. A request is `(function, arguments)`, and a reply
is `(values, warnings, error)`. An array travels as `(shape, float64 bytes in column order)`.
"""

import ctypes
import os
import pickle
import queue
import shutil
import sys
import threading
from typing import Any, BinaryIO

GREETING = b"vineko worker\n"
LIBRARIES = "VINEKO_R_LIBRARIES"
USE_LIBRARIES = f".libPaths(c(strsplit(Sys.getenv('{LIBRARIES}'), .Platform$path.sep)[[1]], .libPaths()))"

# R code that only the bridge needs. `guarded` turns R's conditions into values.
PRELUDE = """
guarded <- function(name, ...) {
  notes <- character()
  keep <- function(w) {
    notes <<- union(notes, conditionMessage(w))
    invokeRestart("muffleWarning")
  }
  tryCatch({
    values <- withCallingHandlers(get(name)(...), warning = keep)
    list(values, notes, character())
  }, error = function(e) list(list(), notes, conditionMessage(e)))
}
load_package <- function(package) {
  loadNamespace(package)
  list(version = unname(getNamespaceVersion(package)))
}
"""


def start_r(scripts: list[str]) -> Any:
    from rpy2 import rinterface

    rinterface.embedded.set_initoptions(("vineko", "--quiet", "--no-save", "--no-restore"))
    rinterface.initr(interactive=False)
    rinterface.evalr(USE_LIBRARIES)
    rinterface.evalr(PRELUDE)
    for script in scripts:
        with open(script, encoding="utf-8") as file:
            rinterface.evalr(file.read())
    return rinterface


def to_r(rinterface: Any, value: str | tuple[tuple[int, ...], bytes]) -> Any:
    if isinstance(value, str):
        return rinterface.StrSexpVector([value])
    shape, data = value
    vector = rinterface.FloatSexpVector.from_memoryview(memoryview(data).cast("d"))
    if len(shape) > 1:
        vector.do_slot_assign("dim", rinterface.IntSexpVector(shape))
    return vector


def from_r(rinterface: Any, value: Any) -> str | bytes:
    if isinstance(value, rinterface.StrSexpVector):
        return str(value[0])
    # Not `memoryview()`: in rpy2 3.5 each call loses a reference to None, and Python 3.11 aborts when they run out.
    numbers = rinterface.baseenv["as.double"](value)
    first = ctypes.c_double.from_buffer(numbers.__array_interface__["data"])
    return ctypes.string_at(ctypes.addressof(first), 8 * len(numbers))


def answer(rinterface: Any, function: str, arguments: dict[str, Any]) -> tuple[dict[str, Any], list[str], str]:
    converted = {name: to_r(rinterface, arguments.pop(name)) for name in list(arguments)}
    values, notes, error = rinterface.globalenv["guarded"](function, **converted)
    named = zip(values.names, values, strict=True) if len(values) else ()
    return {str(name): from_r(rinterface, value) for name, value in named}, list(map(str, notes)), "".join(error)


def listen(source: BinaryIO, requests: queue.SimpleQueue, scratch: str) -> None:
    """Pass requests on. End the process, even in the middle of a fit, once the parent closes the pipe or dies."""
    try:
        while True:
            requests.put(pickle.load(source))
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(0)


def main() -> None:
    source, sink = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)

    def send(reply: object) -> None:
        pickle.dump(reply, sink)
        sink.flush()

    sink.write(b"\n" + GREETING)
    requests: queue.SimpleQueue = queue.SimpleQueue()
    listener = threading.Thread(target=listen, args=(source, requests, os.environ["TMPDIR"]), daemon=True)
    listener.start()
    try:
        rinterface = start_r(sys.argv[1:])
    except Exception as error:  # A missing or mismatched R raises ValueError, OSError or one of cffi's errors.
        send(({}, [], f"{type(error).__name__}: {error}"))
        return
    send(({}, [], ""))
    try:
        while True:
            send(answer(rinterface, *requests.get()))
    except BrokenPipeError:
        listener.join()


if __name__ == "__main__":
    main()
