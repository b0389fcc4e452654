"""Which module reads a file."""

from collections.abc import Generator
from pathlib import Path

from geoquad._base.errors import warn_unused
from geoquad._files.content import kind_of, open_text
from geoquad._files.formats import reader_of
from geoquad._files.measurements.request import Request
from geoquad._files.measurements.table import Table


def tables_in(path: Path, request: Request) -> Generator[Table]:
    """Yield a file's tables. Each is valid until the next is asked for."""
    kind, first = kind_of(path), None
    if kind != "text":
        warn_of_text_options(request)
    elif request.columns is None:
        with open_text(path, request.encoding) as file:
            first = file.read(1000).lstrip("\n").partition("\n")[0]
    yield from reader_of("measurements", kind, first).tables(path, request)


def warn_of_text_options(request: Request) -> None:
    """Say which options have no use for data that are not text."""
    for option in request.given("columns", "delimiter", "decimal", "encoding"):
        warn_unused(option, "it is for text tables, and these data are not text")
