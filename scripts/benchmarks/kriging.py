"""Kriging: a published competition, its intervals on simulated truth, and its speed."""

import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import norm

import geoquad as gq
from benchmarks.holdout import real_data, rms
from benchmarks.timing import THREADS, Floats, alone, duration, medians, table

_TRIALS = 8
_LEVELS = np.arange(0.005, 1, 0.01)
_COLORADO, _RAIN = (
    ("skewed/colorado_spring.csv", "temperature"),
    ("skewed/rain_2011-07-01.csv", "rain"),
)
_AFRICA = "regional/southern-africa-gravity.csv.xz", "gravity_mgal"
_BAJA = "regional/baja-bathymetry.csv.xz", "bathymetry_m"
# The file, the variable, its column of folds or the length of the held-out runs, and covariates.
_SKEWED: dict[str, tuple[str, str, str | int, list[str]]] = {
    "Colorado temperatures (°C), random, elevation": (*_COLORADO, "fold", ["elevation"]),
    "The same, blocks": (*_COLORADO, "block", ["elevation"]),
    "Southern Africa gravity (mGal), rows, height": (*_AFRICA, 1, ["height_sea_level_m"]),
    "Meuse zinc (mg/kg), random, √distance": ("skewed/meuse.csv", "zinc", "fold", ["root"]),
    "A day's rain (mm), random": (*_RAIN, "fold", []),
    "Heat flow (mW/m²), blocks": ("skewed/heat_flow.csv.gz", "heat_flow", "block", []),
    "Baja bathymetry (m), runs of 500": (*_BAJA, 500, []),
}


def _kriged(sites: gq.Sites, values: Floats, targets: gq.Sites) -> tuple[Floats, Floats]:
    field = gq.krige(sites, values)
    return field(targets), field.uncertainty(targets, noise=True)


def _gpboost(sites: gq.Sites, values: Floats, targets: gq.Sites) -> tuple[Floats, Floats]:
    import gpboost

    model = gpboost.GPModel(
        gp_coords=sites.xyz.copy(),
        cov_function="exponential",
        gp_approx="vecchia",
        num_neighbors=20,
        num_parallel_threads=THREADS,
    )
    model.fit(y=values, X=np.ones((len(sites), 1)))
    ones = np.ones((len(targets), 1))
    found = model.predict(gp_coords_pred=targets.xyz.copy(), X_pred=ones, predict_var=True)
    return found["mu"], np.sqrt(found["var"])


def heaton() -> None:
    """Fill the clouds in the MODIS temperatures of Heaton and others (2019)."""
    if not (folder := real_data()):
        return
    rows = pd.read_csv(folder / "regional/heaton_modis.csv.gz").dropna(subset="TrueTemp")
    sites, held = gq.Sites(lat=rows.Lat, lon=rows.Lon), rows.MaskTemp.isna().to_numpy()
    values = rows.TrueTemp.to_numpy()
    _kriged(sites[:99], values[:99], sites[:9])

    def row(name: str, method: Callable[..., tuple[Floats, Floats]]) -> list[str]:
        job = partial(method, sites[~held], values[~held], sites[held])
        (seconds,), ((found, spread),) = medians(job, rounds=1)
        z = (values[held] - found) / spread
        crps = np.mean(spread * (z * (2 * norm.cdf(z) - 1) + 2 * norm.pdf(z) - np.pi**-0.5))
        scores = f"{rms(z * spread):.3f}", f"{crps:.3f}", f"{np.mean(np.abs(z) < 1.96):.1%}"
        return [name, *scores, duration(seconds)]

    rows_in_turn = map(row, ("`krige`", "GPBoost"), (_kriged, _gpboost))
    table(["Method", "RMS error", "CRPS", "Held", "Time"], rows_in_turn)


def _held_out(frame: pd.DataFrame, name: str, folds: np.ndarray, **options: Any) -> str:
    """Pool the scores over the folds that are not negative."""
    cap, parts = 1000 if name == "heat_flow" else np.inf, []
    for fold in np.unique(folds[folds >= 0]):
        field, held = gq.krige(frame[folds != fold], name, **options), frame[folds == fold]
        sites, truth = gq.read(held, name).sites, np.minimum(held[name].to_numpy(), cap)
        at: dict[str, Any] = {"covariates": held, "noise": True}
        misses = truth - np.minimum(field.quantile(sites, _LEVELS, **at), cap)
        crps = 2 * np.maximum(_LEVELS[:, None] * misses, (_LEVELS[:, None] - 1) * misses).mean(0)
        low, high = field.quantile(sites, [0.025, 0.975], **at)
        errors = np.minimum(field(sites, covariates=held), cap) - truth
        parts.append([errors, crps, (low <= held[name]) & (held[name] <= high)])
    errors, crps, within = np.hstack(parts)
    return f"{rms(errors):.4g}; {crps.mean():.4g}; {within.mean():.1%}"


