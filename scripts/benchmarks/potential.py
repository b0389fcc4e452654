"""Potential fields: simulated and real surveys, beside Harmonica's equivalent sources."""

import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numba
import numpy as np

import geoquad as gq
from benchmarks.holdout import real_data, rms
from benchmarks.timing import Floats, alone, duration, table

_KM_A_DEGREE, _DIP, _SPHERE = 111.195, 1.0, 6371.2


@numba.njit(parallel=True, fastmath=True, error_model="numpy")
def _anomalies(places: Floats, at: Floats, moments: Floats, north: float, down: float) -> Floats:
    result = np.zeros(len(places))
    for i in numba.prange(len(places)):  # type: ignore[attr-defined]
        total = 0.0
        for j in range(len(moments)):
            x, y, z = places[i, 0] - at[0, j], places[i, 1] - at[1, j], places[i, 2] - at[2, j]
            square, along = x * x + y * y + z * z, north * y - down * z
            total += moments[j] * (3 * along * along - square) / (square * square * np.sqrt(square))
        result[i] = total
    return result


class Survey(NamedTuple):
    """Draped lines over dipoles 0.4 to 2.5 km down, with 1 nT of noise. Lengths are in km."""

    places: Floats
    values: Floats
    truth: Callable[..., Floats]
    width: float

    @classmethod
    def of(cls, count: int, width: float | None = None, seed: int = 0) -> "Survey":
        """Simulate about so many points: 100 m apart on lines 400 m apart, or over a width."""

        random, lines = np.random.default_rng(seed), round((count / 4) ** 0.5)
        width = width or 0.4 * lines
        edge, dipoles = width / 2 + 2, int(0.52 * (width + 4) ** 2)
        sources = random.uniform([-edge, -edge, -2.5], [edge, edge, -0.4], (dipoles, 3))
        moments = 63 * random.normal(size=dipoles) * (-sources[:, 2]) ** 2.5

        def truth(places: Floats, dip: float = _DIP) -> Floats:
            return _anomalies(places, sources.T.copy(), moments, np.cos(dip), np.sin(dip))

        x, y = width * np.mgrid[-0.5 : 0.5 : lines * 1j, -0.5 : 0.5 : count // lines * 1j]  # type: ignore[misc]
        z = 0.35 + 0.2 * np.sin(x / 2.5) * np.cos(y / 3.1) + random.normal(0, 0.04, (lines, 1))
        places = np.column_stack([x.ravel(), y.ravel(), z.ravel()])
        return cls(places, truth(places) + random.normal(size=len(places)), truth, width)

    def targets(self, altitude: float) -> Floats:
        """Return places in the inner 70% of the survey."""
        across = np.random.default_rng(1).uniform(-0.35, 0.35, (1000, 2)) * self.width
        return np.column_stack([across, np.full(1000, altitude)])

    def field(self) -> gq.PotentialField:
        """Krige it."""
        return gq.krige_potential(_sites(self.places), self.values, self.places[:, 2])


def _sites(places: Floats) -> gq.Sites:
    return gq.Sites(lat=places[:, 1] / _KM_A_DEGREE, lon=places[:, 0] / _KM_A_DEGREE)


def _scored(errors: Floats, spread: Floats) -> list[str]:
    return [
        f"{rms(errors):.3g}",
        f"{rms(spread):.3g}",
        f"{np.mean(abs(errors) < 1.96 * spread):.1%}",
    ]


def _cases() -> Iterator[list[str]]:
    surveys = [Survey.of(10_000, seed=seed) for seed in range(5)]
    fields = [survey.field() for survey in surveys]

    def pooled(km: float, name: str = "value", dip: float = _DIP) -> list[str]:
        found, places = [], surveys[0].targets(km)
        for survey, own in zip(surveys, fields, strict=True):
            field = own if dip == _DIP else own.reduced_to_pole(np.degrees(_DIP), 0)
            truth = survey.truth(places, dip)
            if name != "value":
                truth = (survey.truth(places + np.array([0, 0, 1e-5])) - truth) / 1e-5
            errors = field.component(name, sites := _sites(places), altitude=km) - truth
            found.append([truth, errors, field.uncertainty(sites, km, component=name)])
        truth, errors, spread = np.hstack(found)
        return [f"{rms(truth):.3g}", *_scored(errors, spread)]

    for km in (0, 0.35, 1, 2):
        yield [f"Simulated lines, at {km} km", *pooled(km)]
    yield ["Their upward derivative at 0.35 km, per km", *pooled(0.35, "upward_derivative")]
    yield ["Their reduction to the pole at 0.5 km", *pooled(0.5, dip=np.pi / 2)]
    random, mf7 = np.random.default_rng(0), gq.read_model("mf7")
    sines, lon, high = random.uniform([-0.2588, 0, 300], [0.4226, 40, 450], (3000, 3)).T
    sites = gq.Sites(lat=np.degrees(np.arcsin(sines)), lon=lon)
    values = mf7.component("radial", sites, altitude=high) + random.normal(0, 0.3, 3000)
    field = gq.krige_potential(sites, values, high)
    sites = gq.Sites(lat=random.uniform(-5, 15, 2000), lon=random.uniform(10, 30, 2000))
    for km in (350, 250):
        truth = mf7.component("radial", sites, altitude=km)
        scores = _scored(field(sites, km) - truth, field.uncertainty(sites, km))
        yield [f"MF7 simulated over Africa, at {km} km", f"{rms(truth):.3g}", *scores]
    if folder := real_data():
        path = folder / "regional/rio-magnetic.csv.xz"
        data = gq.read(path, "total_field_anomaly_nt", altitude="height_ell_m")
        held, high = np.arange(len(data.values)) % 10 == 0, np.asarray(data.radius) - _SPHERE
        field = gq.krige_potential(data.sites[~held], data.values[~held], high[~held])
        where = data.sites[held], high[held]
        scores = _scored(field(*where) - data.values[held], field.uncertainty(*where, noise=True))
        yield ["Rio, every tenth row", f"{rms(data.values):.3g}", *scores]


def accuracy() -> None:
    """Compare continued fields with the truth, and Rio's with rows that were held out."""
    table(["Field (nT)", "Its RMS", "RMS error", "RMS uncertainty", "In 95% intervals"], _cases())


def _timed(count: int, width: float | None, rival: dict[str, Any] | None) -> list[str]:
    Survey.of(2000).field().grid(0.01, "data", altitude=1)  # Loads the kernels.
    survey, seconds = Survey.of(count, width), [time.perf_counter()]
    x, y = survey.width * np.mgrid[-0.5:0.5:1000j, -0.5:0.5:1000j].reshape(2, -1)  # type: ignore[misc]
    nodes, targets = np.column_stack([x, y, np.full(len(x), 0.5)]), survey.targets(1.0)
    if rival is None:
        field, half = survey.field(), survey.width / 2 / _KM_A_DEGREE
        seconds.append(time.perf_counter())
        field(_sites(nodes), 0.5)
        seconds.append(time.perf_counter())
        field.grid(2 * half / 999, (-half, half, -half, half), altitude=0.5)
        seconds.append(time.perf_counter())
        found = field(_sites(targets), 1.0)
    else:
        import harmonica

        sources = harmonica.EquivalentSourcesGB(random_state=0, **rival)
        sources.fit(tuple(1e3 * survey.places.T), survey.values)
        seconds.append(time.perf_counter())
        sources.predict(tuple(1e3 * nodes.T))
        seconds.append(time.perf_counter())
        found = sources.predict(tuple(1e3 * targets.T))
    times = [*map(duration, np.diff(seconds)), ""][:3]
    return [*times, f"{rms(found - survey.truth(targets)):.2g}"]


def speed() -> None:
    """Take simulated surveys to a level grid of 1000 by 1000 nodes."""
    blocks = {"damping": 1.0, "depth": 1000, "block_size": 400}
    jobs: dict[str, tuple[int, float | None, dict[str, Any] | None]] = {
        "10⁵ points": (10**5, None, None),
        "The same by Harmonica, sources in blocks of 400 m": (10**5, None, blocks),
        "10⁶ points": (10**6, None, None),
        "10⁶ points within 20 km": (10**6, 20.0, None),
    }

    def rows() -> Iterator[list[str]]:
        for name, job in jobs.items():
            cells, gigabytes = alone(_timed, *job)
            yield [name, *cells, f"{gigabytes:.1f} GB"]

    header = "Fit", "Values at the nodes", "Grid with uncertainty", "Error at 1 km (nT)", "Memory"
    table(["Survey", *header], rows())
