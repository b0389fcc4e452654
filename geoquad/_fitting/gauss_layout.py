"""Between an inversion's unknowns and Gauss coefficients."""

from collections.abc import Iterable

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.memory import require_memory
from geoquad._fitting.inversion_options import Inversion
from geoquad._fitting.parts.geomagnetic import Geomagnetic
from geoquad._fitting.parts.observation import Block
from geoquad._fitting.parts.potential import PotentialGradient
from geoquad._fitting.parts.spline_potential import SplinePotential
from geoquad._fitting.parts.time_bases import Polynomials
from geoquad._fitting.steps.survey import Survey
from geoquad._models.magnetic.ensemble import Ensemble
from geoquad._models.magnetic.history import History
from geoquad._transforms.listed import listed


def lay_out(survey: Survey, options: Inversion) -> Geomagnetic:
    """Return the observation of the model that the options describe."""
    time, splines = Polynomials(2 if options.secular_degree else 1, survey.years), survey.splines()
    blocks = [
        Block(
            "internal", max(options.min_degree, (options.spline_degree or 0) + 1), options.degree
        ),
        Block("external", 1, options.external_degree),
        Block("internal", options.min_degree, options.secular_degree, 1, time.mean_squares[-1]),
    ]
    terms = tuple(block for block in blocks if block.high >= block.low)
    active = [0, 1, 2] if survey.counts[3] else np.flatnonzero(survey.counts).tolist()
    where = survey.radii, options.reference_radius
    static = PotentialGradient(terms, time, *where, active) if terms else None
    varying = None
    if splines and options.spline_degree:
        varying = SplinePotential(options.min_degree, options.spline_degree, splines, *where, terms)
        size, others = len(varying.degrees), sum((b.high + 1) ** 2 for b in terms)
        require_memory(
            8 * splines.count * size * (4 * splines.order * size + 2 * others),
            f"Splines to degree {varying.high} on {splines.count:,} functions of time",
            "Lower spline_degree, or widen knot_spacing.",
        )
    return Geomagnetic(static, varying, survey.has_ring_current(), active, survey.years)


def functions_of(observation: Geomagnetic) -> History:
    """Return the functions of time."""
    part = observation.splines or observation.static
    assert part is not None
    return part.time.history


def as_ensemble(observation: Geomagnetic, vectors: Iterable[Floats]) -> Ensemble:
    """Return the Schmidt-normalised coefficients of some vectors of unknowns."""
    table = np.array(list(vectors))
    functions = functions_of(observation)
    blocks = observation.blocks
    varying, static, external = (
        np.zeros((len(table), *shape, 2, high + 1, high + 1))
        for shape, high in (
            (functions.snapshots.shape[1:], max(b.high * (b.time_function > 0) for b in blocks)),
            ((), observation.degree),
            ((), max(b.high * (b.name == "external") for b in blocks)),
        )
    )
    for block, places in zip(blocks, observation.places, strict=True):
        steady = static if block.name == "internal" else external
        target = varying[:, block.time_function] if block.time_function else steady
        kinds, degrees, orders = listed(block.low, block.high)
        target[:, kinds, degrees, orders] = table[:, places] * np.sqrt(2 * degrees + 1)
    return Ensemble(functions, varying, static, external)
