"""Ending promptly on Ctrl-C. Python waits for a call into LAPACK or the compiler to return, which can take long."""

import os
import signal
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from ..runtime.files import discard_drafts

INTERRUPTED = 130
_GRACE = 1.0  # seconds for the ordinary KeyboardInterrupt to do its work


@contextmanager
def prompt_interrupt() -> Iterator[None]:
    """If this block has not ended a second after Ctrl-C, end the process and its children, and leave no draft."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    finished, (reader, writer) = threading.Event(), socket.socketpair()

    def watch() -> None:
        with reader:
            while signals := reader.recv(16):
                if signal.SIGINT in signals and not finished.wait(_GRACE):
                    _end_process()

    writer.setblocking(False)
    previous = signal.set_wakeup_fd(writer.fileno())
    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        finished.set()
        signal.set_wakeup_fd(previous)
        writer.close()


def _end_process() -> None:
    import psutil

    discard_drafts()
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            child.kill()
    os.write(2, b"Interrupted.\n")
    os._exit(INTERRUPTED)
