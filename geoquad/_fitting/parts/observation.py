"""What the driver asks of an observation: the map from coefficients to the values at sites."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from geoquad._base.arrays import Floats, Ints
from geoquad._fitting.columns import times
from geoquad._solvers.conjugate_gradients import Operator
from geoquad._streaming.source import Batch
from geoquad._streaming.sums import Sums
from geoquad._transforms.plans import AnyPacking
from geoquad._transforms.scattered import ScatteredTransform


class Block(NamedTuple):
    """The coefficients of a range of degrees, which one function of the time basis multiplies."""

    name: str
    low: int
    high: int
    time_function: int = 0
    mean_square: float = 1.0
    """That of its function of time."""
    roughness: float = 0.0
    """The mean square of that function's third derivative."""


Prior = Callable[[Block, Floats], Floats]
"""Takes a block and degrees in it, and gives a penalty for each."""


class System(NamedTuple):
    """A Gram matrix plus a penalty, for unknowns that `scale` multiplies into coefficients."""

    operator: Operator
    scale: Floats | float = 1.0
    gain: float | None = None
    """The mean eigenvalue of the inverse, if that is known."""

    def unknowns(self, coefficients: Floats) -> Floats:
        """Undo the scale."""
        return coefficients / np.where(self.scale, self.scale, 1)


Gram = Callable[[Floats | None], System]
"""A Gram matrix, waiting for its diagonal penalty or for none."""


@dataclass(frozen=True, eq=False)
class Observation(ABC):
    """Its unknowns are one flat vector: each of the `blocks` in turn, as `packing` lays them out.

    Subclasses are frozen dataclasses too, whose fields define them fully: only those are sent to
    workers and into a checkpoint's key.
    """

    exact_gram: ClassVar[bool] = False
    """Whether the Gram matrix is exact to rounding, so that even sites need no refinement."""
    per_weight: ClassVar[int] = 1
    """How many values share one weight."""

    @property
    @abstractmethod
    def blocks(self) -> tuple[Block, ...]:
        """The blocks of unknowns."""

    @property
    @abstractmethod
    def packing(self) -> AnyPacking:
        """The layout of one block."""

    @abstractmethod
    def predict(self, batch: Batch, vector: Floats) -> Floats:
        """Return the values that unknowns give, shaped like the batch's."""

    @abstractmethod
    def adjoint(self, batch: Batch, values: Floats) -> Floats:
        """Apply the adjoint of `predict`."""

    @abstractmethod
    def gram_sums(self, batch: Batch, weights: Floats) -> Sums:
        """Return what the batch adds to the Gram matrix."""

    @abstractmethod
    def gram(self, sums: Sums, total: float) -> Gram:
        """Return the Gram matrix of summed weights, divided by the `total` weight."""

    def known_gram(self, batch: Batch, weights: Floats) -> System | None:
        """Return the Gram matrix of all the data, if it has a closed form."""
        return None

    def plain(self, batch: Batch, fields: int = 1) -> ScatteredTransform | None:
        """Return a transform that suits so many fields, if `predict` is just its synthesis."""
        return None

    def gram_sums_and_moments(
        self, batch: Batch, weights: Floats, values: Floats
    ) -> tuple[Sums, Floats]:
        """Return `gram_sums`, and the `adjoint` of weight × value, in one pass if possible."""
        return self.gram_sums(batch, weights), self.adjoint(batch, times(weights, values))

    def tally(self, batch: Batch, residuals: Floats, weights: Floats) -> Sums:
        """Return any further sums of the residuals that a report wants."""
        return {}

    def penalty(self, prior: Prior) -> Floats:
        """Return a prior's penalty at each place of the unknowns."""
        degrees = self.packing.degrees.astype(float)
        return np.concatenate([prior(block, degrees) for block in self.blocks])

    @cached_property
    def degrees(self) -> Ints:
        """The degree at each place of the unknowns, and −1 where none is sought."""
        degrees = np.full(self.packing.size, -1)
        degrees[self.packing.used] = self.packing.degrees[self.packing.used]
        return np.concatenate(
            [np.where((b.low <= degrees) & (degrees <= b.high), degrees, -1) for b in self.blocks]
        )

    @property
    def degree(self) -> int:
        """The highest degree of the first block, which is the model's."""
        return self.blocks[0].high

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}
