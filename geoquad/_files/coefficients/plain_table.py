"""Rows ``n m g [h]`` of Gauss coefficients under a free-text header."""

import re

from geoquad._base.errors import GeoquadError, warn
from geoquad._files.coefficients.assumptions import Assumptions
from geoquad._files.coefficients.foreign import first_term
from geoquad._files.coefficients.records import Line, Terms, as_numbers, check_degree
from geoquad._models.magnetic.model import MagneticModel
from geoquad._models.magnetic.radii import EARTH_RADIUS

_NUMBER = r"(\d[\d,]*\.?\d*(?:e\+?\d+)?)"
_RADIUS = re.compile(rf"radius\D{{0,20}}?{_NUMBER} ?(km|m\b)?|{_NUMBER} ?(km) (?:\w+ )?radius")
_EPOCH = re.compile(r"\bepoch\W{0,3}([12]\d{3}(?:\.\d+)?)(?![\d-])")
_DEGREE = re.compile(
    r"^\W*(?:(?:max(?:imum)?\.? )?degree|[nl]_?max) ?[:=] ?(\d+)\s*$|n\*=(\d+)", re.MULTILINE
)
_RATE = re.compile(r"/ ?dt\b|\b[gh]_?dot|nt ?(/|per) ?(yr|year|a\b)")
_MAY_BE_RATE = re.compile(r"secular|\bsv\b|\brates?\b")
_EARTH = re.compile(r"\b(earth|geomag|[id]grf|emm|wmm|pomme|chaos|swarm|champ|magsat)")
_BODIES = re.compile(
    r"\b(mars|martian|moon|lunar|mercury|jupiter|saturn|uranus|neptune|ganymede)\b"
)
_OTHER = re.compile(
    r"gravi|stokes|geoid|topograph|\bshape\b|fully.norm|4.?pi|orthonorm|un.?normali|\btesla|[µμu]t\b"
    r"|\bin gauss\b|external"
)


def recognises(lines: list[Line]) -> bool:
    """Tell whether such rows start among the first lines, under a header."""
    start = first_term(lines) or 0
    return start > 0 and len(lines[start + 1].words) <= 4


def parse(lines: list[Line], comments: str, assumptions: Assumptions) -> MagneticModel:
    """Read the model, with what its header plainly says."""
    start = first_term(lines) or 0
    header = header_of(lines, start, comments)
    if (other := _OTHER.search(header)) and not (
        assumptions.normalization and assumptions.reference_radius
    ):
        raise lines[start].error(
            f"starts a table whose header says {other[0]!r}, so it may not hold internal Schmidt "
            "coefficients in nT",
            "If it is a magnetic model, give read_model its normalization= and reference_radius=.",
        )
    terms = rows_of(lines[start:])
    degree = _DEGREE.search(header)
    snapshots = terms.array(last=degree and check_degree(int(degree[1] or degree[2]), lines[0]))
    radius, epoch = radius_and_epoch(header, lines[start - 1], assumptions)
    if radius is None and assumptions.reference_radius is None and not _EARTH.search(header):
        warn(
            f"{assumptions.name} states no reference radius. It was read as Gauss coefficients at "
            f"{EARTH_RADIUS} km; if that is wrong, give read_model a reference_radius=."
        )
    rate = bool(_RATE.search(header))
    if not rate and _MAY_BE_RATE.search(header):
        warn(
            f"The header of {assumptions.name} speaks of secular variation, but gives no units. If "
            'the table holds rates, set the model\'s units to "nT/yr".'
        )
    epochs = None if epoch is None else [epoch]
    return assumptions.magnetic(snapshots, epochs, radius=radius, units="nT/yr" * rate)


def header_of(lines: list[Line], start: int, text: str) -> str:
    """Return all that stands above a line, comments included, in lower case."""
    return "\n".join(text.split("\n")[: lines[start].number - 1]).lower()


def rows_of(lines: list[Line]) -> Terms:
    """Collect rows ``n m g h``, of which those of order 0 may lack the h."""
    terms = Terms()
    for line in lines:
        numbers = line.numbers(3, 4)
        if len(numbers) == 3 and numbers[1]:
            raise line.error("lacks its h, so the file may be truncated")
        terms.add_pair(line, [*numbers, 0.0][:4])
    return terms


def radius_and_epoch(
    header: str, last: Line, assumptions: Assumptions
) -> tuple[float | None, float | None]:
    """Return what a header states, which ends in the line `last`. Other planets need a radius."""
    numbers = as_numbers(last.words) or []
    if len(numbers) == 4 and numbers[0] > 100 and all(1500 < year < 2200 for year in numbers[1:]):
        return numbers[0], numbers[1]  # Cain's line: radius, epoch, and the data's span.
    found, epoch = _RADIUS.search(header), _EPOCH.search(header)
    size = float((found[1] or found[3]).replace(",", "")) if found else 0.0
    size /= 1000 if found and (found[2] == "m" or size > 1e5) else 1
    if size < 100 and assumptions.reference_radius is None and (body := _BODIES.search(header)):
        raise GeoquadError(
            f"this table of coefficients speaks of {body[0].title()}, and states no radius. Add a "
            "line such as `radius 3390 km` above it, or give read_model a reference_radius=."
        )
    return size if size >= 100 else None, float(epoch[1]) if epoch else None
