"""Checking that the files or chunks of one data set hold the same thing."""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from geoquad._base.errors import GeoquadError, warn
from geoquad._base.units import plain_units
from geoquad._base.words import as_word
from geoquad._sites.data import Data

_MOST_WARNINGS = 5


class Description(NamedTuple):
    """What one source holds. A chunk of the user's own has no `source`, and may have any name."""

    name: str
    units: str
    vector: bool
    has_radius: bool
    has_time: bool
    has_errors: bool
    source: str

    @classmethod
    def of(cls, data: Data, source: str) -> "Description":
        """Describe some data."""
        vector = bool(source) and np.ndim(data.values) == 2
        known = data.radius is not None, data.time is not None, data.errors is not None
        return cls(data.name if source else "", data.units, vector, *known, source)


def agreeing(descriptions: Iterable[Description]) -> list[Description]:
    """Return one description of each kind, or raise if two kinds cannot form one data set."""
    kinds: dict[tuple[object, ...], Description] = {}
    for description in descriptions:
        kinds.setdefault(description[:-1], description)
    for first, other in pairwise(kinds.values()):
        if (as_word(other.name), other.vector) != (as_word(first.name), first.vector):
            raise GeoquadError(
                f"The files hold different variables: {_held(first)} in {first.source}, and "
                f"{_held(other)} in {other.source}. Name the variable with variable= "
                "(--variable), or read them separately."
            )
    if (
        len(
            units := {plain_units(kind.units): kind.source for kind in kinds.values() if kind.units}
        )
        > 1
    ):
        found = ", ".join(
            unit + (f" in {source}" if source else "") for unit, source in units.items()
        )
        raise GeoquadError(f"The data are in different units: {found}. Convert them.")
    return list(kinds.values())


def common_units(kinds: list[Description]) -> str:
    """Return the units of sources that agree. Some may give none."""
    return max((kind.units for kind in kinds), default="")


def differences(kinds: list[Description]) -> tuple[str, ...]:
    """Return a note for each thing that only some of the files have."""
    notes = []
    for field, what in (("units", "units"), ("has_radius", "radii"), ("has_time", "times")):
        having, lacking = (
            [kind.source for kind in kinds if kind.source and bool(getattr(kind, field)) == wanted]
            for wanted in (True, False)
        )
        if having and lacking:
            notes.append(f"Rows of {lacking[0]} have no {what}, unlike those of {having[0]}.")
    return tuple(notes)


def about(source: str, warnings: list[str]) -> list[str]:
    """Return a source's warnings, each once and with its name."""
    return [
        message + (f" The file is {source}." if source else "")
        for message in dict.fromkeys(warnings)
    ]


def warn_of_some(warnings: list[str]) -> None:
    """Issue the first few warnings about the sources, and count the rest."""
    for message in warnings[:_MOST_WARNINGS]:
        warn(message)
    if (more := len(warnings) - _MOST_WARNINGS) > 0:
        warn(f"There are {more:,} more warnings about the data.")


def _held(description: Description) -> str:
    return ("the vector " if description.vector else "") + description.name
