"""Grids, many fields, loose tolerances, the search for a degree, and the first run."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import geoquad as gq
from benchmarks.timing import (
    THREADS,
    Floats,
    alone,
    compared,
    duration,
    medians,
    random_coefficients,
    relative_error,
    table,
)
from benchmarks.transforms import make_sites

_FIRST_FIT = """
import geoquad as gq, numpy as np
sites = gq.Sites.random(1000, seed=1)
gq.fit(sites, np.sin(3 * sites.xyz[:, 0]) + np.random.default_rng(0).normal(0, 0.1, 1000), {})
"""


def grids() -> None:
    """Time degree 719 on 1440 by 2880 nodes, against pyshtools over ducc0."""
    from pyshtools import SHCoeffs

    truth = random_coefficients(719)
    synthesis = partial(SHCoeffs.from_array(truth).expand, "DH2", extend=False, nthreads=THREADS)
    grid = synthesis()
    lat, lon = np.meshgrid(grid.lats(), grid.lons(), indexing="ij")
    times, (ours, theirs) = medians(partial(gq.Expansion(truth).grid, 0.125), synthesis, rounds=21)
    ours = np.roll(ours.values[:0:-1], 1440, axis=1)
    rows = [["`grid`", *compared(*times), relative_error(ours, theirs.data)]]
    for method in ("least-squares", "hyperinterpolation"):
        fit = partial(gq.fit, gq.Sites(lat=lat, lon=lon), grid.data, 719, method=method)
        times, (model, _) = medians(fit, partial(grid.expand, nthreads=THREADS), rounds=21)
        cells = *compared(*times)[:2], f"{times[1] / times[0]:.2f} ×"
        rows.append([f"`fit`, {method}", *cells, relative_error(model.coefficients, truth)])
    table(["Work", "geoquad", "pyshtools", "Ratio", "Difference"], rows)


def sea_surface() -> None:
    """Time degree 360 on OISST's 691,150 cells of ocean. Needs GEOQUAD_TEST_DATA."""
    data = gq.read(Path(os.environ["GEOQUAD_TEST_DATA"], "grids/oisst-avhrr.nc"), "sst")
    rows = []
    for method in ("localized", "least-squares"):
        fit = partial(gq.fit, data.sites, data.values, 360, method=method)
        (seconds,), (model,) = medians(fit, rounds=3)
        rows.append([method, duration(seconds), model.report.steps, model.report.converged])
    table(["Method", "Time", "Steps", "Converged"], rows)


def _each(fit: Callable[[Floats], Any], columns: list[Floats]) -> list[Any]:
    return [fit(column) for column in columns]


def many_fields() -> None:
    """Time 24 fields at a million sites and degree 128, together and one at a time."""
    sites, generator = make_sites(10**6), np.random.default_rng(0)
    plan, truth = gq.Transform(sites, 64), random_coefficients(64)
    columns = [plan.synthesis(truth * generator.normal(size=truth.shape)) for _ in range(24)]
    rows = []
    for method in ("localized", "least-squares"):
        fit = partial(gq.fit, sites, degree=128, method=method)
        times, (together, apart) = medians(
            partial(fit, np.column_stack(columns)), partial(_each, fit, columns), rounds=5
        )
        pair = [np.array([model.coefficients for model in models]) for models in (together, apart)]
        rows.append([method, *compared(*times), relative_error(*pair)])
    table(["Method", "Together", "One at a time", "Ratio", "Difference"], rows)


def _tolerance_rows(degree: int) -> Iterator[list[object]]:
    sites, coefficients = make_sites(10**6), random_coefficients(degree)
    tolerances = (1e-13, 1e-9, 1e-6, 1e-2)
    plans = [gq.Transform(sites, degree, tolerance=tolerance) for tolerance in tolerances]
    forward, values = medians(*(partial(p.synthesis, coefficients) for p in plans), rounds=51)
    back = medians(*(partial(plan.adjoint, values[0]) for plan in plans), rounds=51)[0]
    for k, tolerance in enumerate(tolerances):
        cells = (", ".join(compared(times[k], times[0])[::2]) for times in (forward, back))
        yield [degree, f"{tolerance:.0e}", *cells, relative_error(values[k], values[0])]


def tolerances() -> None:
    """Time transforms at a million sites against those of the default tolerance."""
    header = ["Degree", "Tolerance", "Synthesis", "Adjoint", "Error"]
    table(header, (row for degree in (128, 255) for row in _tolerance_rows(degree)))


def highest_degree() -> None:
    """Time a rule with no degree against the same rule with its degree given."""
    rows = []
    for count, rounds in ((10**4, 9), (10**5, 5), (10**6, 1)):
        search = partial(gq.quadrature, make_sites(count))
        degree = search().degree
        found, given = medians(search, partial(search, degree), rounds=rounds)[0]
        rows.append(
            [f"{count:,}", degree, duration(found), duration(given), f"{found / given:.2f}"]
        )
    table(["Sites", "Degree", "With the search", "Without", "Time ratio"], rows)


def _cold(program: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"NUMBA_CACHE_DIR": folder}
        subprocess.run([sys.executable, "-c", program], cwd=folder, env=environment, check=True)


def first_fit() -> None:
    """Time a process that fits 1,000 sites with nothing compiled."""
    times = medians(*(partial(_cold, _FIRST_FIT.format(n)) for n in (10, None)), rounds=3)[0]
    table(["Degree", "Time"], zip(("10", "Chosen"), map(duration, times), strict=True))


def _generated(seed: int) -> tuple[gq.Sites, Floats]:
    sites = make_sites(2 * 10**6, seed)
    return sites, gq.Expansion(random_coefficients(133))(sites)


def _billion() -> list[object]:
    pieces = [partial(_generated, seed) for seed in range(500)]
    fit = partial(gq.Stream(pieces).fit, 133, method="least-squares")
    (making,), _ = medians(pieces[0], rounds=9)
    (seconds,), (model,) = medians(fit, rounds=1)
    error = relative_error(model.coefficients, random_coefficients(133))
    return [f"{model.report.sites:,}", duration(seconds), duration(500 * making), error]


def billion_rows() -> None:
    """Stream 10⁹ rows, which are generated anew in each of two passes, to degree 133."""
    row, peak = alone(_billion)
    header = ["Rows", "Time", "Generating them once", "Error", "Peak memory"]
    table(header, [[*row, f"{peak:.2f} GB"]])
