"""Dates and decimal years. A decimal year counts the elapsed share of its calendar year."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from geoquad._base.arrays import Floats
from geoquad._base.checks import as_floats
from geoquad._base.errors import GeoquadError

Dates = NDArray[np.datetime64]
DATE = "datetime64[us]"


def _year_bounds(years: Dates) -> tuple[Dates, Any]:
    start = years.astype(DATE)
    return start, (years + np.timedelta64(1, "Y")).astype(DATE) - start


def as_years(time: Any, name: str = "time") -> Floats:
    """Return decimal years from decimal years, dates or ISO 8601 text. NaT becomes NaN."""
    array = np.asarray(time)
    numbers = array.dtype.kind in "biuf" or (array.size and isinstance(array.flat[0], int | float))
    if numbers:
        return as_floats(time, name)
    try:
        dates = (np.strings.rstrip(array, "Z") if array.dtype.kind == "U" else array).astype(DATE)
    except (TypeError, ValueError) as error:
        raise GeoquadError(
            f"{name} must be decimal years or dates, such as 2020.5 or '2020-07-02' ({error})."
        ) from None
    years = dates.astype("datetime64[Y]")
    start, length = _year_bounds(years)
    return np.asarray(1970 + years.astype(np.int64) + (dates - start) / length)


def to_dates(years: Floats) -> Dates:
    """Return the dates of decimal years. NaN becomes NaT."""
    whole = np.floor(np.nan_to_num(years))
    start, length = _year_bounds((whole - 1970).astype(np.int64).astype("datetime64[Y]"))
    return np.asarray(start + length * (years - whole))
