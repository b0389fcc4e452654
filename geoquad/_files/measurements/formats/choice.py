"""Which module reads a file."""

from collections.abc import Generator
from pathlib import Path

from geoquad._base.errors import warn_unused
from geoquad._files.content import kind_of, open_text
from geoquad._files.measurements.formats import cdf, magsat, netcdf, text
from geoquad._files.measurements.request import Request
from geoquad._files.measurements.table import Table

_READERS = {
    "netcdf": netcdf.tables,
    "cdf": cdf.tables,
    "magsat": magsat.tables,
    "text": text.tables,
}


def tables_in(path: Path, request: Request) -> Generator[Table]:
    """Yield a file's tables. Each is valid until the next is asked for."""
    kind = kind_of(path)
    if kind == "text" and request.columns is None:
        with open_text(path, request.encoding) as file:
            kind = (
                "magsat"
                if magsat.recognises(file.read(1000).lstrip("\n").partition("\n")[0])
                else kind
            )
    if kind in ("netcdf", "cdf"):
        warn_of_text_options(request)
    yield from _READERS[kind](path, request)


def warn_of_text_options(request: Request) -> None:
    """Say which options have no use for data that are not text."""
    for option in request.given("columns", "delimiter", "decimal", "encoding"):
        warn_unused(option, "it is for text tables, and these data are none")
