"""What the system lets this process use: control groups and resource limits."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

PROCESS = Path("/proc/self")

# A limit, the usage, and the part of that which is cached files, in versions 2 and 1.
_MEMORY_FILES = (
    ("memory.max", "memory.current", ""),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
)


def _groups(controller: str) -> Iterator[Path]:
    """Yield the folder of this process's control group, and that of each group around it."""
    try:
        groups = [line.split(":", 2) for line in (PROCESS / "cgroup").read_text().splitlines()]
        mounts = [line.split() for line in (PROCESS / "mountinfo").read_text().splitlines()]
    except (OSError, ValueError):  # Not Linux.
        return
    for _, _, _, root, place, *_, kind, _, options in (m for m in mounts if len(m) >= 8):
        for _, controllers, path in groups if kind in ("cgroup", "cgroup2") else ():
            unified = kind == "cgroup2" and not controllers
            if unified or controller in set(controllers.split(",")) & set(options.split(",")):
                inner = Path(path).relative_to(root) if Path(path).is_relative_to(root) else Path()
                yield from (Path(place, folder) for folder in (inner, *inner.parents))


def memory_in_groups() -> Iterator[int]:
    """Yield the bytes left under each control group's limit. Cached files count as free."""
    for folder in _groups("memory"):
        for limit_file, usage_file, prefix in _MEMORY_FILES:
            with suppress(OSError, ValueError):  # Another version, or no limit.
                left = int((folder / limit_file).read_text())
                with suppress(OSError, ValueError):
                    left -= int((folder / usage_file).read_text())
                    words = (folder / "memory.stat").read_text().split()
                    stat = dict(zip(words[::2], words[1::2], strict=False))
                    left += sum(int(stat.get(f"{prefix}{k}active_file", 0)) for k in ("", "in"))
                yield left


def memory_in_limits() -> Iterator[int]:
    """Yield the bytes left under ``ulimit -v`` and ``ulimit -d``."""
    if sys.platform == "linux":
        import resource

        import psutil

        for name, usage in ((resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data")):
            if (limit := resource.getrlimit(name)[0]) != resource.RLIM_INFINITY:
                yield limit - getattr(psutil.Process().memory_info(), usage)


def usable_cores() -> int:
    """Return the cores that the affinity mask and the control groups' quotas allow."""
    affinity = getattr(os, "sched_getaffinity", None)
    counts = [len(affinity(0)) if affinity else os.cpu_count() or 1]
    for folder in _groups("cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):
                quota, period = " ".join((folder / name).read_text() for name in names).split()
                counts += [math.ceil(int(quota) / int(period))] if int(quota) > 0 else []
    return min(counts)
