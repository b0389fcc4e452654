"""A scalar fit from sums: the steps of `fit_field`, with a pass wherever that touches the sites."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.errors import GeoquadError
from geoquad._fitting import overfitting, verdicts
from geoquad._fitting.estimators import PRIOR_TOLERANCE, unfillable
from geoquad._fitting.expansion import Origin
from geoquad._fitting.fitter import Centring, make_report
from geoquad._fitting.holes import coverage, needs_no_mask, virtual_sites
from geoquad._fitting.least_squares import NormalEquations
from geoquad._fitting.problem import Choice, Options, cross_validate
from geoquad._quadrature.lsq import STABLE_STEPS, solve_for_polynomial, step_budget
from geoquad._quadrature.weights import ACCEPTED_ERROR, STABLE_SUM, TARGET_ERROR, degree_for_count
from geoquad._sites.arguments import per_site
from geoquad._sites.data import Data
from geoquad._sites.raster import Raster
from geoquad._sites.sites import Sites
from geoquad._streaming import scalar_sums
from geoquad._streaming.passes import Passes
from geoquad._streaming.scalar_sums import Chunk, Scalars
from geoquad._streaming.sums import Sums, combined
from geoquad._transforms.gram import GridGram
from geoquad._transforms.packing import Packing
from geoquad._transforms.plans import require_gram_memory


class ScalarFit:
    """One fit over a stream."""

    def __init__(self, passes: Passes, first: Data | None, options: Options, folds: str) -> None:
        self._passes, self._options, self._folds = passes, options, folds
        values = np.zeros(0) if first is None else per_site(first.sites, first.values, "values")
        known = values[np.isfinite(values)]
        self._centring = Centring.of(known) if known.size else Centring()
        self._choice = Choice(options.degree or 0, 0.0)
        self._damping = options.damping

    def run(self) -> tuple[Floats, Origin]:
        """Return the coefficients, and what is known about them."""
        options = self._options
        degree = self._validate(None) if options.degree is None else options.degree
        gram_degree = 2 * degree if options.response else degree
        require_gram_memory(0, gram_degree)
        sums = self._run(
            "Summing", partial(scalar_sums.moments, degree=degree, gram_degree=gram_degree)
        )
        count, mass, occupied = int(sums["sites"]), float(sums["mass"]), Raster(sums["occupied"])
        if (degree + 1) ** 2 > count and not options.damping:
            raise GeoquadError(
                f"Too few sites for degree {degree}: there are {count:,}. Use degree "
                f"{degree_for_count(count, 2)} or less."
            )
        gram, moments = GridGram(sums["masses"] / mass, gram_degree), sums["moments"] / mass
        if options.response:
            response = options.response(degree)
            packed, facts = self._localized(gram, moments, mass, occupied)
            packed *= response[Packing(degree).degrees]
            packed[0] += self._centring.lost_constant(response)
            misfit, spread = self._residuals(degree, packed), facts.pop("spread") * mass
            if (even := not facts["virtual_sites"]) and not self._choice.curve:
                mean_square = float(misfit["weighted_squares"]) / mass
                overfitting.check_filtered(
                    Packing(degree),
                    packed,
                    options.response,
                    self._centring.scale,
                    mean_square,
                    count,
                    spread,
                )
        else:
            packed, misfit, even, facts = self._least_squares(gram, moments, mass)
        damping = 0.0 if even else self._damping or 0.0
        mask = (
            None if even and needs_no_mask(degree) else coverage(occupied, degree, damping, count)
        )
        facts |= {"damping": damping, "sites": count, "dropped": int(sums["dropped"])}
        sizes = misfit["squares"], misfit["max_residual"]
        report = make_report(options, self._choice, self._centring, mask, *sizes, **facts)
        return Packing(degree).unpack(self._centring.undo(packed)), Origin(report, mask)

    @cached_property
    def sample(self) -> Chunk:
        """A bounded, fair sample of the data, centred and scaled."""
        lat, lon, values, masses = self._run("Sampling", scalar_sums.sample)["sample"].T.copy()
        return Chunk(Sites(lat=lat, lon=lon), values, masses / masses.sum())

    def sampled(self) -> tuple[Sites, Floats]:
        """Return the sample in the data's own units."""
        return self.sample.sites, self.sample.values * self._centring.scale + self._centring.offset

    def _run(self, label: str, summand: Callable[[Chunk], Sums]) -> Sums:
        return self._passes.run(label, Scalars(self._centring, summand))

    def _residuals(self, degree: int, packed: Floats) -> Sums:
        return self._run(
            "Measuring residuals", partial(scalar_sums.residuals, degree=degree, packed=packed)
        )

    def _validate(self, degree: int | None) -> int:
        """Choose the damping, and the degree if it is None, on the sample. Return the degree."""
        sample, options = self.sample, self._options
        self._choice = cross_validate(
            sample.sites, sample.masses, sample.values, self._folds, options, degree
        )
        if options.damping is None:  # The prior's strength stays the same as the data grow.
            self._damping = (
                self._choice.damping * len(sample.sites) / int(self._passes.first["sites"])
            )
        return self._choice.degree

    def _equations(self, gram: GridGram) -> NormalEquations:
        return NormalEquations(gram, gram.packing, 2, step_budget(gram.packing.degree, 0))

    def _least_squares(
        self, gram: GridGram, moments: Floats, mass: float
    ) -> tuple[Floats, Sums, bool, dict[str, Any]]:
        equations, degree, gain = self._equations(gram), gram.packing.degree, np.inf
        if not (self._damping or self._options.search_damping):
            gain = equations.noise_gain(
                verdicts.DETERMINED_GAIN if self._damping is None else verdicts.HOPELESS_GAIN
            )
        if self._damping is None and gain > verdicts.DETERMINED_GAIN:
            self._validate(degree)
        if not (damping := self._damping or 0.0):
            verdicts.check_gain(gain, degree)
        solution = equations.solve(moments, damping)
        misfit = self._residuals(degree, solution.vector)
        solution = equations.refined(solution, moments, misfit["moments"] / mass, damping)
        if not (damping or self._choice.curve) and gain <= verdicts.DETERMINED_GAIN:
            mean_square, count = float(misfit["weighted_squares"]) / mass, int(misfit["sites"])
            overfitting.check_scalar_least_squares(
                equations, solution.vector, self._centring.scale, mean_square, count, gain
            )
        facts = {
            "steps": solution.steps,
            "converged": verdicts.check_convergence(solution.residual),
        }
        return solution.vector, misfit, gain <= verdicts.EVEN_GAIN, facts

    def _localized(
        self, gram: GridGram, moments: Floats, mass: float, occupied: Raster
    ) -> tuple[Floats, dict[str, Any]]:
        """Return the moments that σₙ filters."""
        degree = gram.packing.degree // 2
        found = self._apply_rule(gram, STABLE_STEPS, mass)
        if found and found[1]["absolute_sum"] <= STABLE_SUM:
            return found
        if not self._damping and self._options.damping is None:
            self._validate(degree)
        prior = self._equations(gram.lowered(degree)).solve(
            moments, self._damping or 0.0, PRIOR_TOLERANCE
        )
        virtual, share = None, 1.0
        if filling := virtual_sites(occupied, degree):
            virtual = Chunk(filling[0], np.zeros(len(filling[0])), filling[1] * mass)
            share = 1 + filling[1].sum()
            extra = scalar_sums.moments(virtual, degree=degree, gram_degree=2 * degree)["masses"]
            gram = GridGram((gram.masses + extra / mass) / share, 2 * degree)
        if not (
            found := self._apply_rule(
                gram, step_budget(2 * degree, 0), mass * share, prior.vector, virtual
            )
        ):
            raise unfillable(degree)
        converged = verdicts.check_convergence(prior.residual, verdicts.ACCEPTED_PRIOR_RESIDUAL)
        return prior.vector + found[0], found[1] | {
            "steps": found[1]["steps"] + prior.steps,
            "converged": converged,
        }

    def _apply_rule(
        self,
        gram: GridGram,
        steps: int,
        mass: float,
        prior: Floats | None = None,
        virtual: Chunk | None = None,
    ) -> tuple[Floats, dict[str, Any]] | None:
        """Solve for a rule, then measure and apply it in one pass. None if it is not exact."""
        integrals, degree = np.eye(1, gram.packing.size)[0], gram.packing.degree // 2
        solution = solve_for_polynomial(gram, integrals, TARGET_ERROR, steps)
        if solution.residual > ACCEPTED_ERROR:
            return None
        summand = partial(scalar_sums.weighted, degree=degree, polynomial=solution.vector / mass)
        sums = self._run("Applying the rule", partial(summand, prior=prior))
        if virtual:
            sums = combined(sums, summand(virtual, prior=None))
        if (error := float(np.abs(sums["integrals"] - integrals).max())) > ACCEPTED_ERROR:
            return None
        return sums["moments"], {
            "quadrature_degree": 2 * degree,
            "quadrature_error": error,
            "absolute_sum": float(sums["absolute_sum"]),
            "negative_weights": int(sums["negative"]),
            "virtual_sites": len(virtual.sites) if virtual else 0,
            "steps": solution.steps,
            "spread": float(sums["spread"]),
        }
