"""One way to get transforms and Gram matrices at a set of sites, whatever their sphere."""

from dataclasses import dataclass

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.memory import require_memory
from geoquad._sites.sites import Sites
from geoquad._transforms.gram import GridGram
from geoquad._transforms.hyperspherical import DirectTransform, FlatPacking
from geoquad._transforms.packing import Packing
from geoquad._transforms.placement import Placement
from geoquad._transforms.scattered import (
    FINEST_TOLERANCE,
    ScatteredTransform,
    place,
    transform_bytes,
)

AnyPacking = Packing | FlatPacking
AnyTransform = ScatteredTransform | DirectTransform


def packing_for(degree: int, dim: int) -> AnyPacking:
    """Return the layout of packed vectors on S^dim."""
    return Packing(degree) if dim == 2 else FlatPacking(degree, dim)


def transform_at(sites: Sites, degree: int, tolerance: float = FINEST_TOLERANCE) -> AnyTransform:
    """Plan synthesis and its adjoint."""
    if sites.dim != 2:
        return DirectTransform(sites, degree)
    return ScatteredTransform(place(sites, degree, tolerance), degree)


def synthesize(coefficients: Floats, degree: int, sites: Sites) -> Floats:
    """Evaluate coefficients, in their public form, once."""
    transform = transform_at(sites, degree)
    return transform.synthesis(transform.packing.pack(coefficients))


@dataclass(frozen=True)
class SiteGram:
    """A Gram matrix applied site by site."""

    transform: AnyTransform
    weights: Floats

    def apply(self, vector: Floats) -> Floats:
        """Multiply by the Gram matrix."""
        return self.transform.adjoint(self.weights * self.transform.synthesis(vector))

    def precondition(self, vector: Floats) -> Floats:
        """Return a copy."""
        return vector.copy()


class GramPlan:
    """A transform of one degree, and the Gram matrices of any weights at its sites."""

    def __init__(self, sites: Sites, degree: int) -> None:
        self.degree = degree
        self.transform: AnyTransform
        if sites.dim == 2:
            require_gram_memory(len(sites), degree)
            self.sorted_sites = place(sites, 2 * degree)
            self.transform = ScatteredTransform(self.sorted_sites, degree)
        else:
            self.transform = DirectTransform(sites, degree)

    def gram(self, weights: Floats) -> GridGram | SiteGram:
        """Return the Gram matrix of one weight for each site."""
        if isinstance(self.transform, DirectTransform):
            return SiteGram(self.transform, weights)
        return grid_gram(self.sorted_sites, weights, self.degree)

    def lowered(
        self, gram: GridGram | SiteGram, degree: int
    ) -> tuple[AnyTransform, GridGram | SiteGram]:
        """Return the transform and one of the plan's Gram matrices; on S², for any lower degree."""
        if degree == self.degree:
            return self.transform, gram
        assert isinstance(gram, GridGram)
        return ScatteredTransform(self.sorted_sites, degree), gram.lowered(degree)

    def integrals(self) -> Floats:
        """Return the integral of each harmonic, packed."""
        return np.eye(1, self.transform.packing.size)[0]


def grid_gram(sites: Placement, weights: Floats, degree: int) -> GridGram:
    """Return a Gram matrix on S². The sites must be placed for at least twice the degree."""
    return GridGram(ScatteredTransform(sites, 2 * degree).ring_weights(weights), degree)


def require_gram_memory(sites: int, degree: int) -> None:
    """Raise unless a solver of this degree on S² fits in memory."""
    needed = transform_bytes(sites, 2 * degree) + 32 * sites + 500 * (degree + 1) ** 2
    require_memory(needed, f"Solving for degree {degree:,} on {sites:,} sites")
