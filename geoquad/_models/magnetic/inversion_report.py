"""How a magnetic model was made, and how well it fits."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from geoquad._base.arrays import Ints
from geoquad._models.fit_report import summary

COMPONENTS = ("north", "east", "centre", "intensity")


class ResidualBin(NamedTuple):
    """The residuals of one component in a band of latitude, or in a span of decimal years.

    Examples
    --------
    >>> import geoquad as gq
    >>> simulated = gq.simulate(gq.read_model("igrf14").at(2020), count=2000)
    >>> gq.invert(simulated, degree=13).report.residuals[0][:4]
    ('north', 'latitude', -90.0, -80.0)
    """

    component: str
    by: str
    start: float
    end: float
    values: int
    mean: float
    rms: float


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class InversionReport:
    """What `invert` did. Printing it gives a summary.

    Attributes
    ----------
    degree, min_degree, external_degree, secular_degree, damping, order
        The options. An estimated `damping` is given as the value that halves the same degree.
    knot_spacing, spline_degree, spline_order, time_damping
        Likewise, or None without splines. An estimated `time_damping` is the middle degree's.
    sites, dropped
        Rows used, and rows left out for lack of a value, a radius or a time.
    rms_residual, rms_north, rms_east, rms_centre, rms_intensity
        The returned model's misfit in `units`, outliers included; None for an unused component.
    residuals
        The same by latitude and by time, as `ResidualBin` rows. `plot_residuals` draws them.
    reduced_chi_square
        Where errors are given: the mean of (residual/error)², allowing for the coefficients.
    ring_current
        The factor by which the ring current's index is scaled, if one was given.
    steps, converged
        Solver steps, and whether every solver met its tolerance.
    outliers
        Indices of the rows in which a robust fit left a component out.

    Examples
    --------
    >>> import geoquad as gq
    >>> simulated = gq.simulate(gq.read_model("igrf14").at(2020), count=2000)
    >>> gq.invert(simulated, degree=3).report.converged
    True
    """

    degree: int
    min_degree: int
    external_degree: int
    secular_degree: int
    damping: float
    order: int | None = None
    sites: int
    dropped: int
    rms_residual: float
    rms_north: float | None = None
    rms_east: float | None = None
    rms_centre: float | None = None
    steps: int
    converged: bool
    outliers: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    units: str = "nT"
    knot_spacing: float | None = None
    spline_degree: int | None = None
    spline_order: int | None = None
    time_damping: float | None = None
    rms_intensity: float | None = None
    residuals: tuple[ResidualBin, ...] = ()
    reduced_chi_square: float | None = None
    ring_current: float | None = None

    def __repr__(self) -> str:
        return (
            f"<InversionReport: degrees {self.min_degree} to {self.degree}, {self.sites:,} sites>"
        )

    def __str__(self) -> str:
        extras = {
            "external to degree": self.external_degree,
            "secular variation to degree": self.secular_degree,
            "damping": self.damping,
            "filter order": self.order,
        }
        model = [f"degrees {self.min_degree} to {self.degree}"]
        model += [f"{label} {value:.3g}" for label, value in extras.items() if value]
        misfits = {name: getattr(self, f"rms_{name}") for name in COMPONENTS}
        rows = {
            "sites": f"{self.sites:,} used, {self.dropped:,} dropped",
            "model": ", ".join(model),
            "solver": f"{self.steps:,} steps" + ("" if self.converged else ", NOT CONVERGED"),
            "misfit": "RMS "
            + ", ".join(f"{k} {v:.4g}" for k, v in misfits.items() if v is not None)
            + f" {self.units}",
        }
        if self.knot_spacing:
            rows["splines"] = (
                f"of order {self.spline_order} to degree {self.spline_degree}, knots every "
                f"{self.knot_spacing:g} yr, time damping {self.time_damping:.3g}"
            )
        if self.ring_current is not None:
            rows["ring"] = f"{self.ring_current:.4g} times the index"
        if self.reduced_chi_square is not None:
            rows["errors"] = f"reduced chi-square {self.reduced_chi_square:.3g}"
        if len(self.outliers):
            rows["outliers"] = f"in {len(self.outliers):,} rows"
        return summary(rows)
