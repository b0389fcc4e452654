"""What a variable's CF grid mapping says of its coordinates."""

import re
from dataclasses import dataclass

from geoquad._base.bodies import body_of_radius, is_elsewhere
from geoquad._base.errors import GeoquadError, warn
from geoquad._files.measurements.cells import to_number
from geoquad._files.measurements.meaning import references
from geoquad._files.measurements.meaning.angle_words import LATITUDE
from geoquad._files.measurements.meaning.claims import Claim, claim, is_mapped
from geoquad._files.measurements.meaning.references import varying
from geoquad._files.measurements.table import Table, Variable, listing
from geoquad._files.reference_systems import GEOGRAPHIC, OTHER_ANGLES, ROTATED, System, system_of

_TEXTS = ("crs_wkt", "spatial_ref", "proj4", "proj4_params", "proj4text", "proj4_string")
# In these, as in no others, true latitude and longitude each follow one axis.
_CYLINDRICAL = re.compile(r"^mercator|cylindrical|equirect|pseudo.mercator", re.IGNORECASE)
_USUAL_TEXT = re.compile(r'GEOGC\w+\["(WGS 84|Reference sphere)"')  # Which needs no parser.


@dataclass(frozen=True)
class Mappings:
    """A variable's grid mappings by name, with None for one that is not there."""

    found: dict[str, Variable | None]
    declared: bool = True
    """False if no variable names them: xarray's arithmetic drops that attribute."""

    @classmethod
    def of(cls, table: Table, value: Variable | None) -> "Mappings":
        """Follow the variable's attribute or, if nothing in the table has one, take any mapping."""
        names = references.references(value, "grid_mapping")
        names = [name[:-1] for name in names if name.endswith(":")] or names  # "crs: x y"
        if value and names:
            return cls({n: next(iter(references.referred(table, value, n)), None) for n in names})
        if any("grid_mapping" in variable.attrs for variable in table.variables):
            return cls({})
        return cls({v.name: v for v in table.variables if is_mapping(v)}, declared=False)

    @property
    def _systems(self) -> list[System]:
        return [_system(name, mapping) for name, mapping in self.found.items()]

    @property
    def kinds(self) -> list[str]:
        """Those that are not latitude and longitude."""
        return [system.kind for system in self._systems if system.kind not in ("", GEOGRAPHIC)]

    @property
    def prime_meridian(self) -> float:
        """The longitude from which the variable's own are counted."""
        return next((one.prime_meridian for one in self._systems if one.prime_meridian), 0.0)

    @property
    def body(self) -> str | None:
        """The body other than the Earth whose ellipsoid or sphere a mapping gives."""
        keys = "semi_major_axis", "earth_radius"
        sizes = (one.attrs.get(key, "") for one in self.found.values() if one for key in keys)
        bodies = (body_of_radius((to_number(size, ".") or 0) / 1000) for size in sizes)
        return next(filter(is_elsewhere, bodies), None)

    def refusal(self, variables: list[Variable]) -> GeoquadError | None:
        """Return the error for rotated or projected positions, if they are such."""
        axes = [variable for variable in variables if is_mapped(variable)]
        if not (self.kinds or axes):
            return None
        return GeoquadError(
            f"the positions are rotated or projected ({', '.join(self.kinds) or listing(axes)}), "
            "and are not converted. Add the true latitude and longitude, in degrees_north and "
            "degrees_east, or, if they are there, name both with lat= and lon= (--lat, --lon)."
        )

    def check(self, polar: Variable, lon: Variable, variables: list[Variable]) -> None:
        """Refuse a latitude and a longitude that are the mapping's own axes."""
        declared, separate = claim(polar, LATITUDE) >= Claim.UNITS, varying(polar) != varying(lon)
        for kind in self.kinds:
            if kind.startswith("rotated"):
                # The true latitude of a rotated grid cannot vary along one of its axes alone.
                own = separate or not (declared or any(map(is_mapped, variables)))
            elif kind.startswith(OTHER_ANGLES):
                own = not declared
            else:
                own = separate and not (declared or _CYLINDRICAL.search(kind))
            if own and declared and not self.declared:
                warn(
                    f"{polar.name} and {lon.name} were taken as true, as their units say, though "
                    f"{', '.join(self.found)} describes a rotated pole. If that still holds, add "
                    "the true latitude and longitude; if not, remove it."
                )
            elif own and (error := self.refusal(variables)):
                raise error


def is_mapping(variable: Variable) -> bool:
    """Tell whether a variable describes a coordinate reference system."""
    return not varying(variable) and bool({"grid_mapping_name", *_TEXTS} & variable.attrs.keys())


def _system(name: str, mapping: Variable | None) -> System:
    if mapping is None:
        return System(ROTATED if re.search("rotated|pole", name.lower()) else "")
    kind = mapping.attrs.get("grid_mapping_name", "")
    text = next((mapping.attrs[key] for key in _TEXTS if key in mapping.attrs), "")
    if kind in ("", GEOGRAPHIC) and text and not _USUAL_TEXT.match(text):
        # The text comes first, since some writers give the meridian's attribute in grads.
        system = system_of(text)
        if system.kind and not system.is_plain:
            return system
    meridian = mapping.number("longitude_of_prime_meridian", 0.0) if kind == GEOGRAPHIC else 0.0
    return System(kind, meridian)
