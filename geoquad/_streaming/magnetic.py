"""An inversion from sums, in three passes: ranges, normal equations, residuals."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._fitting.verdicts import check_convergence
from geoquad._magnetic.equations import Equations, Unknowns
from geoquad._magnetic.inversion import Extent, Inversion, Observations, refine, solve_rows
from geoquad._magnetic.model import MagneticModel, as_power
from geoquad._sites.data import Data
from geoquad._streaming.passes import Passes
from geoquad._streaming.sums import Sums


def invert(passes: Passes, options: Inversion) -> MagneticModel:
    """Return the model."""

    def run(label: str, summand: Callable[[Inversion, Observations], Sums]) -> Sums:
        return passes.run(label, _Vectors(options, summand))

    sums = run("Finding ranges", _ranges)
    options = replace(options, units=options.units or passes.units).checked()
    radii, years = zip(sums["min_ranges"].tolist(), sums["max_ranges"].tolist(), strict=True)
    extent = Extent(int(sums["sites"]), int(sums["dropped"]), sums["counts"], radii, years)
    unknowns = options.unknowns(extent)
    bare = replace(unknowns)  # Workers get it without the tables that it caches.
    sums = run("Summing", partial(_normal_equations, unknowns=bare))
    nodes = {name: name.split()[1:] for name in sums if name.startswith("masses ")}
    masses = {
        (float(shell), float(instant)): sums.pop(name) for name, (shell, instant) in nodes.items()
    }
    equations = Equations(unknowns, masses, options.damping)
    gain = options.check(equations)
    first = solve_rows(equations, target := equations.target(sums["moments"]))
    sums = run("Measuring residuals", partial(_residuals, unknowns=bare, rows=first.vector))
    solution = refine(equations, target, first, sums["moments"])
    options.check_noise(equations, solution.vector, float(sums["weighted_squares"]), extent, gain)
    if (rows := options.filtered(unknowns, solution.vector)) is not solution.vector:
        sums = run("Measuring residuals", partial(_residuals, unknowns=bare, rows=rows))
    converged = check_convergence(solution.residual)
    return options.model(
        unknowns, rows, extent, sums["squares"], steps=solution.steps, converged=converged
    )


@dataclass(frozen=True)
class _Vectors:
    options: Inversion
    summand: Callable[[Inversion, Observations], Sums]

    def __call__(self, chunk: Data) -> Sums:
        as_power(self.options.units or chunk.units)
        data = self.options.observe(
            chunk.sites, chunk.values, chunk.radius, chunk.time, chunk.errors
        )
        used = len(data.rows) if data else 0
        counts = {"sites": np.array(used), "dropped": np.array(len(chunk.sites) - used)}
        return counts | (self.summand(self.options, data) if data else {})


def _ranges(options: Inversion, data: Observations) -> Sums:
    extent = data.extent
    low, high = np.transpose([extent.radii, extent.years])
    return {"counts": extent.counts, "min_ranges": low, "max_ranges": high}


def _normal_equations(options: Inversion, data: Observations, *, unknowns: Unknowns) -> Sums:
    survey, weights = options.survey(replace(unknowns), data), data.weights[unknowns.active]
    sums = {
        f"masses {float(shell)!r} {float(instant)!r}": grids
        for (shell, instant), grids in survey.masses(weights).items()
    }
    return sums | {"moments": survey.moments(weights * data.vectors[unknowns.active])}


def _residuals(options: Inversion, data: Observations, *, unknowns: Unknowns, rows: Floats) -> Sums:
    survey, weights = options.survey(replace(unknowns), data), data.weights[unknowns.active]
    residuals = data.vectors[unknowns.active] - survey.predict(rows)
    return {
        "squares": ((weights > 0) * residuals**2).sum(axis=1),
        "weighted_squares": np.sum(weights * residuals**2),
        "moments": survey.moments(weights * residuals),
    }
