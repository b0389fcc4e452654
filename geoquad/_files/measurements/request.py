"""What the user asks of a file."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, TypedDict

import numpy as np

from geoquad._base.checks import as_choice, as_count, as_floats, as_number
from geoquad._base.errors import GeoquadError
from geoquad._base.times import Times, as_date
from geoquad._files.content import PathLike, as_encoding, as_path
from geoquad._files.measurements.table import decoded
from geoquad._models.magnetic.components import as_component
from geoquad._models.magnetic.radii import EARTH_RADIUS, is_earth_sized

_CONDITION = re.compile(r"\s*([^<>=]+?)\s*(<=|>=|==|!=|<|>|=)\s*([^<>=]+?)\s*")


class ReadOptions(TypedDict, total=False):
    """The keywords of `read` and `stream`."""

    component: str | None
    vector: str | Sequence[str] | None
    errors: str | int | None
    covariates: str | Sequence[str] | None
    select: Mapping[str, int] | None
    where: str | Sequence[str] | None
    start: Times | None
    end: Times | None
    lat: str | int | None
    colat: str | int | None
    lon: str | int | None
    radius: str | int | None
    time: str | int | None
    angles: str | None
    radius_units: str | None
    frame: str | None
    time_format: str | None
    fill_value: float | Sequence[float] | None
    columns: str | Sequence[str] | None
    delimiter: str | None
    decimal: str | None
    encoding: str | None
    index: PathLike | None
    ring_current: str | Sequence[str] | None
    intensity: str | None
    intensity_beyond: float | None
    altitude: str | None
    geodetic: bool | None


@dataclass(frozen=True)
class Condition:
    """A test that rows must pass, such as ``Flags_B == 0``."""

    name: str
    relation: str
    value: str
    absolute: bool = False


@dataclass(frozen=True)
class Request:
    """The checked options of `read`, which documents them."""

    variable: str | Sequence[str] | None = None
    component: str | None = None
    vector: tuple[str, ...] | None = None
    errors: str | None = None
    covariates: tuple[str, ...] = ()
    select: Mapping[str, int] = field(default_factory=dict)
    where: tuple[Condition, ...] = ()
    start: np.datetime64 | None = None
    end: np.datetime64 | None = None
    lat: str | None = None
    colat: str | None = None
    lon: str | None = None
    radius: str | None = None
    time: str | None = None
    angles: str | None = None
    radius_units: str | None = None
    frame: str | None = None
    time_format: str | None = None
    fill_value: tuple[float, ...] = ()
    columns: tuple[str, ...] | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    index: Path | None = None
    ring_current: tuple[str, ...] | None = None
    intensity: str | None = None
    intensity_beyond: float | None = None
    altitude: str | None = None
    geodetic: bool = False
    purpose: str = "values"
    """With no variable named, ``"sites"`` reads none and ``"vectors"`` looks for a vector.

    ``"places"`` is ``"sites"`` without radii and times. ``"series"`` reads all times of a grid.
    ``"index"`` is for a series with no position.
    """
    units: str = ""
    """The values' units, in place of those that the file gives."""
    sphere: float = EARTH_RADIUS
    """The radius above which altitudes count, unless they are geodetic."""
    streaming: bool = False
    """Whether memory must not grow with the file."""

    @classmethod
    def of(cls, purpose: str = "values", **options: Any) -> "Request":
        """Check options as the user gave them. None means the default."""
        if unknown := set(options) - (
            {option.name for option in fields(cls)} - {"streaming", "units", "sphere"}
        ):
            raise GeoquadError(f"Unknown option {min(unknown)!r}. See help(geoquad.read).")
        given = {key: value for key, value in options.items() if value is not None}
        if "lat" in given and "colat" in given:
            raise GeoquadError("Name either lat or colat, not both.")
        request = cls(purpose=purpose, **{key: _checked(key, v) for key, v in given.items()})
        if request.start is not None and request.end is not None and request.start >= request.end:
            raise GeoquadError("start (--start) must come before end (--end).")
        if request.vector and (request.variable or request.component or request.geodetic):
            raise GeoquadError(
                "vector= (--vector) names the data, and takes them as they are. Leave the "
                "variable, the component and geodetic out."
            )
        if request.radius and (request.altitude or request.geodetic):
            raise GeoquadError(
                "Name a radius or an altitude, not both. Geodetic rows take an altitude."
            )
        return request

    def with_component(self, component: str | None) -> "Request":
        """Return the request for one component of its vectors, if one is named."""
        if component and self.vector:
            raise GeoquadError("--vector takes both components. Leave --component out.")
        return replace(self, component=as_component(component)) if component else self

    def above(self, radius: float) -> "Request":
        """Return the request whose altitudes count from a model's sphere, if not the Earth's."""
        return self if is_earth_sized(radius) else replace(self, sphere=radius)

    def given(self, *options: str) -> list[str]:
        """Return those of some options, or by default of all the user's, that are set."""
        plain = Request()
        options = options or ("variable", *ReadOptions.__annotations__)
        return [name for name in options if getattr(self, name) != getattr(plain, name)]

    @property
    def has_intensity(self) -> bool:
        """Whether the rows may hold intensities beside their vectors."""
        return bool(self.intensity) or self.intensity_beyond is not None

    @property
    def filters(self) -> bool:
        """Whether some rows may be left out on purpose."""
        return bool(self.where) or self.start is not None or self.end is not None


