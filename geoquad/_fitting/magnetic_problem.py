"""A magnetic inversion: its dampings, and Gauss–Newton steps for its intensities."""

from dataclasses import replace
from typing import cast

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.bodies import other_body
from geoquad._base.errors import GeoquadError, kept_warnings, warn
from geoquad._fitting.columns import Column
from geoquad._fitting.design import HOPELESS_GAIN, Design
from geoquad._fitting.driver import Choice, Outcome, drive
from geoquad._fitting.gauss_layout import lay_out
from geoquad._fitting.inversion_options import Inversion
from geoquad._fitting.parts.geomagnetic import Geomagnetic, JointGram
from geoquad._fitting.parts.observation import Prior
from geoquad._fitting.parts.priors import surface_power
from geoquad._fitting.steps.learned_damping import Damping, Groups, learn_damping
from geoquad._fitting.steps.least_squares import Estimator, LeastSquares
from geoquad._fitting.steps.robust import Reweighting
from geoquad._fitting.steps.survey import Survey
from geoquad._models.fit_report import Trial
from geoquad._models.magnetic.radii import check_descent, check_radii
from geoquad._streaming.source import Batch, Source

_STEPS, _LINEARISATIONS = 3000, 30
# Changes of the model at the sites, relative to the field. Below the first, the direction is good
# enough to choose dampings; below the second, the next change (about its square) is negligible.
_NEAR, _SETTLED = 1e-3, 1e-7
_SETTLED_IF_ROBUST = 3e-5
_FAR_ABOVE = 1.5  # Times the reference radius.


def _values(batch: Batch, observation: Geomagnetic) -> Floats:
    return observation.values(batch)


