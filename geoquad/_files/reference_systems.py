"""What a coordinate reference system says of the latitudes and longitudes that come with it."""

import math
from functools import lru_cache
from typing import NamedTuple

GEOGRAPHIC, ROTATED = "latitude_longitude", "rotated_latitude_longitude"
OTHER_ANGLES = "latitude and longitude in"
"""How the kind of a system starts whose angles are not degrees."""


class System(NamedTuple):
    """A system's `kind`, as CF names grid mappings, or else its own name. Empty if unknown."""

    kind: str = ""
    prime_meridian: float = 0.0
    """Degrees east of Greenwich."""

    @property
    def is_plain(self) -> bool:
        """Whether it is in degrees of latitude and of longitude from Greenwich."""
        return self == System(GEOGRAPHIC)


@lru_cache(32)
def system_of(text: str) -> System:
    """Read well-known text, a PROJ string or a name such as EPSG:4326."""
    import pyproj

    try:
        crs = pyproj.CRS.from_user_input(text)
    except pyproj.exceptions.CRSError:
        return System()
    while crs.is_bound or crs.is_compound:
        crs = crs.sub_crs_list[0] if crs.is_compound else crs.source_crs  # type: ignore[assignment]
    if not crs.is_geographic:
        return System(crs.to_cf().get("grid_mapping_name") or crs.name)
    if crs.is_derived:
        return System(ROTATED)
    meridian, axis = crs.prime_meridian, crs.axis_info[0]
    radians = meridian.longitude * float(meridian.unit_conversion_factor) if meridian else 0.0
    in_degrees = math.isclose(axis.unit_conversion_factor, math.pi / 180)
    kind = GEOGRAPHIC if in_degrees else f"{OTHER_ANGLES} {axis.unit_name}"
    return System(kind, round(math.degrees(radians), 10))
