"""The fast transform between packed coefficients and any sites on S²."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np

from geoquad._base.arrays import Floats, Workspace
from geoquad._base.checks import require_shape
from geoquad._base.memory import require_memory
from geoquad._kernels.colatitude import resample
from geoquad._sites.rows import RowLayout, rows_of
from geoquad._sites.sites import Sites
from geoquad._transforms.few_sites import FewSites
from geoquad._transforms.packing import Packing
from geoquad._transforms.placement import Filler, Placement, WeightedValues
from geoquad._transforms.rings import Rings, RingTransform, meridian_response
from geoquad._transforms.row_sites import RowSites, row_cost
from geoquad._transforms.sorted_sites import SortedSites
from geoquad._transforms.window import choose_window

FINEST_TOLERANCE = 1e-14
_FEW_SITES, _FEW_TERMS = 2048, 2**17


def transform_bytes(sites: int, degree: int) -> int:
    """Estimate the peak memory of planning and running one transform."""
    return 40 * sites + 200 * (degree + 1) ** 2


def place(sites: Sites, degree: int, tolerance: float = FINEST_TOLERANCE) -> Placement:
    """Make sites ready for transforms up to a degree, in the way that suits them."""
    return place_on(rows_of(sites), sites, degree, tolerance)


def place_on(
    layout: RowLayout | None, sites: Sites, degree: int, tolerance: float = FINEST_TOLERANCE
) -> Placement:
    """Like `place`, for sites whose rows have been looked for."""
    require_memory(transform_bytes(len(sites), degree), f"A transform of degree {degree:,}")
    for angles in (sites.lat, sites.lon) if layout is None else ():
        require_shape(angles, (len(sites),), "The sites' angles")
    window = choose_window(degree, tolerance, len(sites))
    if len(sites) * (degree + 1) <= _FEW_TERMS and len(sites) <= _FEW_SITES:
        return FewSites(sites, choose_window(degree, tolerance, 0))
    if layout and row_cost(layout, degree) < 1.5 * window.cost(len(sites)):  # No sort is needed.
        return RowSites(layout, len(sites), choose_window(degree, tolerance, 0))
    return SortedSites(sites, window)


class ScatteredTransform:
    """Legendre sums on rings, resampling to finer rings, and interpolation to the sites."""

    def __init__(self, sites: Placement, degree: int) -> None:
        self.rings, self.packing = Rings(degree), Packing(degree)
        self.sites = sites
        gains = 1 / sites.window.response(np.arange(degree + 1.0))
        self._response = meridian_response(gains, 2 * self.rings.count, sites.window.cells)
        self._gains = gains if sites.windowed_orders else np.ones(degree + 1)
        self._coarse = Workspace(self.rings.groups, degree + 1, 32)
        self._fine = Workspace(len(sites.meridian.samples), degree + 1, 32)

    @cached_property
    def _legendre(self) -> RingTransform:
        return RingTransform(self.rings, self.packing)

    def synthesis(self, packed: Floats, *, horizontal: bool = False) -> Floats:
        """Return the values at the sites.

        If the polynomial is sin θ times a `horizontal` component of a smooth vector field,
        return that component instead. The division happens on the rings, so poles are safe.
        """
        values = np.empty((self.sites.count, 1))
        self._evaluate([packed], WeightedValues.of(len(values)), values, horizontal)
        return values[:, 0]

    def compare(
        self,
        vectors: Sequence[Floats],
        weights: Floats | None,
        values: Floats,
        *,
        keep: bool = False,
    ) -> tuple[Floats, Floats]:
        """Return Σ r², Σ weight·r² and max |r| for each vector, against its column of values.

        With them come the residuals r, of the shape (M, K), if they are to be kept.
        """
        data = WeightedValues.of(self.sites.count, weights, values)
        require_shape(data.table, (self.sites.count, len(vectors)), "The values at the sites")
        residuals = np.empty((self.sites.count * keep, len(vectors)))
        return self._evaluate(vectors, data, residuals, False), residuals

    def _evaluate(
        self, vectors: Sequence[Floats], data: WeightedValues, results: Floats, horizontal: bool
    ) -> Floats:
        def spectra(coarse: Floats, fine: Floats) -> Iterator[Floats]:
            for packed in vectors:
                require_shape(packed, (self.packing.size,), "The coefficients")
                self._legendre.synthesize(packed, coarse)
                if horizontal:
                    coarse *= np.tile(self.rings.cosecants, 2)
                filtering = self._response, self._gains, -1.0 if horizontal else 1.0
                resample(coarse, self.rings.meridian, *filtering, self.sites.meridian, fine)
                yield fine

        with self._coarse.lend() as coarse, self._fine.lend() as fine:
            return self.sites.evaluate(spectra(coarse, fine), len(vectors), data, results)

    def adjoint(self, values: Floats, *, horizontal: bool = False) -> Floats:
        """Apply the adjoint of `synthesis`: sum value × harmonic over the sites, packed."""
        (moments,) = (self._moments(fill, horizontal) for fill in self._spread(values))
        return moments

    def moments(self, weights: Floats, values: Floats) -> Floats:
        """Return the `adjoint` of weight × each column of values, in rows."""
        fillers = self.sites.spread(WeightedValues.of(self.sites.count, weights, values))
        return np.array([self._moments(fill, False) for fill in fillers])

    def moments_and_weights(
        self, weights: Floats, values: Floats, double: "ScatteredTransform"
    ) -> tuple[Floats, Floats]:
        """Return `moments`, and the `ring_weights` of a transform with the same placement."""
        fillers = self.sites.spread(
            WeightedValues.of(self.sites.count, weights, values), weights_too=True
        )
        moments = [self._moments(next(fillers), False) for _ in range(values.size // len(values))]
        (grid,) = (double.filled_weights(fill, False) for fill in fillers)
        return np.array(moments), grid

    def ring_weights(self, weights: Floats, *, horizontal: bool = False) -> Floats:
        """Move weights from the sites to the grid of `rings`, keeping moments up to the degree.

        They may be meant for a `horizontal` component, which changes its sign across a pole.
        """
        (grid,) = (self.filled_weights(fill, horizontal) for fill in self._spread(weights))
        return grid

    def ring_sums(self, weights: Iterable[Floats], *, horizontal: bool = False) -> Floats:
        """Return the Fourier sums of each such grid, shaped (grids, orders, cos|sin, rings)."""
        group, lane = np.divmod(np.argsort(self.rings.numbers, axis=None)[-self.rings.count :], 16)
        with self._coarse.lend() as coarse:
            found = []
            for fill in (fill for one in weights for fill in self._spread(one)):
                self._to_rings(fill, horizontal, coarse)
                found.append(coarse.copy())
        lanes = np.array(found).reshape(len(found), *coarse.shape[:2], 2, 16)
        return np.moveaxis(lanes[:, group, :, :, lane], 0, -1)

    def _spread(self, weights: Floats) -> Iterator[Filler]:
        return self.sites.spread(WeightedValues.of(self.sites.count, weights), weights_too=True)

    def _moments(self, fill: Filler, horizontal: bool) -> Floats:
        with self._coarse.lend() as coarse:
            self._to_rings(fill, horizontal, coarse)
            if horizontal:
                coarse *= np.tile(self.rings.cosecants, 2)
            return self._legendre.project(coarse)

    def filled_weights(self, fill: Filler, horizontal: bool) -> Floats:
        """Return the `ring_weights` of what the placement has spread."""
        with self._coarse.lend() as coarse:
            self._to_rings(fill, horizontal, coarse)
            return self.rings.weights_from(coarse)

    def _to_rings(self, fill: Filler, horizontal: bool, coarse: Floats) -> None:
        with self._fine.lend() as fine:
            fill(fine)
            filtering = self._response[::-1].copy(), self._gains, -1.0 if horizontal else 1.0
            resample(fine, self.sites.meridian, *filtering, self.rings.meridian, coarse)
