"""Magnetic fields, against ChaosMagPy. The data are simulated, except in `missions`."""

import warnings
from functools import partial

import numpy as np
from scipy.linalg import solve

import geoquad as gq
from benchmarks.dense_magnetic import dense_splines, listed
from benchmarks.holdout import real_data
from benchmarks.timing import Floats, alone, compared, duration, medians, relative_error, table
from benchmarks.transforms import make_sites
from geoquad._base.times import as_years


def _spread(count: int) -> tuple[gq.Sites, Floats]:
    return make_sites(count), 6371.2 + np.random.default_rng(1).uniform(300, 450, count)


def against_chaosmagpy() -> None:
    """Time evaluation and inversion."""
    from chaosmagpy.model_utils import design_gauss, synth_values

    mf7, (sites, radius) = gq.read_model("mf7"), _spread(10**5)
    mf7.field(sites[:9], radius=radius[:9])
    coefficients, places = listed(mf7.gauss()), np.array([radius, 90 - sites.lat, sites.lon])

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
            relative_error(listed(model.gauss()), dense),
        ]
    )
    table(["Work", "geoquad", "ChaosMagPy", "Ratio", "Difference"], rows)


def _recover(on_orbit: bool, damping: float | str) -> list[object]:
    mf7, (sites, radius) = gq.read_model("mf7"), _spread(10**6)
    data = gq.simulate(mf7, mission="champ", count=10**6, noise=1.0) if on_orbit else None
    sites, vectors = (data.sites, data.values) if data else (sites, mf7.field(sites, radius=radius))
    invert = partial(
        gq.invert,
        sites,
        vectors,
        radius=data.radius if data else radius,
        degree=133,
        min_degree=16,
        damping=damping,
    )
    with warnings.catch_warnings(action="ignore", category=gq.GeoquadWarning):
        (seconds,), (model,) = medians(invert, rounds=1)
    error = np.linalg.norm(model.gauss() - mf7.gauss()) / np.linalg.norm(mf7.gauss())
    good = 15 + np.argmin(np.append(model.correlation(mf7)[16:] > 0.9, False))
    name = "CHAMP-like orbit, 1 nT of noise" if on_orbit else "Whole globe at 300–450 km, no noise"
    return [
        name + ', `damping="auto"`' * (damping == "auto"),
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
        (
            [*row, f"{peak:.2f} GB"]
            for row, peak in map(partial(alone, _recover), (False, True, True), (0, 0, "auto"))
        ),
    )


def _large_splines(time_damping: float | str) -> list[object]:
    truth = gq.read_model("igrf14") + gq.read_model("mf7").band(16, 60)
    data = gq.simulate(truth, mission="swarm", count=10**6, days=3650, noise=1.0)
    (seconds,), (model,) = medians(
        partial(
            gq.invert, data, degree=60, spline_degree=15, knot_spacing=1, time_damping=time_damping
        ),
        rounds=1,
    )
    return [
        time_damping,
        duration(seconds),
        f"{_distance(model.at(2018), truth.at(2018), 60):.2g} nT",
    ]


def _distance(ours: gq.MagneticModel, theirs: gq.MagneticModel, degree: int = 13) -> float:
    return float(np.sqrt((ours - theirs).band(1, degree).spectrum().sum()))


def splines() -> None:
    """Time ten years of splines to degree 15, alone and beside a dense solution."""
    rows = map(partial(alone, _large_splines), (0.01, "auto"))
    table(
        ["Time damping", "Time", "Error in 2018", "Peak memory"],
        ([*r, f"{p:.2g} GB"] for r, p in rows),
    )

    def row(count: int, degree: int) -> list[object]:
        truth = gq.read_model("igrf14") + gq.read_model("mf7").band(16, degree)
        data = gq.simulate(truth, mission="swarm", count=count, days=3650, noise=1.0)
        ours = partial(
            gq.invert, data, degree=degree, spline_degree=15, knot_spacing=1, time_damping=0.01
        )
        ours()
        dense = partial(
            dense_splines, data, degree, 15, np.arange(2014.0, 2026), 0.01, refine=False
        )
        times, (model, (gauss, _)) = medians(ours, dense, rounds=1)
        difference = np.abs(listed(model.gauss(2018)) - gauss(2018)).max()
        return [f"{count:,}", degree, *compared(*times), f"{difference:.0e} nT"]

    header = ["Vectors", "Static to degree", "geoquad", "Dense", "Ratio", "Difference"]
    table(header, (row(count, degree) for count, degree in ((30_000, 30), (60_000, 60))))


def missions() -> None:
    """Model the core from real virtual observatories, and compare with what it never saw."""
    if not (folder := real_data()):
        return
    paths = [*sorted(folder.glob("geomagnetic/C*.cdf")), *folder.glob("satellite/gvo/*.cdf")]
    data, igrf = gq.read(paths, "B_CF", errors="sigma_CF"), gq.read_model("igrf14")
    chaos = gq.read_model(folder / "models/CHAOS-8.1_core.shc")
    assert isinstance(chaos, gq.MagneticModel)
    (seconds,), (model,) = medians(partial(gq.invert, data, degree=14, knot_spacing=1), rounds=2)
    print(
        f"{len(data.sites):,} vectors, {duration(seconds)}, time damping "
        f"{model.report.time_damping:.2g}"
    )
    print(
        "From the DGRFs:",
        [round(_distance(model.at(y), igrf.at(y)), 2) for y in range(2005, 2021, 5)],
    )
    changes = ([m.at(y + 0.5) - m.at(y - 0.5) for m in (model, chaos)] for y in range(2003, 2022))
    print("From CHAOS's annual differences:", [round(_distance(a, b), 2) for a, b in changes])
    fixed = gq.invert(data, degree=14, knot_spacing=1, time_damping=0.01)
    gauss = dense_splines(data, 14, 14, np.arange(2000.0, 2025), 0.01)[0]
    gap = max(np.abs(listed(fixed.gauss(y)) - gauss(y)).max() for y in np.arange(2000, 2024.1, 0.5))
    print(f"From a dense solution, with a fixed damping: {gap:.0e} nT\n")
    ground = gq.read(next(folder.glob("geomagnetic/GObs*")), "B_SV", start=2001, end=2023)
    years = as_years(ground.time)

    def misfits(one: gq.MagneticModel) -> list[str]:
        late, early = (
            one.field(ground.sites, radius=ground.radius, time=years + k) for k in (0.5, -0.5)
        )
        return [
            f"{rms:.2f}" for rms in np.sqrt(np.mean((ground.values - late + early) ** 2, axis=0))
        ]

    rivals = {"geoquad": model, "CHAOS-8.1": chaos, "IGRF-14": igrf}
    header = [f"RMS at {len(years):,} ground rates (nT/yr)", "North", "East", "Centre"]
    table(header, ([name, *misfits(one)] for name, one in rivals.items()))
