"""Magnetic fields, against ChaosMagPy. All the data are simulated."""

from functools import partial

import numpy as np
from scipy.linalg import solve

import geoquad as gq
from benchmarks.timing import Floats, alone, compared, duration, medians, relative_error, table
from benchmarks.transforms import make_sites


def _spread(count: int) -> tuple[gq.Sites, Floats]:
    return make_sites(count), 6371.2 + np.random.default_rng(1).uniform(300, 450, count)


def _as_vector(gauss: Floats) -> Floats:
    degrees = range(1, gauss.shape[-1])
    return np.array(
        [gauss[k, n, m] for n in degrees for m in range(n + 1) for k in range(1 + (m > 0))]
    )


def against_chaosmagpy() -> None:
    """Time evaluation and inversion."""
    from chaosmagpy.model_utils import design_gauss, synth_values

    mf7, (sites, radius) = gq.read_model("mf7"), _spread(10**5)
    mf7.field(sites[:9], radius=radius[:9])
    coefficients, places = _as_vector(mf7.gauss()), np.array([radius, 90 - sites.lat, sites.lon])

    def peer() -> Floats:
        """Go in batches, which is faster: all the sites at once would take 14 GB."""
        return np.hstack(
            [synth_values(coefficients, *part) for part in np.split(places, 20, axis=1)]
        )

    times, (ours, (radial, theta, phi)) = medians(
        partial(mf7.field, sites, radius=radius), peer, rounds=1
    )
    rows = [
        [
            "MF7 at 100,000 sites",
            *compared(*times),
            relative_error(ours, np.column_stack([-theta, phi, -radial])),
        ]
    ]
    sites, radius, vectors = sites[:30_000], radius[:30_000], ours[:30_000]

    def normal_equations() -> Floats:
        matrices = design_gauss(radius, 90 - sites.lat, sites.lon, 40)
        data = vectors.T[[2, 0, 1]] * [[-1], [-1], [1]]
        normal = sum(matrix.T @ matrix for matrix in matrices)
        return solve(
            normal,
            sum(values @ matrix for values, matrix in zip(data, matrices, strict=True)),
            assume_a="pos",
        )

    invert = partial(gq.invert, sites, vectors, radius=radius, degree=40)
    invert()
    times, (model, dense) = medians(invert, normal_equations, rounds=3)
    rows.append(
        [
            "Inverting 30,000 vectors at degree 40",
            *compared(*times),
            relative_error(_as_vector(model.gauss()), dense),
        ]
    )
    table(["Work", "geoquad", "ChaosMagPy", "Ratio", "Difference"], rows)


def _recover(on_orbit: bool) -> list[object]:
    mf7, (sites, radius) = gq.read_model("mf7"), _spread(10**6)
    data = gq.simulate(mf7, mission="champ", count=10**6, noise=1.0) if on_orbit else None
    sites, vectors = (data.sites, data.values) if data else (sites, mf7.field(sites, radius=radius))
    invert = partial(
        gq.invert, sites, vectors, radius=data.radius if data else radius, degree=133, min_degree=16
    )
    (seconds,), (model,) = medians(invert, rounds=1)
    error = np.linalg.norm(model.gauss() - mf7.gauss()) / np.linalg.norm(mf7.gauss())
    good = 15 + np.argmin(np.append(model.correlation(mf7)[16:] > 0.9, False))
    name = "CHAMP-like orbit, 1 nT of noise" if on_orbit else "Whole globe at 300–450 km, no noise"
    return [
        name,
        duration(seconds),
        model.report.steps,
        f"{error:.1e}",
        good,
        f"{model.report.rms_residual:.2g} nT",
    ]


def lithosphere() -> None:
    """Recover MF7's degrees 16–133 from a million vectors."""
    header = [
        "Simulated data",
        "Time",
        "Steps",
        "Relative error",
        "Correlation > 0.9 to degree",
        "Misfit",
        "Peak memory",
    ]
    table(
        header,
        ([*row, f"{peak:.2f} GB"] for row, peak in map(partial(alone, _recover), (False, True))),
    )
