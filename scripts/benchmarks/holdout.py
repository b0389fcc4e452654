"""Errors at held-out sites on real data, with default settings, against SciPy.

The rival's smoothing is tuned on the held-out rows themselves, which favours it.
"""

import os
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy.interpolate import RBFInterpolator

import geoquad as gq
from benchmarks.timing import Floats, duration, medians, table

_ARGO = "stations/argo2016.csv", "temp100"
_WAVES = "satellite/sentinel3_waves/*.nc", "VAVH"
# The file, the variable, and how many consecutive rows are held out together.
_CASES = {
    "Argo at 100 dbar (°C)": (*_ARGO, 1),
    "AIRS CO₂ (ppm)": ("satellite/AIRS_05_2003.csv", "co2avgret", 1),
    "Sentinel-3 waves (m)": (*_WAVES, 1),
    "Sentinel-3, whole passes": (*_WAVES, 3000),
    "Southern Africa gravity (mGal)": (
        "regional/southern-africa-gravity.csv.xz",
        "gravity_mgal",
        1,
    ),
    "Baja bathymetry (m)": ("regional/baja-bathymetry.csv.xz", "bathymetry_m", 1),
}


def real_data() -> Path | None:
    """Return the folder of real data, or say that there is none."""
    if "GEOQUAD_TEST_DATA" in os.environ:
        return Path(os.environ["GEOQUAD_TEST_DATA"])
    print("Skipped: GEOQUAD_TEST_DATA does not name the folder of real data.\n")
    return None


def rms(misses: Floats) -> float:
    """Return the root mean square."""
    return float(np.sqrt(np.mean(misses**2)))


def _cells(folder: Path, name: str, variable: str, run: int) -> Iterator[str]:
    data = gq.read(folder / name, variable)
    held = np.arange(len(data.sites)) // run % 10 == 0
    sites, values, targets, truth = (
        data.sites[~held],
        data.values[~held],
        data.sites[held],
        data.values[held],
    )
    for method in ("localized", "least-squares"):
        (seconds,), (model,) = medians(partial(gq.fit, sites, values, method=method), rounds=1)
        yield f"{rms(model(targets) - truth):.4g} (degree {model.degree}, {duration(seconds)})"

    def kriged(time: np.ndarray | None) -> str:
        known, moments = (None, None) if time is None else (time[~held], time[held])
        field = gq.krige(sites, values, known)
        misses = field(targets, moments) - truth
        within = np.mean(np.abs(misses) < 1.96 * field.uncertainty(targets, moments, noise=True))
        return f"{rms(misses):.4g} ({within:.1%} held"

    time = gq.read(folder / name, "day").values if (name, variable) == _ARGO else data.time
    for given in (None, time)[: 1 + (time is not None)]:
        (seconds,), (cell,) = medians(partial(kriged, given), rounds=1)
        yield f"{cell}, {duration(seconds)})"
    yield from [""] * (time is None)
    spline = partial(RBFInterpolator, sites.xyz, values, neighbors=50, kernel="linear")
    errors = (rms(spline(smoothing=10.0**k)(targets.xyz) - truth) for k in range(-6, 1))
    yield f"{min(errors):.4g}"


def holdout() -> None:
    """Hold out a tenth of the real data sets in GEOQUAD_TEST_DATA."""
    if folder := real_data():
        header = ["Data", "`fit`", "`fit`, least squares", "`krige`", "`krige` with times", "SciPy"]
        gq.krige(sites := gq.Sites.random(99, seed=0), gq.fit(sites, sites.lat)(sites))(sites)
        with warnings.catch_warnings(action="ignore", category=gq.GeoquadWarning):
            table(header, ([label, *_cells(folder, *case)] for label, case in _CASES.items()))
