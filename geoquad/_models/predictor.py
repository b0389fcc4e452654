"""`Predictor`: kriging at sites, and the coverage of the data."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from geoquad._base.arrays import Floats, Mask
from geoquad._base.checks import as_finite
from geoquad._base.errors import warn
from geoquad._base.memory import require_memory
from geoquad._base.times import Times
from geoquad._covariance.cloud import Finder
from geoquad._covariance.collocation import Collocation, Prediction
from geoquad._covariance.scaling import Scaling
from geoquad._covariance.spectra import spectrum_table
from geoquad._covariance.support import Support, support_of
from geoquad._models.averaging import kriged_mean
from geoquad._models.mean import Mean
from geoquad._models.provenance import Provenance
from geoquad._models.quantity import Function
from geoquad._regions.region import Region
from geoquad._sites.arguments import as_sites, years_per_site
from geoquad._sites.geometry import first_at_each_place
from geoquad._sites.sites import Sites


class Predictor:
    """Scaled data with their covariance. It is also a kriged field's coverage."""

    _latest: tuple[Floats, Floats | None, Prediction] | None = None

    def __init__(self, collocation: Collocation, scaling: Scaling) -> None:
        self.collocation, self.scaling = collocation, scaling

    @cached_property
    def _half_span(self) -> float:
        return float(np.abs(self.collocation.cloud.time - 0.5).max())

    def __call__(self, sites: Sites, time: Times | None = None) -> Prediction:
        """Predict, and cache the result for the next call with the same sites."""
        xyz, moments, scaling = as_sites(sites, 2).xyz, None, self.scaling
        if time is not None:
            years = years_per_site(sites, time)
            moments = as_finite(years, "time", "Leave those sites out, or leave time out.")
            moments = np.clip((moments - scaling.start) / scaling.span, -1e3, 1e3)
            if (
                len(self.collocation.covariance.transient)
                and np.abs(moments - 0.5).max() > 0.25 + self._half_span
            ):
                warn(
                    f"Some times lie far from the data's, {scaling.start:.6g} to "
                    f"{scaling.start + scaling.span:.6g}. There the field relaxes to its static "
                    "component: neither it nor its uncertainty extrapolates a trend or a cycle."
                )
        latest = self._latest
        if not (latest and np.array_equal(latest[0], xyz) and np.array_equal(latest[1], moments)):  # type: ignore[arg-type]
            require_memory(400 * len(xyz), f"Kriging at {len(xyz):,} sites", "Ask for fewer.")
            self._latest = latest = xyz, moments, self.collocation.predict(xyz, moments)
        return latest[2]

    @cached_property
    def _support(self) -> tuple[Support, Finder]:
        collocation = self.collocation
        places = collocation.cloud.xyz[first_at_each_place(collocation.cloud.xyz)]
        return support_of(collocation), Finder(places)

    def _supported(self, sites: Sites, found: Prediction) -> Mask:
        support, data = self._support
        return support.holds(data, sites.xyz, found.plain_variances)

    def holds(self, sites: Sites) -> Mask:
        """Tell which places the data cover."""
        return self._supported(sites, self(sites))

    def mean(
        self, masks: Sequence[Region], regions: Sequence[Region], at_a_time: Function | None
    ) -> Mean:
        """Average over the covered part of a field's masks and of some regions."""
        support = self._support[1], self._supported
        bounds, whole = [*masks, *regions], bool(regions)
        return kriged_mean(self.collocation, self.scaling, bounds, support, whole, at_a_time)

    def __getstate__(self) -> dict[str, Any]:
        return {"collocation": self.collocation, "scaling": self.scaling}


@dataclass(frozen=True, kw_only=True)
class KrigingProvenance(Provenance):
    """The provenance of a field that keeps its data."""

    coverage: Predictor

    @property
    def sites(self) -> Sites:
        """The data's sites."""
        return Sites.from_xyz(self.coverage.collocation.cloud.xyz)

    def learned_spectrum(self) -> Floats:
        """Return the spectrum of the covariance."""
        cloud, covariance = self.coverage.collocation.cloud, self.coverage.collocation.covariance
        return spectrum_table(cloud, covariance, self.coverage.scaling, len(cloud))
