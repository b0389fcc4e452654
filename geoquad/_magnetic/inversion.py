"""The steps of an inversion that do not depend on where the data are held."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geoquad._base.arrays import Floats, Ints
from geoquad._base.checks import as_count, as_degree, as_floats, as_number
from geoquad._base.errors import GeoquadError, warn
from geoquad._base.times import as_years
from geoquad._base.units import per_year
from geoquad._fitting.filters import as_filter
from geoquad._fitting.least_squares import FULL_TOLERANCE
from geoquad._fitting.overfitting import MAGNETIC_REMEDY
from geoquad._fitting.verdicts import DETERMINED_GAIN, HOPELESS_GAIN, check_gain, noise_gain
from geoquad._magnetic.components import AXES, as_component
from geoquad._magnetic.equations import Equations, Survey, Unknowns
from geoquad._magnetic.model import MagneticModel, as_power
from geoquad._magnetic.radii import check_descent, check_radii
from geoquad._magnetic.report import InversionReport
from geoquad._quadrature.conjugate_gradients import Solution, norm, solve
from geoquad._sites.arguments import as_errors, one_or_per_site, per_site
from geoquad._sites.sites import Sites

_STEPS = 3000


@dataclass(frozen=True)
class Extent:
    """The sizes and ranges of some observations."""

    sites: int
    dropped: int
    counts: Ints
    """Values of each component."""
    radii: tuple[float, float]
    years: tuple[float, float]
    """Infinite if no row has a time."""


@dataclass(frozen=True)
class Observations:
    """The usable rows. `vectors` and `weights` have the shape (3, M), with zeros for no value."""

    sites: Sites
    vectors: Floats
    weights: Floats
    radius: Floats
    years: Floats
    rows: Ints
    dropped: int

    @property
    def extent(self) -> Extent:
        """Their sizes and ranges."""
        dated = self.years[np.isfinite(self.years)]
        years = dated.min(initial=np.inf), dated.max(initial=-np.inf)
        radii = self.radius.min(), self.radius.max()
        return Extent(
            len(self.sites), self.dropped, np.count_nonzero(self.weights, axis=1), radii, years
        )


@dataclass(frozen=True)
class Inversion:
    """The checked options of `invert`."""

    degree: int
    min_degree: int
    external_degree: int
    secular_degree: int
    damping: float
    order: int | None
    component: str | None
    reference_radius: float
    units: str = ""

    def checked(self) -> "Inversion":
        """Return the options, validated."""
        degree = as_count(as_degree(self.degree), "degree", 1)
        low = as_count(self.min_degree, "min_degree", 1, degree)
        component = None if self.component is None else as_component(self.component)
        if component not in (None, *AXES):
            raise GeoquadError(
                f"The {component} is not linear in the coefficients. Invert vectors, or radial "
                "values."
            )
        if component in ("east", "phi"):
            raise GeoquadError(
                "East components do not determine the zonal terms. Invert whole vectors."
            )
        return Inversion(
            degree=degree,
            min_degree=low,
            external_degree=as_count(self.external_degree, "external_degree", 0, 60),
            secular_degree=as_count(
                self.secular_degree, "secular_degree", low if self.secular_degree else 0, degree
            ),
            damping=as_number(self.damping, "damping", 0),
            order=None if self.order is None else as_count(self.order, "order", 1, 50),
            component=component,
            reference_radius=as_number(self.reference_radius, "reference_radius", 1e-6),
            units="" if (power := as_power(self.units)) is None else per_year("nT", power),
        )

    def observe(
        self,
        sites: Sites,
        values: ArrayLike,
        radius: ArrayLike | None,
        time: Any,
        errors: ArrayLike | None,
        needs_time: bool = False,
    ) -> Observations | None:
        """Check the data, and drop the rows that lack something. Returns None if all do."""
        vectors = self._vectors(sites, values)
        if radius is None:
            raise GeoquadError(
                "An inversion needs the radius of the sites, in km. Give radius=, or name it in "
                "the "
                "file with radius= (--radius-name)."
            )
        if self.secular_degree and time is None:
            raise GeoquadError(
                "Secular variation needs the time of each site. Give time=, or name it in the "
                "file with time= (--time-name)."
            )
        radii = one_or_per_site(sites, radius, "radius")
        years = (
            np.full(len(sites), np.nan)
            if time is None
            else one_or_per_site(sites, as_years(time), "time")
        )
        if errors is not None and as_floats(errors, "errors").shape == (3,) and len(sites) != 3:
            errors = np.broadcast_to(errors, (len(sites), 3))
        deviations = np.ones(1) if errors is None else as_errors(sites, errors, columns=True).T
        if deviations.ndim == 2 and len(deviations) != 3:
            raise GeoquadError("errors must be one number, or have the shape (3,), (M,) or (M, 3).")
        known = np.isfinite(vectors) & np.isfinite(deviations)
        dated = np.isfinite(years) | (not (self.secular_degree or needs_time))
        rows = np.flatnonzero(known.any(axis=0) & np.isfinite(radii) & dated)
        if not len(rows):
            return None
        vectors, weights = (
            np.where(known, array, 0).take(rows, axis=1) for array in (vectors, deviations**-2.0)
        )
        return Observations(
            sites[rows], vectors, weights, radii[rows], years[rows], rows, len(sites) - len(rows)
        )

    def _vectors(self, sites: Sites, values: ArrayLike) -> Floats:
        array = per_site(sites, values, "b_nec", columns=True)
        if array.shape[1:] != (3,) and (array.ndim != 1 or self.component is None):
            raise GeoquadError(
                "The data must be vectors of shape (M, 3), as (north, east, centre), not "
                f"{array.shape}. "
                'For one value a site, say which it is, such as component="radial" (--component '
                "radial)."
            )
        if self.component is None:
            return array.T
        (axis, sign), vectors = AXES[self.component], np.full((3, len(sites)), np.nan)
        vectors[axis] = sign * array if array.ndim == 1 else array[:, axis]
        return vectors

    def unknowns(self, extent: Extent) -> Unknowns:
        """Check that the data can determine the model, and lay out its coefficients."""
        (low, high), reference = extent.radii, self.reference_radius
        if check_radii(low, high, reference):
            raise GeoquadError(
                f"A radius of {low:g} km lies inside the reference sphere of {reference:g} km. "
                "Check the radii, or give this body's reference radius."
            )
        check_descent(low, reference, self.degree)
        if self.secular_degree and extent.years[0] == extent.years[1]:
            raise GeoquadError(
                "Secular variation needs data from more than one time. Leave it out."
            )
        needed = (self.degree + 1) ** 2 - self.min_degree**2 + (self.external_degree + 1) ** 2 - 1
        needed += max((self.secular_degree + 1) ** 2 - self.min_degree**2, 0)
        if needed > extent.counts.sum() and not self.damping:
            raise GeoquadError(
                f"Too few sites for degree {self.degree}: the model has {needed:,} coefficients, "
                f"and there are {extent.counts.sum():,} values. Use a lower degree, or damping."
            )
        log_radii = float(np.log(low / reference)), float(np.log(high / reference))
        degrees = self.degree, self.min_degree, self.external_degree, self.secular_degree
        return Unknowns(*degrees, log_radii, extent.years, np.flatnonzero(extent.counts).tolist())

    def survey(self, unknowns: Unknowns, data: Observations) -> Survey:
        """Plan the transforms for some observations."""
        return Survey(unknowns, data.sites, np.log(data.radius / self.reference_radius), data.years)

    def check(self, equations: Equations) -> float:
        """Refuse, or warn of, a model that the data do not determine. Return its noise gain."""
        if self.damping:
            if (empty := equations.empty_share()) > 0.25:
                warn(
                    f"{empty:.0%} of the sphere has no data at this degree's resolution. There, "
                    "and so in every coefficient, the model rests on the damping. Add data, or "
                    "lower the degree."
                )
            return np.inf
        used, size = np.flatnonzero(equations.scale), equations.scale.size
        check_gain(gain := noise_gain(equations, used, size, HOPELESS_GAIN, _STEPS), self.degree)
        return gain

    def check_noise(
        self, equations: Equations, rows: Floats, squares: float, extent: Extent, gain: float
    ) -> None:
        """Warn if a lower degree would be better. `squares` is the weighted sum of residuals²."""
        undamped = self.order is None and gain <= DETERMINED_GAIN
        count = int(extent.counts.sum())
        if undamped and (verdict := equations.noise_verdict(rows, squares, count, gain)):
            verdict.tell(1.0, MAGNETIC_REMEDY)

    def filtered(self, unknowns: Unknowns, rows: Floats) -> Floats:
        """Apply the localized filter, if one was asked for, to the internal field."""
        if self.order is None:
            return rows
        response = np.append(as_filter(self.order, None)(self.degree), 0)
        factors = response[np.minimum(unknowns.gradient.packing.degrees, self.degree + 1)]
        return np.array([rows[0] * factors, rows[1], rows[2] * factors])

    def model(
        self, unknowns: Unknowns, rows: Floats, extent: Extent, squares: Floats, **outcome: Any
    ) -> MagneticModel:
        """Build the result. `squares` holds the active components' sums of squared residuals."""
        internal, change = (unknowns.gradient.unpack(rows[k], self.degree) for k in (0, 2))
        middle = [sum(extent.years) / 2] if np.isfinite(extent.years[0]) else None
        model = MagneticModel(
            [internal - change, internal + change] if self.secular_degree else internal,
            epochs=extent.years if self.secular_degree else middle,
            reference_radius=self.reference_radius,
            external=unknowns.gradient.unpack(rows[1], self.external_degree),
            units=self.units,
        )
        misfits: dict[str, Any] = {
            f"rms_{list(AXES)[axis]}": float(np.sqrt(total / extent.counts[axis]))
            for axis, total in zip(unknowns.active, squares, strict=True)
        }
        model.report = InversionReport(
            degree=self.degree,
            min_degree=self.min_degree,
            external_degree=self.external_degree,
            secular_degree=self.secular_degree,
            damping=self.damping,
            order=self.order,
            sites=extent.sites,
            dropped=extent.dropped,
            rms_residual=float(np.sqrt(squares.sum() / extent.counts.sum())),
            units=model.units,
            **misfits,
            **outcome,
        )
        return model


def solve_rows(equations: Equations, target: Floats, start: Floats | None = None) -> Solution:
    """Solve the equations. The solution's vector holds the rows of `Unknowns`, as does `start`."""
    scaled = (
        None if start is None else (start / np.where(equations.scale, equations.scale, 1)).ravel()
    )
    solution = solve(
        equations, target, tolerance=FULL_TOLERANCE * norm(target), max_steps=_STEPS, start=scaled
    )
    return replace(solution, vector=equations.rows(solution.vector))


def refine(equations: Equations, target: Floats, solution: Solution, misfit: Floats) -> Solution:
    """Correct a solution by `misfit`, the moments of its weighted residuals at the real sites."""
    gradient, tolerance = equations.target(misfit, solution.vector), FULL_TOLERANCE * norm(target)
    if norm(gradient) <= 10 * tolerance or not solution.converged:
        return solution
    step = solve(equations, gradient, tolerance=tolerance, max_steps=_STEPS)
    return replace(
        solution,
        vector=solution.vector + equations.rows(step.vector),
        steps=solution.steps + step.steps,
    )
