"""A magnetic inversion: checking its options and its data, and building the model."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.checks import as_count, as_degree, as_floats, as_number
from geoquad._base.errors import GeoquadError, warn
from geoquad._base.times import as_years
from geoquad._base.units import as_power, per_year
from geoquad._fitting.columns import VALUES
from geoquad._fitting.design import HOPELESS_GAIN, Design
from geoquad._fitting.driver import Choice, drive
from geoquad._fitting.parts import priors
from geoquad._fitting.parts.observation import Block
from geoquad._fitting.parts.potential import NodeGrams, PotentialGradient
from geoquad._fitting.parts.time_bases import Polynomials
from geoquad._fitting.steps.least_squares import Estimator, LeastSquares
from geoquad._fitting.steps.robust import Reweighting
from geoquad._models.magnetic.components import AXES, as_component
from geoquad._models.magnetic.inversion_report import InversionReport
from geoquad._models.magnetic.model import MagneticModel, require_span
from geoquad._models.magnetic.radii import check_descent, check_radii
from geoquad._sites.arguments import as_errors, one_or_per_site, per_site
from geoquad._sites.data import Data
from geoquad._streaming.source import Batch, Source, Work
from geoquad._streaming.sums import Key, Sums
from geoquad._transforms.filters import as_filter

_STEPS = 3000
_COUNTS, _LOWS, _HIGHS = Key("counts"), Key("lows", "min"), Key("highs", "max")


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
    robust: bool = False
    subtract: MagneticModel | None = None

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
        return replace(
            self,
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

    def __call__(self, data: Data) -> Batch | None:
        """Check a chunk, drop rows that lack something, and subtract. None if no row is left."""
        sites, errors, vectors = data.sites, data.errors, self._vectors(data)
        as_power(self.units or data.units)
        if data.radius is None:
            raise GeoquadError(
                "An inversion needs the radius of the sites, in km. Give radius=, or name it in "
                "the file with radius= (--radius-name)."
            )
        if self.secular_degree and data.time is None:
            raise GeoquadError(
                "Secular variation needs the time of each site. Give time=, or name it in the "
                "file with time= (--time-name)."
            )
        radii = one_or_per_site(sites, data.radius, "radius")
        years = one_or_per_site(sites, np.nan if data.time is None else as_years(data.time), "time")
        if errors is not None and as_floats(errors, "errors").shape == (3,) and len(sites) != 3:
            errors = np.broadcast_to(errors, (len(sites), 3))
        deviations = np.ones(1) if errors is None else as_errors(sites, errors, columns=True).T
        if deviations.ndim == 2 and len(deviations) != 3:
            raise GeoquadError("errors must be one number, or have the shape (3,), (M,) or (M, 3).")
        known = np.isfinite(vectors) & np.isfinite(deviations)
        dated = self.secular_degree or (
            self.subtract and self.subtract.span and data.time is not None
        )
        rows = np.flatnonzero(
            known.any(axis=0) & np.isfinite(radii) & (np.isfinite(years) | (not dated))
        )
        if not len(rows):
            return None
        vectors, weights = (
            np.where(known, a, 0).take(rows, axis=1) for a in (vectors, deviations**-2.0)
        )
        sites, radii, years = sites[rows], radii[rows], years[rows]
        if self.subtract:
            require_span(self.subtract, years, "Leave those rows out, or subtract another model.")
            vectors -= self.subtract.field(sites, radius=radii, time=years if dated else None).T
        return Batch(sites, vectors, weights, rows, radii, years)

    def _vectors(self, data: Data) -> Floats:
        array = per_site(data.sites, data.values, "b_nec", columns=True)
        if array.shape[1:] != (3,) and (array.ndim != 1 or self.component is None):
            raise GeoquadError(
                "The data must be vectors of shape (M, 3), as (north, east, centre), not "
                f"{array.shape}. "
                'For one value a site, say which it is, such as component="radial" (--component '
                "radial)."
            )
        if self.component is None:
            return array.T
        (axis, sign), vectors = AXES[self.component], np.full((3, len(array)), np.nan)
        vectors[axis] = sign * array if array.ndim == 1 else array[:, axis]
        return vectors


def _extent(batch: Batch) -> Sums:
    ranges = np.array([batch.radius, batch.years])
    return {
        _COUNTS: np.count_nonzero(batch.weights, axis=1),
        _LOWS: np.fmin.reduce(ranges, axis=1, initial=np.inf),
        _HIGHS: np.fmax.reduce(ranges, axis=1, initial=-np.inf),
    }


class MagneticProblem:
    """Vectors at their radii and times, and the options of `invert`."""

    remedy = "Use that degree, or give damping= (--damping)."

    def __init__(self, source: Source, options: Inversion) -> None:
        self._options, sums = options, source.run("Finding ranges", Work(_extent))
        self.power: priors.Prior = priors.surface_power
        radii, years = zip(sums[_LOWS].tolist(), sums[_HIGHS].tolist(), strict=True)
        time = Polynomials(2 if options.secular_degree else 1, years)
        blocks = [
            Block("internal", options.min_degree, options.degree),
            Block("external", 1, options.external_degree),
            Block("internal", options.min_degree, options.secular_degree, 1, time.mean_squares[-1]),
        ]
        terms = tuple(block for block in blocks if block.high)
        self._check(
            radii, years, sum((b.high + 1) ** 2 - b.low**2 for b in terms), sums[_COUNTS].sum()
        )
        active = np.flatnonzero(sums[_COUNTS]).tolist()
        self._observation = PotentialGradient(terms, time, radii, options.reference_radius, active)
        self._design = Design(source, self._observation, priors.surface_power, _STEPS)
        self._design.likely = [self._design.moments_work([VALUES])]

    def _check(
        self, radii: tuple[float, ...], years: tuple[float, ...], needed: int, count: int
    ) -> None:
        options, reference = self._options, self._options.reference_radius
        if check_radii(radii[0], radii[1], reference):
            raise GeoquadError(
                f"A radius of {radii[0]:g} km lies inside the reference sphere of {reference:g} "
                "km. "
                "Check the radii, or give this body's reference radius."
            )
        check_descent(radii[0], reference, options.degree)
        if options.secular_degree and years[0] == years[1]:
            raise GeoquadError(
                "Secular variation needs data from more than one time. Leave it out."
            )
        if needed > count and not options.damping:
            raise GeoquadError(
                f"Too few sites for degree {options.degree}: the model has {needed:,} "
                "coefficients, "
                f"and there are {count:,} values. Use a lower degree, or damping."
            )

    def choose(self, without: Reweighting | None = None) -> Choice:
        """Return what the user gave."""
        return Choice(self._options.degree, self._options.damping)

    def design(self, choice: Choice) -> Design:
        """Return the one design."""
        return self._design

    def estimator(self, choice: Choice) -> Estimator:
        """Refuse, or warn of, a model that the data do not determine."""
        design, gram = self._design, self._design.gram
        if not choice.damping:
            return LeastSquares.undamped(design, design.gain(HOPELESS_GAIN))
        gram = design.tempered.gram if design.tempered else gram
        if (empty := cast(NodeGrams, gram).empty_share()) > 0.25:
            warn(
                f"{empty:.0%} of the sphere has no data at this degree's resolution. There, and so "
                "in every coefficient, the model rests on the damping. Add data, or lower the "
                "degree."
            )
        return LeastSquares(design, choice.damping)

    def solve(self, dropped: int, units: str) -> MagneticModel:
        """Return the model of data in these units, of which so many rows were dropped."""
        options, observation, design = self._options, self._observation, self._design
        outcome = drive(self, VALUES, robust=options.robust)
        rows, misfit = outcome.vector.reshape(len(observation.terms), -1), outcome.misfit
        internal = np.array([block.name == "internal" for block in observation.terms])
        if options.order is not None:
            response = np.append(as_filter(options.order, None)(options.degree), 0)
            factors = response[np.minimum(observation.packing.degrees, options.degree + 1)]
            rows = rows * np.where(internal[:, None], factors, 1)
            (misfit,) = design.measure([VALUES], [design.model(rows.ravel())])
        unpack = observation.gradient.unpack
        snapshots, epochs = observation.time.snapshots(
            np.array([unpack(row, options.degree) for row in rows[internal]])
        )
        model = MagneticModel(
            snapshots,
            epochs=epochs,
            order=len(snapshots),
            reference_radius=options.reference_radius,
            external=unpack(rows[~internal].sum(axis=0), options.external_degree),
            units=options.units or units,
        )
        north, east, centre = (
            float(np.sqrt(total / count)) if count else None
            for total, count in zip(misfit.squares, design.counts, strict=True)
        )
        model.report = InversionReport(
            degree=options.degree,
            min_degree=options.min_degree,
            external_degree=options.external_degree,
            secular_degree=options.secular_degree,
            damping=options.damping,
            order=options.order,
            sites=design.source.count,
            dropped=dropped,
            rms_residual=float(np.sqrt(misfit.squares.sum() / design.counts.sum())),
            rms_north=north,
            rms_east=east,
            rms_centre=centre,
            steps=outcome.estimate.solution.steps,
            converged=outcome.converged,
            outliers=outcome.outliers,
            units=model.units,
        )
        return model
