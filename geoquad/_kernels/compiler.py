"""How kernels are compiled, cached and spread over threads."""

import functools
import hashlib
from collections.abc import Callable, Iterator
from pathlib import Path
from types import FunctionType
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

import numba
import numpy as np
from numba import prange, types
from numba.core import cgutils
from numba.extending import intrinsic

from geoquad._base.checks import as_count
from geoquad._base.threads import Threads, thread_count

Queue = Any
"""Annotation for a pointer to the counter that a team of threads shares."""

Arguments = ParamSpec("Arguments")
Function = TypeVar("Function", bound=Callable[..., Any])

# Numba notices a change only in a function's own file. With this digest in every
# cache name, a change to a kernel also recompiles the kernels that call it.
_DIGEST = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
).hexdigest()[:8]
_INNER: dict[str, Any] = {
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}

operation: Callable[[Any], Any] = intrinsic(prefer_literal=True)
"""Defines a function in LLVM instructions. Its first argument, which callers omit, is unused."""


def _compile(function: Any, **options: Any) -> Any:
    function.__qualname__ += f"_{_DIGEST}"
    options.update(nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    try:
        return numba.njit(function, cache=True, **options)
    except RuntimeError:  # No writable cache folder: compile in each process.
        return numba.njit(function, **options)


def compiled(function: Function) -> Function:
    """Compile a function that runs on one thread."""
    return cast(Function, _compile(function))


def inlined(function: Function) -> Function:
    """Compile a formula that only kernels call, and merge it into them."""
    return cast(Function, numba.njit(function, forceinline=True, **_INNER))


@operation
def _increment(_: Any, queue: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.atomic_rmw("add", args[0], context.get_constant(types.int64, 1), "monotonic")

    return types.int64(queue), emit


@inlined
def tasks(queue: Queue, start: int, stop: int, step: int) -> Iterator[int]:
    """Share out ``range(start, stop, step)``: each number goes to the first free thread."""
    while True:
        task = start + step * _increment(queue)
        if task >= stop:
            return
        yield task


def set_threads(count: int | None) -> None:
    """Use at most `count` threads in this process; None means one for each core that it may use.

    Results do not depend on the number. ``NUMBA_NUM_THREADS`` sets a limit too.

    Examples
    --------
    >>> import geoquad as gq
    >>> gq.set_threads(1)
    >>> gq.set_threads(None)
    """
    Threads.limit = None if count is None else as_count(count, "The number of threads", 1)


@operation
def _address_of(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return cgutils.alloca_once_value(builder, args[0])

    return types.CPointer(value)(value), emit


_worker: Any = None  # Each copy of `_team` has its own.


def _team(threads: int, arguments: tuple[Any, ...]) -> None:
    queue = _address_of(threads - threads)  # A zero that is not typed as a literal.
    if threads == 1:  # Stays clear of the thread pool.
        _worker(queue, *arguments)
        return
    shared = _address_of(arguments)  # Nested tuples cannot enter a parallel loop by value.
    for _ in prange(threads):
        _worker(queue, *shared[0])


def _bytes_in(arguments: tuple[Any, ...]) -> int:
    total = 0
    for item in arguments:  # A plain loop, for a solver launches thousands of small kernels.
        if isinstance(item, np.ndarray):
            total += item.nbytes
        elif isinstance(item, tuple):
            total += _bytes_in(item)
    return total


def parallel(
    function: Callable[Concatenate[Queue, Arguments], None], least_bytes: int = 2**21
) -> Callable[Arguments, None]:
    """Compile a worker that all of Numba's threads run at once.

    The worker's first argument, which callers leave out, is a queue for `tasks`.
    Tasks write to disjoint memory, so results do not depend on the number of threads.
    Pass flags as integers: Numba cannot read a Boolean through the shared pointer.

    Work on fewer than `least_bytes` stays on the calling thread. It takes about 0.1 ms, and on a
    busy machine the wait for another thread takes several milliseconds.
    """
    # Numba cannot cache a closure over the worker, but it can cache a copy of
    # `_team` that finds the worker among its globals.
    name = f"{function.__module__.rpartition('.')[2]}_{function.__name__}"
    worker = numba.njit(function, **_INNER)
    copy = FunctionType(_team.__code__, {**globals(), "_worker": worker})
    copy.__qualname__ = name
    team = _compile(copy, parallel=True)

    @functools.wraps(function)
    def launch(*arguments: Any) -> None:
        small = _bytes_in(arguments) < least_bytes
        if small or Threads.forked or not Threads.lock.acquire(blocking=False):
            team(1, arguments)
            return
        try:
            team(min(numba.get_num_threads(), thread_count()), arguments)
        finally:
            Threads.lock.release()

    return cast("Callable[Arguments, None]", launch)


def always_parallel(
    function: Callable[Concatenate[Queue, Arguments], None],
) -> Callable[Arguments, None]:
    """Like `parallel`, for a worker that does much arithmetic on few bytes."""
    return parallel(function, 0)
