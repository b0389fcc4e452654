"""The normal equations with a diagonal penalty, and their preconditioner.

In a hole only the penalty holds the solution, and it is weakest at low degrees. So the
preconditioner adds up corrections at the degrees n, n/2, n/4, …: on each level a division by
density + penalty, and on the lowest an exact solution. A penalty that outweighs the data is divided
out degree by degree, so it may rise as steeply as it likes.
"""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import cho_factor
from scipy.linalg.lapack import dpotri

from geoquad._base.arrays import Floats, Ints, aligned_zeros
from geoquad._base.blas import serial_blas
from geoquad._kernels.algebra import product
from geoquad._solvers.conjugate_gradients import Operator
from geoquad._transforms.gram import GridGram
from geoquad._transforms.tangent import TangentGram

_EXACT_DEGREE = {GridGram: 24, TangentGram: 18}
_TYPICAL_PENALTY = 0.3  # A level's typical penalty, as a share of that at its highest degree.
_MOST_TYPICAL = 0.2


class Damped:
    """A Gram matrix plus a diagonal penalty, with a diagonal preconditioner."""

    def __init__(self, gram: Operator, penalty: Floats) -> None:
        self._gram, self._penalty = gram, penalty

    def apply(self, vector: Floats) -> Floats:
        """Multiply by the matrix."""
        result = self._gram.apply(vector)
        result += self._penalty * vector
        return result

    def precondition(self, vector: Floats) -> Floats:
        """Divide by the diagonal that evenly spread sites would give."""
        return vector / (1 + self._penalty)


class Levels:
    """One measure's Gram matrices at halved degrees, which every damping can share."""

    def __init__(self, gram: GridGram | TangentGram) -> None:
        self._gram: Any = gram

    @cached_property
    def grams(self) -> list[GridGram | TangentGram]:
        """The matrices, from the highest degree down."""
        grams, exact = [self._gram], _EXACT_DEGREE[type(self._gram)]
        while (degree := grams[-1].packing.degree) > exact:
            grams.append(grams[-1].lowered(max(degree // 2, exact)))
        return grams

    @cached_property
    def places(self) -> list[Ints]:
        """Where each level's harmonics lie in the highest one's packing."""
        return [self._gram.packing.places_of(level.packing) for level in self.grams]

    @cached_property
    def lowest(self) -> Floats:
        """The lowest level as a dense matrix, over the places that hold a harmonic."""
        gram = self.grams[-1]
        units = np.eye(gram.packing.size)[gram.packing.used]
        return np.array([gram.apply(unit)[gram.packing.used] for unit in units])


class MultilevelDamped(Damped):
    """A Gram matrix on S² plus a penalty that grows with the degree."""

    def __init__(self, levels: Levels, penalty: Floats) -> None:
        super().__init__(levels.grams[0], penalty)
        self._levels, self._divisors = levels, []
        self._scale = 1 / np.sqrt(np.maximum(1, (1 + penalty) / (1 + _MOST_TYPICAL)))
        for gram, places in zip(levels.grams[:-1], levels.places, strict=False):
            typical = min(_TYPICAL_PENALTY * penalty[places].max(), _MOST_TYPICAL)
            divisor = aligned_zeros(*gram.masses.shape)
            self._divisors.append(np.divide(gram.rings.areas, gram.density + typical, out=divisor))
        matrix = levels.lowest + np.diag(self._penalty[levels.places[-1]] + 1e-11)
        with serial_blas():
            upper = np.triu(dpotri(cho_factor(matrix)[0])[0])
        self._inverse = np.ascontiguousarray(upper + np.triu(upper, 1).T)

    def precondition(self, vector: Floats) -> Floats:
        """Add up the levels' corrections."""
        result, lowest = np.zeros_like(vector), np.empty(len(self._inverse))
        product(self._inverse, vector[self._levels.places[-1]], lowest)
        vector = self._scale * vector
        for gram, places, divisor in zip(
            self._levels.grams, self._levels.places, self._divisors, strict=False
        ):
            if gram is self._gram:
                result += gram.multiply(vector, divisor)
                continue
            part = np.zeros(gram.packing.size)
            part[gram.packing.used] = vector[places]
            result[places] += gram.multiply(part, divisor)[gram.packing.used]
        result *= self._scale
        result[self._levels.places[-1]] += lowest
        return result
