"""Times as files hold them: counts since an epoch, decimal years, or text."""

import re
import warnings
from typing import Any

import cftime
import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from geoquad._base.arrays import Floats
from geoquad._base.errors import GeoquadError
from geoquad._base.times import DATE, Dates, to_dates
from geoquad._files.measurements.table import Variable

_EPOCHS = {
    "mjd2000": "days since 2000-01-01",
    "md2000": "days since 2000-01-01",
    "mjd": "days since 1858-11-17",
    "unix": "seconds since 1970-01-01",
}
REMEDY = 'Give time_format= (--time-format), such as "%d/%m/%Y %H:%M" or "days since 2000-01-01".'


def dates_from_numbers(
    numbers: Floats, variable: Variable, form: str | None, notes: list[str]
) -> Dates:
    """Read CF times, well-known epochs, decimal years and numbers such as 20140908."""
    units = form or variable.units
    units = _EPOCHS.get(units.lower() or variable.word, units)
    if " since " in units:
        return _counted(numbers, units, variable.attrs.get("calendar", "standard").lower())
    known = numbers[np.isfinite(numbers)]
    low, high = (known.min(), known.max()) if known.size else (0, 0)
    if "%" in units or (1e7 < low <= high < 3e7 and variable.word == "date"):
        text = np.where(
            np.isfinite(numbers), np.nan_to_num(numbers).astype(np.int64).astype(str), ""
        )
        return dates_from_text(text, variable, form or "%Y%m%d")
    if (
        units.lower() in ("", "year", "years", "yr", "a", "decimal year")
        and 1500 < low <= high < 2200
    ):
        notes.append(f"Took {variable.name} to be in decimal years.")
        return to_dates(numbers)
    raise GeoquadError(f"{variable.name} does not say how it counts time. {REMEDY}")


def _counted(numbers: Floats, units: str, calendar: str) -> Dates:
    if calendar not in ("standard", "gregorian", "proleptic_gregorian"):
        raise GeoquadError(
            f"the {calendar} calendar has no real dates. Pick times by index with select=."
        )
    try:
        zero, one = cftime.num2date([0, 1], units, calendar)
        start = int(cftime.date2num(zero, "microseconds since 1970-01-01", calendar))
    except (ValueError, OverflowError, TypeError) as error:
        raise GeoquadError(f"cannot read the time units {units!r} ({error}). {REMEDY}") from None
    elapsed = np.round(numbers * ((one - zero).total_seconds() * 1e6))
    return np.array(start, DATE) + np.where(np.abs(elapsed) < 1e18, elapsed, np.nan).astype(
        "timedelta64[us]"
    )


def dates_from_text(cells: Any, variable: Variable, form: str | None) -> Dates:
    """Read dates in one spelling. If day and month could be swapped, do not guess."""
    series = pd.Series(cells.ravel())
    if (dates := _attempt(series, form or "ISO8601")) is not None:
        return dates.reshape(cells.shape)
    series = series.astype("string").str.strip().replace("", None)
    first = str(next(iter(series.dropna()), ""))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pandas warns when only one order fits.
        orders = (True,) if "." in first[:3] else (False,) if first[:4].isdigit() else (True, False)
        guesses = (
            {form} if form else {guess_datetime_format(first, dayfirst=order) for order in orders}
        )
    if re.fullmatch(r"\d+/\d+/\d{4} \d+:\d+(:\d+)? ?[ap]m", first, re.IGNORECASE) and not form:
        clock = " %I:%M" + ":%S" * (first.count(":") > 1) + " " * (first[-3] == " ") + "%p"
        guesses = {"%m/%d/%Y" + clock, "%d/%m/%Y" + clock}
    readings = [
        dates for guess in guesses if guess and (dates := _attempt(series, guess)) is not None
    ]
    if not readings:
        raise GeoquadError(
            f"cannot read all of {variable.name} as dates like {first[:40]!r}. {REMEDY}"
        )
    if not np.array_equal(readings[0], readings[-1], equal_nan=True):
        raise GeoquadError(
            f"dates like {first[:40]!r} could have the day or the month first. {REMEDY}"
        )
    return readings[0].reshape(cells.shape)


def _attempt(series: Any, form: str) -> Dates | None:
    try:
        return pd.to_datetime(series, format=form, utc=True).dt.tz_localize(None).to_numpy(DATE)
    except (ValueError, TypeError, OverflowError):
        return None


def dates_from_parts(parts: dict[str, Floats]) -> Dates:
    """Join a year with a month and a day, or a day of the year, and perhaps a time of day."""
    day_of_year = (
        parts.pop("doy", None) if "month" in parts or "doy" in parts else parts.pop("day", None)
    )
    table = pd.DataFrame({"month": 1, "day": 1} | parts)
    try:
        dates = pd.to_datetime(table)
        if day_of_year is not None and "month" not in parts:
            if np.any((day_of_year < 1) | (day_of_year >= 367)):
                raise ValueError
            dates += pd.to_timedelta(day_of_year - 1, "D")
        return dates.to_numpy(DATE)
    except (ValueError, OverflowError):
        raise GeoquadError(
            "the year, month and day columns hold an impossible date. Mend it."
        ) from None
