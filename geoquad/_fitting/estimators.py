"""The linear maps from values at fixed sites to packed coefficients."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geoquad._base.arrays import Floats, is_constant
from geoquad._base.errors import GeoquadError
from geoquad._fitting.holes import raster_rows, virtual_sites
from geoquad._fitting.least_squares import FULL_TOLERANCE, NormalEquations
from geoquad._quadrature.conjugate_gradients import Solution
from geoquad._quadrature.lsq import lsq_weights, step_budget
from geoquad._quadrature.weights import Weights
from geoquad._sites.raster import Raster
from geoquad._sites.sites import Sites
from geoquad._transforms.plans import AnyTransform, GramPlan, transform_at

PRIOR_TOLERANCE = 1e-13


class Design:
    """Sites with masses and a degree, and the work that every field on them can share.

    The masses sum to 1. A site of mass zero takes no part, but can still be evaluated.
    """

    def __init__(
        self, sites: Sites, masses: Floats, degree: int, plan: GramPlan | None = None
    ) -> None:
        self.sites, self.masses, self.degree, self._given_plan = sites, masses, degree, plan

    @cached_property
    def plan(self) -> GramPlan:
        """The plan for least squares."""
        return self._given_plan or GramPlan(self.sites, self.degree)

    @cached_property
    def transform(self) -> AnyTransform:
        """A transform alone, for σₙ without filling."""
        return (
            self._given_plan.transform
            if self._given_plan
            else transform_at(self.sites, self.degree)
        )

    @cached_property
    def equations(self) -> NormalEquations:
        """The normal equations."""
        gram, packing = self.plan.gram(self.masses), self.plan.transform.packing
        return NormalEquations(
            gram, packing, self.sites.dim, step_budget(self.degree, len(self.sites), self.sites.dim)
        )

    @cached_property
    def occupied(self) -> Raster:
        """The cells that hold a site that takes part."""
        taking_part = self.sites if self.masses.all() else self.sites[self.masses > 0]
        return Raster.occupied_by(taking_part, raster_rows(self.degree))

    @cached_property
    def stable_weights(self) -> Weights | None:
        """The exact rule of twice the degree, if it is stable."""
        return lsq_weights(self.sites, self.masses, 2 * self.degree, stable=True)

    @cached_property
    def filled_weights(self) -> Weights:
        """The rule of twice the degree on the sites, followed by virtual ones in the holes."""
        sites, masses = self.sites, self.masses
        if virtual := virtual_sites(self.occupied, self.degree):
            extra, extra_masses = virtual
            sites = Sites(lat=np.append(sites.lat, extra.lat), lon=np.append(sites.lon, extra.lon))
            masses = np.append(masses, extra_masses) / (1 + extra_masses.sum())
        if (weights := lsq_weights(sites, masses, 2 * self.degree)) is None:
            raise unfillable(self.degree)
        return weights

    def moments(self, values: Floats) -> Floats:
        """Return Σ mass·value·Y, packed."""
        if is_constant(self.masses):
            return self.plan.transform.adjoint(values) * self.masses[0]
        return self.plan.transform.adjoint(self.masses * values)

    def with_masses(self, masses: Floats) -> "Design":
        """Return the design for other masses, which need not sum to 1."""
        return Design(self.sites, masses / masses.sum(), self.degree, self.plan)


def _residuals(transform: AnyTransform, packed: Floats, values: Floats) -> Floats:
    fitted = transform.synthesis(packed)
    return np.subtract(values, fitted, out=fitted)


def unfillable(degree: int) -> GeoquadError:
    """Return the error for holes that filling did not mend."""
    return GeoquadError(
        f"Found no exact rule of degree {2 * degree} even with the holes filled: the sites are too "
        "clustered, or their errors too unequal. Use a lower degree, or least squares "
        "(method=, --method)."
    )


@dataclass(frozen=True)
class LeastSquares:
    """Damped least squares."""

    design: Design
    damping: float
    even: bool = False
    """Whether the sites are so even that the Gram matrix's rounding cannot be amplified."""

    @property
    def transform(self) -> AnyTransform:
        """The transform at the sites."""
        return self.design.plan.transform

    def estimate(
        self, values: Floats, tolerance: float = FULL_TOLERANCE
    ) -> tuple[Solution, Floats]:
        """Return the coefficients, and the residuals at the sites."""
        equations, moments = self.design.equations, self.design.moments(values)
        first = equations.solve(moments, self.damping, tolerance)
        residuals = _residuals(self.transform, first.vector, values)
        if self.even or tolerance > FULL_TOLERANCE:
            return first, residuals
        final = equations.refined(first, moments, self.design.moments(residuals), self.damping)
        return final, residuals if final is first else _residuals(
            self.transform, final.vector, values
        )


@dataclass(frozen=True)
class Localized:
    """The operator σₙ: filter the moments of weight × value.

    With a `prior`, the weights go on past the sites, to virtual ones that take the prior's
    values. The rule integrates the prior's part exactly, so only its residuals are summed.
    """

    transform: AnyTransform
    weights: Weights
    response: Floats
    prior: LeastSquares | None = None

    @property
    def damping(self) -> float:
        """The prior's damping."""
        return self.prior.damping if self.prior else 0.0

    @property
    def even(self) -> bool:
        """Whether the sites carry the rule stably by themselves."""
        return self.prior is None and self.weights.stable

    def estimate(
        self, values: Floats, tolerance: float = FULL_TOLERANCE
    ) -> tuple[Solution, Floats]:
        """Return the coefficients, and the residuals at the sites."""
        if self.prior is None:
            smooth, rest = Solution(np.zeros(self.transform.packing.size), 0, True, 0.0), values
        else:
            smooth, rest = self.prior.estimate(values, max(tolerance, PRIOR_TOLERANCE))
        vector = self.correct(smooth.vector, rest)
        return replace(smooth, vector=vector), _residuals(self.transform, vector, values)

    def correct(self, prior: Floats, residuals: Floats) -> Floats:
        """Return σₙ of the prior plus σₙ of its residuals."""
        moments = self.transform.adjoint(self.weights.values[: len(residuals)] * residuals)
        return np.asarray((prior + moments) * self.response[self.transform.packing.degrees])


Estimator = LeastSquares | Localized
