"""Time bases: the functions of time that multiply blocks of coefficients."""

from dataclasses import dataclass

import numpy as np
from scipy.special import eval_legendre

from geoquad._base.arrays import Floats
from geoquad._models.magnetic.shells import Nodes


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

    def snapshots(self, coefficients: Floats) -> tuple[Floats, Floats | None]:
        """Return a model's snapshots and their epochs, from each function's coefficients."""
        if self.count == 1:
            dated = np.isfinite(self.years[0])
            return coefficients, np.array([sum(self.years) / 2]) if dated else None
        values = [self.at(instant) for instant in np.linspace(-1, 1, self.count)]
        return np.tensordot(values, coefficients, 1), np.linspace(*self.years, self.count)
