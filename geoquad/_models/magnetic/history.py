"""Gauss coefficients as piecewise polynomials in time."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from geoquad._base.arrays import Floats, Ints
from geoquad._base.checks import as_finite
from geoquad._base.errors import GeoquadError
from geoquad._base.times import as_years
from geoquad._transforms.coefficients import as_coefficients, harmonics_only


@dataclass(frozen=True, eq=False)
class History:
    """Snapshots at epochs, as an SHC file holds them.

    Each run of `order` epochs, sharing its ends with its neighbours, fixes one polynomial. With
    order 1, a snapshot holds until the next. A single snapshot holds for all time.
    """

    snapshots: Floats
    """(epochs, 2, n+1, n+1)."""
    epochs: Floats
    """Rising decimal years; NaN for a static model of no particular date."""
    order: int
    differentiated: bool = False
    """Whether it stands for the rate of change of these polynomials."""

    @classmethod
    def sampled(cls, function: Callable[[float], Floats], breaks: Floats, order: int) -> "History":
        """Tabulate a continuous piecewise polynomial of order 2 or more."""
        epochs = np.append(
            np.linspace(breaks[:-1], breaks[1:], order - 1, endpoint=False).T, breaks[-1]
        )
        return cls(np.array([function(epoch) for epoch in epochs]), epochs, order)

    @property
    def static(self) -> bool:
        """Whether the coefficients never change."""
        return len(self.epochs) == 1

    @property
    def breaks(self) -> Floats:
        """The epochs at which one polynomial gives way to the next."""
        return self.epochs[:: max(self.order - 1, 1)]

    def piece(self, years: Floats) -> Ints:
        """Return the number of the polynomial that holds at each time, or of the nearest."""
        last = len(self.breaks) - min(self.order, 2)
        return np.clip(np.searchsorted(self.breaks, years, side="right") - 1, 0, last)

    def at(self, year: float, piece: int | None = None, *, rate: bool = False) -> Floats:
        """Return the coefficients, or their rate of change per year."""
        rate |= self.differentiated
        first = (int(self.piece(np.array(year))) if piece is None else piece) * max(
            self.order - 1, 1
        )
        if self.order == 1:
            return self.snapshots[first] * (not rate)
        offsets, weights = self.epochs[first : first + self.order] - year, []
        for k, offset in enumerate(offsets):
            others = np.delete(offsets, k)
            slope = Polynomial.fromroots(others).coef[1] if rate else np.prod(-others)
            weights.append(slope / np.prod(offset - others))
        # Changes from the nearest snapshot keep constant terms, and the epochs themselves, exact.
        snapshots = self.snapshots[first : first + self.order]
        nearest = snapshots[np.argmin(np.abs(offsets))]
        return nearest * (not rate) + np.einsum("t,t...", weights, snapshots - nearest)

    def scaled(self, factors: Floats) -> "History":
        """Multiply degree ℓ by factors[ℓ], and drop the degrees beyond them."""
        kept = self.snapshots[..., : len(factors), : len(factors)]
        return replace(self, snapshots=kept * factors[:, None])

    def plus(self, other: "History") -> "History":
        """Add coefficients of the same degree, over the time that both span."""
        if self.static or other.static:
            varying = other if self.static and not other.static else self
            return History(self.snapshots + other.snapshots, varying.epochs, varying.order)
        start, end = max(self.epochs[0], other.epochs[0]), min(self.epochs[-1], other.epochs[-1])
        if start >= end or 1 in (self.order, other.order):
            raise GeoquadError(
                "These models share no span of time, or one changes in jumps. "
                "Take both at one date with .at(time) first."
            )
        breaks = np.unique(np.clip(np.append(self.breaks, other.breaks), start, end))
        breaks = breaks[np.append(True, np.diff(breaks) > 1e-7)]
        return History.sampled(
            lambda year: self.at(year) + other.at(year), breaks, max(self.order, other.order)
        )


def as_history(gauss: ArrayLike, epochs: ArrayLike | None, order: int) -> History:
    """Check snapshots of coefficients, and their epochs."""
    array = as_finite(gauss, "gauss", "Use zero for a term that is absent.")
    snapshots = array if array.ndim == 4 and len(array) else array[None]
    as_coefficients(snapshots[0])
    years = (
        np.array([np.nan]) if epochs is None else as_finite(as_years(epochs), "epochs").flatten()
    )
    order = 1 if len(snapshots) == 1 else order
    if len(years) != len(snapshots) or np.any(np.diff(years) <= 0):
        raise GeoquadError(
            f"Give {len(snapshots)} increasing epochs, one for each set of coefficients."
        )
    if (len(years) - 1) % max(order - 1, 1):
        raise GeoquadError(
            f"Polynomials of order {order} need 1 + a multiple of {order - 1} epochs, not "
            f"{len(years)}."
        )
    return History(harmonics_only(snapshots), years, order)
