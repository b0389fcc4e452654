"""How kernels are compiled, cached and spread over threads."""

import functools
import gc
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable

from geoquad._base.checks import as_count
from geoquad._base.errors import GeoquadError
from geoquad._base.threads import Threads, thread_count
from geoquad._kernels.team import FORK_SIGNATURE, Queue, fork, new_queue

Arguments = ParamSpec("Arguments")
Function = TypeVar("Function", bound=Callable[..., Any])

# Numba notices a change only in a function's own file. With this digest in every
# cache name, a change to a kernel also recompiles the kernels that call it.
_DIGEST = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
).hexdigest()[:8]
_DISABLED = bool(numba.config.DISABLE_JIT)  # type: ignore[attr-defined]


class _CollectorPause(event.Listener):
    """Pauses Python's cycle collector while a kernel compiles. That saves an eighth."""

    _paused_by: Any = None

    def on_start(self, started: Any) -> None:
        function = started.data["dispatcher"].py_func
        if function.__qualname__.endswith(_DIGEST) and gc.isenabled():
            self._paused_by = function
            gc.disable()

    def on_end(self, ended: Any) -> None:
        if ended.data["dispatcher"].py_func is self._paused_by:
            self._paused_by = None
            gc.enable()


event.register("numba:compile", _CollectorPause())


def _compile(function: Any, decorator: Callable[..., Any] = numba.njit, **options: Any) -> Any:
    if _DISABLED:
        return _uncompiled(function)
    function.__qualname__ += f"_{_DIGEST}"
    try:
        return decorator(cache=True, error_model="numpy", **options)(function)
    except RuntimeError:  # No writable cache folder: compile in each process.
        return decorator(error_model="numpy", **options)(function)


def _uncompiled(function: Any) -> Any:
    """Run a kernel as Python, which those with vector instructions or threads cannot be."""

    def run(*arguments: Any) -> Any:
        try:
            return function(*arguments)
        except (NotImplementedError, TypeError) as error:
            raise GeoquadError(
                "This work needs Numba's compiler, which NUMBA_DISABLE_JIT has turned off. Unset "
                "that variable."
            ) from error

    return run


def compiled(function: Function) -> Function:
    """Compile a function that runs on one thread."""
    return cast(Function, _compile(function, nogil=True, no_cfunc_wrapper=True))


def inlined(function: Function) -> Function:
    """Compile a formula that only kernels call, and merge it into them.

    It counts no references, so it may neither allocate nor return an array.
    """
    return register_jitable(forceinline=True, _nrt=False, error_model="numpy")(function)


def allocating(function: Function) -> Function:
    """Compile a function that only kernels call, and that returns an array."""
    return register_jitable(_nrt=True, error_model="numpy")(function)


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


@functools.cache
def _fork() -> Any:
    return _compile(fork, functools.partial(numba.cfunc, FORK_SIGNATURE), parallel=True)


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

    Work on fewer than `least_bytes` stays on the calling thread. It takes about 0.1 ms, and on a
    busy machine the wait for another thread takes several milliseconds.
    """
    worker: Any = compiled(function)

    @functools.wraps(function)
    def launch(*arguments: Any) -> None:
        small = _bytes_in(arguments) < least_bytes or _DISABLED
        if small or (allowed := thread_count()) == 1 or not Threads.lock.acquire(blocking=False):
            worker(new_queue(), *arguments)
            return
        try:
            threads = min(numba.get_num_threads(), allowed)
            worker(new_queue(threads, _fork().address if threads > 1 else 0), *arguments)
        finally:
            Threads.lock.release()

    return cast("Callable[Arguments, None]", launch)


def always_parallel(
    function: Callable[Concatenate[Queue, Arguments], None],
) -> Callable[Arguments, None]:
    """Like `parallel`, for a worker that does much arithmetic on few bytes."""
    return parallel(function, 0)
