"""`TimeSeries`: numbers in time, with their trend and their annual cycle."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import matmul_toeplitz

from geoquad._base.arrays import Floats
from geoquad._base.checks import as_floats, require_shape
from geoquad._base.digits import plus_minus
from geoquad._base.errors import GeoquadError
from geoquad._base.times import Dates, as_years

_MOST_INFLATION = 25.0  # The largest variance inflation factor allowed for a term.
_MOST_CORRELATION = 0.95
_LEFT_OUT = {
    2: (),
    1: ("The times cannot determine a semiannual term, so it is left out.",),
    0: ("The times cannot determine the seasonal terms, so they are left out.",),
}


@dataclass(frozen=True, repr=False)
class Estimate:
    """A number, the standard deviation of its error if that is known, and what was assumed."""

    value: float
    uncertainty: float | None
    units: str
    notes: tuple[str, ...]

    def __float__(self) -> float:
        return self.value

    def __str__(self) -> str:
        known = self.uncertainty
        number = f"{self.value:.6g}" if known is None else plus_minus(self.value, known)
        return "\n".join([f"{number} {self.units}".strip(), *self.notes])

    def __repr__(self) -> str:
        return f"<Estimate: {self}>"


@dataclass(frozen=True, eq=False, repr=False)
class TimeSeries:
    """Values in time, such as the means of a `ModelSeries`.

    `trend` and `annual_amplitude` come from one unweighted least-squares fit of a constant, a
    trend, and annual and semiannual terms. Each has a ``value``, an ``uncertainty``, ``units`` and
    ``notes``. The uncertainty comes from the residuals, and allows for their lag-one
    autocorrelation where that is significant.

    Attributes
    ----------
    time, value, units
        UTC ``datetime64``, and a number for each. NaN is left out of the fit.
    uncertainty
        The values' standard deviations; None if they are unknown.

    Examples
    --------
    >>> import numpy as np
    >>> import geoquad as gq
    >>> gq.TimeSeries(np.arange("2020-01", "2022-01", dtype="M8[M]"), np.arange(24.0), units="mm")
    <TimeSeries: 24 values, mm>
    """

    time: Dates
    value: Floats
    uncertainty: Floats | None = None
    units: str = ""

    def trend(self) -> Estimate:
        """Return the rate of change, per year.

        Examples
        --------
        >>> import numpy as np
        >>> import geoquad as gq
        >>> time = np.arange("2020-01", "2022-01", dtype="M8[M]")
        >>> round(gq.TimeSeries(time, np.arange(24.0)).trend().value, 1)
        12.0
        """
        terms, covariance, notes = self._regression()
        error = None if covariance is None else float(np.sqrt(covariance[1, 1]))
        return Estimate(float(terms[1]), error, f"{self.units or 1}/yr", notes)

    def annual_amplitude(self) -> Estimate:
        """Return the amplitude of the annual term: half its range.

        Examples
        --------
        >>> import numpy as np
        >>> import geoquad as gq
        >>> time = np.arange("2020-01", "2022-01", dtype="M8[M]")
        >>> series = gq.TimeSeries(time, 3 * np.sin(np.arange(24) * np.pi / 6))
        >>> round(series.annual_amplitude().value, 1)
        3.0
        """
        terms, covariance, notes = self._regression()
        if len(terms) < 4:
            raise GeoquadError(
                "These times cannot determine an annual cycle. Give a year or more, with values "
                "in three seasons or more."
            )
        amplitude, phase = float(np.hypot(*terms[2:4])), np.arctan2(terms[3], terms[2])
        along = np.array([np.cos(phase), np.sin(phase)])
        error = None if covariance is None else float(np.sqrt(along @ covariance[2:4, 2:4] @ along))
        return Estimate(amplitude, error, self.units, notes)

    def _regression(self) -> tuple[Floats, Floats | None, tuple[str, ...]]:
        """Return the constant, the trend and the seasonal terms; their covariance; and notes."""
        years, values = np.ravel(as_years(self.time)), as_floats(self.value, "value")
        require_shape(values, years.shape, "The values of a series")
        rows = np.flatnonzero(np.isfinite(years) & np.isfinite(values))
        rows = rows[np.argsort(years[rows], kind="stable")]
        years, values = years[rows], values[rows]
        if len(np.unique(years)) < 2:
            raise GeoquadError("A trend needs values at two times or more. Give a longer series.")
        cycles = next((count for count in (2, 1) if _determines(years, count)), 0)
        design, notes = _design(years, cycles), _LEFT_OUT[cycles]
        inverse: Floats = np.linalg.pinv(design).astype(float)
        terms = inverse @ values
        if len(values) > len(terms):
            residuals = values - design @ terms
            if lag_one := _autocorrelation(residuals, values):
                notes += (
                    f"The uncertainty allows for a lag-one autocorrelation of {lag_one:.2f}.",
                )
            spread = _correlated(inverse, lag_one)
            freedom = len(values) - np.sum(spread * design.T)
            return terms, residuals @ residuals / freedom * spread @ inverse.T, notes
        if self.uncertainty is None:
            return terms, None, notes
        return terms, inverse * np.asarray(self.uncertainty)[rows] ** 2 @ inverse.T, notes

    def __len__(self) -> int:
        return len(self.value)

    def __repr__(self) -> str:
        units = f", {self.units}" if self.units else ""
        return f"<TimeSeries: {len(self):,} values{units}>"


def _design(years: Floats, cycles: int) -> Floats:
    phases = (2 * np.pi * count * (years % 1) for count in range(1, cycles + 1))
    seasonal = [wave(phase) for phase in phases for wave in (np.cos, np.sin)]
    return np.column_stack([np.ones(len(years)), years - years.mean(), *seasonal])


def _determines(years: Floats, cycles: int) -> bool:
    """Tell whether the terms are far from collinear, and a degree of freedom is left."""
    design = _design(years, cycles) * [1, 1 / years.std(), *[np.sqrt(2)] * 2 * cycles]
    if len(design) <= design.shape[1]:
        return False
    _, sizes, axes = np.linalg.svd(design / np.sqrt(len(design)), full_matrices=False)
    inflation = np.sum((axes / np.maximum(sizes, 1e-9)[:, None]) ** 2, axis=0)
    return bool(inflation.max() <= _MOST_INFLATION)


def _autocorrelation(residuals: Floats, values: Floats) -> float:
    """Return the residuals' lag-one autocorrelation, or 0 unless it is significantly positive."""
    if np.abs(residuals).max() <= 1e-12 * np.abs(values).max():
        return 0.0
    found = float(residuals[1:] @ residuals[:-1] / (residuals @ residuals))
    return min(found, _MOST_CORRELATION) if found > 2 / np.sqrt(len(residuals)) else 0.0


def _correlated(rows: Floats, lag_one: float) -> Floats:
    """Multiply rows by the correlation matrix of a first-order autoregression."""
    return matmul_toeplitz(lag_one ** np.arange(rows.shape[1]), rows.T).T
