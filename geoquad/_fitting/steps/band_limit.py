"""Finding the band limit of a field, such as one synthesised from harmonics.

A sum of Gaussians has no such limit, and would let a fit absorb noise beyond it. Where sites are
even, one undamped fit shows each degree's power beside that of the noise.
"""

from dataclasses import replace

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._fitting.columns import VALUES
from geoquad._fitting.design import Design
from geoquad._fitting.parts.priors import laplacian
from geoquad._fitting.parts.scalar import Scalar
from geoquad._fitting.steps.cross_validation import count_places
from geoquad._fitting.steps.learned_spectrum import Spectrum
from geoquad._sites.sites import Sites
from geoquad._streaming.source import Batch, InMemory

_PLACES_A_COEFFICIENT, _MOST_GAIN = 2, 30.0
_CHANCE, _CERTAIN = 3.0, 15.0  # Standard deviations of the noise's power.
_ROUNDING = 1e-26


def with_band_limit(
    spectrum: Spectrum, sites: Sites, degree: int = 360
) -> tuple[Spectrum, Floats | None]:
    """If the field is band-limited, return the spectrum with its limit, and each degree's power.

    The trial fit stays within `degree`.
    """
    if len(spectrum.covariance.transient):
        return spectrum, None
    count, places = len(sites), count_places(sites)
    # A large fit is tried only where it is quick, with many more sites than coefficients.
    most = int(np.sqrt(places / _PLACES_A_COEFFICIENT / (1 if places < 5000 else 2))) - 1
    degree = min(2 * spectrum.best_degree(None)[0], most, degree)
    if degree < 3:
        return spectrum, None
    batch = Batch(sites, spectrum.cloud.values, spectrum.weights)
    design = Design(InMemory(batch), Scalar(degree), laplacian(2), 200)
    if (gain := design.gain(_MOST_GAIN)) > _MOST_GAIN:
        return spectrum, None
    vector = design.equations(0.0).solve(design.moments([VALUES])[0]).vector
    (misfit,) = design.measure([VALUES], [design.model(vector)])
    each = (misfit.weighted + _ROUNDING) / (count - (degree + 1) ** 2)
    power = np.bincount(design.observation.packing.degrees, vector**2)[: degree + 1].astype(float)
    counts = 2.0 * np.arange(degree + 1) + 1
    # Entry ℓ is about the degrees from ℓ + 1 on, and the most significant run of them counts.
    # Uneven sites raise the noise's power by the gain, and its relative scatter by its root.
    seen, expected = (
        _excess(part / (each * gain**1.5), counts)
        for part in (power - each * gain * counts, spectrum.power(degree))
    )
    limit = int(np.argmax(np.append(seen[1:] < _CHANCE + np.log(degree) / 2, True)))
    if gain > 1.5 and 0 < limit < 0.6 * degree - 3:  # A lower degree shows the limit more sharply.
        return with_band_limit(spectrum, sites, int(1.3 * limit) + 3)
    noise = (
        each * count * np.mean(spectrum.weights) / np.mean(spectrum.weights * spectrum.cloud.noise)
    )
    # No power law falls from far above the noise to nothing in one degree, unless that is low.
    cliff = power[limit] > (_CERTAIN + 200 / max(limit, 1) ** 2) * each * gain * counts[limit]
    edge = 0 < limit < degree and (cliff or expected[limit + 1] > _CERTAIN)
    if not edge or noise > 1.5 * spectrum.covariance.noise:  # Else there is finer detail still.
        return spectrum, None
    covariance = replace(spectrum.covariance, noise=noise)
    return replace(spectrum, covariance=covariance, limit=limit), power[: limit + 1]


def _excess(signal: Floats, counts: Floats) -> Floats:
    """Return, from each degree on, the largest sum of a run over the noise's standard deviation."""
    sums, sizes = (np.append(0, np.cumsum(array[::-1]))[::-1] for array in (signal, counts))
    runs = np.triu(sums[:-1, None] - sums[1:]) / np.sqrt(
        2 * np.maximum(sizes[:-1, None] - sizes[1:], 1)
    )
    return np.maximum.accumulate(runs.max(axis=1)[::-1])[::-1]
