"""`KrigingReport`: what `krige` estimated from its data."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from geoquad._base.arrays import Ints
from geoquad._base.digits import plus_minus
from geoquad._models.fit_report import summary

_UNITS = (("years", 1), ("days", 365.25), ("hours", 8766), ("minutes", 525_960))


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class KrigingReport:
    """What `krige` or `krige_potential` estimated. What does not apply is None.

    Printing it gives a summary.

    Attributes
    ----------
    sites, dropped
        Values used, and values left out for a missing value, error, time or covariate.
    copies
        Of those used, the copies of an earlier row, at or very near its place. They count once.
    noise
        The noise's standard deviation in the data's units, as an RMS over the data.
    nugget
        A typical value's noise variance, on the transformed scale, as in the variogram.
    transform
        ``"none"``, ``"sqrt"``, ``"log"`` or another Box–Cox exponent λ. The transformed scale is
        that of (y^λ − 1)/λ, or of the natural logarithm.
    slopes, slope_errors
        By name: the change on that scale for a unit of each covariate, and its standard deviation.
    cross_validation_rms, held_out
        The RMS error, in the data's units, of predicting held-out values; and whether whole
        ``"runs"`` along lines were held out, or single ``"sites"``.
    line_factor
        What variances between survey lines are multiplied by, so that held-out runs fit them.
    reduced_chi_square
        Where errors are given: the estimated noise variance over the stated one.
    passing, lifetime
        The transient component's standard deviation, and its correlation half-life in years: the
        lag at which its correlation at one place falls to ½.
    anisotropy, azimuth
        The ratio of the longest correlation range to the shortest, and the direction of the
        longest in degrees east of north. Both apply at a region's centre, or at the equator.
    lowest_datum, highest_datum, lowest_altitude
        For a potential field, in km: the data's altitudes, and the limit of downward continuation.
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
    nugget: float | None = None
    transform: str | float = "none"
    slopes: dict[str, float] = field(default_factory=dict)
    slope_errors: dict[str, float] = field(default_factory=dict)
    cross_validation_rms: float | None = None
    held_out: str | None = None
    line_factor: float | None = None
    reduced_chi_square: float | None = None
    passing: float | None = None
    lifetime: float | None = None
    anisotropy: float | None = None
    azimuth: float | None = None
    lowest_datum: float | None = None
    highest_datum: float | None = None
    lowest_altitude: float | None = None
    untimed_tracks: bool = False
    outliers: Ints = field(default_factory=lambda: np.empty(0, np.int64))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"slopes": {}, "slope_errors": {}} | state)  # Older pickles have none.

    @property
    def scale_name(self) -> str:
        """The transform in words; empty if there is none."""
        if isinstance(self.transform, str):
            return {"none": "", "log": "logarithm", "sqrt": "square root"}[self.transform]
        return "cube root" if self.transform == 1 / 3 else f"Box–Cox, exponent {self.transform:.3g}"

    @property
    def scale_label(self) -> str:
        """The transformed values, for an axis; empty if there is no transform."""
        if self.transform in ("none", "log"):
            return "natural logarithm" if self.transform == "log" else ""
        return f"Box–Cox, λ = {0.5 if self.transform == 'sqrt' else self.transform:.2g}"

    def __repr__(self) -> str:
        return f"<KrigingReport: {self.sites:,} sites>"

    def __str__(self) -> str:
        rows = {"sites": f"{self.sites:,} used, {self.dropped:,} dropped"}
        if self.copies:
            rows["copies"] = f"{self.copies:,} duplicate rows, counted once"
        if scale := self.scale_name:
            rows["transform"] = f"{scale}; results are in the data's units"
        if self.slopes:
            rows["slopes"] = "; ".join(
                f"{name} {plus_minus(slope, self.slope_errors[name])}"
                for name, slope in self.slopes.items()
            ) + (", on the transformed scale" if scale else "")
        if self.lowest_altitude is not None:
            rows["altitudes"] = (
                f"{self.lowest_datum:.4g} to {self.highest_datum:.4g} km; the field continues down "
                f"to {self.lowest_altitude:.4g} km"
            )
        rows["noise"] = f"{self.noise:.4g}"
        if self.cross_validation_rms is not None:
            held = "whole runs along the lines" if self.held_out == "runs" else "single sites"
            rows["held out"] = (
                f"cross-validated RMS error {self.cross_validation_rms:.4g}, by {held}"
            )
        if (self.line_factor or 1) > 1.1:
            rows["lines"] = (
                f"error bars between them widened {(self.line_factor or 1) ** 0.5:.2g} times"
            )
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
