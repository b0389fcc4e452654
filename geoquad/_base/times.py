"""Dates and decimal years. A decimal year counts the elapsed share of its calendar year."""

import re
from collections.abc import Sequence
from datetime import UTC, date, datetime
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from geoquad._base.arrays import Floats
from geoquad._base.checks import as_floats, as_number
from geoquad._base.errors import GeoquadError, warn

Dates = NDArray[np.datetime64]
Times = ArrayLike | date | Sequence[date]
"""What a user may give as one time or several: decimal years, dates or ISO 8601 text."""
DATE = "datetime64[us]"
_YEAR_ROUNDING = np.timedelta64(8, "us")


def _year_bounds(years: Dates) -> tuple[Dates, Any]:
    start = years.astype(DATE)
    return start, (years + np.timedelta64(1, "Y")).astype(DATE) - start


def as_years(time: Any, name: str = "time") -> Floats:
    """Return decimal years from decimal years, dates or ISO 8601 text. What is missing is NaN."""
    try:
        if getattr(getattr(time, "dtype", None), "tz", None):  # pandas, with a time zone.
            time = time.to_numpy(DATE)
        array = np.asarray(time)
        if array.dtype.kind in "iuf":
            return as_floats(time, name)
        if array.dtype.kind == "M":
            return np.where(np.ma.getmask(time), np.nan, _from_dates(array))
        if array.dtype.kind not in "OU":
            raise TypeError(f"got {array.dtype}")
        return np.array([_one_year(item) for item in array.flat], float).reshape(array.shape)
    except (TypeError, ValueError) as error:
        raise GeoquadError(
            f"{name} must be decimal years or dates, such as 2020.5 or '2020-07-02' ({error})."
        ) from None


def as_date(time: Any, name: str) -> np.datetime64:
    """Return one time to the microsecond, which a decimal year does not hold."""
    years = as_years(time, name)
    year = as_number(float(years) if years.ndim == 0 else time, name)
    if year % 1 == 0 and 1e7 < year < 3e7:  # The command line makes a number of 20200201.
        return as_date(f"{year:.0f}", name)
    if isinstance(moment := _one_time(np.asarray(time)[()]), float):
        if 1e5 < year < 1e7:
            warn(f"{name} was taken for the year {year:.10g}. Write a date like 2020-02-01.")
        return to_dates(np.array([np.clip(year, -1e5, 1e5)]))[0]
    return moment.ravel()[0]


def _one_year(item: Any) -> float:
    return moment if isinstance(moment := _one_time(item), float) else float(_from_dates(moment))


def _one_time(item: Any) -> float | Dates:
    if item is None or item != item:
        return np.nan
    if isinstance(item, Real) or (isinstance(item, str) and re.fullmatch(r"\d{4}(\.\d*)?", item)):
        return float(item)
    if isinstance(item, str):
        item = datetime.fromisoformat(item + ("-01" if re.fullmatch(r"\d{4}-\d\d", item) else ""))
    if getattr(item, "tzinfo", None):
        item = item.astimezone(UTC).replace(tzinfo=None)
    return np.array(item, DATE)


def _from_dates(dates: Dates) -> Floats:
    years = dates.astype("datetime64[Y]")
    start, length = _year_bounds(years)
    return np.asarray(1970 + years.astype(np.int64) + (dates.astype(DATE) - start) / length)


def to_dates(years: Floats) -> Dates:
    """Return the dates of decimal years. NaN becomes NaT.

    A decimal year is good to some microseconds, so one that near a whole second is that second.
    """
    whole = np.floor(np.nan_to_num(years))
    start, length = _year_bounds((whole - 1970).astype(np.int64).astype("datetime64[Y]"))
    dates = np.asarray(start + length * (years - whole))
    seconds = (dates + np.timedelta64(500, "ms")).astype("datetime64[s]").astype(DATE)
    return np.where(np.abs(dates - seconds) <= _YEAR_ROUNDING, seconds, dates)
