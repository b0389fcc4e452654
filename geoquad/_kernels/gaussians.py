"""Sums of Gaussians whose widths halve from term to term, as variograms: Σ a·(1 − exp(−x·4ᵏ)).

Each term follows from the last by two squarings, so there is no call to ``exp``. Working with
1 − exp keeps the full precision for close sites, and never meets a subnormal number.
"""

from geoquad._base.arrays import Floats
from geoquad._kernels.compiler import inlined
from geoquad._kernels.vectors import Vector, broadcast, load, smaller, store

WIDE = 32  # The squarings wait on each other, so it takes this many lanes to fill a core.


@inlined
def widest(x: Vector) -> Vector:
    """Return 1 − exp(−x), for x ≥ 0."""
    x = smaller(x, x * 0.0 + 40.0) * (1 / 256)
    rise = x * (1 / 11)
    for order in range(10, 0, -1):
        rise = x * (1 / order) * (1.0 - rise)
    for _ in range(8):
        rise *= 2.0 - rise
    return rise


@inlined
def narrower(rise: Vector) -> Vector:
    """Turn 1 − exp(−x) into 1 − exp(−4x)."""
    rise *= 2.0 - rise
    return rise * (2.0 - rise)


@inlined
def variogram(amplitudes: Floats, squares: Floats, count: int) -> None:
    """Replace the first `count` squared distances, rounded up to `WIDE`, by their semivariances."""
    for at in range(0, count, WIDE):
        rise, result = widest(load(squares, at, WIDE)), broadcast(0.0, WIDE)
        for term in range(len(amplitudes)):
            result += amplitudes[term] * rise
            rise = narrower(rise)
        store(squares, at, result)
