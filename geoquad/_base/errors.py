"""The package's error and warning."""

import inspect
import warnings
from pathlib import Path

_PACKAGE = str(Path(__file__).parents[1])


class GeoquadError(ValueError):
    """Input that geoquad cannot use. The message names the cause and the remedy."""

    __module__ = "geoquad"


class GeoquadWarning(UserWarning):
    """A result that needs care, or an assumption that geoquad had to make."""

    __module__ = "geoquad"


def warn(message: str) -> None:
    """Issue a `GeoquadWarning` that points at the caller's own code."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and Path(frame.f_code.co_filename).is_relative_to(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, GeoquadWarning, stacklevel=level)
