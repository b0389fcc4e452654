"""MAGSAT's daily files: Fortran (I8,2F8.3,F9.3,3F8.1,I5), whose fields may touch.

The columns are milliseconds of the day, geocentric latitude, longitude, radius in km, north,
east and down in nT, and an attitude flag. Only the name, YY_MM_DD, holds the date.
"""

import math
import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.errors import GeoquadError
from geoquad._base.memory import require_memory
from geoquad._base.times import DATE
from geoquad._files.archives import unpacked_size
from geoquad._files.content import open_text
from geoquad._files.measurements.request import Request
from geoquad._files.measurements.table import Table, Variable

_EDGES = (0, 8, 16, 24, 33, 41, 49, 57, 62)
_FIELDS = re.compile(r" *\d{1,8}(?:\| *-?\d*\.?\d+){6}\| *-?\d+")


def _fields(line: str) -> list[float] | None:
    """Split a row at the fixed widths or, in a copy with spaces between the fields, at those."""
    fixed = [line[start:end] for start, end in pairwise(_EDGES)]
    for fields in [line.split()] + ([fixed] if len(line.rstrip()) == _EDGES[-1] else []):
        if _FIELDS.fullmatch("|".join(fields)):
            return [float(field) for field in fields]
    return None


def recognises(line: str) -> bool:
    """Tell whether a first line is a MAGSAT row: eight numbers of the right sizes."""
    row = _fields(line)
    return (
        row is not None
        and abs(row[1]) <= 90
        and 6600 < row[3] < 7000
        and math.hypot(*row[4:7]) > 15_000
    )


def tables(path: Path, request: Request) -> Iterator[Table]:
    """Yield the file's one table."""
    require_memory(8 * unpacked_size(path), "reading it", "Split it into daily files.")
    with open_text(path, request.encoding) as file:
        rows = _parse(file.read().rstrip("\x1a").split("\n"))
    variables = [
        Variable.of("lat", ("row",), rows[:, 1], units="degrees_north"),
        Variable.of("lon", ("row",), rows[:, 2], units="degrees_east"),
        Variable.of("radius", ("row",), rows[:, 3], units="km"),
        Variable.of("B_NEC", ("row", "component"), rows[:, 4:7], units="nT"),
        Variable.of("flag", ("row",), rows[:, 7]),
    ]
    notes = ["Read as MAGSAT: time of day, latitude, longitude, radius, north, east, down, flag."]
    date = re.search(r"(79|80)_(\d\d)_(\d\d)", path.name)
    try:
        midnight = np.array("19{}-{}-{}".format(*date.groups()) if date else "none", DATE)
        times = midnight + rows[:, 0].astype("timedelta64[ms]")
        variables.append(Variable.of("time", ("row",), times, standard_name="time"))
    except ValueError:
        notes.append("No times: a MAGSAT file's date is in its name, which must hold YY_MM_DD.")
    yield Table(variables, tuple(notes), default="B_NEC")


def _parse(lines: list[str]) -> Floats:
    fields = []
    for number, line in enumerate(lines, start=1):
        if row := _fields(line):
            fields.append(row)
        elif line.strip():
            raise GeoquadError(
                f"line {number} is not a whole MAGSAT row"
                + (", so the file may be truncated" if number == len(lines) else "")
                + ". Fix or remove that line."
            )
    return np.array(fields, float)
