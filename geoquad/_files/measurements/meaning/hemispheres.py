"""Angles that carry their hemisphere as a letter: in the cell, or in a column of its own."""

import re

import numpy as np
import pandas as pd

from geoquad._base.arrays import Floats
from geoquad._base.errors import GeoquadError, warn
from geoquad._files.measurements.cells import is_missing
from geoquad._files.measurements.meaning.angle_words import (
    DIRECTIONS,
    LATITUDE,
    LONGITUDE,
    ROLE_OF_DIRECTION,
    STEMS,
)
from geoquad._files.measurements.meaning.position import Position
from geoquad._files.measurements.slicing import Slicing
from geoquad._files.measurements.table import Kind, Table, Variable, decoded

_NUMBER = r"\d+(?:[.,]\d*)?|[.,]\d+"
_LETTER = "|".join(DIRECTIONS)
_ANGLE = re.compile(
    rf"(?P<before>{_LETTER})? ?(?P<sign>[-+−])?(?P<degrees>{_NUMBER}) ?(?P<mark>[°º˚])?"
    rf"(?:(?:(?<=[°º˚ ]) ?|:)(?P<minutes>{_NUMBER}) ?['′’]?"
    rf"(?:(?:(?<=['′’ ]) ?|:)(?P<seconds>{_NUMBER}) ?(?:[\"″”]|'')?)?)?"
    rf" ?(?P<after>{_LETTER})?",
    re.IGNORECASE,
)
_LETTER_NAMES = re.compile(
    "ns|ew|nors|eorw|(?:{})?(?:dir|direction|hem|hemi|hemisphere|ref|sign|ns|ew)".format(
        "|".join(STEMS)
    )
)
_NOT_ALONE = ("dir", "direction", "ref", "sign")
_LOOKED_AT = 1000


def is_angle(cell: str) -> bool:
    """Tell whether a cell is a number with a hemisphere or a degree sign."""
    match = _ANGLE.fullmatch(cell.strip())
    return bool(match and (match["before"] or match["after"] or match["mark"]))


def numbers_or_text(axis: Variable, role: str, slicing: Slicing) -> tuple[Floats, bool]:
    """Return a coordinate's numbers, and whether they were written like 10°30'S."""
    try:
        return slicing.floats(axis), False
    except GeoquadError:
        if axis.kind is not Kind.TEXT and axis.text is None:
            raise
        rows, cells = pd.factorize(slicing.fetch(axis, axis.strings))
        if not any(map(is_angle, cells)):
            raise
    return np.array([_degrees(str(cell), axis, role) for cell in cells])[rows], True


