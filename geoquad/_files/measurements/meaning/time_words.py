"""The names and attributes by which files call a time."""

import re

from geoquad._files.measurements.meaning.counted_time import counts_time
from geoquad._files.measurements.meaning.dates import EPOCHS
from geoquad._files.measurements.table import Kind, Variable

OPTION = "time= (--time-name)"

SURE = ("timestamp", "datetime", "time", "times")
DAYS = ("date", "yyyymmdd")
VAGUE = ("utc", "epoch", *EPOCHS, "decimalyear", "t")
"""These may be something else, such as a counter, and are passed over if they cannot be read."""
USUAL = (*SURE, *DAYS, *VAGUE, "year")

SECONDS_OF_DAY = ("sod", "secofday", "secondofday", "secondsofday", "datesec")
CLOCKS = (
    "time",
    "utc",
    "ut",
    "gmt",
    "timeofday",
    "clock",
    "hhmm",
    "hhmmss",
    "hrmn",
    *SECONDS_OF_DAY,
)
ZONES = ("tz", "tzcd", "timezone", "timezonecode", "utcoffset", "gmtoffset", "ampm")
NOT_CLOCKS = {"local", "elapsed", "duration", "travel", "end", "stop", "lt", "mlt"}
"""Words that keep a column such as start_time from being taken for the time of day."""

ISSUED = ("inittime", "reftime", "forecastreferencetime")
LEADS = ("step", "lead", "leadtime", "forecastperiod", "forecasthour")

_QUALIFIERS = {
    "utc", "ut", "gmt", "z", "iso", "8601", "obs", "observation", "measurement", "sample", "acq",
    "scan", "pixel",
}  # fmt: skip
_OFFSETS = ("deltatime", "timedelta", "timeoffset", "offsettime", "timedifference")
_OFFSET_LONG_NAME = re.compile("(time )?(difference|offset) from (the )?(reference|base).* time")


def plain_name(variable: Variable) -> str:
    """Return a name without words such as UTC or obs."""
    return "".join(word for word in variable.words if word not in _QUALIFIERS) or variable.word


def is_time(variable: Variable) -> bool:
    """Tell whether a variable's attributes or type call it a time."""
    standard = variable.attrs.get("standard_name") == "time"
    return standard or variable.kind is Kind.DATE or counts_time(variable.units)


def is_named_time(variable: Variable) -> bool:
    """Tell whether a variable has a usual name of a time."""
    return plain_name(variable) in USUAL and variable.base != "T"  # That is a temperature.


def is_offset(variable: Variable) -> bool:
    """Tell whether a variable is called an offset from a reference time."""
    described = _OFFSET_LONG_NAME.match(variable.attrs.get("long_name", "").lower())
    return bool(described) or "dtime" in variable.words or variable.word in _OFFSETS
