"""Power spectra within a cap, by Slepian multitapers (Wieczorek and Simons 2005 and 2007)."""

import heapq
from collections.abc import Iterator
from itertools import islice, takewhile
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh_tridiagonal
from scipy.special import roots_legendre

from geoquad._base.arrays import Floats
from geoquad._base.errors import GeoquadError
from geoquad._base.memory import require_memory
from geoquad._sites.sites import Sites
from geoquad._transforms.packing import Packing
from geoquad._transforms.plans import transform_at
from geoquad._transforms.rings import Rings, RingTransform
from geoquad._transforms.rotation import Rotation

MOST_LEAKAGE = 0.01


class Taper(NamedTuple):
    """A window of mean square 1, with the share of its energy that lies outside the cap."""

    coefficients: Floats
    leakage: float


def cap_tapers(angle: float, bandwidth: int) -> Iterator[Taper]:
    """Yield the tapers of a cap of `angle` degrees about the north pole, the best first."""
    edge, (nodes, weights) = np.cos(np.radians(angle)), roots_legendre(bandwidth + 1)
    heights, weights = (edge + 1) * (nodes + 1) / 2 - 1, weights * (edge + 1) / 4
    outside = transform_at(Sites(lat=np.arcsin(heights), lon=0 * heights, radians=True), bandwidth)

    def candidate(order: int, rank: int) -> tuple[float, int, int, Floats]:
        # Grünbaum's operator has the same eigenvectors as the concentration, and no close pairs.
        degrees = np.arange(order, bandwidth + 1.0)
        lower, upper = degrees[:-1], degrees[1:]
        beside = (lower * (lower + 2) - bandwidth * (bandwidth + 2)) * np.sqrt(
            (upper**2 - order**2) / (4 * upper**2 - 1)
        )
        coefficients = np.zeros((2, bandwidth + 1, bandwidth + 1))
        coefficients[0, order:, order] = eigh_tridiagonal(
            -degrees * (degrees + 1) * edge, beside, select="i", select_range=(rank, rank)
        )[1][:, 0]
        profile = outside.synthesis(outside.packing.pack(coefficients))
        return float(np.sum(weights * profile**2)) / (1 + (order > 0)), order, rank, coefficients

    waiting = [candidate(0, 0)]
    while waiting:  # Leakage grows with the order, and with the rank within an order.
        leakage, order, rank, coefficients = heapq.heappop(waiting)
        if order:
            yield Taper(coefficients[::-1], leakage)
        yield Taper(coefficients, leakage)
        if order + rank < bandwidth:
            heapq.heappush(waiting, candidate(order, rank + 1))
            if not rank:
                heapq.heappush(waiting, candidate(order + 1, 0))


def chosen_tapers(angle: float, bandwidth: int, count: int | None) -> Iterator[Taper]:
    """Yield the `count` best tapers, or by default all that are well concentrated."""
    tapers = cap_tapers(angle, bandwidth)
    if count:
        return islice(tapers, count)
    return takewhile(lambda taper: taper.leakage <= MOST_LEAKAGE, tapers)


def multitaper_power(
    coefficients: Floats, axes: Floats, angle: float, bandwidth: int, count: int | None
) -> Floats:
    """Return the mean power, over the tapers, of the field times a taper about ``axes[2]``."""
    degree = coefficients.shape[-1] - 1
    require_memory(300 * (degree + 1) ** 2, f"A local spectrum of degree {degree:,}")
    rings, kept = Rings(2 * degree), degree - bandwidth
    whole, narrow, result = (RingTransform(rings, Packing(n)) for n in (degree, bandwidth, kept))

    def on_rings(transform: RingTransform, array: Floats) -> Floats:
        spectra = rings.new_spectra(transform.packing.degree)
        transform.synthesize(transform.packing.pack(array), spectra)
        return rings.grid_from(spectra)

    field = on_rings(whole, coefficients) * rings.areas
    move = Rotation(bandwidth, axes.T)
    powers = []
    for taper in chosen_tapers(angle, bandwidth, count):
        product = on_rings(narrow, move(taper.coefficients))
        product *= field
        packed = result.project(rings.spectra_from(product, kept))
        powers.append((result.packing.unpack(packed) ** 2).sum(axis=(0, 2)))
    if not powers:
        raise GeoquadError(
            f"No window of bandwidth {bandwidth} keeps 99% of its energy within {angle:g}°. Raise "
            f"the bandwidth to {int(260 / angle) + 1}, or widen the cap."
        )
    return np.mean(powers, axis=0)
