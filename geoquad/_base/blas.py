"""Keeping BLAS's threads out of the way of Numba's."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController


class _Shared:
    """The limit holds for the whole process, so the first caller sets it and the last lifts it."""

    lock = threading.Lock()
    callers = 0
    limit: Any = None


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def serial_blas() -> Iterator[None]:
    """Run BLAS on one thread. Its others would spin on afterwards, and halve Numba's speed."""
    with _Shared.lock:
        if not _Shared.callers:
            _Shared.limit = _controller().limit(limits=1, user_api="blas")
        _Shared.callers += 1
    try:
        yield
    finally:
        with _Shared.lock:
            _Shared.callers -= 1
            if not _Shared.callers:
                _Shared.limit.restore_original_limits()
