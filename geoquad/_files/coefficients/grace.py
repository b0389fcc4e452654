"""GRACE's Level-2 files: a header in YAML or in keyword lines, then rows ``GRCOF2 n m C S …``."""

import re
from dataclasses import replace

from geoquad._base.errors import GeoquadError
from geoquad._files.coefficients.assumptions import Assumptions
from geoquad._files.coefficients.records import Line, Terms, as_numbers, check_degree
from geoquad._models.expansion import Expansion

_ROWS = ("GRCOF2", "GRCOEF")
_TIDES = {"inclusive": "zero_tide", "exclusive": "tide_free"}


def recognises(lines: list[Line]) -> bool:
    """Tell whether any line is such a row."""
    return any(map(_is_row, lines))


def _is_row(line: Line) -> bool:
    """A remark may start with the same word."""
    return line.text.startswith(_ROWS) and bool(as_numbers(line.words[1:3]))


def _value(header: str, key: str) -> float | None:
    """Return the first number that follows a key, at once or as its ``value``."""
    pattern = rf"(?m)^{key}\s*:[ \t]*(?:\n(?:(?:long_name|units|comment).*\n)*value\s*:)?(.*)"
    found = (as_numbers(text.split()[:1]) for text in re.findall(pattern, header))
    return next((numbers[0] for numbers in found if numbers), None)


def parse(lines: list[Line], comments: str, assumptions: Assumptions) -> Expansion:
    """Read the model."""
    start = next(k for k, line in enumerate(lines) if _is_row(line))
    stated = [line for line in lines[:start] if not line.text.startswith("CMMNT")]
    header, terms = "\n".join(line.text for line in stated), Terms()
    for line in lines[start:]:
        if not line.text.startswith(_ROWS):
            raise line.error(
                "is not a known record", "Only static models, of GRCOF2 rows, are read."
            )
        if len(line.words) < 7:
            raise line.error("lacks its errors, so the file may be truncated")
        terms.add_pair(line, Line(line.number, " ".join(line.words[:5])).numbers(4, skip=1))
    gm, radius = _value(header, "earth_gravity_param"), _value(header, "mean_equator_radius")
    degree, order = _value(header, "degree"), _value(header, "order")
    for line in stated:  # As releases up to 5 have them.
        if line.words[:1] == ["EARTH"] and len(constants := as_numbers(line.words[1:3]) or []) > 1:
            gm, radius = constants
        elif line.words[:1] == ["SHM"] and (sizes := as_numbers(line.words[1:3])):
            degree, order = sizes[0], sizes[-1]
    if not (gm and radius):
        raise GeoquadError("the header gives no GM and radius. Fetch the whole file again.")
    if re.search(r"(?im)^(normali[sz]ation\s*:\W*|SHM\b.*)un-?normali", header):
        raise GeoquadError("the coefficients are not normalised. Fetch a GSM product, which is.")
    last = None if degree is None else check_degree(degree, lines[0])
    tide = re.search(r"(?m)^permanent_tide_flag\s*:\W*(\w+)|^SHM\b.*?(\w+) permanent tide", header)
    if date := re.fullmatch(r"(\d{4})(\d\d)(\d\d)\.\d+", " ".join(lines[-1].words[7:8])):
        product = re.search(r"\b(GSM|GA[A-D])", f"{assumptions.name} {header}")
        label = f"{product[0] if product else 'GRACE'} from {'-'.join(date.groups())}"
        assumptions = replace(assumptions, name=label)
    return assumptions.gravity(
        terms.array(2, last, int(order or 10**6))[0],
        gm,
        radius,
        _TIDES.get(tide[1] or tide[2]) if tide else None,
        "4pi",
    )
