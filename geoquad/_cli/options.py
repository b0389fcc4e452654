"""Options that several commands share. Nothing heavy is imported here."""

from collections.abc import Callable
from typing import Any, get_args

import click

from geoquad._base.signatures import declared
from geoquad._files.formats import MODEL_FORMATS

Decorator = Callable[[Any], Any]


def together(*decorators: Decorator) -> Decorator:
    """Combine options, keeping their order."""

    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


class Grouped(click.Option):
    """An option that the help lists under a heading."""

    def __init__(self, *declarations: Any, heading: str, **settings: Any) -> None:
        super().__init__(*declarations, **settings)
        self.heading = heading


def _group(heading: str, *options: tuple[Any, ...]) -> Decorator:
    """Make options from (flags…, help text, settings)."""
    return together(
        *(
            click.option(*flags, cls=Grouped, heading=heading, help=text, **settings)
            for *flags, text, settings in options
        )
    )


def take(options: dict[str, Any], heading: str) -> dict[str, Any]:
    """Remove the options of one heading, and return those that were given."""
    parameters = click.get_current_context().command.params
    names = [
        p.name for p in parameters if isinstance(p, Grouped) and p.heading == heading and p.name
    ]
    return {name: value for name in names if (value := options.pop(name)) not in (None, (), {})}


def _selection(_: click.Context, __: click.Parameter, entries: tuple[str, ...]) -> dict[str, int]:
    try:
        return {
            name.strip(): int(index)
            for entry in entries
            for name, index in (part.rsplit("=", 1) for part in entry.split(","))
        }
    except ValueError:
        raise click.BadParameter("give a dimension and an index, such as time=0.") from None


def _numbers(_: click.Context, __: click.Parameter, text: str | None) -> list[float] | None:
    try:
        return None if text is None else [float(part) for part in text.replace("/", ",").split(",")]
    except ValueError:
        raise click.BadParameter("give numbers with commas between them.") from None


def _region(_: click.Context, __: click.Parameter, text: str | None) -> list[float] | str | None:
    try:
        return _numbers(_, __, text)
    except click.BadParameter:
        return text


def _box_or_data(
    _: click.Context, __: click.Parameter, text: str | None
) -> list[float] | str | None:
    return text if text == "data" else _numbers(_, __, text)


def number_or_text(text: str) -> float | str:
    """Convert what may be a number, such as a decimal year, or a word, such as a date."""
    try:
        return float(text)
    except ValueError:
        return text


def flags(keywords: type) -> Decorator:
    """Make a flag of each keyword that has a help text."""
    made = []
    for name, (kind, option) in declared(keywords).items():
        flag, kinds = "--" + name.replace("_", "-"), get_args(kind) or (kind,)
        settings = {"default": option.default, "show_default": bool(option.default)}
        if kind is bool:
            flag, settings["is_flag"] = f"{flag}/--no-{flag[2:]}" if option.default else flag, True
        elif option.choices:
            settings["type"] = click.Choice(option.choices)
        else:
            settings["type"] = number_or_text if {float, str} <= set(kinds) else kinds[0]
        if option.help:
            made.append(click.option(flag, help=option.help, metavar=option.metavar, **settings))
    return together(*made)


NAME, TIME = {"metavar": "NAME"}, {"type": number_or_text, "metavar": "TIME"}
_BODY = "The planet or moon, such as Mars, if the file does not identify it."
body = click.option("--body", metavar="NAME", help=_BODY)
FLAG = {"is_flag": True, "default": None}

files = click.argument("files", nargs=-1, required=True, metavar="FILE...")

DATA = "Choosing data"
LAYOUT = "When the file does not say"
LARGE = "Large data"
FIGURE = "Figure"
FIELD = "Magnetic and gravity models"
SERIES = "A series in time"

