"""Integrate over the globe from simulated stations that crowd the north."""

import numpy as np

import geoquad as gq

candidates = gq.Sites.random(6000, seed=0)
stations = candidates[
    np.random.default_rng(0).random(6000) < np.where(candidates.lat > 20, 1, 0.15)
]
temperature = 28 - 42 * np.sin(np.radians(stations.lat)) ** 2  # Its true mean is 14.

rule = gq.quadrature(stations, method="nonnegative")
print(rule)
print(f"Plain mean {temperature.mean():.3f}; quadrature {rule.integrate(temperature):.3f}")
