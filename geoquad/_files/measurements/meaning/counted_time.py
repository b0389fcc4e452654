"""Times counted from a reference, as in ``hours since 2014-03-02 06``, and durations."""

import re
import warnings
from typing import Any

import cftime
import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.errors import GeoquadError
from geoquad._base.times import DATE, Dates
from geoquad._files.measurements.meaning import leap_seconds

REMEDY = 'Give time_format= (--time-format), such as "%d/%m/%Y %H:%M" or "days since 2000-01-01".'
DAY = 86_400e6

MICROSECONDS = {
    word + plural: length
    for length, words in {
        1e-3: ("nanosecond", "nanosec", "nsec"),
        1.0: ("microsecond", "microsec", "usec"),
        1e3: ("millisecond", "millisec", "msec"),
        1e6: ("second", "sec"),
        60e6: ("minute", "min"),
        3600e6: ("hour", "hr"),
        DAY: ("day",),
        7 * DAY: ("week",),
    }.items()
    for word in words
    for plural in ("", "s")
} | {"ns": 1e-3, "us": 1.0, "µs": 1.0, "ms": 1e3, "s": 1e6, "h": 3600e6, "d": DAY}
_UNEVEN = ("month", "months", "year", "years", "yr")

_REAL_CALENDARS = {
    "": "standard", "standard": "standard", "gregorian": "standard", "julian": "julian",
    "proleptic_gregorian": "proleptic_gregorian", "utc": "standard", "tai": "standard",
}  # fmt: skip
_JULIAN_DAY_OF_1970 = 2_440_588

_SINCE = re.compile(r"([a-zµ]+)[ _]+(?:since|after|from|ref)[ _]+(.*)")
_OF_THE_DAY = re.compile(
    r"(?:decimal )?([a-zµ]+)"
    r"(?: utc?| of (?:the )?day| (?:since|after|from|past) midnight(?: utc?)?)?"
)
_DATES = (
    r"(?P<year>-?\d{1,4})(?:[-/](?P<month>\d\d?)(?:[-/](?P<day>\d\d?))?)?",
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
)
_CLOCKS = (
    r"(?P<hour>\d\d?)(?::(?P<minute>\d\d?)(?::(?P<second>\d\d?(?:\.\d*)?))?)?",
    r"(?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d(?:\.\d*)?)?",
)
_ZONE = r"(?: ?(?:z|utc?|gmt))?(?: ?(?P<zone>[-+]\d\d?(?::?\d\d)?| 0?0:?00)(?: utc)?)?"
_REFERENCES = [
    re.compile(f"{date}(?:(?:[t_]| )(?:{clock}))?{_ZONE}") for date in _DATES for clock in _CLOCKS
]


def counts_time(units: str) -> bool:
    """Tell whether units are of the form "days since …", readable or not."""
    match = _SINCE.fullmatch(_plain(units))
    known = match is not None and match[1] in (*MICROSECONDS, *_UNEVEN)
    return (known or " since " in units.lower()) and duration_in(units) is None


def duration_in(units: str) -> float | None:
    """Return the microseconds in a unit such as ``ms`` or ``seconds of day``, or None."""
    match = _OF_THE_DAY.fullmatch(_plain(units))
    return MICROSECONDS.get(match[1]) if match else None


def to_durations(microseconds: Floats) -> Any:
    """Return durations, with NaT for NaN and for numbers that no date could hold."""
    rounded = np.round(microseconds)
    return np.where(np.abs(rounded) < 1e18, rounded, np.nan).astype("timedelta64[us]")


def counted_dates(numbers: Floats, units: str, calendar: str = "") -> Dates:
    """Return the UTC dates that CF's units and calendar give to numbers."""
    calendar, match = _real_calendar(calendar), _SINCE.fullmatch(_plain(units))
    if match is None or match[1] not in MICROSECONDS:
        why = "months and years differ in length" if match and match[1] in _UNEVEN else "no unit"
        raise _unreadable(units, why)
    start = _reference(match[2], _REAL_CALENDARS[calendar], units)
    # xarray stores a missing time as the least 64-bit integer.
    elapsed = to_durations(np.where(numbers > -(2.0**63), numbers, np.nan) * MICROSECONDS[match[1]])
    if calendar not in ("utc", "tai"):
        return np.asarray(start + elapsed)
    atomic = leap_seconds.to_atomic(start) if calendar == "utc" else start
    return leap_seconds.from_atomic(atomic + elapsed)


def from_calendar_objects(cells: Any) -> Dates:
    """Return the dates of cftime's objects, which xarray makes for some calendars."""
    dates = np.full(cells.shape, "NaT", DATE)
    for index, cell in np.ndenumerate(cells):
        if isinstance(cell, cftime.datetime):
            seconds = 3600 * cell.hour + 60 * cell.minute + cell.second + cell.microsecond / 1e6
            atomic, date = _real_calendar(cell.calendar) == "tai", _instant(cell, seconds)
            dates[index] = leap_seconds.from_atomic(date) if atomic else date
    return dates


def _plain(units: str) -> str:
    return " ".join(units.lower().split())


def _real_calendar(calendar: str) -> str:
    if calendar.lower() not in _REAL_CALENDARS:
        raise GeoquadError(
            f"the {calendar} calendar has no real dates. Pick times by index with select= "
            "(--select)."
        )
    return calendar.lower()


def _unreadable(units: str, why: str) -> GeoquadError:
    return GeoquadError(f"cannot read the time units {units!r} ({why}). {REMEDY}")


def _reference(text: str, calendar: str, units: str) -> Dates:
    """Read all of a reference time, or none of it."""
    match = next(filter(None, (pattern.fullmatch(text) for pattern in _REFERENCES)), None)
    if match is None or (not match["day"] and (match["hour"] or match["zone"])):
        raise _unreadable(units, "the reference time is not like 2000-01-01 06:00:00 +01:00")
    year, (month, day) = int(match["year"]), (int(match[k] or 1) for k in ("month", "day"))
    hour, minute, second = (float(match[k] or 0) for k in ("hour", "minute", "second"))
    ahead = _zone_minutes(match["zone"] or "+0")
    if len(match["year"]) <= 2 and year > 1:
        raise _unreadable(units, "its year has no century")
    if ahead and not match["hour"]:
        raise _unreadable(units, "it has a time zone, or an hour, but not both")
    if minute >= 60 or second >= 61 or hour + (minute + second) / 3600 > 24 or abs(ahead) > 840:
        raise _unreadable(units, "no such time of day")
    zero = calendar == "proleptic_gregorian"
    try:
        if year == 0 and not zero:
            raise ValueError
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", cftime.CFWarning)  # Of the year of Julian day 0.
            date = cftime.datetime(year, month, day, calendar=calendar, has_year_zero=zero)
    except ValueError:
        raise _unreadable(units, f"no such date in the {calendar} calendar") from None
    return _instant(date, 3600 * hour + 60 * (minute - ahead) + second)


def _zone_minutes(zone: str) -> int:
    digits = re.sub(r"\D", "", zone)
    hours, minutes = (digits[:-2], digits[-2:]) if len(digits) > 2 else (digits, "0")
    return (-1 if zone[0] == "-" else 1) * (60 * int(hours) + int(minutes))


def _instant(date: Any, seconds: float) -> Dates:
    """Return the moment so many seconds into a day of any real calendar."""
    days = int(date.toordinal()) - _JULIAN_DAY_OF_1970
    return np.array(days * int(DAY) + round(1e6 * seconds), DATE)
