"""`stream`: files as the pieces of a `Stream`."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Unpack

from geoquad._base.signatures import plain_signature
from geoquad._files.archives import is_compressed
from geoquad._files.coefficients.read_model import as_subtracted
from geoquad._files.content import PathLike, as_path, blaming, kind_of
from geoquad._files.measurements.files import data_in
from geoquad._files.measurements.paths import expand
from geoquad._files.measurements.request import ReadOptions, Request
from geoquad._files.measurements.selection.derived import derived
from geoquad._fitting.stream import Stream, resumable
from geoquad._models.gravity.model import GravityModel
from geoquad._models.gravity.reference import Subtracted
from geoquad._models.magnetic.model import MagneticModel
from geoquad._sites.data import Data, Skipped
from geoquad._streaming.checkpoints import Checkpoints
from geoquad._streaming.pieces import FilePiece

CHUNK_ROWS = 1_000_000
_PIECE_BYTES = 2**27


def _chunks(
    path: Path, share: tuple[int, int], request: Request, subtract: Subtracted | None
) -> Iterator[Data | Skipped]:
    for chunk in data_in(path, request, subtract, CHUNK_ROWS, share):
        if isinstance(chunk, Data):
            with blaming(path):
                chunk = derived(chunk, request, subtract)
        yield chunk


def stream(
    paths: PathLike | Iterable[PathLike],
    variable: str | Sequence[str] | None = None,
    *,
    client: object = None,
    checkpoint: PathLike | None = None,
    subtract: MagneticModel | GravityModel | PathLike | None = None,
    **options: Unpack[ReadOptions],
) -> Stream:
    """Prepare files for `Stream.fit` or `Stream.invert`, without loading them.

    Parameters
    ----------
    paths, variable, subtract, **options
        As for `read`.
    client
        A Dask ``distributed.Client``. Its workers read the files themselves, at the same paths.
    checkpoint
        A folder for partial sums. After an interruption, the same call resumes from them.

    Examples
    --------
    >>> from pathlib import Path
    >>> import geoquad as gq
    >>> _ = Path("day1.csv").write_text("lat,lon,v\\n10,20,1\\n30,40,2")
    >>> _ = Path("day2.csv").write_text("lat,lon,v\\n50,60,6")
    >>> gq.stream("day*.csv", "v").fit(0, method="least-squares").coefficients[0].round(9)
    array([[3.]])
    """
    request = Request.of("vectors" if variable is None else "values", variable=variable, **options)
    files, reference = expand(paths), as_subtracted(subtract)
    store = None if checkpoint is None else checkpoints_of(files, request, reference, checkpoint)
    return stream_request(files, request, reference, client, store)


plain_signature(stream, ReadOptions)


def checkpoints_of(
    paths: list[Path],
    request: Request,
    subtract: Subtracted | None,
    folder: PathLike,
    *,
    held: bool = False,
) -> Checkpoints:
    """Return the checkpoints that serve these very files, read in this very way."""
    versions = []
    for path in [*paths, *filter(None, [request.index])]:
        with blaming(path):
            versions.append((str(path.absolute()), path.stat().st_size, path.stat().st_mtime_ns))
    return Checkpoints(as_path(folder), (versions, request, subtract), held=held)


def stream_request(
    paths: list[Path],
    request: Request,
    subtract: Subtracted | None,
    client: object,
    checkpoints: Checkpoints | None,
) -> Stream:
    """Stream with options that are already checked."""
    pieces, request = [], replace(request, streaming=True)
    for path in (path.absolute() for path in paths):
        with blaming(path):
            status = path.stat()
            divisible = kind_of(path) != "text" and not is_compressed(path)
        count = 1 + status.st_size // _PIECE_BYTES if divisible else 1
        pieces += [
            FilePiece(str(path), partial(_chunks, path, (k, count), request, subtract))
            for k in range(count)
        ]
    return resumable(pieces, client, checkpoints)
