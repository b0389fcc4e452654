"""Time bases: the functions of time that multiply blocks of coefficients."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import BSpline
from scipy.special import eval_legendre, roots_legendre

from geoquad._base.arrays import Floats, Ints
from geoquad._models.magnetic.history import History
from geoquad._models.magnetic.shells import Nodes

_AT_THE_ENDS = 0.1  # Per year squared.


@dataclass(frozen=True)
class Polynomials:
    """The first `count` Legendre polynomials over a span of years: 1 is constant, 2 is linear."""

    count: int
    years: tuple[float, float]
    """Infinite if the data have no times."""

    @property
    def instants(self) -> Nodes:
        """Times that interpolate the product of two of the functions."""
        return Nodes(-1.0, 1.0, 2 * self.count - 1)

    @property
    def mean_squares(self) -> Floats:
        """Each function's mean square over the span."""
        return 1 / (2 * np.arange(self.count) + 1.0)

    def scaled(self, years: Floats) -> Floats:
        """Return times that run from −1 to 1 over the span."""
        start, end = self.years
        return (2 * years - (start + end)) / (end - start) if self.count > 1 else years

    def at(self, instant: float) -> Floats:
        """Return each function's value at a scaled time."""
        return eval_legendre(np.arange(self.count), instant)

    @property
    def history(self) -> History:
        """The functions as snapshots. A constant one is dated to the middle of the span."""
        if self.count == 1:
            return History(np.ones((1, 1)), np.array([sum(self.years) / 2]), 1)
        values = np.array([self.at(instant) for instant in np.linspace(-1, 1, self.count)])
        return History(values, np.linspace(*self.years, self.count), self.count)


@dataclass(frozen=True)
class Splines:
    """Splines of an `order`, between the multiples `first` and `last` of a `spacing` in years.

    The functions are not the B-splines themselves, but those combinations of them that are
    orthonormal over the span, and whose roughnesses add up too. So every prior stays diagonal.
    """

    order: int
    spacing: float
    first: int
    last: int

    @property
    def count(self) -> int:
        """The number of functions."""
        return self.last - self.first + self.order - 1

    @property
    def breaks(self) -> Floats:
        """The knots, in years."""
        return self.spacing * np.arange(self.first, self.last + 1.0)

    @cached_property
    def _b_splines(self) -> BSpline:
        knots = np.pad(self.breaks, self.order - 1, mode="edge")
        return BSpline(knots, np.eye(self.count), self.order - 1)

    def b_splines(self, years: Floats) -> tuple[Ints, Floats]:
        """Return each time's interval, and the values of the B-splines from that number on."""
        inside = np.clip(years, *self.breaks[[0, -1]])
        matrix = BSpline.design_matrix(inside, self._b_splines.t, self.order - 1)
        return matrix.indices[:: self.order].astype(np.int64), matrix.data.reshape(-1, self.order)

    @cached_property
    def modes(self) -> tuple[Floats, Floats]:
        """The functions' B-spline coefficients in columns, and their roughnesses, rising from 0.

        Roughness is the mean square of the third derivative, plus a tenth of the second's square
        at each end. Below order 4, it is that of the highest derivative there is.
        """
        (nodes, weights), splines = roots_legendre(self.order), self._b_splines
        years = (self.breaks[:-1, None] + self.spacing * (nodes + 1) / 2).ravel()
        roots = np.sqrt(np.resize(weights, len(years)) * self.order / (2 * len(years)))[:, None]
        derivative = min(3, self.order - 1)
        rough = roots * splines(years, derivative)
        if derivative == 3:
            rough = np.vstack([rough, np.sqrt(_AT_THE_ENDS) * splines(self.breaks[[0, -1]], 2)])
        # In orthonormal coordinates, start from the constant and the line, which cost nothing.
        orthonormal, upper = np.linalg.qr(roots * splines(years))
        free = roots * np.vander(years - years.mean(), min(derivative, 2), increasing=True)
        turn = np.linalg.qr(orthonormal.T @ free, mode="complete")[0]
        smooth, rest = np.hsplit(np.linalg.solve(upper, turn), [free.shape[1]])
        _, sizes, directions = np.linalg.svd(rough @ rest, full_matrices=False)
        modes = np.hstack([smooth, rest @ directions[::-1].T])
        modes[:, 0] = 1
        return modes, np.append(np.zeros(free.shape[1]), sizes[::-1] ** 2)

    @property
    def history(self) -> History:
        """The functions as snapshots."""
        return History.sampled(
            lambda year: self._b_splines(year) @ self.modes[0], self.breaks, self.order
        )
