"""The normal equations with a diagonal penalty, and their preconditioner.

The preconditioner divides by density + penalty. In a gap only the penalty fixes the solution, and
it is weakest at low degrees; but a division that is cut off at a degree leaks from the gap to the
sites. So corrections are added at the degrees n, n/2, n/4, …, each between two filters whose kernel
dies away fast: the faster, the weaker that level's penalty. The lowest level is solved exactly. A
penalty that outweighs the data is divided out degree by degree, however steeply it rises.
"""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import cho_factor
from scipy.linalg.lapack import dpotri
from scipy.special import i0

from geoquad._base.arrays import Floats, Ints, aligned_zeros
from geoquad._base.blas import serial_blas
from geoquad._kernels.algebra import product
from geoquad._solvers.conjugate_gradients import Operator
from geoquad._transforms.gram import DENSITY_FLOOR, GridGram
from geoquad._transforms.tangent import TangentGram
from geoquad._transforms.zonal import squared_kernel

_EXACT_DEGREE = {GridGram: 24, TangentGram: 18}
# These were tuned on coasts, caps, orbits and sparse sites, and change the speed alone.
_TYPICAL_PENALTY = 0.3  # As a share of a level's own.
_MOST_TYPICAL = 0.2
_SHARPNESS, _SHARPEST = 3.5, 8.0  # Kaiser's β for a penalty of 1, and its limit.
_CORRECTION, _NEGLIGIBLE = 3.0, 0.3
_LEAST_PENALTY = 1e-11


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
        self._filters: dict[int, tuple[float, Floats, Floats]] = {}

    def filter(self, level: int, sharpness: float) -> tuple[Floats, Floats]:
        """Return a Kaiser filter at each place, and the density as its kernel's square sees it."""
        if level not in self._filters or self._filters[level][0] != sharpness:
            gram = self.grams[level]
            shares = np.arange(gram.packing.degree + 1) / (gram.packing.degree + 1)
            response = i0(sharpness * np.sqrt(1 - shares**2)) / i0(sharpness)
            density = np.maximum(gram.smoothed(squared_kernel(response)), 0)
            self._filters[level] = (
                sharpness,
                response[gram.packing.degrees[gram.packing.used]],
                density,
            )
        return self._filters[level][1:]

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
        self._levels, top = levels, levels.grams[0]
        self._scale = 1 / np.sqrt(np.maximum(1, (1 + penalty) / (1 + _MOST_TYPICAL)))
        above = min(_TYPICAL_PENALTY * penalty[levels.places[0]].max(), _MOST_TYPICAL)
        self._divisor = _times_areas(top, 1 / (top.density + above)) if levels.grams[1:] else None
        self._corrections, above = [], above + DENSITY_FLOOR
        for level, (gram, places) in enumerate(zip(levels.grams[:-1], levels.places, strict=False)):
            own = penalty[places] + _LEAST_PENALTY
            sharpness = np.clip(round(2 * _SHARPNESS - np.log(own.max())) / 2, 0.5, _SHARPEST)
            response, density = levels.filter(level, float(sharpness))
            mean = np.average(np.minimum(own, 1), weights=response**2)
            typical = min(_TYPICAL_PENALTY * mean, _MOST_TYPICAL, above)
            added = 1 / (density + typical) - 1 / (density + above)  # Nearly zero but in gaps.
            if np.max(added * (gram.rings.areas > 0)) > _NEGLIGIBLE:
                self._corrections.append(
                    (gram, places, response, _times_areas(gram, _CORRECTION * added))
                )
            above = typical
        matrix = levels.lowest + np.diag(self._penalty[levels.places[-1]] + _LEAST_PENALTY)
        with serial_blas():
            upper = np.triu(dpotri(cho_factor(matrix)[0])[0])
        self._inverse = np.ascontiguousarray(upper + np.triu(upper, 1).T)

    def precondition(self, vector: Floats) -> Floats:
        """Add up the levels' corrections."""
        result, lowest = np.zeros_like(vector), np.empty(len(self._inverse))
        product(self._inverse, vector[self._levels.places[-1]], lowest)
        vector = self._scale * vector
        if self._divisor is not None:
            result = self._levels.grams[0].multiply(vector, self._divisor)
        for gram, places, response, divisor in self._corrections:
            part = np.zeros(gram.packing.size)
            part[gram.packing.used] = response * vector[places]
            result[places] += response * gram.multiply(part, divisor)[gram.packing.used]
        result *= self._scale
        result[self._levels.places[-1]] += lowest
        return result


def _times_areas(gram: GridGram | TangentGram, factors: Floats) -> Floats:
    return np.multiply(gram.rings.areas, factors, out=aligned_zeros(*factors.shape))