data = _group(
    DATA,
    ("--variable", "The variable, or a vector's three with commas between.", NAME),
    (
        "--select",
        "An index along an extra dimension, such as time or depth.",
        {"multiple": True, "callback": _selection, "metavar": "DIM=INDEX"},
    ),
    (
        "--where",
        "Keep rows that pass, such as 'Flags_B==0' or 'solar_zenith>100'. May repeat.",
        {"multiple": True, "metavar": "TEST"},
    ),
    (
        "--index",
        "A file of time series, such as RC or Kp, for use in --where.",
        {"metavar": "FILE"},
    ),
    ("--start", "Keep rows from this date or decimal year.", TIME),
    ("--end", "Keep rows before this date or decimal year.", TIME),
)
component = click.option(
    "--component", metavar="NAME", help="north, east, centre, radial, theta, phi, F, H, D or I."
)
any_component = click.option(
    "--component",
    metavar="NAME",
    help="Magnetic: north, east, centre, radial, theta, phi, F, H, D or I. Gravity: geoid, "
    "anomaly, disturbance, gravity, potential or water. Vector fields: speed, east, north, "
    "vorticity, divergence, streamfunction or potential.",
)
vector = _group(
    DATA,
    (
        "--vector",
        "Take horizontal vectors: two variables, or one with three components.",
        {"metavar": "EAST,NORTH"},
    ),
)
altitude_name = _group(
    LAYOUT, ("--altitude-name", "The altitude's name, in place of a radius.", NAME)
)
subtract = click.option(
    "--subtract",
    metavar="MODEL",
    help="Subtract igrf14, mf7 or a model file first; or, from observed gravity, normal.",
)
errors = _group(
    DATA,
    (
        "--errors",
        "The variable with the standard deviations. Rows that lack one are dropped.",
        NAME,
    ),
)
layout = _group(
    LAYOUT,
    ("--lat", "The latitude's name.", NAME),
    ("--colat", "The colatitude's name.", NAME),
    ("--lon", "The longitude's name.", NAME),
    ("--radius-name", "The radius's name.", NAME),
    ("--time-name", "The time's name.", NAME),
    ("--columns", "A name for every column of a text table.", {"metavar": "A,B,..."}),
    ("--angles", "The unit of the coordinates.", {"type": click.Choice(["degrees", "radians"])}),
    ("--radius-units", "The unit of the radius.", {"type": click.Choice(["km", "m"])}),
    (
        "--frame",
        "A vector's axes: north, east, centre; or r, theta, phi.",
        {"type": click.Choice(["nec", "rtp"])},
    ),
    ("--fill-value", "A value that means missing. May repeat.", {"type": float, "multiple": True}),
    ("--time-format", "How times are written, such as '%d/%m/%Y' or 'days since 2000-01-01'.", {}),
    ("--delimiter", "What separates columns: one character, tab or space.", {}),
    ("--decimal", "The decimal mark.", {"type": click.Choice([".", ","])}),
    ("--encoding", "The text encoding, such as cp1251.", {}),
)
magnetic_data = _group(
    DATA,
    ("--intensity", "The variable with the field's intensity, to fit beside the vectors.", NAME),
    (
        "--intensity-beyond",
        "Use only intensities poleward of this dipole latitude.",
        {"type": float, "metavar": "DEGREES"},
    ),
    (
        "--ring-current",
        "Fit a ring current from the external and induced parts of --index, such as RC_e,RC_i.",
        {"metavar": "EXTERNAL,INDUCED"},
    ),
)
geodetic_data = together(
    _group(
        LAYOUT,
        ("--geodetic", "Latitudes, altitudes and vectors are geodetic, as at observatories.", FLAG),
    ),
    altitude_name,
)
large = _group(
    LARGE,
    (
        "--stream/--no-stream",
        "Read in chunks, to save memory. By default, large inputs are streamed.",
        {"default": None},
    ),
    (
        "--workers",
        "Share the work among this many local Dask processes.",
        {"type": click.IntRange(1), "metavar": "N"},
    ),
    ("--scheduler", "Share the work on this Dask cluster.", {"metavar": "ADDRESS"}),
    ("--checkpoint", "Save progress here; rerun the command to resume.", {"metavar": "DIR"}),
)
figure = _group(
    FIGURE,
    (
        "--projection",
        "The map projection.",
        {"type": click.Choice(["lonlat", "robinson", "mollweide", "orthographic", "polar"])},
    ),
    (
        "--central-longitude",
        "The longitude in the middle of the map.",
        {"type": float, "metavar": "DEGREES"},
    ),
    ("--central-latitude", "For the orthographic view.", {"type": float, "metavar": "DEGREES"}),
    ("--extent", "A region, in degrees.", {"callback": _numbers, "metavar": "W,E,S,N"}),
    (
        "--width",
        "single, medium or double column, or millimetres.",
        {"type": number_or_text, "metavar": "WIDTH"},
    ),
    ("--limits", "The ends of the colour scale.", {"callback": _numbers, "metavar": "LOW,HIGH"}),
    ("--cmap", "A Matplotlib colour map.", NAME),
    ("--title", "The title above the map.", {}),
    (
        "--coastlines/--no-coastlines",
        "By default they are drawn, except on bodies other than the Earth.",
        {"default": None},
    ),
)
colour_bar = _group(
    FIGURE,
    (
        "--scale",
        "The kind of colour scale.",
        {"type": click.Choice(["diverging", "sequential", "log"])},
    ),
    ("--label", "The colour bar's label.", {}),
    (
        "--contours/--no-contours",
        "Draw labelled contours. D and I have them by default.",
        {"default": None},
    ),
    ("--levels", "The contours' levels.", {"callback": _numbers, "metavar": "A,B,..."}),
    ("--arrows", "Draw a horizontal field, or a fit's gradient, as arrows.", FLAG),
)
panels = _group(
    FIGURE,
    (
        "--residuals",
        "Draw signed residuals, or their magnitude on a log scale. By default, signed unless tiny.",
        {"type": click.Choice(["signed", "log"])},
    ),
    (
        "--uncertainty/--no-uncertainty",
        "Draw the uncertainty panel. By default, if the model has an uncertainty.",
        {"default": None},
    ),
)
region = click.option(
    "--region",
    callback=_region,
    metavar="REGION",
    help="Restrict to land, ocean, a box W,E,S,N, a GeoJSON file or a netCDF mask.",
)
series = _group(
    SERIES,
    (
        "--every",
        "Fit each time window, such as 1month or 10days. All the grids go to --out.",
        {"metavar": "SPAN"},
    ),
    (
        "--grid",
        "The spacing of those grids. By default, set by the models' resolution.",
        {"type": float, "metavar": "DEGREES"},
    ),
)
field = _group(
    FIELD,
    ("--body", _BODY, NAME),
    (
        "--altitude",
        "The height above the reference sphere, or the ellipsoid if geodetic.",
        {"type": float, "metavar": "KM"},
    ),
    ("--radius", "The distance from the planet's centre.", {"type": float, "metavar": "KM"}),
    ("--time", "A date or a decimal year. Kriged fields take it too.", TIME),
    (
        "--core",
        "At the core-mantle boundary, 3485 km, and to degree 13 unless you give --max-degree.",
        FLAG,
    ),
    ("--secular-variation", "Take the rate of change at --time.", FLAG),
    ("--min-degree", "Leave lower degrees out.", {"type": int}),
    ("--max-degree", "Leave higher degrees out.", {"type": int}),
    (
        "--geodetic",
        "Positions and components are geodetic (WGS 84). For gravity they are, unless there is a "
        "radius.",
        FLAG,
    ),
    ("--extrapolate", "Allow times outside the model's span.", FLAG),
    ("--ellipsoid", "The ellipsoid for gravity, such as GRS80. By default, the body's own.", NAME),
    (
        "--gaussian",
        "Smooth gravity by a Gaussian of this half-width at half maximum.",
        {"type": float, "metavar": "KM"},
    ),
    (
        "--localized",
        "Smooth gravity by the localized filter with this cut-off degree.",
        {"type": int, "metavar": "DEGREE"},
    ),
)
grid_extent = click.option(
    "--extent",
    callback=_box_or_data,
    metavar="W,E,S,N|data",
    help="Limit --grid to this box, or to what the model's data cover.",
)
covariates = click.option(
    "--covariate",
    "--covariates",
    "covariates",
    multiple=True,
    metavar="NAME[=SOURCE]",
    help="For universal kriging: a variable of the data, or one to sample from a grid file, a "
    "model or a number. May repeat.",
)
output_format = click.option(
    "--format",
    "format_name",
    type=click.Choice(MODEL_FORMATS),
    help="The model's format, if not the one that --out's ending implies.",
)
