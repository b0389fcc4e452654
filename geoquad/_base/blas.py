"""Keeping BLAS's threads out of the way of Numba's."""

from contextlib import AbstractContextManager
from functools import cache

from threadpoolctl import ThreadpoolController


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


def serial_blas() -> AbstractContextManager[object]:
    """Run BLAS on one thread. Its others would spin on afterwards, and halve Numba's speed."""
    limit: AbstractContextManager[object] = _controller().limit(limits=1, user_api="blas")
    return limit
