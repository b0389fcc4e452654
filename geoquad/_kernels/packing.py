"""Between the public (2, n+1, n+1) coefficients and packed vectors.

Tasks take eight orders at a time, so that they use whole cache lines of the public array.
"""

from geoquad._base.arrays import Floats, Ints
from geoquad._kernels.compiler import parallel
from geoquad._kernels.team import Queue, tasks
from geoquad._kernels.vectors import halves, join, load, store

_DEGREES = 64  # Their lines stay in the cache while each order takes its turn.


@parallel
def repack(queue: Queue, offsets: Ints, square: Floats, packed: Floats, to_packed: int) -> None:
    """Copy coefficients one way or the other, with the sines of order 0."""
    orders = len(offsets) - 1
    for first in tasks(queue, 0, orders, 8):
        for low in range(first, orders, _DEGREES):
            for order in range(first, min(first + 8, orders)):
                start = 4 * offsets[order] - 2 * order
                for degree in range(max(low, order), min(low + _DEGREES, orders)):
                    at, sine = degree * orders + order, (degree + orders) * orders + order
                    if to_packed:
                        store(
                            packed,
                            start + 2 * degree,
                            join(load(square, at, 1), load(square, sine, 1)),
                        )
                    else:
                        pair = halves(load(packed, start + 2 * degree, 2))
                        store(square, at, pair[0])
                        store(square, sine, pair[1])
