"""`Stream`: data in pieces, fitted in memory that does not grow with their number."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Unpack

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.checks import as_choice
from geoquad._base.errors import GeoquadError, kept_warnings, warn
from geoquad._base.signatures import plain_signature
from geoquad._fitting.columns import VALUES, Centring
from geoquad._fitting.driver import labelled
from geoquad._fitting.fit import ScalarRows
from geoquad._fitting.fit_vectors import VectorRows, vector_model
from geoquad._fitting.inversion_options import Inversion
from geoquad._fitting.magnetic_result import magnetic_model, with_labels
from geoquad._fitting.options import FOLD_NAMES, FitOptions, InversionOptions
from geoquad._fitting.sample import sample_of
from geoquad._fitting.scalar_options import Options, make_options
from geoquad._fitting.scalar_problem import FitSetup
from geoquad._fitting.scalar_result import scalar_model
from geoquad._models.expansion import Expansion
from geoquad._models.magnetic.model import MagneticModel
from geoquad._models.vector_expansion import VectorExpansion
from geoquad._sites.data import Data
from geoquad._sites.horizontal import AS_SCALAR, is_horizontal
from geoquad._sites.sites import Sites
from geoquad._streaming.checkpoints import Checkpoints
from geoquad._streaming.passes import Passes, first_chunk
from geoquad._streaming.pieces import Piece, Prepare
from geoquad._streaming.source import Batch, Work
from geoquad._streaming.sums import Key, Sums

_PICKED = Key("picked", "join")


class Stream:
    """Data on S² that are read piece by piece, a few times over. For files, use `stream`.

    Parameters
    ----------
    pieces
        Functions of no argument. Each returns a chunk, or yields several, the same ones every
        time. A chunk is ``(sites, values)``, the result of `read`, or a dict with the keys
        ``sites``, ``values`` and perhaps ``radius``, ``time``, ``errors``, ``intensity`` and
        ``ring_current``, which has the shape (M, 2).
    client
        A Dask ``distributed.Client``, whose workers then call the pieces.

    Examples
    --------
    >>> import geoquad as gq
    >>> def piece(seed):
    ...     sites = gq.Sites.random(500, seed=seed)
    ...     return sites, sites.xyz[:, 2]
    >>> from functools import partial
    >>> gq.Stream([partial(piece, seed) for seed in range(4)]).fit(4).report.sites
    2000
    """

    _checkpoints: Checkpoints | None = None

    def __init__(self, pieces: Iterable[Piece], *, client: object = None) -> None:
        self._pieces = list(pieces) if isinstance(pieces, Iterable) else [pieces]
        self._client = client
        if not self._pieces or not all(map(callable, self._pieces)):
            raise GeoquadError(
                "pieces must be functions that each return a chunk of data, since a fit reads "
                "them more than once. For files, use geoquad.stream."
            )
        if client is not None and not hasattr(client, "nthreads"):
            raise GeoquadError(
                "client must be a distributed.Client. Make one with Client(address)."
            )
        self.notes: tuple[str, ...] = ()
        """What reading had to assume, once a fit has run."""
        self.excluded = 0
        """Rows that filters left out, once a fit has run."""

    def fit(
        self, degree: int | None = None, *, folds: str = "auto", **keywords: Unpack[FitOptions]
    ) -> Expansion:
        """Fit as `geoquad.fit` does. Choices are made on a sample of 500,000 rows.

        Examples
        --------
        >>> import geoquad as gq
        >>> sites = gq.Sites.random(2000, seed=1)
        >>> gq.Stream([lambda: (sites, sites.lat)]).fit(8, robust=True).degree
        8
        """
        options = make_options(degree, keywords)
        first = first_chunk(self._pieces)
        if first and first.name:
            first.require_scalar()
        if first and is_horizontal(first.name, surely=True):
            warn(f"{first.name} {AS_SCALAR}")
        rows = ScalarRows.for_errors(first.errors if first else None)
        name, centring = first.name if first else "", _centring(first, rows)
        body = first.body if first else None
        del first
        passes = self._passes(rows)
        setup = FitSetup(passes, _with_folds(options, folds), rows.unit_error)
        model = scalar_model(setup, VALUES, centring)
        self._finish(passes)
        return labelled(model, name, passes.units, passes.dropped, body)

    def fit_vectors(
        self, degree: int | None = None, *, folds: str = "auto", **keywords: Unpack[FitOptions]
    ) -> VectorExpansion:
        """Fit as `geoquad.fit_vectors` does. A chunk's values may be `Vectors`.

        Examples
        --------
        >>> import geoquad as gq
        >>> sites = gq.Sites.random(2000, seed=1)
        >>> gq.Stream([lambda: (sites, gq.Vectors(sites.lat, sites.lat))]).fit_vectors(8).degree
        8
        """
        options = make_options(degree, keywords)
        rows = VectorRows.for_data(first := first_chunk(self._pieces))
        name, centring = first.name if first else "", _centring(first, rows)
        body = first.body if first else None
        del first
        passes = self._passes(rows)
        setup = FitSetup(passes, _with_folds(options, folds), rows.unit_error, vectors=True)
        field = vector_model(setup, VALUES, centring)
        self._finish(passes)
        return labelled(field, name, passes.units, passes.dropped, body)

    def invert(self, degree: int, **keywords: Unpack[InversionOptions]) -> MagneticModel:
        """Invert as `geoquad.invert` does. The `units` are by default those of the data.

        Examples
        --------
        >>> import geoquad as gq
        >>> simulated = gq.simulate(gq.read_model("igrf14").at(2020), count=2000)
        >>> gq.Stream([lambda: simulated]).invert(13).degree
        13
        """
        options = Inversion.of(degree, keywords)
        model = magnetic_model(passes := self._passes(options), options)
        self._finish(passes)
        return with_labels(model, "", options.units or passes.units, passes.dropped)

    def _passes(self, prepare: Prepare) -> Passes:
        return Passes(self._pieces, prepare, self._client, self._checkpoints)

    def _finish(self, passes: Passes) -> None:
        self.notes, self.excluded = passes.notes, passes.excluded
        if self._checkpoints and not self._checkpoints.held:
            self._checkpoints.clear()

    def __repr__(self) -> str:
        return f"<Stream: {len(self._pieces):,} pieces>"


plain_signature(Stream.fit, FitOptions)
plain_signature(Stream.fit_vectors, FitOptions)
plain_signature(Stream.invert, InversionOptions)


def _with_folds(options: Options, folds: str) -> Options:
    return replace(options, folds=as_choice(folds, "folds", FOLD_NAMES))


def _centring(first: Data | None, rows: Prepare) -> Centring:
    with kept_warnings():  # The first pass gives them.
        batch = first and rows(first)
    return Centring.of(batch.values) if batch else Centring()


def resumable(pieces: Sequence[Piece], client: object, checkpoints: Checkpoints | None) -> Stream:
    """Return a stream that keeps checkpoints."""
    stream = Stream(pieces, client=client)
    stream._checkpoints = checkpoints
    return stream


def rows_of(stream: Stream, numbers: Sequence[int], vectors: bool) -> tuple[Data, Data | None]:
    """Return a uniform sample of a stream, and the rows that have these numbers, if any."""
    with kept_warnings():  # The fit has given them.
        passes = stream._passes(VectorRows(ScalarRows(None)) if vectors else ScalarRows(None))
        sample = sample_of(passes)  # Also counts each piece's rows, which numbers them.
        listed = None
        if numbers:
            picked = passes.run("Listing outliers", Work(_picked, (tuple(numbers),)))[_PICKED]
            listed = _as_data(Sites(lat=picked[:, 0], lon=picked[:, 1]), picked.T[2:])
    return _as_data(sample.sites, np.atleast_2d(sample.values)), listed


def _as_data(sites: Sites, rows: Floats) -> Data:
    """Take one row of values, or those of east and north."""
    return Data(
        sites, np.column_stack([*rows[::-1], np.nan * rows[0]]) if rows[1:].size else rows[0]
    )


def _picked(batch: Batch, numbers: tuple[int, ...]) -> Sums:
    rows = np.column_stack([batch.sites.lat, batch.sites.lon, batch.values.T])
    return {_PICKED: rows[np.isin(batch.row_numbers, numbers)]}
