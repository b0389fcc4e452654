"""`Provenance`: where a model comes from, and where it is valid."""

from dataclasses import dataclass
from typing import Any, Protocol

from geoquad._base.arrays import Floats, Mask
from geoquad._base.bodies import is_elsewhere
from geoquad._base.errors import GeoquadError
from geoquad._regions.cell_mask import CellMask
from geoquad._regions.outline import land, ocean
from geoquad._regions.region import Region, inside_all
from geoquad._sites.raster import Raster
from geoquad._sites.sites import Sites


class Coverage(Protocol):
    """The places at which data support a model."""

    def holds(self, sites: Sites) -> Mask:
        """Tell which sites are supported."""


@dataclass(frozen=True, kw_only=True)
class Provenance:
    """What files, maps and commands need to know of any model, beside its values."""

    report: Any = None
    coverage: Coverage | None = None
    """None if the model is valid everywhere."""
    regions: tuple[Region, ...] = ()
    """The masks: the model is blank outside each of these."""
    body: str | None = None
    """As the user or a file gave it."""
    source: str = ""
    """The command, or the file, that the model came from."""
    axes: Floats | None = None
    """The model's axes, as rows in geographic ones, if it has been rotated."""

    @property
    def masked(self) -> bool:
        """Whether any place is blank."""
        return bool(self.coverage or self.regions)

    @property
    def bounds(self) -> tuple[Region, ...]:
        """The masks, and the coverage if that is a raster."""
        raster = isinstance(self.coverage, Raster) and self.coverage
        return (*self.regions, CellMask.of_coverage(raster)) if raster else self.regions

    @property
    def sites(self) -> Sites | None:
        """The data's sites, if the coverage extends little beyond them."""
        return None

    @property
    def margin(self) -> float:
        """The degrees by which the coverage may reach beyond the `sites`."""
        return 0.0

    def covers(self, sites: Sites) -> Mask:
        """Tell which sites are not blank."""
        inside = inside_all(self.regions, sites)
        return inside & self.coverage.holds(sites) if self.coverage else inside

    def learned_spectrum(self) -> Floats | None:
        """Return the table of the spectrum estimated from the data, if there is one."""
        return None


def check_coasts(region: Region, body: str | None, axes: Floats | None) -> None:
    """Refuse the Earth's land and ocean on another body, or in rotated coordinates."""
    if not (is_elsewhere(body) or axes is not None) or (
        region is not land() and region is not ocean()
    ):
        return
    raise GeoquadError(
        f"Land and ocean apply to the Earth only, not to {body}. Give a box, a polygon or a mask."
        if is_elsewhere(body)
        else "Land and ocean lie elsewhere in rotated coordinates. Mask, then rotate."
    )
