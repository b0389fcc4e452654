"""`invert`: Gauss coefficients from vectors at their true radius."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geoquad._base.arrays import Floats
from geoquad._base.errors import GeoquadError
from geoquad._fitting.robust import Reweighting, reweight
from geoquad._fitting.verdicts import check_convergence, tempered
from geoquad._magnetic.equations import Equations, Survey, Unknowns
from geoquad._magnetic.inversion import Inversion, refine, solve_rows
from geoquad._magnetic.model import MagneticModel, in_units, require_span
from geoquad._magnetic.radii import EARTH_RADIUS
from geoquad._sites.arguments import as_sites
from geoquad._sites.data import Skipped
from geoquad._sites.sites import Sites


def invert(
    sites: Sites,
    b_nec: ArrayLike,
    *,
    radius: ArrayLike | None,
    degree: int,
    time: Any = None,
    min_degree: int = 1,
    external_degree: int = 0,
    secular_degree: int = 0,
    component: str | None = None,
    errors: ArrayLike | None = None,
    damping: float = 0.0,
    robust: bool = False,
    order: int | None = None,
    subtract: MagneticModel | None = None,
    reference_radius: float = EARTH_RADIUS,
    units: str = "",
) -> MagneticModel:
    """Find Gauss coefficients by least squares, with no design matrix.

    Parameters
    ----------
    sites, b_nec
        Vectors in nT of shape (M, 3), as (north, east, centre). A NaN leaves that component out.
    radius, time
        Kilometres, and decimal years or dates: one value, or one for each site.
    degree, min_degree
        The band of internal degrees.
    external_degree, secular_degree
        The highest degree of a static external field, and of linear secular variation.
    component
        Use this component alone, such as ``"radial"``. `b_nec` may then hold just it, shape (M,).
    errors
        Standard deviations: one number, or of shape (3,), (M,) or (M, 3).
    damping
        The weight of the mean of |B|² on the reference sphere, beside the mean squared residual.
    robust
        Reweight by Huber's rule, and leave gross outliers out.
    order
        Apply the localized filter h_order to the internal field.
    subtract
        A reference model to take from the data first.
    reference_radius
        In km.
    units
        ``"nT"``, or ``"nT/yr"`` for rates, which give a model of secular variation.

    Returns
    -------
    A `MagneticModel`, whose ``report`` gives the misfit by component.
    """
    degrees = degree, min_degree, external_degree, secular_degree
    if not isinstance(subtract, MagneticModel | None):
        raise GeoquadError('subtract must be a MagneticModel, such as read_model("igrf14").')
    if subtract and units:
        subtract = in_units(subtract, units, "b_nec")
    elif subtract and subtract.units != "nT":
        units = subtract.units
    options = Inversion(*degrees, damping, order, component, reference_radius, units).checked()
    needs_time = bool(subtract and subtract.span and time is not None)
    if (
        data := options.observe(as_sites(sites, 2), b_nec, radius, time, errors, needs_time)
    ) is None:
        raise Skipped(len(sites)).error()
    unknowns = options.unknowns(extent := data.extent)
    if subtract is not None:
        if needs_time:
            require_span(subtract, data.years, "Leave those rows out, or subtract another model.")
        reference = subtract.field(
            data.sites, radius=data.radius, time=None if time is None else data.years
        )
        data = replace(data, vectors=data.vectors - reference.T)
    survey = options.survey(unknowns, data)
    vectors, weights = data.vectors[unknowns.active], data.weights[unknowns.active]
    known, outliers, settled = weights > 0, np.zeros(len(data.rows), bool), True
    equations = Equations(unknowns, survey.masses(capped := tempered(weights)), options.damping)
    gain = options.check(equations)
    if robust:
        reweighting = _reweight(unknowns, survey, vectors, weights, options.damping)
        weights = weights * np.nan_to_num(reweighting.weights.T)
        outliers, settled = reweighting.outliers.sum(axis=1) > 0, reweighting.check()
    if weights is not capped:
        equations = Equations(unknowns, survey.masses(weights), options.damping)
    target = equations.target(survey.moments(weights * vectors))
    first = solve_rows(equations, target)
    residuals = vectors - survey.predict(first.vector)
    solution = refine(equations, target, first, survey.moments(weights * residuals))
    options.check_noise(equations, solution.vector, np.sum(weights * residuals**2), extent, gain)
    if (rows := options.filtered(unknowns, solution.vector)) is not first.vector:
        residuals = vectors - survey.predict(rows)
    return options.model(
        unknowns,
        rows,
        extent,
        (known * residuals**2).sum(axis=1),
        steps=solution.steps,
        converged=check_convergence(solution.residual) and settled,
        outliers=data.rows[outliers],
    )


def _reweight(
    unknowns: Unknowns, survey: Survey, vectors: Floats, weights: Floats, damping: float
) -> Reweighting:
    known, rows = np.where(weights > 0, vectors, np.nan), None

    def refit(factors: Floats) -> Floats:
        nonlocal rows
        current = weights * np.nan_to_num(factors.T)
        equations = Equations(unknowns, survey.masses(current), damping)
        rows = solve_rows(
            equations, equations.target(survey.moments(current * vectors)), rows
        ).vector
        return survey.predict(rows).T

    return reweight(refit, known.T, np.where(weights > 0, weights, np.nan).T ** -0.5)
