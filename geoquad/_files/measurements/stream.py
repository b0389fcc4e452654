"""`stream`: files as the pieces of a `Stream`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from geoquad._files.coefficients.read_model import as_reference
from geoquad._files.content import PathLike, as_path, blaming, is_gzip, kind_of
from geoquad._files.measurements.cleaning import to_data
from geoquad._files.measurements.formats import expand
from geoquad._files.measurements.read import rows_in
from geoquad._files.measurements.request import Request
from geoquad._magnetic.model import MagneticModel
from geoquad._sites.data import Data, Skipped
from geoquad._streaming.checkpoints import Checkpoints
from geoquad._streaming.stream import Stream

CHUNK_ROWS = 1_000_000
_PIECE_BYTES = 2**27


@dataclass(frozen=True)
class _FilePiece:
    path: Path
    share: slice
    request: Request
    subtract: MagneticModel | None

    @property
    def label(self) -> str:
        return self.path.name

    def __call__(self) -> Iterator[Data | Skipped]:
        with blaming(self.path):
            for number, rows in enumerate(rows_in(self.path, self.request, CHUNK_ROWS, self.share)):
                # A file's first rows settle its angles: a later chunk may lie near 0°, 0°.
                rows.angles_declared |= bool(number or self.share.start)
                yield to_data(rows, self.request, self.subtract)


def stream(
    paths: Any,
    variable: str | Sequence[str] | None = None,
    *,
    client: Any = None,
    checkpoint: PathLike | None = None,
    subtract: Any = None,
    **options: Any,
) -> Stream:
    """Prepare files for `Stream.fit` or `Stream.invert`, without loading them.

    Parameters
    ----------
    paths, variable, subtract, **options
        As for `read`.
    client
        A Dask ``distributed.Client``. Its workers read the files themselves, at the same paths.
    checkpoint
        A folder for the sums so far. The same call after an interruption goes on from there.
    """
    request = Request.of("vectors" if variable is None else "values", variable=variable, **options)
    return stream_request(expand(paths), request, as_reference(subtract), client, checkpoint)


def stream_request(
    paths: list[Path],
    request: Request,
    subtract: MagneticModel | None,
    client: Any,
    checkpoint: PathLike | None,
) -> Stream:
    """Stream with options that are already checked."""
    pieces, versions, request = [], [], replace(request, streaming=True)
    for path in (path.absolute() for path in paths):
        with blaming(path):
            status = path.stat()
            divisible = kind_of(path) != "text" and not is_gzip(path)
        count = 1 + status.st_size // _PIECE_BYTES if divisible else 1
        pieces += [_FilePiece(path, slice(k, None, count), request, subtract) for k in range(count)]
        versions.append((str(path), status.st_size, status.st_mtime_ns))
    result = Stream(pieces, client=client)
    if checkpoint is not None:
        result._checkpoints = Checkpoints(as_path(checkpoint), (versions, request, subtract))
    return result
