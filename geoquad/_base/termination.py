"""Removing unfinished files when the process is told to end, as by a batch system's time limit."""

import os
import shutil
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
_unfinished: dict[Path, int] = {}
"""Each with the process that owns it, which a forked child is not."""


def _end(number: int, _: object) -> None:
    for path, owner in _unfinished.copy().items():
        with suppress(OSError):
            if owner == os.getpid():
                shutil.rmtree(path) if path.is_dir() else path.unlink()
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)


@contextmanager
def removed_on_termination(path: Path) -> Iterator[None]:
    """Within the block, have a signal that ends the process remove a file or a folder first.

    A program's own handler is left in place. Only the main thread can set one.
    """
    main = threading.current_thread() is threading.main_thread()
    taken = [number for number in _SIGNALS if main and signal.getsignal(number) == signal.SIG_DFL]
    _unfinished[path] = os.getpid()
    for number in taken:
        signal.signal(number, _end)
    try:
        yield
    finally:
        _unfinished.pop(path, None)
        if threading.current_thread() is threading.main_thread() and not _unfinished:
            for number in (n for n in _SIGNALS if signal.getsignal(n) is _end):
                signal.signal(number, signal.SIG_DFL)
