"""How many threads geoquad may use. The package imports this first, so that it sees every fork."""

import os
import threading
from functools import cache

from geoquad._base.limits import usable_cores


class Threads:
    """Guards Numba's thread pool, since none of its back ends is both thread- and fork-safe."""

    lock = threading.Lock()
    forked = False
    limit: int | None = None
    own = threading.local()


def work_alone() -> None:
    """Keep the calling thread's kernels on that thread, since others have work of their own."""
    Threads.own.alone = True


_cores_at_first_use = cache(usable_cores)


def thread_count() -> int:
    """Return the threads that the system and the user allow."""
    if Threads.forked or getattr(Threads.own, "alone", False):
        return 1
    chosen = os.environ.get("NUMBA_NUM_THREADS", "")
    most = int(chosen) if chosen.isdecimal() else _cores_at_first_use()
    return max(min(most, Threads.limit or most), 1)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: setattr(Threads, "forked", True))
