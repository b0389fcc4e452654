"""`PotentialPredictor`: a potential field and its errors at sites and altitudes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from geoquad._base.arrays import Floats, Mask
from geoquad._base.errors import GeoquadError, warn
from geoquad._base.memory import require_memory
from geoquad._covariance.harmonic.error_bars import ErrorBars, Places, Request
from geoquad._covariance.harmonic.solution import Solution
from geoquad._covariance.kriging import Kriging
from geoquad._covariance.support import Support
from geoquad._models.averaging import kriged_mean
from geoquad._models.mean import Mean
from geoquad._models.predictor import DataProvenance, support_of
from geoquad._regions.region import Region
from geoquad._sites.arguments import as_sites
from geoquad._sites.geometry import arc_of_chord, normalized, to_xyz
from geoquad._sites.sites import Sites

AXES = ("east", "north", "upward")
_STEP = 1e-3  # Of a central difference, over the shortest length on which the field varies there.


@dataclass(frozen=True, eq=False)
class PotentialPredictor:
    """Works in the data's units, with altitudes in km above a `sphere`. It is also the coverage.

    A direction `up` is that of the main field, from which to reduce to the pole; or is empty.
    """

    kriging: Kriging
    solution: Solution
    sphere: float
    nugget: float
    """The noise variance of one typical value, in the units of the cloud, which may hold means."""
    max_distance: float | None = None

    @property
    def floor(self) -> float:
        """The radius of the lowest datum, in km."""
        assert self.kriging.scaling.floor is not None
        return self.kriging.scaling.floor

    @cached_property
    def altitudes(self) -> tuple[float, float, float]:
        """The data's lowest, median and highest."""
        height = self.solution.cloud.height
        assert height is not None
        low, usual, high = self.floor * np.array([0, np.median(height), height.max()]) + (
            self.floor - self.sphere
        )
        return float(low), float(usual), float(high)

    @property
    def lowest(self) -> float:
        """The altitude below which the field is not continued."""
        return self.altitudes[0] + self.floor * self.solution.covariance.least_height

    @property
    def extent(self) -> float:
        """The diameter of the survey in km."""
        return 2 * self.floor * float(arc_of_chord(self.solution.covariance.width / 2))

    @cached_property
    def support(self) -> Support:
        """The coverage."""
        return support_of(self.kriging, self.max_distance, self.sphere)

    @cached_property
    def _error_bars(self) -> ErrorBars:
        return ErrorBars(self.kriging, self.nugget)

    def holds(self, sites: Sites) -> Mask:
        """Tell which places the data cover."""
        return self.support.holds(as_sites(sites, 2).xyz)

    def check(self, altitudes: Floats) -> None:
        """Refuse to continue the field down to its sources, and warn of far too great a height."""
        low, _, high = self.altitudes
        if altitudes.min() < self.lowest:
            raise GeoquadError(
                f"An altitude of {altitudes.min():.4g} km is too far below the data, the lowest of "
                f"which is at {low:.4g} km. The field's shallowest sources may lie there, and "
                f"continuation means nothing. Stay above {self.lowest:.4g} km."
            )
        if altitudes.max() > high + self.extent:
            warn(
                f"An altitude of {altitudes.max():,.0f} km is farther above the data than the "
                f"survey is wide, {self.extent:.3g} km, so they say little of the field there. If "
                "these are metres, divide them by 1000."
            )

    def values(self, sites: Sites, altitudes: Floats, up: Floats) -> Floats:
        """Return the field."""
        scaling = self.kriging.scaling
        return scaling.offset + scaling.scale * self.solution(up, self._places(sites, altitudes))[0]

    def derivatives(
        self, sites: Sites, altitudes: Floats, up: Floats, axes: Sequence[str]
    ) -> Floats:
        """Return the derivatives per km along some of the `AXES`, in rows."""
        places = self._places(sites, altitudes)
        sides = [side for axis in axes for side in self._sides(sites, places, axis)]
        found = np.array(self.solution(up, places, *sides))
        return (found[::2] - found[1::2]) * self._per_km(places)

    def errors(self, sites: Sites, altitudes: Floats, up: Floats, axis: str | None) -> Floats:
        """Return the standard deviations of the field or a derivative, and of the noise."""
        places = self._places(sites, altitudes)
        request = Request(places, self._sides(sites, places, axis) if axis else (), up)
        factor = self._per_km(places) if axis else self.kriging.scaling.scale
        return factor * np.sqrt(self._error_bars(request))

    def mean(
        self, masks: Sequence[Region], regions: Sequence[Region], at: Any, errors: bool
    ) -> Mean:
        """Average over the covered part of some regions. `at` gives values and altitudes."""

        def over(nodes: Sites, areas: Floats, _: bool) -> Mean:
            values, altitudes = at(nodes)
            mean = Mean(float(np.average(values, weights=areas)), area=float(areas.sum()))
            if not errors:
                return mean
            variance = self._error_bars.of_mean(self._places(nodes, altitudes), areas)
            return replace(mean, uncertainty=self.kriging.scaling.scale * variance**0.5)

        return kriged_mean(
            self.solution.cloud, self.support, [*masks, *regions], over, bool(regions)
        )

    def _places(self, sites: Sites, altitudes: Floats) -> Places:
        require_memory(700 * len(sites), f"The field at {len(sites):,} sites", "Ask for fewer.")
        return sites.xyz, (altitudes - (self.floor - self.sphere)) / self.floor

    def _steps(self, places: Places) -> Floats:
        return _STEP * (places[1] - 1.25 * self.solution.covariance.least_height)

    def _per_km(self, places: Places) -> Floats:
        return self.kriging.scaling.scale / (2 * self.floor * self._steps(places))

    def _sides(self, sites: Sites, places: Places, axis: str) -> tuple[Places, ...]:
        """Return places a small step ahead and behind. At a pole, the longitude sets the axes."""
        (xyz, height), steps = places, self._steps(places)
        if axis == "upward":
            return (xyz, height + steps), (xyz, height - steps)
        east = to_xyz(0 * sites.lat, sites.lon + 90)
        moves = (east if axis == "east" else np.cross(xyz, east)) * (steps / (1 + height))[:, None]
        return (normalized(xyz + moves), height), (normalized(xyz - moves), height)

    def __getstate__(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}


@dataclass(frozen=True, kw_only=True)
class PotentialProvenance(DataProvenance):
    """The provenance of a potential field, which keeps its data."""

    coverage: PotentialPredictor
