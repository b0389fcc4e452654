"""Sums of associated Legendre functions on rings, and their adjoint.

For order m, the functions q_k = P(m+2k+1, m; x) / x are even in x and obey a three-term
recurrence in x². Each harmonic of either parity is a combination of at most two of them,
so one step serves two degrees and a mirrored pair of rings (Ishioka 2018). Rescaled, the
recurrence is p[k+1] = (slope·t + intercept)·p[k] − p[k−1]. Nearer the equator t = cos²θ;
nearer the pole t = −sin²θ, which keeps the digits that cos²θ would round away.

A *packed* vector holds, order by order, four numbers for each k: the cosine and sine
coefficients of degree m+2k, then of degree m+2k+1. Unused places are zero.

*Spectra* have the shape (groups, orders, 32): cosine terms on 16 rings, then sine terms.
Here a group is eight northern rings followed by their mirror images.
"""

from typing import NamedTuple

import numpy as np

from geoquad._base.arrays import Floats, Ints
from geoquad._kernels.compiler import inlined, parallel
from geoquad._kernels.fft import scratch
from geoquad._kernels.team import Queue, tasks
from geoquad._kernels.vectors import Vector, add_products, broadcast, join, load, part, store, total

BLOCK = 32
"""Ring pairs that go through the recurrence together."""

_LAST = BLOCK - 1
_NEGLIGIBLE = 2.0**-70
_RESCALE = 2.0**100


class Legendre(NamedTuple):
    """Tables for one degree and one set of rings."""

    offsets: Ints
    """Where each order's steps start, with the total at the end."""
    steps: Floats
    """(3, steps): slope, equatorial intercept and polar intercept."""
    mixing: Floats
    """(steps, 3): the shares of degrees m+2k, m+2k+1 and m+2k+2 in the factor of p[k]."""
    rings: Floats
    """(blocks, 3, BLOCK): cos θ, sin θ and t, from the pole towards the equator."""
    first: Ints
    """(orders, blocks): the first k at which any ring of the block matters."""
    seeds: Floats
    """(orders, blocks, 2, BLOCK): p[first − 1] and p[first]."""


@inlined
def _coupling_squared(degree: int, order: int) -> float:
    return (degree * degree - order * order) / (4.0 * degree * degree - 1.0)


@parallel
def tabulate_steps(queue: Queue, offsets: Ints, steps: Floats, mixing: Floats) -> None:
    """Fill `steps` and `mixing`."""
    for order in tasks(queue, 0, len(offsets) - 1, 1):
        scale, next_scale = 1.0, 1.0
        below, above = _coupling_squared(order + 1, order), _coupling_squared(order + 2, order)
        next_below = _coupling_squared(order + 3, order)
        link = np.sqrt(above * next_below)
        for k in range(offsets[order + 1] - offsets[order]):
            at, degree = np.uint64(offsets[order] + k), order + 2 * k + 1
            next_above, last = (
                _coupling_squared(degree + 3, order),
                _coupling_squared(degree + 4, order),
            )
            next_link = np.sqrt(next_above * last)
            steps[0, at] = slope = scale / (link * next_scale)
            steps[1, at] = -slope * (below + above)
            steps[2, at] = slope * (1.0 - (below + above))
            mixing[at, 0] = scale * np.sqrt(below)
            mixing[at, 1] = scale
            mixing[at, 2] = scale * np.sqrt(above)
            scale, next_scale = next_scale, scale * link / next_link
            below, above, next_below, link = next_below, next_above, last, next_link


@inlined
def _intercepts(rings: Floats) -> int:
    """Return the row of `steps` that suits a block of rings."""
    return 2 if rings[2, 0] < 0 else 1


