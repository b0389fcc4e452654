"""The rows from which a fit's settings are chosen, and what is estimated from them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.times import as_years
from geoquad._covariance.cloud import Cloud
from geoquad._covariance.copies import originals
from geoquad._covariance.held_out import held_out_variance
from geoquad._covariance.learning import learn
from geoquad._covariance.sampling import are_tracks
from geoquad._covariance.scaling import Scaling, as_cloud, require_places
from geoquad._fitting.columns import VALUES, Column
from geoquad._fitting.steps.band_limit import with_band_limit
from geoquad._fitting.steps.learned_spectrum import Spectrum
from geoquad._sites.geometry import to_xyz
from geoquad._sites.sites import Sites
from geoquad._streaming.source import Batch, Source, Work
from geoquad._streaming.sums import Key, Sums, thinned

_SAMPLE = Key("sample", "sample")


def sample_of(source: Source, values: Column = VALUES) -> Batch:
    """Return all the data if they are in memory, and else a uniform sample of them, in order."""
    if batch := source.whole:
        return replace(batch, values=np.ascontiguousarray(values(batch)), memo=type(batch.memo)())
    return _as_batch(source.run("Sampling", Work(_sample, (values,)))[_SAMPLE])


def _rows(batch: Batch, values: Floats) -> Floats:
    years = np.full(len(batch.sites), np.nan) if batch.time is None else as_years(batch.time)
    return np.column_stack([batch.sites.lat, batch.sites.lon, values.T, batch.weights, years])


def _sample(batch: Batch, values: Column) -> Sums:
    return {_SAMPLE: thinned(_rows(batch, values(batch)))}


def _as_batch(rows: Floats) -> Batch:
    lat, lon, *parts, weights, years = rows.T.copy()
    values = parts[0] if len(parts) == 1 else np.array(parts)
    return Batch(Sites(lat=lat, lon=lon), values, weights, time=years)


@dataclass(frozen=True, eq=False)
class Learned:
    """The spectrum of a sample of `count` values. On tracks, it has a transient component.

    `unit_error` is the stated error of a value of weight 1, if there is one.
    """

    sample: Batch
    count: int
    unit_error: float | None

    def _cloud(self, batch: Batch) -> tuple[Cloud, Scaling]:
        xyz, time = to_xyz(batch.sites.lat, batch.sites.lon), None
        if are_tracks(xyz):  # Without times, the order of the rows stands in for them.
            years = as_years(batch.time)
            time = (
                years
                if np.isfinite(years).all() and np.ptp(years)
                else np.arange(len(xyz), dtype=float)
            )
        errors = None if self.unit_error is None else self.unit_error / np.sqrt(batch.weights)
        return as_cloud(xyz, batch.values, errors, time)

    @cached_property
    def _found(self) -> tuple[Spectrum, Scaling, Floats | None]:
        rows = _rows(self.sample, self.sample.values)[self.sample.weights > 0]
        batch = _as_batch(thinned(rows))
        cloud, scaling = self._cloud(batch)
        first, places = originals(cloud)
        require_places(places, "Add sites, or give a degree and a damping; degree 0 is their mean.")
        count = self.count * len(first) // len(cloud)
        covariance = learn(cloud[first], scaling.stated, anisotropy=False)
        spectrum = Spectrum(cloud[first], covariance, batch.weights[first], count)
        spectrum, power = with_band_limit(spectrum, batch.sites[first])
        return spectrum, scaling, power

    @property
    def spectrum(self) -> Spectrum:
        """In the cloud's units."""
        return self._found[0]

    @property
    def scaling(self) -> Scaling:
        """From the cloud's units to the values'."""
        return self._found[1]

    @property
    def measured_power(self) -> Floats | None:
        """The power at each degree, if the field is band-limited."""
        return self._found[2]

    @cached_property
    def held_out(self) -> float:
        """The mean square error with which kriging predicts a value from the others."""
        return held_out_variance(self.spectrum.cloud, self.spectrum.covariance)

    @cached_property
    def whole_cloud(self) -> Cloud:
        """The whole sample, which in memory can be more than the estimate used."""
        rows = _rows(self.sample, self.sample.values)[self.sample.weights > 0]
        if len(thinned(rows)) == len(rows):
            return self.spectrum.cloud
        (cloud, own), scaling = self._cloud(_as_batch(rows)), self.scaling
        values = (cloud.values * own.scale + own.offset - scaling.offset) / (scaling.scale or 1)
        return replace(cloud, values=values)[originals(cloud)[0]]
