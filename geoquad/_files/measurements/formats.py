"""Which module reads a file, and which files a user means."""

import glob
from collections.abc import Iterable, Iterator
from pathlib import Path

from geoquad._base.errors import GeoquadError
from geoquad._files.content import PathLike, as_path, kind_of, open_text
from geoquad._files.measurements import from_cdf, from_magsat, from_netcdf, from_text
from geoquad._files.measurements.request import Request
from geoquad._files.measurements.table import Table

_READERS = {
    "netcdf": from_netcdf.tables,
    "cdf": from_cdf.tables,
    "magsat": from_magsat.tables,
    "text": from_text.tables,
}


def tables_in(path: Path, request: Request) -> Iterator[Table]:
    """Yield a file's tables. Each is valid until the next is asked for."""
    kind = kind_of(path)
    if kind == "text" and request.columns is None:
        with open_text(path, request.encoding) as file:
            kind = (
                "magsat"
                if from_magsat.recognises(file.read(1000).lstrip("\n").partition("\n")[0])
                else kind
            )
    yield from _READERS[kind](path, request)


def expand(paths: PathLike | Iterable[PathLike]) -> list[Path]:
    """Return the files that paths and glob patterns name, each once."""
    found: dict[Path, Path] = {}
    for entry in paths if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]:
        path = as_path(entry)
        matches = (
            [path] if path.exists() else sorted(map(Path, glob.glob(str(path), recursive=True)))
        )
        if not matches:
            raise GeoquadError(f"{path}: no such file. Check the path.")
        if path.is_dir():
            raise GeoquadError(f"{path} is a folder. Name its files, for example as {path / '*'}.")
        found |= {match.resolve(): match for match in matches if not match.is_dir()}
    if not found:
        raise GeoquadError("No file was given. Name at least one.")
    return list(found.values())