@inlined
def _seed(tables: Legendre, order: int, block: int, start: Vector, shrunk: np.int64) -> None:
    """Advance from p[0] = start / _RESCALE**shrunk until the block's last ring matters.

    One exponent serves the block: rings that will ever matter lie within about e¹⁰⁰ of it.
    """
    seeds = tables.seeds[order, block]
    slopes = tables.steps[0]
    intercepts = tables.steps[_intercepts(tables.rings[block])]
    t = load(tables.rings[block], 2 * BLOCK, BLOCK)
    previous, current = broadcast(0.0, BLOCK), start
    at, end = tables.offsets[order], tables.offsets[order + 1]
    while at < end:
        size = abs(total(part(current, _LAST, 1)))
        if shrunk == 0 and size > _NEGLIGIBLE:
            break
        if shrunk > 0 and size > 1.0:
            previous = previous * (1 / _RESCALE)
            current = current * (1 / _RESCALE)
            shrunk = shrunk - 1
            continue
        previous, current = current, (t * slopes[at] + intercepts[at]) * current - previous
        at += 1
    tables.first[order, block] = at - tables.offsets[order]
    store(seeds, 0, previous)
    store(seeds, BLOCK, current)


@parallel
def tabulate_seeds(queue: Queue, tables: Legendre) -> None:
    """Fill `first` and `seeds`, so that the sums need neither scaling nor negligible steps."""
    sectoral = np.empty(BLOCK)
    for block in tasks(queue, 0, len(tables.rings), 1):
        sectoral[:] = 1.0
        shrunk = np.int64(0)
        for order in range(len(tables.first)):
            start = load(sectoral, 0, BLOCK) * np.sqrt(2.0 * order + 3.0)
            _seed(tables, order, block, start, shrunk)
            growth = np.sqrt((2.0 * order + 3.0) / (2.0 * order + 2.0) if order else 3.0)
            if sectoral[BLOCK - 1] < 1 / _RESCALE:
                growth, shrunk = growth * _RESCALE, shrunk + 1
            for lane in range(BLOCK):
                value = sectoral[lane] * tables.rings[block, 1, lane] * growth
                sectoral[lane] = value if value > 1e-200 else 0.0  # Subnormals are slow.


@inlined
def _store_rings(spectra: Floats, at: int, north: Vector, south: Vector) -> None:
    group = spectra.shape[1] * 32
    store(spectra, at, join(part(north, 0, 8), part(south, 0, 8)))
    store(spectra, at + group, join(part(north, 8, 8), part(south, 8, 8)))
    store(spectra, at + 2 * group, join(part(north, 16, 8), part(south, 16, 8)))
    store(spectra, at + 3 * group, join(part(north, 24, 8), part(south, 24, 8)))


@inlined
def _load_rings(spectra: Floats, at: int) -> Vector:
    group = spectra.shape[1] * 32
    low = join(load(spectra, at, 8), load(spectra, at + group, 8))
    return join(low, join(load(spectra, at + 2 * group, 8), load(spectra, at + 3 * group, 8)))


@inlined
def _sum_block(tables: Legendre, order: int, block: int, factors: Floats, spectra: Floats) -> None:
    start, end = tables.offsets[order], tables.offsets[order + 1]
    slopes, intercepts = (
        tables.steps[0, start:end],
        tables.steps[_intercepts(tables.rings[block]), start:end],
    )
    seeds, rings = tables.seeds[order, block], tables.rings[block]
    previous, current = load(seeds, 0, BLOCK), load(seeds, BLOCK, BLOCK)
    t = load(rings, 2 * BLOCK, BLOCK)
    even_cos = even_sin = odd_cos = odd_sin = broadcast(0.0, BLOCK)
    for k in range(np.uint64(tables.first[order, block]), np.uint64(end - start)):
        even_cos += current * factors[k, 0]
        even_sin += current * factors[k, 1]
        odd_cos += current * factors[k, 2]
        odd_sin += current * factors[k, 3]
        previous, current = current, (t * slopes[k] + intercepts[k]) * current - previous
    x, at = load(rings, 0, BLOCK), (4 * block * spectra.shape[1] + order) * 32
    _store_rings(spectra, at, even_cos + x * odd_cos, even_cos - x * odd_cos)
    _store_rings(spectra, at + 16, even_sin + x * odd_sin, even_sin - x * odd_sin)


