"""How a model was made, and how well it fits."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from geoquad._base.arrays import Ints


class Trial(NamedTuple):
    """A candidate degree, with its damping and its RMS error at held-out sites.

    The error is predicted by the estimated spectrum, or measured by cross-validation.

    Examples
    --------
    >>> import geoquad as gq
    >>> sites = gq.Sites.random(50, seed=1)
    >>> gq.fit(sites, sites.lat, method="least-squares").report.curve[0].degree
    1
    """

    degree: int
    damping: float
    error: float


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Report:
    """What `fit` did. Printing it gives a summary. A field that does not apply is None.

    Attributes
    ----------
    method, degree, order, damping
        What was fitted. `order` is None for least squares and for a filter of the user's own.
        An estimated `damping` is given as the numeric one that would halve the same degree.
    sites, dropped
        Values used, and values left out as NaN, infinite or masked.
    rms_residual, max_residual
        Of data minus model, over all values used, outliers included.
    quadrature_degree, quadrature_error, absolute_sum, negative_weights
        The rule's degree, measured error, Σ|w| and count of negative weights.
    virtual_sites
        Sites added to fill gaps; 0 if nothing was filled.
    coverage
        The fraction of the sphere that the data cover.
    steps, converged
        Solver iterations, and whether every solver met its tolerance.
    folds, curve
        How the choice was made: ``"auto"`` by the estimated spectrum, or the folds of a
        cross-validation. The trials are (degree, damping, error).
    outliers
        Indices, into the values given, of those that a robust fit rejected.
    noise
        The noise's standard deviation, where the standard error had to estimate it.
    reduced_chi_square
        Where errors are given: the sum of (residual/error)², over its value for correct errors.

    Examples
    --------
    >>> import geoquad as gq
    >>> sites = gq.Sites.random(2000, seed=1)
    >>> model = gq.fit(sites, sites.xyz[:, 2], 8)
    >>> model.report
    <Report: localized, degree 8, 2,000 sites>
    """

    method: str
    degree: int
    order: int | None = None
    damping: float = 0.0
    sites: int
    dropped: int = 0
    rms_residual: float
    max_residual: float
    quadrature_degree: int | None = None
    quadrature_error: float | None = None
    absolute_sum: float | None = None
    negative_weights: int | None = None
    virtual_sites: int = 0
    coverage: float = 1.0
    steps: int = 0
    converged: bool = True
    folds: str | None = None
    curve: tuple[Trial, ...] = ()
    outliers: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    noise: float | None = None
    reduced_chi_square: float | None = None

    def __repr__(self) -> str:
        return f"<Report: {self.method}, degree {self.degree}, {self.sites:,} sites>"

    def __str__(self) -> str:
        method = f"{self.method}, degree {self.degree}"
        method += f", filter h{self.order}" if self.order and self.method == "localized" else ""
        method += f", damping {self.damping:.2g}" if self.damping and not self.virtual_sites else ""
        rows = {"sites": f"{self.sites:,} used, {self.dropped:,} dropped", "method": method}
        if self.curve:
            error = next(trial.error for trial in self.curve if trial.degree == self.degree)
            rows["choice"] = (
                f"by the estimated spectrum: held-out RMS about {error:.3g}"
                if self.folds == "auto"
                else f"cross-validated on {self.folds} folds: held-out RMS {error:.4g}"
            )
        if self.quadrature_degree is not None:
            rows["rule"] = (
                f"degree {self.quadrature_degree}, error {self.quadrature_error:.1e}, "
                f"sum |w| {self.absolute_sum:.4g}, {self.negative_weights:,} negative"
            )
        if self.virtual_sites:
            rows["gaps"] = (
                f"filled at {self.virtual_sites:,} virtual sites, damping {self.damping:.2g}"
            )
        if self.coverage < 1:
            rows["coverage"] = f"{min(self.coverage, 0.999):.1%} of the sphere; maps blank the rest"
        if len(self.outliers):
            rows["outliers"] = f"{len(self.outliers):,} left out"
        if self.noise is not None:
            rows["noise"] = f"{self.noise:.4g}, estimated from the residuals"
        if self.reduced_chi_square is not None:
            rows["errors"] = f"reduced chi-square {self.reduced_chi_square:.3g}"
        rows["solver"] = f"{self.steps:,} steps" + ("" if self.converged else ", NOT CONVERGED")
        rows["residual"] = f"RMS {self.rms_residual:.4g}, largest {self.max_residual:.4g}"
        return summary(rows)


def summary(rows: dict[str, str]) -> str:
    """Lay out labelled lines."""
    return "\n".join(f"{label:<10}{text}" for label, text in rows.items())
