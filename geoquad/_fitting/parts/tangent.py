"""The observation of a tangent field: its east and north components at each site, in rows."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from geoquad._base.arrays import Floats
from geoquad._fitting.parts.observation import Block, Gram, Observation, System
from geoquad._fitting.parts.scalar import RING_WEIGHTS, Scalar, placed
from geoquad._solvers.multilevel import Levels, MultilevelDamped
from geoquad._streaming.source import Batch
from geoquad._streaming.sums import Sums
from geoquad._transforms.gram import GridGram
from geoquad._transforms.packing import Packing
from geoquad._transforms.rings import Rings
from geoquad._transforms.scattered import ScatteredTransform
from geoquad._transforms.tangent import TangentGram, Tangents


@dataclass(frozen=True, eq=False)
class Tangent(Observation):
    """∇χ + up × ∇ψ up to a degree. Both components of a site have the same weight."""

    top: int
    dim: ClassVar[int] = 2
    exact_gram = True
    per_weight = 2

    @property
    def blocks(self) -> tuple[Block, ...]:
        """The part of χ, and that of ψ."""
        return Block("divergent", 1, self.top), Block("rotational", 1, self.top)

    @cached_property
    def _tangents(self) -> Tangents:
        return Tangents(self.top)

    @property
    def packing(self) -> Packing:
        """The layout of one part."""
        return self._tangents.packing.one

    def pack(self, coefficients: Floats) -> Floats:
        """Return the unknowns of both parts' coefficients in the orthonormal basis."""
        return self._tangents.packing.pack(coefficients)

    def unpack(self, vector: Floats) -> Floats:
        """Undo `pack`."""
        return self._tangents.packing.unpack(vector)

    def squares_on(self, rings: Rings) -> Callable[[Floats], Floats]:
        """Return a function that gives the mean of the two components' squares on a grid."""
        squares = Scalar(self.top + 1).squares_on(rings)
        return lambda vector: (
            sum(map(squares, self._tangents.components(vector))) * rings.cosecants**2 / 2
        )

    def predict(self, batch: Batch, vector: Floats) -> Floats:
        """Return the components at the sites."""
        return self._tangents.at(self._transform(batch), vector)

    def adjoint(self, batch: Batch, values: Floats) -> Floats:
        """Return the sum of each vector's dot product with the basis."""
        transform = self._transform(batch)
        return self._tangents.adjoint(*(transform.adjoint(v, horizontal=True) for v in values))

    def gram_sums(self, batch: Batch, weights: Floats) -> Sums:
        """Move the weights to a ring grid."""
        return Scalar(self.top).gram_sums(batch, weights)

    def gram(self, sums: Sums, total: float) -> Gram:
        """Return the Gram matrix."""
        levels = Levels(gram := TangentGram(GridGram(sums[RING_WEIGHTS] / total, self.top)))
        return lambda added: System(gram if added is None else MultilevelDamped(levels, added))

    def _transform(self, batch: Batch) -> ScatteredTransform:
        if self not in batch.memo:
            batch.memo[self] = ScatteredTransform(placed(batch, self.top + 1), self.top + 1)
        return batch.memo[self]


Surface = Scalar | Tangent
"""What `fit` and `fit_vectors` observe."""
