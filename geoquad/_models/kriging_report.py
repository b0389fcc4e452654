"""`KrigingReport`: what `krige` estimated from its data."""

from dataclasses import dataclass, field

import numpy as np

from geoquad._base.arrays import Ints
from geoquad._models.fit_report import summary

_UNITS = (("years", 1), ("days", 365.25), ("hours", 8766), ("minutes", 525_960))


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class KrigingReport:
    """What `krige` did and estimated. Printing it gives a summary. What does not apply is None.

    Attributes
    ----------
    sites, dropped
        Values used, and values left out for a missing value, error or time.
    copies
        Of those used, the exact duplicates of an earlier row. They count once.
    noise
        The noise's standard deviation (the square root of the nugget), as an RMS over the data.
    reduced_chi_square
        Where errors are given: the estimated noise variance over the stated one.
    passing, lifetime
        The transient component's standard deviation, and its correlation half-life in years: the
        lag at which its correlation at one place falls to ½.
    anisotropy, azimuth
        The ratio of the longest correlation range to the shortest, and the direction of the
        longest in degrees east of north. Both apply at a region's centre, or at the equator.
    untimed_tracks
        Whether the sites lie along tracks and have no times.
    outliers
        Indices, into the values given, of those that a robust fit rejected.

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
            rows["copies"] = f"{self.copies:,} exact duplicate rows, counted once"
        rows["noise"] = f"{self.noise:.4g}"
        if self.reduced_chi_square is not None:
            rows["errors"] = f"reduced chi-square {self.reduced_chi_square:.3g}"
        if self.lifetime is not None:
            name, count = next((u for u in _UNITS if self.lifetime * u[1] > 2), _UNITS[-1])
            rows["transient"] = (
                f"{self.passing:.4g}, correlation half-life {self.lifetime * count:.3g} {name}; "
                "maps show the static component"
            )
        if self.anisotropy is not None:
            rows["range"] = f"anisotropy {self.anisotropy:.2g} along azimuth {self.azimuth:.0f}"
        if self.untimed_tracks:
            rows["tracks"] = "no times were given, so a field that changes will show as stripes"
        if len(self.outliers):
            rows["outliers"] = f"{len(self.outliers):,} left out"
        return summary(rows)
