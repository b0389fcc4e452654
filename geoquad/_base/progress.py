"""Progress reports from long work. They go nowhere unless a display is installed."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar

Update = Callable[[float], None]
"""Takes the share of the work that is done, from 0 to 1."""

Display = Callable[[str], AbstractContextManager[Update]]

_display: ContextVar[Display | None] = ContextVar("display", default=None)


@contextmanager
def shown_on(display: Display | None) -> Iterator[None]:
    """Send the reports made inside this block to `display`."""
    token = _display.set(display)
    try:
        yield
    finally:
        _display.reset(token)


@contextmanager
def progress(label: str) -> Iterator[Update]:
    """Report on one piece of work. The pieces inside it stay silent."""
    display = _display.get()
    with display(label) if display else nullcontext(lambda _: None) as update, shown_on(None):
        yield update
