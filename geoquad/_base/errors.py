"""The package's error and warning."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_PACKAGE = str(Path(__file__).parents[1])
_kept: ContextVar[list[str] | None] = ContextVar("kept", default=None)


class GeoquadError(ValueError):
    """Input that geoquad cannot use. The message names the cause and the remedy.

    Examples
    --------
    >>> import geoquad as gq
    >>> try:
    ...     gq.Sites(lat=[100], lon=[0])
    ... except gq.GeoquadError:
    ...     print("refused")
    refused
    """

    __module__ = "geoquad"


class GeoquadWarning(UserWarning):
    """A result that needs care, or an assumption that geoquad had to make.

    Examples
    --------
    >>> import geoquad as gq
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", gq.GeoquadWarning)  # Make warnings errors.
    ...     igrf = gq.read_model("igrf14")
    """

    __module__ = "geoquad"


def warn(message: str) -> None:
    """Issue a `GeoquadWarning` that points at the caller's own code."""
    if (kept := _kept.get()) is not None:
        kept.append(message)
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and Path(frame.f_code.co_filename).is_relative_to(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, GeoquadWarning, stacklevel=level)


def warn_unused(argument: str, reason: str) -> None:
    """Say that an argument had no effect. It is no error, since the result is still of use."""
    warn(f"{argument} had no effect: {reason}. Leave it out.")


@contextmanager
def kept_warnings() -> Iterator[list[str]]:
    """Collect this thread's warnings instead of issuing them, to pass them to another process."""
    messages: list[str] = []
    token = _kept.set(messages)
    try:
        yield messages
    finally:
        _kept.reset(token)