class MagneticProblem:
    """Vectors and intensities at their radii and times, and the options of `invert`."""

    remedy = 'Use that degree, or give damping="auto" (--damping auto).'

    def __init__(self, source: Source, options: Inversion) -> None:
        self.options, self.survey, self._source = options, Survey.of(source, options), source
        self.power: Prior = surface_power
        self._check_extent()
        self.survey.judge_intensities()
        self.observation = observation = lay_out(self.survey, options)
        self._check_count()
        self._learns = {
            "space": options.damping == "auto",
            "time": bool(observation.splines) and options.time_damping == "auto",
        }
        self._learned: dict[bool, Damping] = {}
        self._linearise(self._first_model() if self.survey.counts[3] else None)

    def _check_extent(self) -> None:
        options = self.options
        reference = self.options.reference_radius
        low, high = self.survey.radii
        with kept_warnings() as warnings:
            inside, hint = check_radii(low, high, reference), other_body(low, reference)
        if inside:
            raise GeoquadError(
                f"A radius of {low:g} km lies inside the reference sphere of {reference:g} km."
                + (hint or " Check the radii, or give this body's reference radius.")
            )
        if hint and low > _FAR_ABOVE * reference:
            warnings = [f"All sites lie far above the reference sphere of {reference:g} km.{hint}"]
        for message in warnings:
            warn(message)
        check_descent(low, reference, options.degree)
        if options.varies and np.ptp(self.survey.years) == 0:
            raise GeoquadError(
                "Secular variation needs data from more than one time. Leave it out."
            )

    def _check_count(self) -> None:
        options, count = self.options, self.survey.counts.sum()
        free = [b for b in self.observation.blocks if not (b.roughness and options.time_damping)]
        if (
            needed := sum((b.high + 1) ** 2 - b.low**2 for b in free)
        ) > count and not options.damping:
            raise GeoquadError(
                f"Too few sites for degree {options.degree}: the model has {needed:,} "
                f"coefficients, and there are {count:,} values. Use a lower degree, or damping."
            )

    def _first_model(self) -> Floats:
        """Return a dipole, unless a subtracted model gives the field's direction."""
        observation, vector = self.observation, np.zeros(len(self.observation.degrees))
        if self.survey.has_background:
            return vector
        if self.options.min_degree > 1:
            raise GeoquadError(
                "Intensities depend on the whole field. Give the lower degrees with subtract= "
                "(--subtract), or start from degree 1."
            )
        for block, places in zip(observation.blocks, observation.places, strict=True):
            if block[:2] == ("internal", 1) and not block.time_function:
                vector[places[:3]] = self.survey.dipole() / np.sqrt(3)
        return vector

    def _linearise(self, about: Floats | None) -> None:
        self.observation = replace(self.observation, about=about)
        self.values = Column(_values, self.observation)
        self._design = Design(self._source, self.observation, surface_power, _STEPS)
        self._design.expected = self.values

    @property
    def gram(self) -> JointGram:
        """The Gram matrix."""
        return cast(JointGram, self._design.gram)

    def _first_damping(self) -> Damping:
        """Return the dampings that the user gave, and slight ones for the others."""
        space, time = (
            0.0 if d == "auto" else float(d)
            for d in (self.options.damping, self.options.time_damping)
        )
        self.gram  # noqa: B018 (In a stream, this pass brings the total.)
        given = Damping(
            *np.outer([space, time / self._design.total], np.ones(self.options.degree + 1))
        )
        if not any(self._learns.values()):
            return given
        return Groups(self.observation, self.gram).first_guess(given, **self._learns)

    def choose(self, without: Reweighting | None = None) -> Choice:
        """Return the dampings, as a prior."""
        if not any(self._learns.values()):
            damping = self._first_damping()
            return Choice(
                self.options.degree, float(damping.space.any() or damping.time.any()), prior=damping
            )
        if (clean := without is not None) not in self._learned:
            values = without.without_outliers if without else self.values
            start = self._learned.get(False) or self._first_damping()
            groups = Groups(self.observation, self.gram)
            self._learned[clean] = learn_damping(
                self._design, groups, values, start, **self._learns
            )
        damping = self._learned.get(True, self._learned[False])
        return Choice(
            self.options.degree, 1.0, (Trial(self.options.degree, 1.0, np.nan),), prior=damping
        )

    def design(self, choice: Choice) -> Design:
        """Return the one design."""
        return self._design.with_prior(choice.prior or surface_power)

    def estimator(self, choice: Choice) -> Estimator:
        """Refuse, or warn of, a model that the data do not determine."""
        design = self.design(choice)
        if not choice.damping:
            return LeastSquares.undamped(design, design.gain(HOPELESS_GAIN))
        if not self.options.damping:  # Terms that are constant or linear in time are not damped.
            equations = design.equations(choice.damping)
            free = (self.observation.degrees >= 0) & (equations.penalty == 0)
            LeastSquares.undamped(design, equations.noise_gain(free, HOPELESS_GAIN))
            return LeastSquares(design, choice.damping)
        static = cast(JointGram, (design.with_capped_weights or design).gram).static
        if static and (empty := static.empty_share()) > 0.25:
            warn(
                f"{empty:.0%} of the sphere has no data at this degree's resolution. There, and so "
                "in every coefficient, the model depends on the damping. Add data, or lower the "
                "degree."
            )
        return LeastSquares(design, choice.damping)

    def solve(self) -> Outcome:
        """Fit. With intensities, do so until the field's direction no longer changes."""
        if self.observation.about is None:
            return drive(self, self.values, robust=self.options.robust)
        change, outcome, warnings = np.inf, None, []
        for step in range(_LINEARISATIONS):
            about = self.observation.about
            if change > _NEAR and step < _LINEARISATIONS - 1 and outcome is None:
                equations = self._design.with_prior(self._first_damping()).equations(1.0)
                moments = self._design.moments([self.values])[0]
                vector = equations.solve(moments, 1e-7, start=about, max_steps=300).vector
            else:
                with kept_warnings() as warnings:
                    outcome = drive(self, self.values, robust=self.options.robust)
                vector, equations = outcome.vector, self._design.equations(outcome.choice.damping)
            change = np.sqrt(equations.mean_square(vector - about)) / self.survey.intensity
            if outcome and change < (_SETTLED_IF_ROBUST if self.options.robust else _SETTLED):
                break
            if step < _LINEARISATIONS - 1:
                self._linearise(vector)
        else:
            warnings.append("The fit to the intensities did not converge. Add vectors, or damping.")
            outcome = outcome and replace(outcome, converged=False)
        assert outcome is not None
        for warning in warnings:
            warn(warning)
        return outcome