def _degrees(cell: str, axis: Variable, role: str) -> float:
    if is_missing(cell):
        return np.nan
    if (match := _ANGLE.fullmatch(cell)) is None or (match["before"] and match["after"]):
        raise _unreadable(cell, axis, "is not an angle")
    texts = [
        match[part].replace(",", ".") for part in ("degrees", "minutes", "seconds") if match[part]
    ]
    parts = [float(text) for text in texts]
    if any(part > 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        raise _unreadable(cell, axis, "has impossible minutes or seconds")
    toward = DIRECTIONS.get((match["before"] or match["after"] or "").lower(), "")
    if toward and ROLE_OF_DIRECTION[toward] != role:
        raise _unreadable(cell, axis, f"is not a {role}")
    negative = match["sign"] in ("-", "−")
    if toward and negative:
        raise _unreadable(cell, axis, "has both a sign and a hemisphere")
    size = sum(part / 60**k for k, part in enumerate(parts))
    return -size if negative or toward in ("south", "west") else size


def _unreadable(cell: str, axis: Variable, problem: str) -> GeoquadError:
    return GeoquadError(
        f"{cell[:40]!r} in {axis.name} {problem}. Write it like -10.5, 10.5S or 10°30'S, or name "
        "the coordinates with lat= and lon= (--lat, --lon)."
    )


def letter_columns(table: Table, position: Position) -> dict[str, Variable]:
    """Return, by role, the variables that hold the hemispheres of the coordinates.

    Such a variable holds only N and S, or E and W. It has a name that says so, or else there are
    two, and each stands beside its coordinate.
    """
    axes = {LATITUDE: position.polar, LONGITUDE: position.lon}
    found: dict[str, list[Variable]] = {LATITUDE: [], LONGITUDE: []}
    for variable in table.variables:
        if variable.kind is not Kind.TEXT or variable in axes.values():
            continue
        if (role := _role_of_letters(variable)) and variable.sizes == axes[role].sizes:
            found[role].append(variable)
        elif (
            _is_named(variable)
            and variable.word[:3] in ("ns", "ew", "lat", "lon")
            and _first_cells(variable)
        ):
            raise _not_letters(variable)
    beside = {
        role: [v for v in found[role] if _gap(table, v, axis) == 1] for role, axis in axes.items()
    }
    chosen = {}
    for role, variables in found.items():
        likely = list(filter(_is_named, variables)) or beside[role] * all(beside.values())
        if likely and not (role == LATITUDE and position.colatitude):
            chosen[role] = likely[0]
        elif variables and (beside[role] or all(found.values())):
            warn(
                f"{variables[0].name} may give the hemisphere of {axes[role].name}, and was not "
                f"used. If it does, name it {role[:3]}_dir, for example with columns= (--columns)."
            )
    if len(chosen) == 1 and not position.colatitude:  # Its partner may say O for west.
        (other,) = (axis for role, axis in axes.items() if role not in chosen)
        for variable in table.variables:
            if _gap(table, variable, other) == 1 and variable not in chosen.values():
                cells = _first_cells(variable)
                if cells and cells <= {"e", "o", "w", "l", "n", "s"} and cells - DIRECTIONS.keys():
                    raise _not_letters(variable)
    return chosen


def _is_named(variable: Variable) -> bool:
    return _LETTER_NAMES.fullmatch(variable.word) is not None and variable.word not in _NOT_ALONE


def _gap(table: Table, first: Variable, second: Variable) -> int:
    return abs(table.variables.index(first) - table.variables.index(second))


def _first_cells(variable: Variable) -> set[str]:
    if variable.kind is not Kind.TEXT or len(variable.sizes) != 1:
        return set()
    cells = map(decoded, variable.load((slice(0, _LOOKED_AT),)))
    return {cell.strip().lower() for cell in cells if not is_missing(cell)}


def _role_of_letters(variable: Variable) -> str | None:
    roles = {ROLE_OF_DIRECTION.get(DIRECTIONS.get(cell, "")) for cell in _first_cells(variable)}
    return roles.pop() if len(roles) == 1 else None


def _not_letters(variable: Variable) -> GeoquadError:
    return GeoquadError(
        f"{variable.name} should give each row's hemisphere as N or S, or as E or W, and holds "
        "something else. Fix it, or rename it, for example with columns= (--columns)."
    )


def signed(
    angles: Floats, axis: Variable, letters: Variable, role: str, slicing: Slicing
) -> Floats:
    """Give angles the signs of their letters. Only zero may go without one."""
    rows, cells = pd.factorize(slicing.fetch(letters, letters.strings))
    signs = np.full(len(cells), np.nan)
    for k, cell in enumerate(cells):
        if ROLE_OF_DIRECTION.get(toward := DIRECTIONS.get(cell.lower(), "")) == role:
            signs[k] = -1 if toward in ("south", "west") else 1
        elif not is_missing(cell):
            raise _not_letters(letters)
    signs = np.where(angles == 0, 1, signs[rows])
    if np.any(np.isnan(signs) > np.isnan(angles)):
        raise _not_letters(letters)
    if np.any(clash := ((signs > 0) & (angles < 0)) | ((signs < 0) & (angles > 180))):
        raise GeoquadError(
            f"{axis.name} is {angles[clash][0]:g} where {letters.name} gives the hemisphere "
            f"{cells[rows[clash][0]]}. Fix one of them, or rename {letters.name}."
        )
    return np.asarray(signs * np.abs(angles))
