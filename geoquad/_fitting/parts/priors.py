"""Priors: what a damping of 1 adds to the misfit for the square of each unknown."""

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._fitting.parts.observation import Block, Prior
from geoquad._models.magnetic.radii import CORE_RADIUS, EARTH_RADIUS

_CORE = CORE_RADIUS / EARTH_RADIUS


def laplacian(dim: int) -> Prior:
    """Return the mean square of a scalar field's Laplacian on S^dim."""
    return lambda _, degrees: (degrees * (degrees + dim - 1)) ** 2


def by_degree(penalties: Floats) -> Prior:
    """Return the prior that looks each degree up in a table."""
    return lambda _, degrees: penalties[np.minimum(degrees.astype(np.int64), len(penalties) - 1)]


def mean_square(block: Block, degrees: Floats) -> Floats:
    """The mean square of a scalar field."""
    return np.ones(len(degrees))


def surface_power(block: Block, degrees: Floats) -> Floats:
    """The mean of the internal field's |B|², over the reference sphere and over time."""
    return (degrees + 1) * (2 * degrees + 1) * block.mean_square * (block.name == "internal")


def core_roughness(block: Block, degrees: Floats) -> Floats:
    """The mean square of ∂³B_r/∂t³, over the core surface and over time."""
    return (
        block.roughness * (degrees + 1) ** 2 * _CORE ** -(2 * degrees * bool(block.roughness) + 4)
    )
