"""Errors at held-out sites on real data, against the usual alternatives.

The rivals' settings are tuned on the held-out rows themselves, which favours them.
"""

import os
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy.interpolate import RBFInterpolator, griddata
from scipy.spatial import KDTree

import geoquad as gq
from benchmarks.timing import Floats, duration, medians, table

_DATA = {
    "AIRS CO₂ (ppm)": ("satellite/AIRS_05_2003.csv", "co2avgret"),
    "Argo at 100 dbar (°C)": ("stations/argo2016.csv", "temp100"),
    "Sentinel-3 waves (m)": ("satellite/sentinel3_waves/*.nc", "VAVH"),
}


def _neighbour_mean(sites: gq.Sites, values: Floats, targets: gq.Sites, count: int) -> Floats:
    return values[KDTree(sites.xyz).query(targets.xyz, list(range(1, count + 1)))[1]].mean(axis=1)


def _linear(sites: gq.Sites, values: Floats, targets: gq.Sites) -> Floats:
    found = griddata((sites.lon % 360, sites.lat), values, (targets.lon % 360, targets.lat))
    return np.where(np.isnan(found), _neighbour_mean(sites, values, targets, 1), found)


def _local_spline(sites: gq.Sites, values: Floats, targets: gq.Sites, smoothing: float) -> Floats:
    return RBFInterpolator(sites.xyz, values, neighbors=50, smoothing=smoothing, kernel="linear")(
        targets.xyz
    )


def _bin_then_transform(sites: gq.Sites, values: Floats, targets: gq.Sites, degree: int) -> Floats:
    """Average on a Gauss–Legendre grid, give empty cells their nearest mean, and project."""
    grid = gq.Sites.gauss_legendre(degree)
    cell = KDTree(grid.xyz).query(sites.xyz)[1]
    counts = np.bincount(cell, minlength=len(grid))
    means = np.bincount(cell, values, len(grid))[counts > 0] / counts[counts > 0]
    return gq.fit(
        grid, _neighbour_mean(grid[counts > 0], means, grid, 1), degree, method="hyperinterpolation"
    )(targets)


def _column(data: gq.Sites, values: Floats, held: np.ndarray) -> Iterator[str]:
    problem = data[~held], values[~held], data[held]

    def error(found: Floats) -> float:
        return float(np.sqrt(np.mean((found - values[held]) ** 2)))

    def best(rival: Callable[..., Floats], name: str, settings: list[float]) -> str:
        return "{:.4g} ({} {:g})".format(
            *min((error(rival(*problem, setting)), name, setting) for setting in settings)
        )

    for method in ("localized", "least-squares"):
        (seconds,), (model,) = medians(partial(gq.fit, *problem[:2], method=method), rounds=1)
        yield f"{error(model(problem[2])):.4g} (degree {model.degree}, {duration(seconds)})"
    yield best(_neighbour_mean, "k =", [1, 2, 3, 5, 8, 12, 20, 50, 100, 200])
    yield f"{error(_linear(*problem)):.4g}"
    yield best(_local_spline, "smoothing", [1e-4, 1e-3, 1e-2, 0.1, 1])
    yield best(_bin_then_transform, "degree", [22, 32, 45, 64, 90, 128, 180, 256, 360, 512])


def holdout() -> None:
    """Hold out every tenth row of the real data sets in GEOQUAD_TEST_DATA."""
    if "GEOQUAD_TEST_DATA" not in os.environ:
        print("Skipped: GEOQUAD_TEST_DATA does not name the folder of real data.\n")
        return
    sets = [
        gq.read(Path(os.environ["GEOQUAD_TEST_DATA"], name), variable)
        for name, variable in _DATA.values()
    ]
    columns = [
        list(_column(data.sites, data.values, np.arange(len(data.sites)) % 10 == 0))
        for data in sets
    ]
    methods = [
        "geoquad, default",
        "geoquad, least squares",
        "Mean of the k nearest",
        "SciPy `griddata`, linear",
        "SciPy `RBFInterpolator`, 50 nearest",
        "Bin, then transform",
    ]
    table(["RMS error", *_DATA], zip(methods, *columns, strict=True))
