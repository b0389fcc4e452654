"""Between the public (2, n+1, n+1) coefficients and packed vectors.

Tasks take eight orders at a time, so that they use whole cache lines of the public array.
"""

from geoquad._base.arrays import Floats, Ints
from geoquad._kernels.compiler import Queue, parallel, tasks


@parallel
def repack(queue: Queue, offsets: Ints, square: Floats, packed: Floats, to_packed: int) -> None:
    """Copy coefficients one way or the other. Places that hold no harmonic are left alone."""
    orders = len(offsets) - 1
    for first in tasks(queue, 0, orders, 8):
        for degree in range(first, orders):
            for order in range(first, min(first + 8, degree + 1)):
                at = 4 * offsets[order] + 2 * (degree - order)
                for kind in range(2 if order else 1):
                    if to_packed:
                        packed[at + kind] = square[kind, degree, order]
                    else:
                        square[kind, degree, order] = packed[at + kind]
