"""Stored numbers to physical ones: fill values, valid ranges, scale and offset."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.errors import GeoquadError
from geoquad._files.measurements.table import as_word


def _numbers(attributes: Mapping[str, Any], *names: str) -> list[Any]:
    """Return the numbers under these names, however a producer spells them, even as text."""
    found = []
    for key, value in attributes.items():
        if as_word(str(key)) in names and value is not None:
            array = np.ravel(value)
            try:
                found += list(
                    array
                    if array.dtype.kind in "iuf"
                    else np.array(" ".join(array.astype(str)).replace(",", " ").split(), float)
                )
            except ValueError:
                if names[0] in ("scalefactor", "addoffset"):
                    raise GeoquadError(
                        f"{key} is {value!r}, not a number. Mend the file."
                    ) from None
    return found


def unpack(
    stored: Any, attributes: Mapping[str, Any], undone: Mapping[str, Any] | None = None
) -> Floats:
    """Return float64 values, with NaN for those that are missing or out of range.

    `undone` describes packing that another library has already taken off the values.
    """
    declared = stored = np.asarray(stored)
    if stored.dtype.kind == "i" and str(attributes.get("_Unsigned", "")).lower() == "true":
        stored = stored.view(stored.dtype.str.replace("i", "u"))
    scale, offset = (
        _numbers(undone or attributes, "scalefactor")[:1],
        _numbers(undone or attributes, "addoffset", "offset")[:1],
    )

    def physical(numbers: Any) -> Any:
        scaled = numbers * scale[0] if scale and scale[0] != 1 else numbers
        return scaled + offset[0] if offset and offset[0] else scaled

    values, tests = stored if undone else physical(stored), []
    for fill in _numbers(attributes, "fillvalue", "missingvalue"):
        if not np.isnan(fill):
            tests.append(
                declared == (_rounded(fill, declared) if declared.dtype.kind == "f" else fill)
            )
    limits = _numbers(attributes, "validrange")
    ends = (
        (limits[:1], limits[1:])
        if len(limits) == 2
        else (_numbers(attributes, "validmin"), _numbers(attributes, "validmax"))
    )
    integers = np.dtype((undone or {}).get("dtype", stored.dtype)).kind in "iu"
    for (limit, *_), beyond, outward in (
        (end, *rest)
        for end, rest in zip(ends, ((np.less, -0.5), (np.greater, 0.5)), strict=True)
        if end
    ):
        # A range is in stored units, except that one in floating point cannot be for integers.
        if integers and limit.dtype.kind == "f":
            tests.append(beyond(values, limit))
        elif undone:
            tests.append(beyond(values, physical(limit + outward * integers)))
        else:
            tests.append(
                beyond(
                    stored,
                    limit.view(stored.dtype)
                    if limit.dtype == declared.dtype != stored.dtype
                    else _rounded(limit, stored),
                )
            )
    invalid = [test for test in tests if test.any()]
    values = np.asarray(values, np.float64)
    return np.where(np.logical_or.reduce(invalid), np.nan, values) if invalid else values


def _rounded(number: Any, array: Any) -> Any:
    """Round an attribute as floating-point data were rounded when they were stored."""
    with np.errstate(over="ignore"):
        return number.astype(array.dtype) if array.dtype.kind == "f" else number
