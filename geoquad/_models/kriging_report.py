"""What `krige` learned of its data."""

from dataclasses import dataclass, field

import numpy as np

from geoquad._base.arrays import Ints
from geoquad._models.fit_report import summary

_UNITS = (("years", 1), ("days", 365.25), ("hours", 8766), ("minutes", 525_960))


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class KrigingReport:
    """What `krige` did and learned. Printing it gives a summary. What does not apply is None.

    Attributes
    ----------
    sites, dropped
        Values used, and values left out for a missing value, error or time.
    copies
        Of those used, the rows that repeat an earlier one exactly. They count once.
    noise
        The standard deviation of the noise in a value, as a root mean square over the data.
    reduced_chi_square
        Where errors are given: the variance of the noise, as a multiple of what they state.
    passing, lifetime
        The passing part's standard deviation, and the years in which half of its correlation at
        one place is lost.
    anisotropy, azimuth
        How many times further the field is correlated along one direction than across it, and
        that direction in degrees east of north. They hold in a region's middle, or at the equator.
    untimed_tracks
        Whether the sites lie along tracks and have no times.
    outliers
        Indices, into the values given, of those that a robust fit left out.

    Examples
    --------
    >>> import geoquad as gq
    >>> sites = gq.Sites.random(300, seed=1)
    >>> gq.krige(sites, sites.lat).report
    <KrigingReport: 300 sites>
    """

    sites: int
    dropped: int = 0
    copies: int = 0
    noise: float
    reduced_chi_square: float | None = None
    passing: float | None = None
    lifetime: float | None = None
    anisotropy: float | None = None
    azimuth: float | None = None
    untimed_tracks: bool = False
    outliers: Ints = field(default_factory=lambda: np.empty(0, np.int64))

    def __repr__(self) -> str:
        return f"<KrigingReport: {self.sites:,} sites>"

    def __str__(self) -> str:
        rows = {"sites": f"{self.sites:,} used, {self.dropped:,} dropped"}
        if self.copies:
            rows["copies"] = f"{self.copies:,} rows repeat others exactly, and count once"
        rows["noise"] = f"{self.noise:.4g}"
        if self.reduced_chi_square is not None:
            rows["errors"] = f"reduced chi-square {self.reduced_chi_square:.3g}"
        if self.lifetime is not None:
            name, count = next((u for u in _UNITS if self.lifetime * u[1] > 2), _UNITS[-1])
            rows["passing"] = (
                f"{self.passing:.4g}, half gone in {self.lifetime * count:.3g} {name}; "
                "maps leave it out"
            )
        if self.anisotropy is not None:
            rows["grain"] = f"{self.anisotropy:.2g} times longer along azimuth {self.azimuth:.0f}"
        if self.untimed_tracks:
            rows["tracks"] = "no times were given, so a field that changes will show as stripes"
        if len(self.outliers):
            rows["outliers"] = f"{len(self.outliers):,} left out"
        return summary(rows)
