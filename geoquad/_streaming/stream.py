"""`Stream`: data in pieces, fitted in memory that does not grow with their number."""

from collections.abc import Iterable
from typing import Any

from geoquad._base.arrays import Floats
from geoquad._base.checks import as_choice
from geoquad._base.errors import GeoquadError
from geoquad._fitting.expansion import Expansion, with_origin
from geoquad._fitting.filters import Filter
from geoquad._fitting.fit import METHODS, make_options
from geoquad._magnetic.inversion import Inversion
from geoquad._magnetic.model import MagneticModel
from geoquad._magnetic.radii import EARTH_RADIUS
from geoquad._sites.sites import Sites
from geoquad._streaming import magnetic
from geoquad._streaming.checkpoints import Checkpoints
from geoquad._streaming.passes import Passes, Piece
from geoquad._streaming.scalar import ScalarFit


class Stream:
    """Data on S² that are read piece by piece, a few times over. For files, use `stream`.

    Parameters
    ----------
    pieces
        Functions of no argument. Each returns a chunk, or yields several, the same ones every
        time. A chunk is ``(sites, values)``, the result of `read`, or a dict with the keys
        ``sites``, ``values`` and perhaps ``radius``, ``time`` and ``errors``.
    client
        A Dask ``distributed.Client``, whose workers then call the pieces.
    """

    _checkpoints: Checkpoints | None = None

    def __init__(self, pieces: Iterable[Piece], *, client: Any = None) -> None:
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
        self,
        degree: int | None = None,
        *,
        method: str = "localized",
        order: int = 5,
        filter: Filter | None = None,
        damping: float | str | None = None,
        folds: str = "random",
    ) -> Expansion:
        """Fit as `geoquad.fit` does. Cross-validation runs on a sample of 500,000 rows."""
        options = make_options(as_choice(method, "method", METHODS), degree, order, filter, damping)
        folds = as_choice(folds, "folds", ("random", "blocks"))
        passes = Passes(self._pieces, self._client, self._checkpoints)
        first = passes.first_chunk()
        if first and first.name:
            first.require_scalar()
        coefficients, origin = ScalarFit(passes, first, options, folds).run()
        self._finish(passes)
        return with_origin(
            Expansion(coefficients, name=first.name if first else "", units=passes.units),
            origin,
        )

    def invert(
        self,
        degree: int,
        *,
        min_degree: int = 1,
        external_degree: int = 0,
        secular_degree: int = 0,
        component: str | None = None,
        damping: float = 0.0,
        order: int | None = None,
        reference_radius: float = EARTH_RADIUS,
        units: str = "",
    ) -> MagneticModel:
        """Invert as `geoquad.invert` does. The `units` are by default those of the data."""
        degrees = degree, min_degree, external_degree, secular_degree
        options = Inversion(*degrees, damping, order, component, reference_radius, units).checked()
        passes = Passes(self._pieces, self._client, self._checkpoints)
        model = magnetic.invert(passes, options)
        self._finish(passes)
        return model

    def _sample(self) -> tuple[Sites, Floats]:
        """Return a sample of scalar data, for a figure."""
        passes = Passes(self._pieces, self._client, None)
        return ScalarFit(
            passes, None, make_options("localized", None, 5, None, None), "random"
        ).sampled()

    def _finish(self, passes: Passes) -> None:
        self.notes = passes.notes
        self.excluded = int(passes.first["excluded"])
        if self._checkpoints and not self._checkpoints.held:
            self._checkpoints.clear()

    def __repr__(self) -> str:
        return f"<Stream: {len(self._pieces):,} pieces>"