@parallel
def synthesize(queue: Queue, tables: Legendre, packed: Floats, spectra: Floats) -> None:
    """Sum packed coefficients over degree, for each order and ring."""
    factors = np.empty((tables.offsets[1], 4))
    for order in tasks(queue, 0, len(tables.first), 1):
        start, count = tables.offsets[order], tables.offsets[order + 1] - tables.offsets[order]
        next_even = broadcast(0.0, 2)
        for k in range(count - 1, -1, -1):
            at = np.uint64(start + k)
            even, odd = load(packed, 4 * (start + k), 2), load(packed, 4 * (start + k) + 2, 2)
            mixed = even * tables.mixing[at, 0] + next_even * tables.mixing[at, 2]
            store(factors, 4 * k, join(mixed, odd * tables.mixing[at, 1]))
            next_even = even
        for block in range(len(tables.rings)):
            _sum_block(tables, order, block, factors, spectra)


@inlined
def _project_block(tables: Legendre, order: int, block: int, spectra: Floats, sums: Floats) -> None:
    start, end = tables.offsets[order], tables.offsets[order + 1]
    slopes, intercepts = (
        tables.steps[0, start:end],
        tables.steps[_intercepts(tables.rings[block]), start:end],
    )
    seeds, rings = tables.seeds[order, block], tables.rings[block]
    x, at = load(rings, 0, BLOCK), (4 * block * spectra.shape[1] + order) * 32
    north, south = _load_rings(spectra, at), _load_rings(spectra, at + 8)
    even_cos, odd_cos = north + south, (north - south) * x
    north, south = _load_rings(spectra, at + 16), _load_rings(spectra, at + 24)
    even_sin, odd_sin = north + south, (north - south) * x
    previous, current = load(seeds, 0, BLOCK), load(seeds, BLOCK, BLOCK)
    t = load(rings, 2 * BLOCK, BLOCK)
    for k in range(np.uint64(tables.first[order, block]), np.uint64(end - start)):
        at = 32 * np.int64(k)
        store(sums, at, add_products(load(sums, at, 8), current, even_cos))
        store(sums, at + 8, add_products(load(sums, at + 8, 8), current, even_sin))
        store(sums, at + 16, add_products(load(sums, at + 16, 8), current, odd_cos))
        store(sums, at + 24, add_products(load(sums, at + 24, 8), current, odd_sin))
        previous, current = current, (t * slopes[k] + intercepts[k]) * current - previous


@parallel
def project(queue: Queue, tables: Legendre, spectra: Floats, packed: Floats) -> None:
    """Apply the adjoint of `synthesize`."""
    orders = len(tables.first)
    sums = scratch(32 * tables.offsets[1])
    for order in tasks(queue, 0, orders, 1):
        for block in range(len(tables.rings)):
            _project_block(tables, order, block, spectra, sums)
        start, count = tables.offsets[order], tables.offsets[order + 1] - tables.offsets[order]
        carried = broadcast(0.0, 2)
        for k in range(count):
            at = np.uint64(start + k)
            even, odd = _two_totals(sums, 32 * k), _two_totals(sums, 32 * k + 16)
            store(sums, 32 * k, broadcast(0.0, 32))
            mixed = even * tables.mixing[at, 0] + carried
            store(packed, 4 * (start + k), join(mixed, odd * tables.mixing[at, 1]))
            carried = even * tables.mixing[at, 2]
        if order + 2 * count > orders:  # The last odd place lies beyond the degree.
            store(packed, 4 * (start + count) - 2, broadcast(0.0, 2))


@inlined
def _two_totals(sums: Floats, at: int) -> Vector:
    return join(broadcast(total(load(sums, at, 8)), 1), broadcast(total(load(sums, at + 8, 8)), 1))
