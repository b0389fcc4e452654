"""Regional means of simulated fields, and local spectra beside pyshtools."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import geoquad as gq
from benchmarks.timing import Floats, compared, medians, random_coefficients, relative_error, table

TRIALS = 100
REGIONS: dict[str, Any] = {
    "Globe": None,
    "Ocean": "ocean",
    "Across the date line": (150, -150, -30, 20),
    "Over a pole": (-180, 180, 65, 90),
    "A 12° box": (10, 22, 40, 52),
}
Maker = Callable[[gq.Sites, Floats], gq.Expansion | gq.KrigedField]


def simulated(degree: int, slope: float, generator: np.random.Generator) -> gq.Expansion:
    """Return a random field of variance about 1, whose power falls like the degree to a power."""
    degrees = np.arange(degree + 1.0)
    power = (degrees + 1) ** -slope
    sizes = np.sqrt(power / power.sum() / (2 * degrees + 1))[:, None]
    return gq.Expansion(sizes * np.tril(generator.normal(size=(2, degree + 1, degree + 1))))


def _fit(degree: int | None, **options: Any) -> Maker:
    return lambda sites, values: gq.fit(sites, values, degree, standard_error=True, **options)


# The truth's degree and slope, the noise, the sites, and the model.
CASES: dict[str, tuple[int, float, float, int, Maker]] = {
    "Degree 8, least squares": (8, 1, 0.3, 1500, _fit(8, method="least-squares")),
    "Degree 10, faint noise, σ₂₀": (10, 1, 0.01, 2500, _fit(20)),
    "Rough, σ₁₆": (200, 2, 0.1, 2000, _fit(16)),
    "Rough, default `fit`": (200, 2, 0.3, 1000, _fit(None)),
    "Rough, `krige`": (200, 2, 0.1, 1500, gq.krige),
    "Smooth, 200 sites, `krige`": (60, 4, 0.05, 200, gq.krige),
}


def scores(case: str, trials: int) -> Iterator[list[float]]:
    """Yield each trial's errors over their uncertainties, with new sites, field and noise."""
    degree, slope, noise, count, make = CASES[case]
    for seed in range(trials):
        generator = np.random.default_rng([seed, 1])
        truth, sites = simulated(degree, slope, generator), gq.Sites.random(count, seed=seed)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", gq.GeoquadWarning)
            model = make(sites, truth(sites) + noise * generator.normal(size=count))
            means = [(model.mean(region), truth.mean(region)) for region in REGIONS.values()]
        yield [(found.value - true.value) / (found.uncertainty or np.nan) for found, true in means]


def regional_means() -> None:
    """Count how often the 95% interval of a mean holds the truth."""
    held = ((case, np.abs(list(scores(case, TRIALS))) <= 1.96) for case in CASES)
    table(
        ["Simulated field and model", *REGIONS, "All"],
        (
            [case, *(f"{s:.0%}" for s in hits.mean(axis=0)), f"{hits.mean():.1%}"]
            for case, hits in held
        ),
    )


def local_spectra() -> None:
    """Time a multitaper spectrum of degree 360, windows included."""
    import pyshtools

    coefficients = random_coefficients(360)
    ours, theirs = gq.Expansion(coefficients), pyshtools.SHCoeffs.from_array(coefficients)

    def row(angle: float, bandwidth: int) -> list[object]:
        count = pyshtools.SHWindow.from_cap(angle, bandwidth).number_concentrated(0.99)
        times, spectra = medians(
            lambda: ours.local_spectrum(4.4, 18.6, angle, bandwidth),
            lambda: pyshtools.SHWindow.from_cap(angle, bandwidth).multitaper_spectrum(
                theirs, count, clat=4.4, clon=18.6
            )[0],
            rounds=5,
        )
        return [f"{angle}°", bandwidth, count, *compared(*times), relative_error(*spectra)]

    header = ["Cap", "Bandwidth", "Tapers", "geoquad", "pyshtools", "Faster by", "Difference"]
    table(header, (row(20, 20), row(20, 50)))
