"""`Predictor`: kriging at sites, and the coverage of the data."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from geoquad._base.arrays import Floats, Mask
from geoquad._base.bodies import mean_radius
from geoquad._base.checks import as_finite
from geoquad._base.errors import warn
from geoquad._base.memory import require_memory
from geoquad._base.times import Times
from geoquad._covariance.collocation import Prediction
from geoquad._covariance.kriging import Kriging, Normal
from geoquad._covariance.spectra import spectrum_table
from geoquad._covariance.support import Support
from geoquad._models.averaging import kriged_mean, nothing_covered
from geoquad._models.covariates import Covariates, at_sites, warn_of_values
from geoquad._models.mean import Mean
from geoquad._models.provenance import Provenance
from geoquad._regions.region import Region
from geoquad._sites.arguments import as_sites, years_per_site
from geoquad._sites.sites import Sites


class Predictor:
    """Takes a user's sites, times and covariates to `Kriging`. It is also a field's coverage.

    `max_distance` is in km, on a body of some `radius`.
    """

    _latest: tuple[Floats, Floats | None, Prediction] | None = None

    def __init__(
        self, kriging: Kriging, max_distance: float | None = None, radius: float = mean_radius(None)
    ) -> None:
        self.kriging, self.max_distance, self.radius = kriging, max_distance, radius

    @property
    def names(self) -> tuple[str, ...]:
        """Those of the covariates."""
        return self.kriging.trend.names if self.kriging.trend else ()

    def __call__(
        self, sites: Sites, time: Times | None, covariates: Covariates, only: Mask | None = None
    ) -> Normal:
        """Predict, or give NaN at the sites that `only` leaves out."""
        sites = as_sites(sites, 2)
        rows = slice(None) if only is None else only
        moments = None if time is None else self._moments(sites, time)[rows]
        standardised = self._standardised(sites, covariates, rows)
        result = np.full((3, len(sites)), np.nan)
        if len(xyz := sites.xyz[rows]):
            found = self._collocated(xyz, moments)
            result[:, rows] = self.kriging.normal(found, standardised, time is not None)
        return Normal(*result)

    def _moments(self, sites: Sites, time: Times) -> Floats:
        scaling, collocation = self.kriging.scaling, self.kriging.collocation
        years = years_per_site(sites, time)
        moments = as_finite(years, "time", "Leave those sites out, or leave time out.")
        moments = np.clip((moments - scaling.start) / scaling.span, -1e3, 1e3)
        if (
            len(collocation.covariance.transient)
            and np.abs(moments - 0.5).max() > 0.25 + np.abs(collocation.cloud.time - 0.5).max()
        ):
            warn(
                f"Some times lie far from the data's, {scaling.start:.6g} to "
                f"{scaling.start + scaling.span:.6g}. There the field relaxes to its static "
                "component: neither it nor its uncertainty extrapolates a trend or a cycle."
            )
        return moments

    def _standardised(
        self, sites: Sites, covariates: Covariates, rows: Mask | slice, quiet: bool = False
    ) -> Floats | None:
        trend, own = self.kriging.trend, self.kriging.collocation.cloud.covariates
        if trend is None or own is None:
            return None
        table = np.column_stack([at_sites(covariates[k], k, sites)[rows] for k in trend.names])
        known = trend.centres + trend.scales * own
        for name, ours, theirs in () if quiet else zip(trend.names, table.T, known.T, strict=True):
            warn_of_values(name, ours, theirs)
        return trend.standardised(table)

    def _collocated(self, xyz: Floats, moments: Floats | None) -> Prediction:
        """Predict, and cache the result for the next call with the same sites."""
        latest = self._latest
        if not (latest and np.array_equal(latest[0], xyz) and np.array_equal(latest[1], moments)):  # type: ignore[arg-type]
            require_memory(400 * len(xyz), f"Kriging at {len(xyz):,} sites", "Ask for fewer.")
            self._latest = latest = xyz, moments, self.kriging.collocated(xyz, moments)
        return latest[2]

    @cached_property
    def support(self) -> Support:
        """The coverage."""
        return support_of(self.kriging, self.max_distance, self.radius)

    def holds(self, sites: Sites) -> Mask:
        """Tell which places the data cover."""
        return self.support.holds(as_sites(sites, 2).xyz)

    def mean(
        self,
        masks: Sequence[Region],
        regions: Sequence[Region],
        time: Times | None,
        covariates: Covariates,
    ) -> Mean:
        """Average over the covered part of a field's masks and of some regions.

        The mean at a `time` has no uncertainty.
        """

        def over(nodes: Sites, areas: Floats, quiet: bool) -> Mean:
            table = self._standardised(nodes, covariates, slice(None), quiet)
            if table is not None:
                if areas[known := ~np.isnan(table).any(axis=1)].sum() <= 0:
                    raise nothing_covered()
                nodes, areas, table = nodes[known], areas[known], table[known]
            area = float(areas.sum())
            if time is None:
                found = self.kriging.collocated(nodes.xyz, None)
                return Mean(*self.kriging.mean(nodes.xyz, areas, found, table), area=area)
            found = self.kriging.collocated(nodes.xyz, self._moments(nodes, time))
            values = self.kriging.estimate(self.kriging.normal(found, table, True)).values
            return Mean(float(np.average(values, weights=areas)), area=area)

        cloud = self.kriging.collocation.cloud
        return kriged_mean(cloud, self.support, [*masks, *regions], over, bool(regions))

    def __getstate__(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("kriging", "max_distance", "radius")}


def support_of(kriging: Kriging, max_distance: float | None, radius: float) -> Support:
    """Return the data's coverage, or the places within some km of a site on a body of a radius."""
    if max_distance is not None:
        return Support.within(kriging.finder, max_distance / radius)
    collocation = kriging.collocation
    return Support.of(kriging.places, kriging.finder, collocation.cloud, collocation.covariance)


@dataclass(frozen=True, kw_only=True)
class DataProvenance(Provenance):
    """The provenance of a field that keeps its data. Its coverage has `kriging` and `support`."""

    coverage: Any

    @property
    def sites(self) -> Sites:
        """The data's sites."""
        return Sites.from_xyz(self.coverage.kriging.places)

    @property
    def margin(self) -> float:
        """The degrees by which the coverage may reach beyond the `sites`."""
        return self.coverage.support.margin


@dataclass(frozen=True, kw_only=True)
class KrigingProvenance(DataProvenance):
    """That of a kriged field."""

    coverage: Predictor

    def __post_init__(self) -> None:
        if (radius := mean_radius(self.body)) != (old := self.coverage).radius:
            object.__setattr__(self, "coverage", Predictor(old.kriging, old.max_distance, radius))

    def learned_spectrum(self) -> Floats:
        """Return the spectrum of the covariance."""
        kriging = self.coverage.kriging
        cloud, covariance = kriging.collocation.cloud, kriging.collocation.covariance
        table = spectrum_table(cloud, covariance, kriging.scaling, len(cloud))
        table[:, 1:] *= kriging.transform.factor**2
        return table
