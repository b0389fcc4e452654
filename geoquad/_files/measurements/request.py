"""What the user asks of a file."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from geoquad._base.checks import as_choice, as_count, as_floats
from geoquad._base.errors import GeoquadError
from geoquad._base.times import as_years
from geoquad._magnetic.components import as_component

_CONDITION = re.compile(r"\s*([^<>=]+?)\s*(<=|>=|==|!=|<|>|=)\s*([^<>=]+?)\s*")


@dataclass(frozen=True)
class Condition:
    """A test that rows must pass, such as ``Flags_B == 0``."""

    name: str
    relation: str
    value: str


@dataclass(frozen=True)
class Request:
    """The checked options of `read`, which documents them."""

    variable: str | Sequence[str] | None = None
    component: str | None = None
    errors: str | None = None
    select: Mapping[str, int] = field(default_factory=dict)
    where: tuple[Condition, ...] = ()
    start: float | None = None
    end: float | None = None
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
    purpose: str = "values"
    """With no variable named, ``"sites"`` reads none and ``"vectors"`` looks for a vector."""
    streaming: bool = False
    """Whether memory must not grow with the file."""

    @classmethod
    def of(cls, purpose: str = "values", **options: Any) -> "Request":
        """Check options as the user gave them. None means the default."""
        if unknown := set(options) - ({option.name for option in fields(cls)} - {"streaming"}):
            raise GeoquadError(f"Unknown option {min(unknown)!r}. See help(geoquad.read).")
        given = {key: value for key, value in options.items() if value is not None}
        if "lat" in given and "colat" in given:
            raise GeoquadError("Name either lat or colat, not both.")
        return cls(purpose=purpose, **{key: _checked(key, value) for key, value in given.items()})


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
            return float(as_years(value, option))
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
    return Condition(match[1], "==" if match[2] == "=" else match[2], match[3].strip("'\""))
