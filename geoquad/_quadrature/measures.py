"""Measures: the initial weights μ at the sites, which a rule's weights stay close to."""

import numpy as np
from numpy.typing import ArrayLike

from geoquad._base.arrays import Floats
from geoquad._base.checks import as_choice
from geoquad._base.errors import GeoquadError
from geoquad._sites.arguments import finite_per_site
from geoquad._sites.sites import Sites, classical_weights
from geoquad._sites.spacing import voronoi_shares
from geoquad._sites.triangles import triangle_shares

_SPHERES = {"uniform": None, "voronoi": (1, 2), "triangles": (2,)}


def starting_measure(sites: Sites, measure: str | ArrayLike | None) -> tuple[str, Floats]:
    """Return a measure's name and its initial weights, which sum to 1."""
    if measure is None and (classical := classical_weights(sites)) is not None:
        return "classical", classical
    if measure is not None and not isinstance(measure, str):
        weights = finite_per_site(sites, measure, "measure")
        if weights.min() < 0 or weights.max() == 0:
            raise GeoquadError("measure must hold weights, none negative and not all zero.")
        return "given", _unit_sum(weights)
    name = as_choice("uniform" if measure is None else measure, "measure", _SPHERES)
    if sites.dim not in (_SPHERES[name] or [sites.dim]):
        raise GeoquadError(
            f'The {name} measure is not defined on S^{sites.dim}. Use "uniform", or give weights.'
        )
    if name == "uniform":
        return name, np.full(len(sites), 1 / len(sites))
    return name, _unit_sum((voronoi_shares if name == "voronoi" else triangle_shares)(sites.xyz))


def _unit_sum(weights: Floats) -> Floats:
    scaled = weights / weights.max()
    return np.asarray(scaled / scaled.sum())
