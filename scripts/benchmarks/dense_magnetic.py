"""A spline model from ChaosMagPy's design matrix and dense normal equations."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.interpolate import BSpline
from scipy.linalg import cho_factor, cho_solve

import geoquad as gq
from benchmarks.timing import Floats
from geoquad._base.times import as_years

_ROWS_AT_ONCE = 4000


def listed(gauss: Floats) -> Floats:
    """Return coefficients in ChaosMagPy's order."""
    degrees = range(1, gauss.shape[-1])
    return np.array(
        [gauss[k, n, m] for n in degrees for m in range(n + 1) for k in range(1 + (m > 0))]
    )


def _roughness(splines: BSpline, breaks: Floats, degree: int) -> tuple[Floats, Floats]:
    """Return the penalty's roots: a matrix for the B-splines, and a factor for each term."""
    nodes, weights = np.polynomial.legendre.leggauss(3)
    years = (breaks[:-1, None] + np.diff(breaks)[:, None] * (nodes + 1) / 2).ravel()
    shares = (np.diff(breaks)[:, None] * weights / 2 / np.ptp(breaks)).ravel()
    in_time = [
        np.sqrt(shares)[:, None] * splines(years, 3),
        np.sqrt(0.1) * splines(breaks[[0, -1]], 2),
    ]
    n = np.repeat(np.arange(1, degree + 1), 2 * np.arange(1, degree + 1) + 1)
    at_core = (n + 1) / np.sqrt(2 * n + 1) * (6371.2 / 3485) ** (n + 2)
    return np.vstack(in_time), at_core


def dense_splines(
    data: gq.Data,
    degree: int,
    spline_degree: int,
    breaks: Floats,
    time_damping: float,
    external_degree: int = 0,
    *,
    refine: bool = True,
) -> tuple[Callable[[float], Floats], Floats]:
    """Return the internal coefficients as a function of time, and the external ones.

    To `refine` takes a second pass, and gains the last digits.
    """
    from chaosmagpy.model_utils import design_gauss

    assert data.radius is not None and data.time is not None
    splines = BSpline(np.pad(breaks, 5, mode="edge"), np.eye(len(breaks) + 4), 5)
    size, count = spline_degree * (spline_degree + 2), len(breaks) + 4
    places, years = (
        np.array([data.radius, 90 - data.sites.lat, data.sites.lon]),
        as_years(data.time),
    )
    scales = np.broadcast_to(1 if data.errors is None else 1 / data.errors, data.values.shape)
    runs = np.array_split(np.arange(len(years)), 1 + len(years) // _ROWS_AT_ONCE)

    def rows_of(run: Any) -> tuple[Floats, Floats]:
        parts = [design_gauss(*places[:, run], degree)]
        if external_degree:
            parts.append(design_gauss(*places[:, run], external_degree, source="external"))
        radial, theta, phi = np.concatenate(parts, axis=2)
        plain = np.vstack([-theta, phi, -radial]) * scales[run].T.reshape(-1, 1)
        varying = np.tile(splines(years[run]), (3, 1))[:, :, None] * plain[:, None, :size]
        matrix = np.hstack([varying.reshape(len(plain), -1), plain[:, size:]])
        return matrix, (data.values * scales)[run].T.ravel()

    normal = target = np.zeros(())
    for matrix, values in map(rows_of, runs):
        normal, target = normal + matrix.T @ matrix, target + values @ matrix
    in_time, at_core = _roughness(splines, breaks, spline_degree)
    varying = slice(count * size)
    normal[varying, varying] += time_damping * np.kron(in_time.T @ in_time, np.diag(at_core**2))
    solution = cho_solve(factor := cho_factor(normal, overwrite_a=True), target)
    if refine:
        slope = np.sum(
            [(values - matrix @ solution) @ matrix for matrix, values in map(rows_of, runs)], axis=0
        )
        rough = in_time @ solution[varying].reshape(count, size)
        slope[varying] -= time_damping * (in_time.T @ rough * at_core**2).ravel()
        solution += cho_solve(factor, slope)
    static, external = np.split(solution[count * size :], [degree * (degree + 2) - size])
    return lambda year: np.append(
        splines(year) @ solution[varying].reshape(count, size), static
    ), external
