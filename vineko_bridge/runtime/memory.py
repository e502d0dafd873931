"""Memory: reusing what was freed, and refusing work that would not fit before the system kills the process for it."""

import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import numpy as np
import psutil

from .errors import InputError

# For cgroups v2 and v1: the file with a group's limit, and the line of memory.stat that counts what the group holds
# and cannot give back. The system's own figure knows nothing of these limits.
_CGROUP_FILES = {"cgroup2": ("memory.max", "anon"), "cgroup": ("memory.limit_in_bytes", "total_rss")}
_NOT_WORTH_CHECKING = 50e6

# glibc hands freed memory back to the system, beyond twice the largest block of up to 32 MiB that it has seen freed.
# Fetching it again, page by page, would take a tenth of a selection's time. This block is never touched.
np.empty(31 * 2**20, np.uint8)


def available_memory() -> float:
    """Bytes that this process may still take."""
    process = psutil.Process()
    held = process.memory_info()
    room = [float(psutil.virtual_memory().available), *cgroup_room(held.rss)]
    if hasattr(psutil, "RLIMIT_AS") and (address_space := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        room.append(address_space - held.vms)
    return max(0.0, min(room))


def cgroup_room(held: int, proc: Path = Path("/proc/self")) -> Iterator[int]:
    """The bytes left under each limit on a process that holds `held`: its own cgroup's, and those above it.

    Slurm, systemd and Kubernetes set limits partway down the tree, and other processes may share them.
    """
    for kind, folder in _cgroup_folders(proc):
        limit_file, usage_line = _CGROUP_FILES[kind]
        if (limit := _read(folder / limit_file).strip()).isdigit():
            usage = re.search(rf"^{usage_line} (\d+)$", _read(folder / "memory.stat"), re.MULTILINE)
            yield int(limit) - max(held, int(usage[1]) if usage else 0)


def _cgroup_folders(proc: Path) -> Iterator[tuple[str, Path]]:
    groups = {}
    for controllers, path in re.findall(r"^\d+:([^:]*):(.*)$", _read(proc / "cgroup"), re.MULTILINE):
        if not controllers or "memory" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    mounts = re.findall(r"^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S+ (\S+)", _read(proc / "mountinfo"), re.MULTILINE)
    for root, mount_point, kind, options in mounts:
        if kind in groups and (kind == "cgroup2" or "memory" in options.split(",")):
            # A container mounts only its own branch of the tree.
            below = groups[kind].relative_to(root) if groups[kind].is_relative_to(root) else PurePosixPath()
            yield from ((kind, Path(mount_point, step)) for step in (below, *below.parents))


def _read(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8", errors="surrogateescape")
    except OSError:
        return ""


def check_memory(n_bytes: float, task: str, way_out: str) -> None:
    """Raise InputError if `task` (a phrase that starts a sentence) needs more memory than there is."""
    if n_bytes > _NOT_WORTH_CHECKING and n_bytes > (room := available_memory()):
        raise InputError(
            f"{task} needs about {n_bytes / 1e9:.1f} GB of memory, and {room / 1e9:.1f} GB is free. {way_out}"
        )
