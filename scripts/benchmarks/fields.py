"""Tangent vectors against ducc0 and against scalar fits, and gravity against pyshtools."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import geoquad as gq
from benchmarks.holdout import real_data
from benchmarks.timing import (
    Floats,
    compared,
    medians,
    random_coefficients,
    relative_error,
    table,
)
from benchmarks.transforms import Ducc, make_sites


def _least_squares_row(count: int, degree: int) -> list[object]:
    sites, degrees = make_sites(count), np.arange(degree + 1.0)[:, None]
    sizes = np.sqrt(np.maximum(degrees * (degrees + 1), 1))
    truth = np.array([random_coefficients(degree), 0.5 * random_coefficients(degree)])
    truth *= degrees > 0
    east, north = gq.VectorExpansion(truth / sizes)(sites)
    ducc = Ducc(sites, degree)
    options, values = ducc.options | {"spin": 1}, np.array([-north, east])
    times, (field, found) = medians(
        partial(gq.fit_vectors, sites, east, north, degree, method="least-squares"),
        lambda: ducc.sht.pseudo_analysis_general(map=values, maxiter=10_000, **options)[0],
        rounds=3,
    )
    theirs = np.array([ducc.decode(alm[None]) for alm in found])
    errors = [relative_error(one, truth) for one in (field.coefficients * sizes, theirs)]
    return [f"{count:,}", degree, *compared(*times), *errors]


def vector_least_squares() -> None:
    """Time a whole fit against pseudo_analysis_general with spin 1."""
    header = ["Sites", "Degree", "geoquad", "ducc0", "Ratio", "Error", "ducc0's error"]
    table(header, (_least_squares_row(*case) for case in [(65_536, 126), (10**6, 255)]))


def _misses(data: gq.Data, folds: int) -> Iterator[tuple[Floats, Floats, Floats]]:
    """Yield what the vector fit, scalar fits and kriging miss at every tenth place, in turn."""
    _, places = np.unique(data.sites.xyz.round(7), axis=0, return_inverse=True)
    tenth = np.random.default_rng(0).permutation(len(places))[places] % 10
    rows = data.values.T[[1, 0]]
    for fold in range(folds):
        sites, given = data.sites[tenth != fold], rows[:, tenth != fold]
        held, truth = data.sites[tenth == fold], rows[:, tenth == fold]
        yield (
            np.array(gq.fit_vectors(sites, given[0], given[1])(held)) - truth,
            np.array([gq.fit(sites, row)(held) for row in given]) - truth,
            np.array([gq.krige(sites, row)(held) for row in given]) - truth,
        )


def vector_holdout() -> None:
    """Report the RMS length of the error at held-out stations, with default settings."""
    if not (folder := real_data()):
        return
    names = "lon,lat,ve,vn,se,sn,correlation,station,study"
    cases = {
        "Radiosondes at 500 hPa (m/s)": (
            gq.read(
                folder / "vectors/radiosonde_2008120812.csv",
                vector="u,v",
                where="pressure_hPa==500",
            ),
            10,
        ),
        "GPS velocities (mm/yr)": (
            gq.read(folder / "vectors/GPS_NNR.gmt.gz", vector="ve,vn", columns=names),
            1,
        ),
    }

    def row(name: str) -> list[object]:
        with warnings.catch_warnings(action="ignore", category=gq.GeoquadWarning):
            misses = [np.hstack(parts) for parts in zip(*_misses(*cases[name]), strict=True)]
        return [name, *(f"{np.sqrt(2 * np.mean(one**2)):.3g}" for one in misses)]

    table(["Data", "`fit_vectors`", "`fit` of each component", "`krige` of each"], map(row, cases))


def gravity() -> None:
    """Time gravity of degree 360 at 10⁵ sites. pyshtools gets 500, and its time is scaled."""
    import pyshtools

    degrees, count, few = np.arange(361.0)[:, None], 10**5, 500
    coefficients = 1e-5 * random_coefficients(360) / (degrees + 1) ** 2  # Kaula's rule.
    coefficients[0, 0, 0], gm, radius = 1, 3.986004418e14, 6378137.0
    sites, radii = make_sites(count), np.random.default_rng(1).uniform(6357, 6387, count)
    ours = gq.GravityModel(coefficients, gm=gm, reference_radius=radius / 1000)
    theirs = pyshtools.SHGravCoeffs.from_array(coefficients, gm, radius, omega=7.292115e-5)

    def at_points() -> Any:
        lat, lon = sites.lat[:few].copy(), sites.lon[:few].copy()
        return theirs.expand(lat=lat, lon=lon, r=1000 * radii[:few])

    times, (found, expected) = medians(
        partial(ours.component, "gravity", sites, radius=radii), at_points, rounds=3
    )
    difference = np.abs(found[:few] - 1e5 * np.linalg.norm(expected, axis=1)).max()
    table(
        ["geoquad", "pyshtools", "Ratio", "Difference"],
        [[*compared(times[0], times[1] * count / few), f"{difference:.0e} mGal"]],
    )
