"""How a magnetic model was made, and how well it fits."""

from dataclasses import dataclass, field

import numpy as np

from geoquad._base.arrays import Ints
from geoquad._models.fit_report import summary


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class InversionReport:
    """What `invert` did. Printing it gives a summary.

    Attributes
    ----------
    degree, min_degree, external_degree, secular_degree, damping, order
        The options.
    sites, dropped
        Rows used, and rows left out for want of a value, a radius or a time.
    rms_residual, rms_north, rms_east, rms_centre
        The returned model's misfit in `units`, outliers included; None for an unused component.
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
        model += [f"{label} {value:g}" for label, value in extras.items() if value]
        misfits = {"north": self.rms_north, "east": self.rms_east, "centre": self.rms_centre}
        rows = {
            "sites": f"{self.sites:,} used, {self.dropped:,} dropped",
            "model": ", ".join(model),
            "solver": f"{self.steps:,} steps" + ("" if self.converged else ", NOT CONVERGED"),
            "misfit": "RMS "
            + ", ".join(f"{k} {v:.4g}" for k, v in misfits.items() if v is not None)
            + f" {self.units}",
        }
        if len(self.outliers):
            rows["outliers"] = f"in {len(self.outliers):,} rows"
        return summary(rows)
