"""Vector arithmetic for iterative solvers.

BLAS would do the same, but its threads spin between calls and starve Numba's.
"""

from geoquad._base.arrays import Floats
from geoquad._kernels.compiler import compiled
from geoquad._kernels.vectors import broadcast, load, total


@compiled
def dot(left: Floats, right: Floats) -> float:
    """Return the inner product."""
    sums, whole = broadcast(0.0, 32), len(left) // 32 * 32
    for at in range(0, whole, 32):
        sums += load(left, at, 32) * load(right, at, 32)
    result: float = total(sums)
    for at in range(whole, len(left)):
        result += left[at] * right[at]
    return result


@compiled
def product(matrix: Floats, vector: Floats, result: Floats) -> None:
    """Set result = matrix·vector."""
    for row in range(len(matrix)):
        result[row] = dot(matrix[row], vector)


@compiled
def add_multiple(vector: Floats, factor: float, other: Floats) -> None:
    """Set vector += factor·other."""
    for at in range(len(vector)):
        vector[at] += factor * other[at]


@compiled
def scale_and_add(vector: Floats, factor: float, other: Floats) -> None:
    """Set vector = factor·vector + other."""
    for at in range(len(vector)):
        vector[at] = factor * vector[at] + other[at]
