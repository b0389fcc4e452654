"""One pass over the data: here or on a Dask cluster, and always adding the pieces in order."""

import json
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from geoquad._base.errors import GeoquadError, kept_warnings
from geoquad._base.progress import progress
from geoquad._sites import agreement
from geoquad._sites.agreement import Description
from geoquad._sites.arguments import as_sites
from geoquad._sites.data import Data, Skipped
from geoquad._streaming.checkpoints import Checkpoints
from geoquad._streaming.sums import Sums, combined

Piece = Callable[[], Any]
Summand = Callable[[Data], Sums]

_SECONDS_BETWEEN_CHECKPOINTS = 5.0
_KEYS = {"sites", "values", "radius", "time", "errors"}


@dataclass(frozen=True)
class FilePiece:
    """A piece that reads a file. Files must hold the same variable, and messages name them."""

    path_name: str
    read: Piece

    def __call__(self) -> Any:
        """Return the chunks."""
        return self.read()


def chunks_of(piece: Piece) -> Iterator[Data | Skipped]:
    """Yield the one chunk, or each of the chunks, that a piece gives."""
    result = piece()
    single = isinstance(result, tuple | Mapping) or not isinstance(result, Iterable)
    for chunk in [result] if single else result:
        if isinstance(chunk, tuple) and len(chunk) == 2:
            chunk = dict(zip(("sites", "values"), chunk, strict=True))
        if isinstance(chunk, Mapping) and {"sites", "values"} <= chunk.keys() <= _KEYS:
            chunk = Data(**chunk)
        if not isinstance(chunk, Data | Skipped):
            raise GeoquadError(
                "A chunk must be (sites, values), what geoquad.read returns, or a dict of sites, "
                "values and perhaps radius, time and errors. For no data, return an empty list."
            )
        yield (
            chunk if isinstance(chunk, Skipped) else replace(chunk, sites=as_sites(chunk.sites, 2))
        )


def sum_piece(summand: Summand, piece: Piece) -> Sums:
    """Add up a piece's chunks, with their counts, notes and warnings."""
    sums: Sums = {}
    source = piece.path_name if isinstance(piece, FilePiece) else ""
    with kept_warnings() as warnings:
        for chunk in chunks_of(piece):
            sums = combined(
                sums, {"dropped": np.array(chunk.dropped), "excluded": np.array(chunk.excluded)}
            )
            if isinstance(chunk, Data):
                about = {
                    "rows": np.array(len(chunk.sites)),
                    "set_notes": np.array(chunk.notes, str),
                }
                about["set_kinds"] = np.array([json.dumps(Description.of(chunk, source))])
                sums = combined(combined(sums, about), summand(chunk))
    return sums | {"set_warnings": np.array(agreement.about(source, warnings), str)}


def _kinds(sums: Sums) -> list[Description]:
    """Return the kinds of data met so far, or raise if they disagree."""
    kinds = (Description(*json.loads(kind)) for kind in sums.get("set_kinds", ()))
    return agreement.agreeing(sorted(kinds, key=lambda kind: kind.source))


def _with_few_kinds(sums: Sums) -> Sums:
    return sums | {"set_kinds": np.array([json.dumps(kind) for kind in _kinds(sums)], str)}


class Passes:
    """Runs the passes of one fit."""

    def __init__(
        self, pieces: Sequence[Piece], client: Any, checkpoints: Checkpoints | None
    ) -> None:
        self._pieces, self._client, self._checkpoints = pieces, client, checkpoints
        self.first: Sums = {}
        """The counts of the first pass."""
        self.units = ""
        self.notes: tuple[str, ...] = ()

    def first_chunk(self) -> Data | None:
        """Return the first chunk that has rows."""
        with kept_warnings():
            return next(
                (c for piece in self._pieces for c in chunks_of(piece) if isinstance(c, Data)), None
            )

    def run(self, label: str, summand: Summand) -> Sums:
        """Return the sum of `summand` over all chunks."""
        store = self._checkpoints
        path = store and store.path_for(summand)
        done, sums = store.load(path) if store and path else (0, {})
        saved = time.monotonic()
        try:
            with (
                progress(label) as update,
                closing(self._results(summand, self._pieces[done:])) as results,
            ):
                for result in results:
                    done, sums = done + 1, _with_few_kinds(combined(sums, result))
                    if store and path and time.monotonic() - saved > _SECONDS_BETWEEN_CHECKPOINTS:
                        store.save(path, done, sums)
                        saved = time.monotonic()
                    update(done / len(self._pieces))
        finally:
            if store and path and done:
                store.save(path, done, sums)
        self._check(sums)
        return sums

    def _results(self, summand: Summand, pieces: Sequence[Piece]) -> Generator[Sums]:
        if self._client is None:
            yield from (sum_piece(summand, piece) for piece in pieces)
            return
        # A short queue keeps the workers busy, and bounds the results that wait to be added.
        depth, futures = 2 * max(sum(self._client.nthreads().values()), 1), deque[Any]()
        try:
            for number, piece in enumerate(pieces, start=1):
                futures.append(self._client.submit(sum_piece, summand, piece, pure=False))
                while futures and (len(futures) > depth or number == len(pieces)):
                    yield futures[0].result()
                    futures.popleft()
        finally:
            self._client.cancel(list(futures))

    def _check(self, sums: Sums) -> None:
        if self.first:
            if sums.get("rows") != self.first["rows"]:
                raise GeoquadError(
                    "The data changed between two passes over them. Each piece must give the same "
                    "rows every time that it is called."
                )
            return
        if not sums.get("sites", 0):
            raise Skipped(int(sums.get("dropped", 0)), int(sums.get("excluded", 0))).error()
        agreement.warn_of_some(sums["set_warnings"].tolist())
        self.units = agreement.common_units(kinds := _kinds(sums))
        self.notes = (*sums["set_notes"].tolist(), *agreement.differences(kinds))
        self.first = {name: sums[name] for name in ("rows", "sites", "dropped", "excluded")}
