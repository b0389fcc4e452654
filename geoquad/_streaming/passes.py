"""Passes over pieces of data: here or on a Dask cluster, and always adding the pieces in order."""

import json
import time
from collections import deque
from collections.abc import Generator, Sequence
from contextlib import closing, suppress
from functools import partial
from typing import Any

import numpy as np

from geoquad._base.errors import GeoquadError, kept_warnings, warn
from geoquad._base.progress import progress
from geoquad._sites import agreement
from geoquad._sites.agreement import Description
from geoquad._sites.data import Data, Skipped
from geoquad._streaming import pieces
from geoquad._streaming.checkpoints import Checkpoints
from geoquad._streaming.pieces import FINGERPRINTS, KINDS, Piece, Prepare, sum_piece
from geoquad._streaming.source import Batch, Work
from geoquad._streaming.sums import Key, Sums, combined

_SECONDS_BETWEEN_CHECKPOINTS = 5.0
_SECONDS_BETWEEN_COUNTS = 0.5  # Of a cluster's workers.


def first_chunk(every: Sequence[Piece]) -> Data | None:
    """Return the first chunk that has rows."""
    with kept_warnings():
        chunks = (chunk for piece in every for chunk in pieces.chunks_of(piece))
        return next((chunk for chunk in chunks if isinstance(chunk, Data)), None)


class Passes:
    """A source that reads its pieces anew in each pass. The counts come with the first."""

    whole: Batch | None = None

    def __init__(
        self, every: Sequence[Piece], prepare: Prepare, client: Any, checkpoints: Checkpoints | None
    ) -> None:
        self._pieces, self._prepare, self._client, self._store = every, prepare, client, checkpoints
        self._fingerprints: Any = None
        self._ahead: dict[Work, Sums] = {}
        self.count = self.dropped = self.excluded = 0
        self.units = ""
        self.notes: tuple[str, ...] = ()

    def run(self, label: str, work: Work, also: Sequence[Work] = ()) -> Sums:
        """Return the sums of `work`, and keep those that were `also` asked for."""
        if work not in self._ahead:
            works = [work, *(one for one in dict.fromkeys(also) if one not in self._ahead)]
            sums = self._pass(label, works)
            for number, one in enumerate(works, start=1):
                own = {key._replace(work=0): a for key, a in sums.items() if key.work == number}
                self._ahead[one] = own
        return self._ahead.pop(work)

    def _pass(self, label: str, works: list[Work]) -> Sums:
        store, saved = self._store, time.monotonic()
        path = store and store.path_for((self._prepare, works))
        sums = store.load(path) if store and path else {}
        done = len(sums.get(FINGERPRINTS, ()))
        try:
            with progress(label) as update, closing(self._results(works, done)) as results:
                for result in results:
                    self._require_unchanged(result, done)
                    total = combined(sums, result)
                    kinds = [json.dumps(kind) for kind in _kinds(total)]
                    done, sums = done + 1, total | {KINDS: np.array(kinds, str)}
                    if store and path and time.monotonic() - saved > _SECONDS_BETWEEN_CHECKPOINTS:
                        store.save(path, sums)
                        saved = time.monotonic()
                    update(done / len(self._pieces))
        finally:
            if store and path and sums:
                store.save(path, sums)
        if self._fingerprints is None:
            self._record_totals(sums)
        return sums

    def _results(self, works: list[Work], done: int) -> Generator[Sums]:
        rows = (
            np.zeros(len(self._pieces), int)
            if self._fingerprints is None
            else self._fingerprints[:, 0]
        )
        calls = deque(zip(self._pieces[done:], (rows.cumsum() - rows)[done:].tolist(), strict=True))
        if self._client is None:
            yield from (sum_piece(self._prepare, works, *call) for call in calls)
            return
        futures, depth, counted = deque[Any](), 0, -np.inf
        try:
            while calls or futures:
                if time.monotonic() - counted > _SECONDS_BETWEEN_COUNTS:  # Workers may have joined.
                    depth, counted = 2 * sum(self._client.nthreads().values()), time.monotonic()
                # A short queue keeps them busy, and bounds the results that wait to be added.
                while calls and len(futures) <= max(depth, 2):
                    call = partial(sum_piece, self._prepare, works, *calls.popleft())
                    futures.append(self._client.submit(call, pure=False))
                with suppress(TimeoutError):
                    futures[0].exception(timeout=_SECONDS_BETWEEN_COUNTS)
                if futures[0].done():
                    # Dask hands the keys back as plain tuples.
                    yield {Key(*key): array for key, array in futures.popleft().result().items()}
        finally:
            self._client.cancel(list(futures))

    def _require_unchanged(self, result: Sums, number: int) -> None:
        if self._fingerprints is not None and not np.array_equal(
            result[FINGERPRINTS][0], self._fingerprints[number]
        ):
            raise GeoquadError(
                f"{pieces.name_of(self._pieces[number]) or f'Piece {number}'}: the data changed "
                "between two passes over them. A file must stay as it is during a fit, and a "
                "function must give the same rows every time: seed its random numbers."
            )

    def _record_totals(self, sums: Sums) -> None:
        counts = (int(sums[key]) for key in (pieces.USED, pieces.DROPPED, pieces.EXCLUDED))
        self.count, self.dropped, self.excluded = counts
        if not self.count:
            raise Skipped(self.dropped, self.excluded).error()
        agreement.warn_of_some(sums[pieces.WARNINGS].tolist())
        self.units = agreement.common_units(kinds := _kinds(sums))
        self._fingerprints = sums[FINGERPRINTS]
        if len({kind.has_errors for kind in kinds}) > 1:
            warn("Only some chunks have errors, so the others count as 1. Give errors for all.")
        self.notes = (*sums[pieces.NOTES].tolist(), *agreement.differences(kinds))


def _kinds(sums: Sums) -> list[Description]:
    """Return the kinds of data met so far, or raise if they disagree."""
    kinds = (Description(*json.loads(kind)) for kind in sums.get(KINDS, ()))
    return agreement.agreeing(sorted(kinds, key=lambda kind: kind.source))
