"""`read`: measurements from files."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from geoquad._base.errors import GeoquadError, kept_warnings
from geoquad._base.progress import progress
from geoquad._files.coefficients.read_model import as_reference, holds_text_coefficients
from geoquad._files.content import blaming
from geoquad._files.measurements.cleaning import joined, to_data
from geoquad._files.measurements.formats import expand, tables_in
from geoquad._files.measurements.from_memory import is_in_memory, table_of
from geoquad._files.measurements.request import Request
from geoquad._files.measurements.rows import Rows, rows_of
from geoquad._magnetic.model import MagneticModel
from geoquad._sites.data import Data

_ALL = slice(None)


def read(
    paths: Any, variable: str | Sequence[str] | None = None, *, subtract: Any = None, **options: Any
) -> Data:
    """Read one variable, with its sites, from netCDF, HDF5, NASA CDF or text files.

    Rows with a NaN, masked or fill value, or with no position, are dropped and counted. The
    result's ``notes`` say what was assumed; where the file is ambiguous, the error names the
    option that settles it.

    Parameters
    ----------
    paths
        A path, a glob pattern or a list of them; or an xarray or pandas object.
    variable
        Its name, or the names of a vector's three components. Optional if there is only one.
    subtract
        A `MagneticModel`, or what `read_model` takes, to subtract at each radius and time.

    Other Parameters
    ----------------
    component
        Take this component of a vector, as `MagneticModel.component` names them.
    errors
        The name of the standard deviations.
    select
        Indices along further dimensions, such as ``{"time": 0}``.
    where
        Conditions that rows must meet, such as ``["Flags_B==0", "F<70000"]``.
    start, end
        Keep rows from `start` and before `end`, as dates or decimal years.
    lat, colat, lon, radius, time
        The names of coordinates that are not found by themselves.
    angles, radius_units, frame
        ``"degrees"`` or ``"radians"``; ``"km"`` or ``"m"``; ``"nec"`` or ``"rtp"`` for (r, θ, φ).
    time_format
        A ``strptime`` pattern, or CF units such as ``"days since 2000-01-01"``.
    fill_value
        One or more values that mean missing, beside those that the file declares.
    columns, delimiter, decimal, encoding
        For text: a name for every column, the separator, the decimal mark and the encoding.
    """
    return read_request(
        paths, Request.of("values", variable=variable, **options), as_reference(subtract)
    )


def read_request(source: Any, request: Request, subtract: MagneticModel | None = None) -> Data:
    """Read with options that are already checked."""
    parts: list[tuple[object, Rows]] = []
    if is_in_memory(source):
        parts += [
            (type(source).__name__, rows) for rows in rows_of(table_of(source), request, None, _ALL)
        ]
    else:
        paths = expand(source)
        with progress("Reading") as update:
            for done, path in enumerate(paths, start=1):
                with blaming(path), _unless_a_model(path):
                    parts += [(path, rows) for rows in rows_in(path, request, None)]
                update(done / len(paths))
    if not parts:
        raise GeoquadError("There are no sites: the input has no rows. Check it.")
    try:
        data = to_data(joined([rows for _, rows in parts]), request, subtract)
    except GeoquadError as error:
        raise _blamed(error, parts, request) from None
    if not isinstance(data, Data):
        raise data.error()
    return data


@contextmanager
def _unless_a_model(path: Path) -> Iterator[None]:
    """Do not ask the user to mend a file of coefficients for being a poor table."""
    try:
        yield
    except GeoquadError:
        if holds_text_coefficients(path):
            raise GeoquadError(
                "this is a model, not data. Use read_model, or evaluate or map it."
            ) from None
        raise


def _blamed(
    error: GeoquadError, parts: list[tuple[object, Rows]], request: Request
) -> GeoquadError:
    """Name the first file that gives the same error on its own, if one does."""
    for source, rows in parts:
        try:
            with kept_warnings():
                to_data(rows, request)
        except GeoquadError as own:
            if own.args == error.args:
                return GeoquadError(f"{source}: {error}")
    return error


def rows_in(path: Path, request: Request, most: int | None, share: slice = _ALL) -> Iterator[Rows]:
    """Yield a file's rows in runs of about `most`: all the runs, or a share of them."""
    for table in tables_in(path, request):
        yield from rows_of(table, request, most, share)
