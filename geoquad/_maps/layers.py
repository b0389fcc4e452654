"""What a map can show, each as a function from places to values."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._maps.dots import Paint
from geoquad._models.provenance import check_coasts
from geoquad._regions.integration import area_of
from geoquad._regions.nodes import nodes_over
from geoquad._regions.region import Region, inside_all
from geoquad._sites.sites import Sites
from geoquad._sites.vectors import Vectors

Arrows = Callable[[Sites, float], tuple[Sites, Vectors]]
"""Takes places and their spacing in radians. Gives sites near them, with their vectors."""


@dataclass(frozen=True)
class Layer:
    """A quantity to paint, with how it is best shown."""

    paint: Paint
    name: str
    units: str = ""
    title: str = ""
    scale: str | None = None
    limits: tuple[float, float] | None = None
    cmap: Any = None
    ticks: dict[float, str] | None = None
    scattered: bool = False
    """Whether it is painted as dots."""
    stepped: bool = False
    """Whether `paint` is constant round each site, so that contours need `between`."""
    between: Paint | None = None
    contours: bool = False
    """Whether it has contours by default."""
    cyclic: bool = False
    """Whether it is an angle that jumps from 180° to −180°."""
    arrows: Arrows | None = None
    arrow_units: str = ""
    sites: Sites | None = None
    """The data's sites, if the layer extends little beyond them."""
    regions: tuple[Region, ...] = ()
    """It is blank outside each of these."""
    axes: Floats | None = None
    """The axes of a rotated model."""
    body: str | None = None
    arrows_shown: bool = False
    """Whether it has its arrows by default."""

    def within(self, regions: Sequence[Region]) -> "Layer":
        """Return the layer, blank outside some regions."""
        if not regions:
            return self
        for region in regions:
            check_coasts(region, self.body, self.axes)

        def paint(pixels: Sites, size: float) -> Floats:
            return np.where(inside_all(regions, pixels), self.paint(pixels, size), np.nan)

        return replace(self, paint=paint, regions=(*self.regions, *regions))

    def footprint(self) -> Sites | None:
        """Return places that span what is not blank; None if that may be the whole globe."""
        if self.sites and (inside := inside_all(self.regions, self.sites)).any():
            return self.sites[inside]
        if self.regions and area_of(*self.regions):
            nodes, areas, _ = nodes_over(self.regions, 20_000)
            return nodes[areas > 0.1 * areas.max()]
        return None
