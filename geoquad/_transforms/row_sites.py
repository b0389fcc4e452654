"""Sites on the rows of a grid, which need no sort, no fine grid and no patches."""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial

import numpy as np

from geoquad._base.arrays import Floats, Ints, read_only
from geoquad._kernels import rows
from geoquad._kernels.fft import ELEMENT
from geoquad._sites.rows import RowLayout
from geoquad._transforms.fourier import fast_length, plan_fourier
from geoquad._transforms.placement import Filler, WeightedValues, meridian_through, summed
from geoquad._transforms.window import Window

_ONE = read_only(np.ones((1, 1)))


class RowSites:
    """A `Placement` that interpolates each order to the rows' latitudes, and sums along them."""

    windowed_orders = False

    def __init__(self, layout: RowLayout, count: int, window: Window) -> None:
        self.layout, self.count, self.window = layout, count, window
        self.meridian = meridian_through(layout.lat, window)
        self._tables: dict[int, rows.Rows] = {}

    def _rows(self, spectra: Floats) -> rows.Rows:
        if (degree := spectra.shape[1] - 1) not in self._tables:
            self._tables[degree] = _tabulate(self.layout, degree)
        return self._tables[degree]

    def _project(self, weights: Floats, table: Floats, field: int, spectra: Floats) -> None:
        rows.project(self._rows(spectra), weights, table, field, spectra)

    def spread(self, data: WeightedValues, *, weights_too: bool = False) -> Iterator[Filler]:
        """See `Placement`."""
        for field in range(data.table.shape[1]):
            yield partial(self._project, *data, field)
        if weights_too:
            yield partial(self._project, data.weights, _ONE, 0)

    def evaluate(
        self, spectra: Iterator[Floats], count: int, data: WeightedValues, results: Floats
    ) -> Floats:
        """See `Placement`."""
        misfits = np.zeros((count, len(self.meridian.samples), 3, 8))
        for field, own in enumerate(misfits):
            rows.synthesize(one := next(spectra), self._rows(one), *data, field, _ONE, results, own)
        return summed(np.abs(misfits).transpose(1, 3, 0, 2).reshape(-1, count, 3))


def row_cost(layout: RowLayout, degree: int) -> int:
    """Return the work of one pass, in cells of a fine grid."""
    length, direct = _length(layout, degree)
    return len(layout.lat) * (layout.columns + length * (1 if direct else 2))


def _length(layout: RowLayout, degree: int) -> tuple[int, bool]:
    """Return the length of the transforms, and whether one round the circle is the quicker."""
    period, padded = layout.period, fast_length(layout.columns + 2 * degree + 1)
    if period and 1 < period <= 2 * padded and period == fast_length(period):
        return period, True
    return padded, False


def _phases(turn: Fraction, multiples: Ints) -> np.ndarray:
    """Return exp(2πi·turn·multiple). Integers drop the whole turns, so no digit is lost."""
    whole, rest = divmod(turn % 1 * 2**64, 1)
    wrapped = (multiples.astype(np.uint64) * np.uint64(whole)).astype(np.int64)
    return np.exp(2j * np.pi * 2.0**-64 * (wrapped + multiples * float(rest)))


def _tabulate(layout: RowLayout, degree: int) -> rows.Rows:
    length, direct = _length(layout, degree)
    fourier, orders = plan_fourier(length), np.r_[: degree + 1, -degree:0]
    before = _phases(Fraction(layout.west) / 360, orders)
    places, response, after = fourier.slots[orders % length], before[:0], before[:0]
    if not direct:
        half_step, lags = layout.step / 720, np.arange(-degree, length - degree)
        places, response = ELEMENT * (-orders % length), np.empty(length, complex)
        before *= _phases(half_step, orders**2)
        chirp = np.roll(_phases(-half_step, lags**2), -degree)
        response[fourier.slots // ELEMENT] = np.fft.fft(chirp, norm="forward")
        after = _phases(half_step, np.arange(layout.columns) ** 2)
    sites = np.empty((0, 0), np.int32) if layout.sites is None else layout.sites
    factors = (array.view(float) for array in (before, response, after))
    return rows.Rows(len(layout.lat), layout.columns, sites, fourier, places, *factors)