def skewed() -> None:
    """Hold out real data that have covariates, skew, zeros or lines."""
    if not (folder := real_data()):
        return

    def rows() -> Iterator[list[str]]:
        for label, (path, name, split, covariates) in _SKEWED.items():
            frame = pd.read_csv(folder / path)
            frame = frame.assign(root=frame.get("river_distance", 0) ** 0.5)
            runs = np.arange(len(frame)) // (split if isinstance(split, int) else 1) % 10
            folds = frame[split].to_numpy() if isinstance(split, str) else -runs
            plain = _held_out(frame, name, folds, transform="none")
            yield [label, plain, _held_out(frame, name, folds, covariates=covariates)]

    with warnings.catch_warnings(action="ignore", category=gq.GeoquadWarning):
        table(["Data, hold-out, covariate", "No covariate or transform", "Default"], rows())


def _truth(degree: int, seed: int) -> gq.Expansion:
    """Return a random field of unit variance, whose power falls like degree^(−2.5)."""
    degrees = np.arange(degree + 1.0)[:, None]
    draws = np.random.default_rng(seed).normal(size=(2, degree + 1, degree + 1)) * (degrees > 0)
    model = gq.Expansion(np.tril(draws) * np.sqrt((1 + degrees) ** -2.5 / (2 * degrees + 1)))
    return gq.Expansion(model.coefficients / np.sqrt(model.spectrum().sum()))


def _layouts(seed: int) -> dict[str, gq.Sites]:
    sparse = gq.Sites.random(200, seed=100 + seed)
    lat, lon = np.random.default_rng(200 + seed).normal([40, 10], 3, (2000, 2)).T
    return {
        "200 sites": sparse,
        "200 sites, ten values at each": sparse[np.repeat(np.arange(200), 10)],
        "200 sites, and 2,000 in a cluster": gq.Sites(
            lat=np.append(sparse.lat, lat), lon=np.append(sparse.lon, lon)
        ),
        "5,000 sites": gq.Sites.random(5000, seed=100 + seed),
    }


def _held(layout: str, make: Callable[..., gq.Expansion | gq.KrigedField]) -> str:
    targets, shares = gq.Sites.random(2000, seed=99), []
    for seed in range(_TRIALS):
        sites, truth = _layouts(seed)[layout], _truth(100, seed)
        noise = 0.2 * np.random.default_rng(300 + seed).normal(size=len(sites))
        model = make(sites, truth(sites) + noise)
        misses = np.abs(model(targets) - truth(targets))
        shares.append(np.mean(misses < 1.96 * model.uncertainty(targets)))
    return f"{np.mean(shares):.1%} ({min(shares):.0%}–{max(shares):.0%})"


def intervals() -> None:
    """Count how often 95% intervals hold a simulated truth."""
    fit = partial(gq.fit, standard_error=True)
    makers = gq.krige, fit, partial(fit, degree=8)
    with warnings.catch_warnings(action="ignore", category=gq.GeoquadWarning):
        rows = ([name, *(_held(name, make) for make in makers)] for name in _layouts(0))  # type: ignore[arg-type]
        table(["Sites", "`krige`", "`fit`", "`fit`, degree 8"], rows)


def _to_grid(count: int) -> tuple[float, float]:
    sites = gq.Sites.random(count, seed=1)
    values = _truth(400, 0)(sites) + 0.02 * np.random.default_rng(0).normal(size=count)
    _kriged(sites[:99], values[:99], sites[:9])
    start = time.perf_counter()
    field = gq.krige(sites, values)
    learned = time.perf_counter()
    field.grid(0.25)
    return learned - start, time.perf_counter() - learned


def large() -> None:
    """Krige simulated values to a global grid of 0.25°, with uncertainties."""

    def rows() -> Iterator[list[str]]:
        for count in (10**4, 10**5, 10**6):
            seconds, memory = alone(_to_grid, count)
            yield [f"{count:,}", *map(duration, seconds), f"{memory:.2f} GB"]

    table(["Sites", "Learning", "Grid", "Peak memory"], rows())
