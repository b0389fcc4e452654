"""Listing the variables of files, with their units and ranges."""

import math
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from geoquad._base.errors import GeoquadError, kept_warnings
from geoquad._files.content import blaming
from geoquad._files.measurements.formats.choice import tables_in
from geoquad._files.measurements.request import Request
from geoquad._files.measurements.table import Variable

_MOST_SCANNED = 10**8


@dataclass
class Entry:
    """One variable over all the files. Text has no range, nor has one too large to scan."""

    name: str
    units: str
    shape: list[int]
    min: float | None = None
    max: float | None = None


def inventory(paths: list[Path], request: Request) -> list[Entry]:
    """Return an entry for each variable. Lengths along the first dimension add up."""
    entries: dict[str, Entry] = {}
    for path in paths:
        with blaming(path), closing(tables_in(path, replace(request, streaming=True))) as tables:
            for table in tables:
                for variable in table.variables:
                    shape = list(variable.sizes.values())
                    entry = entries.setdefault(
                        variable.name,
                        Entry(variable.name, variable.units, [0, *shape[1:]][: len(shape)]),
                    )
                    if shape and entry.shape:
                        entry.shape[0] += shape[0]
                    if variable.numeric and 0 < math.prod(shape) <= _MOST_SCANNED:
                        _widen(entry, variable)
    return list(entries.values())


def _widen(entry: Entry, variable: Variable) -> None:
    with (
        suppress(GeoquadError),
        kept_warnings(),
    ):  # A fault in a variable matters only if that one is read.
        values = variable.floats((slice(None),) * len(variable.sizes))
        if (known := values[np.isfinite(values)]).size:
            entry.min = float(min(known.min(), np.inf if entry.min is None else entry.min))
            entry.max = float(max(known.max(), -np.inf if entry.max is None else entry.max))
