"""Refusing work that cannot fit in memory, before it starts."""

from pathlib import Path

import psutil

from geoquad._base.errors import GeoquadError

_ALWAYS_FITS = 2**28
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available_memory() -> int:
    """Return the bytes that the machine, or the container if that is less, can give."""
    limits = [psutil.virtual_memory().available]
    for name in _CONTAINER_LIMITS:
        try:
            limits.append(int(Path(name).read_text()))
        except (OSError, ValueError):  # No such control group, or no limit.
            continue
    return int(min(limits))


def require_memory(needed: int, work: str, remedy: str = "Choose a lower degree.") -> None:
    """Raise unless `needed` bytes are free for the `work` named."""
    if needed > _ALWAYS_FITS and needed > (available := available_memory()):
        raise GeoquadError(
            f"{work} needs about {min(needed, 10**30) / 1e9:,.1f} GB of memory, and "
            f"{available / 1e9:,.1f} GB are available. {remedy}"
        )
