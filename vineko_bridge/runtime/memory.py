"""Refusing work that would not fit in memory, before the system kills the process for it."""

from pathlib import Path

import psutil

from .errors import InputError

# A container's limit, under cgroups v2 and v1. The system's own figure does not know of it.
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_NOT_WORTH_CHECKING = 50e6


def available_memory() -> float:
    """Bytes that this process may still take."""
    process = psutil.Process()
    held = process.memory_info()
    room = [float(psutil.virtual_memory().available)]
    for path in map(Path, _CONTAINER_LIMITS):
        try:
            room.append(int(path.read_text()) - held.rss)
        except (OSError, ValueError):
            continue
    if hasattr(psutil, "RLIMIT_AS") and (address_space := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        room.append(address_space - held.vms)
    return max(0.0, min(room))


def check_memory(n_bytes: float, task: str, way_out: str) -> None:
    """Raise InputError if `task` (a phrase that starts a sentence) needs more memory than there is."""
    if n_bytes > _NOT_WORTH_CHECKING and n_bytes > (room := available_memory()):
        raise InputError(
            f"{task} needs about {n_bytes / 1e9:.1f} GB of memory, and {room / 1e9:.1f} GB is free. {way_out}"
        )