def _checked(option: str, value: Any) -> Any:
    choices = {
        "angles": ("degrees", "radians"),
        "radius_units": ("km", "m"),
        "frame": ("nec", "rtp"),
        "decimal": (".", ","),
    }
    match option:
        case "component":
            return as_component(value)
        case "select" if isinstance(value, Mapping):
            return {
                str(dim): as_count(index, f"select[{dim!r}]", -(10**12))
                for dim, index in value.items()
            }
        case "select":
            raise GeoquadError('select must map dimensions to indices, such as {"time": 0}.')
        case "where":
            return tuple(map(_condition, value if isinstance(value, list | tuple) else [value]))
        case "start" | "end":
            return as_date(value, option)
        case "index":
            return as_path(value).absolute()
        case "geodetic":
            return bool(value)
        case "intensity_beyond":
            return as_number(value, option, 0, 90)
        case "ring_current":
            names = value.split(",") if isinstance(value, str) else value
            if not isinstance(names, list | tuple) or [type(name) for name in names] != [str, str]:
                raise GeoquadError('ring_current must name two variables, such as "RC_e,RC_i".')
            return tuple(name.strip() for name in names)
        case "vector":
            names = value.split(",") if isinstance(value, str) else value
            if not isinstance(names, list | tuple) or set(map(type, names)) != {str} or names[2:]:
                raise GeoquadError('vector must name the east and the north variable, as in "u,v".')
            return tuple(name.strip() for name in names)
        case "covariates":
            names = value.split(",") if isinstance(value, str) else value
            if not isinstance(names, list | tuple) or set(map(type, names)) - {str}:
                raise GeoquadError('covariates must name variables, as in ["elevation"].')
            return tuple(dict.fromkeys(name.strip() for name in names))
        case "encoding":
            return as_encoding(value)
        case (
            "time_format"
            | "errors"
            | "lat"
            | "colat"
            | "lon"
            | "radius"
            | "time"
            | "intensity"
            | "altitude"
        ):
            if not isinstance(value, str | int):
                raise GeoquadError(f"{option} must be text, such as a name, not {value!r:.40}.")
            return str(value)
        case "fill_value":
            return tuple(as_floats(value, option).ravel().tolist())
        case "columns" if not isinstance(value, Iterable):
            raise GeoquadError('columns must be a name for each column, such as "lat,lon,value".')
        case "columns":
            return tuple(
                str(name).strip()
                for name in (value.split(",") if isinstance(value, str) else value)
            )
        case "delimiter":
            delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(value, value)
            if not isinstance(delimiter, str) or len(delimiter) != 1 or not delimiter.isascii():
                raise GeoquadError(f"delimiter must be one character, tab or space, not {value!r}.")
            return delimiter
    if option in choices:
        return as_choice(str(value).lower(), option, choices[option])
    return value


def _condition(text: object) -> Condition:
    if not isinstance(text, str) or not (match := _CONDITION.fullmatch(text)):
        raise GeoquadError(
            "A condition compares a variable with a value, like 'Flags_B==0' or 'lat>=0', not "
            f"{text!r}."
        )
    inner = re.fullmatch(r"abs\((.+)\)|\|(.+)\|", match[1])
    name = (inner[1] or inner[2]).strip() if inner else match[1]
    relation = "==" if match[2] == "=" else match[2]
    return Condition(name, relation, decoded(match[3].strip("'\"")), bool(inner))
