"""Detecting coordinates whose minutes of arc stand in a column of their own."""

import re
from contextlib import suppress

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.errors import GeoquadError, warn
from geoquad._files.measurements.meaning.angle_words import STEMS, angle_name
from geoquad._files.measurements.slicing import Slicing
from geoquad._files.measurements.table import Table, Variable, listing

_MINUTES = r"(?:arc|dec|decimal)?(?:m|mm|mn|mins?|minut(?:es?|en|os?))"
_MARKS = ("'", "′", "’")
_REMEDY = (
    "Join them as decimal degrees or, if the coordinates are whole, name them with lat= and lon= "
    "(--lat, --lon)."
)


def require_no_minutes(table: Table, axes: list[tuple[Variable, Floats]], slicing: Slicing) -> None:
    """Raise if a column seems to hold the minutes of one of some axes, given with their numbers."""
    following = []
    for axis, angles in axes:
        name = angle_name(axis.base)
        if not (name and len(axis.sizes) == 1) or np.any(angles[:1000] % 1 > 0):
            continue
        stems = "|".join(stem for stem, role in STEMS.items() if role == name.role)
        columns = [v for v in table.variables if v.sizes == axis.sizes and v.group == axis.group]
        words = {variable.word for variable in columns}
        for other in columns:
            named = re.fullmatch(rf"(?:{stems}){_MINUTES}\d?|{_MINUTES}(?:{stems})", other.word)
            least = other.word.replace("min", "max") in words - {other.word}  # The edge of a box.
            if named and not least:
                raise GeoquadError(f"{other.name} may hold the minutes of {axis.name}. {_REMEDY}")
        after = columns[columns.index(axis) + 1 :][:1]
        following += [v for v in after if not angle_name(v.base) and _could_be_minutes(v, slicing)]
    if len(following) == 2:
        doubt = f"{listing(following)} may hold the minutes of {listing([a for a, _ in axes])}."
        if any(map(_is_called_minutes, following)):
            raise GeoquadError(f"{doubt} {_REMEDY}")
        warn(f"{doubt} They were not used. {_REMEDY}")


def _is_called_minutes(variable: Variable) -> bool:
    marked = any(mark in variable.base + variable.units for mark in _MARKS)
    return marked or any(re.fullmatch(_MINUTES, word) for word in (*variable.words, variable.units))


def _could_be_minutes(variable: Variable, slicing: Slicing) -> bool:
    with suppress(GeoquadError):
        numbers = np.abs(slicing.floats(variable))
        return bool(np.any(numbers <= 60) and not np.any(numbers > 60))
    return False
