"""Reading one file as chunks of `Data`, for both `read` and `stream`."""

from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from geoquad._base.errors import GeoquadError
from geoquad._files.coefficients.read_model import what_else
from geoquad._files.content import blaming
from geoquad._files.measurements.formats.choice import tables_in
from geoquad._files.measurements.request import Request
from geoquad._files.measurements.selection.cleaning import looks_like_degrees, to_data
from geoquad._files.measurements.selection.rows import rows_of
from geoquad._files.measurements.table import Table
from geoquad._models.gravity.reference import Subtracted
from geoquad._sites.data import Data, Skipped

_ALL = (0, 1)


def data_in(
    path: Path,
    request: Request,
    subtract: Subtracted | None,
    most: int | None = None,
    share: tuple[int, int] = _ALL,
) -> Iterator[Data | Skipped]:
    """Yield a file's usable rows in runs of about `most`: all, or the kth of so many shares.

    The rows have what subtracting needs, but nothing is subtracted yet.
    """
    with _explaining(path), closing(tables_in(path, request)) as tables:
        yield from data_of(tables, request, subtract, most, share)


def data_of(
    tables: Iterable[Table],
    request: Request,
    subtract: Subtracted | None,
    most: int | None = None,
    share: tuple[int, int] = _ALL,
) -> Iterator[Data | Skipped]:
    """Do the same for the tables of one source."""
    request = request.above(subtract.reference_radius) if subtract else request
    verdicts, names = set(), ("", "")
    for table in tables:
        for rows in rows_of(table, request, most, share):
            verdicts.add(looks_like_degrees(rows))
            names = rows.position_names
            yield to_data(rows, request, subtract)
    # One run may lie near 0°, 0°, so only the whole file tells; or its first share, for all.
    if False in verdicts and True not in verdicts and not share[0]:
        raise may_be_radians(names, "Say degrees or radians with angles= (--angles).")


def may_be_radians(names: tuple[str, str], remedy: str) -> GeoquadError:
    """Return the error for coordinates whose unit cannot be told."""
    return GeoquadError(
        f"{names[0]} and {names[1]} have no units, and are small enough to be radians. {remedy}"
    )


@contextmanager
def _explaining(path: Path) -> Iterator[None]:
    """Name the file in any error, and say so if it is not a table at all."""
    with blaming(path):
        try:
            yield
        except GeoquadError:
            if description := what_else(path):
                raise GeoquadError(description) from None
            raise
