"""One piece of a stream: its chunks, and what they add up to."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from geoquad._base.arrays import is_constant, read_only
from geoquad._base.errors import GeoquadError, kept_warnings
from geoquad._kernels.checksum import checksum
from geoquad._sites import agreement
from geoquad._sites.agreement import Description
from geoquad._sites.arguments import as_sites
from geoquad._sites.data import ARRAYS, Data, Skipped
from geoquad._streaming.source import Batch, Work
from geoquad._streaming.sums import Key, Sums, combined

Piece = Callable[[], object]
Prepare = Callable[[Data], Batch | None]
"""Checks a chunk, and returns its usable rows if it has any."""

USED, DROPPED, EXCLUDED = Key("used"), Key("dropped"), Key("excluded")
NOTES, WARNINGS, KINDS = (Key(name, "union") for name in ("notes", "warnings", "kinds"))
FINGERPRINTS = Key("prints", "join")
"""For each piece, its rows and their checksum."""

_FIELDS = {"sites", "columns", *ARRAYS}


@dataclass(frozen=True)
class FilePiece:
    """A piece that reads a file. Files must hold the same variable, and messages name them."""

    path_name: str
    read: Piece

    def __call__(self) -> object:
        """Return the chunks."""
        return self.read()


def name_of(piece: Piece) -> str:
    """Return the file that a piece reads, or nothing."""
    return piece.path_name if isinstance(piece, FilePiece) else ""


def chunks_of(piece: Piece) -> Iterator[Data | Skipped]:
    """Yield the one chunk, or each of the chunks, that a piece gives."""
    result: Any = piece()
    single = isinstance(result, tuple | Mapping) or not isinstance(result, Iterable)
    for chunk in [result] if single else result:
        if isinstance(chunk, tuple) and len(chunk) == 2:
            chunk = dict(zip(("sites", "values"), chunk, strict=True))
        if isinstance(chunk, Mapping) and {"sites", "values"} <= chunk.keys() <= _FIELDS:
            chunk = Data(**chunk)
        if not isinstance(chunk, Data | Skipped):
            raise GeoquadError(
                "A chunk must be (sites, values), what geoquad.read returns, or a dict of sites, "
                f"values and perhaps {', '.join(ARRAYS[1:])}. For no data, return an empty list."
            )
        yield (
            chunk if isinstance(chunk, Skipped) else replace(chunk, sites=as_sites(chunk.sites, 2))
        )


def sum_piece(prepare: Prepare, works: Sequence[Work], piece: Piece, first_row: int) -> Sums:
    """Add up a piece's chunks. Work number k, from 1, gives the keys with that ``work``."""
    sums: Sums = {USED: 0, DROPPED: 0, EXCLUDED: 0}
    rows = digest = 0
    with kept_warnings() as warnings:
        for chunk in chunks_of(piece):
            sums = combined(sums, {DROPPED: chunk.dropped, EXCLUDED: chunk.excluded})
            if isinstance(chunk, Skipped):
                continue
            used = len(batch.sites) if (batch := prepare(chunk)) else 0
            found: Sums = {USED: used, DROPPED: len(chunk.sites) - used}
            found[NOTES] = np.array(chunk.notes, str)
            found[KINDS] = np.array([json.dumps(Description.of(chunk, name_of(piece)))])
            if batch:
                batch.first_row, digest = first_row + rows, _checksum(batch, digest)
                for number, (function, arguments) in enumerate(works, start=1):
                    results = function(batch, *arguments)
                    found |= {key._replace(work=number): array for key, array in results.items()}
            sums, rows = combined(sums, found), rows + len(chunk.sites)
    sums[WARNINGS] = np.array(agreement.about(name_of(piece), warnings), str)
    return sums | {FINGERPRINTS: np.array([[rows, digest]])}


def _checksum(batch: Batch, digest: int) -> int:
    arrays = (
        batch.sites.lat,
        batch.sites.lon,
        batch.values,
        batch.weights,
        batch.radius,
        batch.years,
        *batch.extras.values(),
    )
    for array in (array for array in arrays if array is not None):
        words = read_only(array[:1] if is_constant(array) else array).reshape(-1).view(np.uint64)
        digest = (1_000_003 * digest + int(checksum(words))) % (2**61 - 1)
    return digest
