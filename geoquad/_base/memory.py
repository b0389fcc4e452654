"""Refusing work that cannot fit in memory, before it starts."""

import psutil

from geoquad._base import limits
from geoquad._base.errors import GeoquadError

_ALWAYS_FITS = 2**26


def available_memory() -> int:
    """Return the bytes that the machine, and every limit on this process, can still give."""
    free = psutil.virtual_memory().available
    return max(int(min([free, *limits.memory_in_groups(), *limits.memory_in_limits()])), 0)


def fits_in_memory(needed: int) -> bool:
    """Tell whether `needed` bytes are free."""
    return needed <= _ALWAYS_FITS or needed <= available_memory()


def require_memory(needed: int, work: str, remedy: str = "Choose a lower degree.") -> None:
    """Raise unless `needed` bytes are free for the `work` named."""
    if not fits_in_memory(needed):
        raise GeoquadError(
            f"{work} needs about {min(needed, 10**30) / 1e9:,.1f} GB of memory, and "
            f"{available_memory() / 1e9:,.1f} GB are available. {remedy}"
        )
