"""The variance of a weighted sum of the field at many points, with no sum over pairs of them.

A covariance is a spectrum of plane waves in space and time. So the variance is the points' mean
response to waves that are drawn from it. No term is negative, so nothing cancels, however small
the variance is. The draws leave a few per cent of error in its root.
"""

import numpy as np
from scipy.special import voigt_profile

from geoquad._base.arrays import Floats
from geoquad._kernels.collocation import LOADING, Model
from geoquad._kernels.waves import LANES, wave_powers

_WORK, _FEWEST_WAVES, _MOST_WAVES = 3e8, 512, 4096


def variance_of_sum(model: Model, points: Floats, weights: Floats) -> float:
    """Return the noise-free variance, for zero-sum weights. Points are as in `krige_patches`."""
    (static, transient, rates), generator = model[:3], np.random.default_rng(0)
    count = int(np.clip(_WORK / len(points), _FEWEST_WAVES, _MOST_WAVES)) // LANES * LANES
    spreads = np.sqrt(2) * 2.0 ** np.arange(len(static))
    # Wave numbers are drawn evenly in their logarithm, since the fine, faint scales often dominate.
    low, high = np.log([0.1 * spreads[0], 5.5 * spreads[-1]])
    lengths = np.exp(low + (high - low) * (np.arange(count) + 0.5) / count)
    ratios = lengths[:, None] / spreads
    densities = np.sqrt(2 / np.pi) * ratios**3 * np.exp(-(ratios**2) / 2) * (high - low) / count
    directions = generator.normal(size=(3, count))
    waves = directions * lengths / np.linalg.norm(directions, axis=0)

    def response(some: Floats, spatial: Floats, frequencies: Floats, shares: Floats) -> float:
        used, powers = some != 0, np.empty(count)
        places, turns = np.ascontiguousarray(points[used, :4]), np.vstack([spatial, frequencies])
        wave_powers(places, some[used], turns / (2 * np.pi), powers)
        return float(np.sum(shares * powers))

    variance = response(weights, waves, np.zeros(count), np.einsum("wk,k", densities, static))
    if not len(transient):
        return variance
    loaded, sums = weights * points[:, LOADING], np.cumsum(densities * transient[1:], axis=1)
    terms = np.argmax(sums >= sums[:, -1:] * generator.random((count, 1)), axis=1)
    for spatial, drift, shares in (
        (waves, spreads[terms] ** 2 * rates[0], sums[:, -1]),
        (0 * waves, np.zeros(count), transient[0] / count),
    ):
        frequencies, factors = _frequencies(drift, rates, generator)
        variance += response(loaded, spatial, frequencies, shares * factors)
    return variance


def _frequencies(drift: Floats, rates: Floats, draw: np.random.Generator) -> tuple[Floats, Floats]:
    """Draw from the spectrum of exp(−drift·t²/2)/(1 + p·t + q·t²). Return their weights too.

    1/(1 + x) is the mean of exp(−λx) over an exponential λ. Half of the draws favour slow waves,
    which are rare, but which no mean over time removes.
    """
    count, mixing = len(drift), draw.exponential(size=len(drift))
    normal, cauchy = np.sqrt(drift + 2 * mixing * rates[2]) + 1e-9, mixing * rates[1]
    reach = np.arcsinh(3 * (normal + cauchy) + 1)
    frequencies = np.where(
        np.arange(count) % 2,
        normal * draw.normal(size=count) + cauchy * draw.standard_cauchy(count),
        np.sinh(reach * draw.uniform(-1, 1, count)),
    )
    true = voigt_profile(frequencies, normal, cauchy)
    slow = (np.abs(np.arcsinh(frequencies)) <= reach) / (2 * reach * np.hypot(1, frequencies))
    return frequencies, 2 * true / (true + slow)
