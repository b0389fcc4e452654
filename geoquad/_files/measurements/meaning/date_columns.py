"""Dates that are spread over columns: year, month and day, and the time of day beside them."""

import re
from typing import Any

import numpy as np
import pandas as pd

from geoquad._base.arrays import Floats
from geoquad._base.errors import GeoquadError
from geoquad._base.times import DATE, Dates
from geoquad._files.measurements.cells import is_missing
from geoquad._files.measurements.meaning import dates
from geoquad._files.measurements.meaning.counted_time import DAY, duration_in, to_durations
from geoquad._files.measurements.slicing import Slicing
from geoquad._files.measurements.table import Kind, Variable, decoded

_PARTS = {
    word: part
    for part, words in {
        "year": "year yr yyyy yy",
        "month": "month mo mon mth mnth mm mn",
        "day": "day dy da dd dom dayofmonth",
        "doy": "doy dayofyear yday yearday jday julianday daynum ddd",
        "hour": "hour hr hh hours hrs",
        "minute": "minute min mi minutes mins",
        "second": "second sec ss seconds secs",
        "millisecond": "millisecond milliseconds msec millisec ms",
        "microsecond": "microsecond microseconds usec",
    }.items()
    for word in words.split()
}
_MONTH_OR_MINUTE = ("mm", "mn")
_BESIDE = {"m": ("hour", "minute"), "s": ("minute", "second")}
"""Letters that are a part of a time only beside another: that other, and what they then are."""
# Each part's length in microseconds, and its highest value. Rounding gives a 24th hour or a 60th
# minute, and a leap second a 61st.
_CLOCK = {
    "hour": (3600e6, 24), "minute": (60e6, 60), "second": (1e6, 60.999999),
    "millisecond": (1e3, 1000), "microsecond": (1.0, 1e6),
}  # fmt: skip
_CLOCK_TEXT = re.compile(
    r"(\d\d?)(?::(\d\d)(?::(\d\d(?:[.,]\d*)?))?)? ?([ap]m)? ?(?:z|utc?|gmt|([-+])(\d\d):?(\d\d)?)?"
)
_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    name: number
    for number, month in enumerate(_MONTH_NAMES.split(), start=1)
    for name in (month, month[:3], str(number), f"{number:02d}")
}


def find_parts(variables: list[Variable], words: list[str]) -> dict[str, Variable]:
    """Return the variables that are named like parts of a date. `words` are their plain names."""
    parts: dict[str, Variable] = {}
    for variable, word, part in zip(variables, words, _meanings(variables, words), strict=True):
        in_time = not variable.units or duration_in(variable.units) or len(word) > 3
        if (word == "min" and "max" in words) or not (in_time or part == "year"):
            part = ""  # A minimum, or millimetres of rain.
        if part in parts and len(word) > 2 and len(parts[part].word) > 2:
            raise GeoquadError(
                f"the {part} could be {parts[part].name} or {variable.name}. Rename one of them."
            )
        if part and (part not in parts or len(word) > 2):
            parts[part] = variable
    return parts


def _meanings(variables: list[Variable], words: list[str]) -> list[str]:
    """Return the part that each name stands for, or nothing, in whatever order they come."""
    words = [re.sub(r"^(mm|mn)\d$", r"\1", word) for word in words]  # Repeats are numbered.
    parts = [_PARTS.get(word, "") for word in words]
    short = [
        k
        for k, word in enumerate(words)
        if word in _MONTH_OR_MINUTE and (not variables[k].units or duration_in(variables[k].units))
    ]
    if short and "hour" in parts and "minute" not in parts:
        hour = parts.index("hour")
        minute = _minute_among(short, variables, parts)
        spare = parts.count("month") > 1 or "day" not in parts
        rain = words[minute] == "mm" and abs(minute - hour) > 1 and "second" not in parts
        if spare and (len(short) > 1 or not rain):
            parts[minute] = "minute"
    for letter, (neighbour, part) in _BESIDE.items():
        for k in (k for k, word in enumerate(words) if word == letter and part not in parts):
            parts[k] = part if neighbour in parts[max(k - 1, 0) : k + 2] else ""
    return parts


def _minute_among(columns: list[int], variables: list[Variable], parts: list[str]) -> int:
    """Choose among columns such as MM and mm, which producers use either way round.

    Their numbers come first, then their places, and then which is written as the hour is.
    """
    hour = variables[parts.index("hour")].base
    day = variables[parts.index("day")].base if "day" in parts else hour

    def rank(k: int) -> tuple[bool, ...]:
        variable, beside = variables[k], parts[max(k - 1, 0) : k + 2]
        key = (slice(0, 1000),) * len(variable.sizes)
        numbers = variable.floats(key) if variable.numeric else np.ones(1)
        return (
            bool(np.any((numbers == 0) | ((numbers > 12) & (numbers <= 60)))),
            "hour" in beside and "day" not in beside,
            hour.islower() != day.islower() and variable.base.islower() == hour.islower(),
            parts[k - 1 : k] == ["hour"],
            "day" not in beside,
        )

    best, *others = sorted(columns, key=rank, reverse=True)
    if others and rank(best) == rank(others[0]):
        raise GeoquadError(
            f"either of {variables[best].name} and {variables[others[0]].name} could be the month. "
            "Name them month and minute, for example with columns= (--columns)."
        )
    return best


def days_from_parts(
    parts: dict[str, Variable], slicing: Slicing, form: str | None
) -> tuple[Dates, list[Variable]]:
    """Join a year with a month and perhaps a day, or with a day of the year. Tell which."""
    year, month, day = parts["year"], parts.get("month"), parts.get("day")
    years = slicing.floats(year)
    if form == "%y":  # As strptime has it.
        years = _within(years, year, 0, 99) + np.where(years < 69, 2000, 1900)
    if np.any(years < 1000):
        raise GeoquadError(
            f"{year.name} holds a year with no century, or a fill value. Write it in "
            'full, give time_format="%y" (--time-format) for 1969 to 2068, or give fill_value= '
            "(--fill-value)."
        )
    months = 12 * (_within(years, year, 1000, 2999) - 1970)
    if month and (day or "doy" not in parts):
        months += _within(_month_numbers(month, slicing), month, 1, 12) - 1
        return _days_into(months, 1, day, slicing), [year, month, *filter(None, [day])]
    day = parts.get("doy") or parts["day"]
    if "doy" not in parts and not np.any(slicing.floats(day) >= 32):
        raise GeoquadError(
            f"{day.name} could count the days of a month or of the year, and there is no month. "
            "Name the columns month and day, or doy, for example with columns= (--columns)."
        )
    return _days_into(months, 12, day, slicing), [year, day]


def _days_into(months: Floats, length: int, day: Variable | None, slicing: Slicing) -> Dates:
    """Count days, from 1, into spans of `length` months that start so many months after 1970."""
    first = months.astype("timedelta64[M]") + np.datetime64("1970-01")
    start, end = first.astype(DATE), (first + np.timedelta64(length, "M")).astype(DATE)
    if day is None:
        return start
    numbers = slicing.floats(day)
    result = start + to_durations((np.clip(numbers, 0, 400) - 1) * DAY)
    if np.any(beyond := (result < start) | (result >= end)):
        span = np.datetime_as_string(first[beyond][0], "M" if length == 1 else "Y")
        raise _impossible(day, f"{numbers[beyond][0]:g} in {span}")
    return np.asarray(result)


def _month_numbers(variable: Variable, slicing: Slicing) -> Floats:
    if variable.numeric:
        return slicing.floats(variable)
    rows, cells = pd.factorize(slicing.fetch(variable, variable.strings))
    if unknown := [c for c in cells if c.lower() not in _MONTHS and not is_missing(c)]:
        raise _impossible(variable, repr(unknown[0]))
    return np.array([_MONTHS.get(cell.lower(), np.nan) for cell in cells], float)[rows]


def _within(
    numbers: Floats, variable: Variable, low: float, high: float, whole: bool = True
) -> Floats:
    if np.any(wrong := (numbers < low) | (numbers > high) | (whole & (numbers % 1 > 0))):
        raise _impossible(variable, f"{numbers[wrong][0]:g}")
    return numbers


def _impossible(variable: Variable, value: str) -> GeoquadError:
    return GeoquadError(
        f"{variable.name} holds {value}, which makes an impossible date or time. Fix it or, if it "
        "is a fill value, give fill_value= (--fill-value)."
    )


def clock_parts(parts: dict[str, Variable]) -> list[Variable]:
    """Return the parts that make up a time of day, from the hour down."""
    names = [name for name in _CLOCK if name in parts]
    if "hour" not in parts:  # A short name alone is likelier something else.
        names = [name for name in names if parts[name].word not in ("min", "mi", "ms", "ss")]
    if "minute" not in parts:  # Such as hours of sunshine.
        names = [name for name in names if parts[name].word not in ("hours", "hrs")]
    if "second" not in parts:
        names = [name for name in names if parts[name].word != "ms"]
    if names[:3] != list(_CLOCK)[: min(len(names), 3)]:
        raise GeoquadError(
            f"cannot tell what {', '.join(parts[name].name for name in names)} count from: a "
            "time of day needs the hour, then the minute, then the second. For seconds of the "
            "day, name the column 'time (s)', for example with columns= (--columns)."
        )
    return [parts[name] for name in names]


def clock_from_parts(parts: dict[str, Variable], slicing: Slicing) -> Any:
    """Join hours, minutes and so on into the time since midnight."""
    used, total = clock_parts(parts), np.zeros(())
    for name, (length, most) in _CLOCK.items():
        if (part := parts.get(name)) in used and part:
            numbers = _within(slicing.floats(part), part, 0, most, whole=part is not used[-1])
            total = total + length * numbers
    return _since_midnight(total, used[0])


def read_clock(variable: Variable, slicing: Slicing, form: str | None) -> Any:
    """Return the time since midnight that one variable holds. `form` is a pattern or a unit."""
    if variable.kind is Kind.DURATION:
        elapsed = slicing.fetch(variable, variable.load) / np.timedelta64(1, "us")
        return _since_midnight(elapsed, variable)
    if not form:
        dates.require_utc(variable)
    form = (
        form
        or dates.spelled_pattern(variable)
        or variable.units
        or ("%H%M" if variable.word == "hrmn" else "")
    )
    if variable.numeric and (length := duration_in(form)):
        return _since_midnight(length * slicing.floats(variable), variable)
    if variable.numeric and "%" not in form:
        raise GeoquadError(
            f"{variable.name} does not say how it counts the time of day. Give time_format= "
            '(--time-format), such as "%H%M" or "hours".'
        )
    rows, cells = pd.factorize(
        dates.as_digits(slicing.floats(variable), form, variable)
        if variable.numeric
        else slicing.fetch(variable, variable.strings)
    )
    if "%" in form:
        known = [None if is_missing(cell) else str(cell) for cell in cells]
        try:
            return (pd.to_datetime(known, format=form).to_numpy(DATE) - np.datetime64("1900"))[rows]
        except (ValueError, TypeError):
            if variable.numeric:
                raise _impossible(variable, f"a number that does not fit {form!r}") from None
    return to_durations(np.array([_clock_text(cell, variable) for cell in cells], float))[rows]


def _clock_match(cell: str) -> re.Match[str] | None:
    text = re.sub(r"^(\d\d)(\d\d)(?= ?(z|utc)$)", r"\1:\2", cell.lower())
    text = re.sub(r"(?<=\d)h(?=\d\d$)", ":", text)
    match = _CLOCK_TEXT.fullmatch(text)
    return match if match and (match[2] or match[4]) else None


def first_text(variable: Variable) -> str:
    """Return a text variable's first entry."""
    known = variable.kind is Kind.TEXT and all(variable.sizes.values())
    return decoded(np.ravel(variable.load((0,) * len(variable.sizes)))[0]).strip() if known else ""


def looks_like_clock(variable: Variable) -> bool:
    """Tell whether a variable starts with text such as 12:30."""
    return _clock_match(first_text(variable)) is not None


def _clock_text(cell: str, variable: Variable) -> float:
    if is_missing(cell):
        return np.nan
    if (match := _clock_match(cell)) is None:
        raise GeoquadError(
            f"cannot read {cell[:40]!r} in {variable.name} as a time of day. Give time_format= "
            '(--time-format), such as "%H.%M".'
        )
    hour, minute, second = (float((match[k] or "0").replace(",", ".")) for k in (1, 2, 3))
    if minute >= 60 or second >= 61 or hour + (minute + second) / 3600 > (13 if match[4] else 24):
        raise _impossible(variable, repr(cell))
    hour = hour % 12 + 12 * (match[4] == "pm") if match[4] else hour
    ahead = (60 * int(match[6] or 0) + int(match[7] or 0)) * (-1 if match[5] == "-" else 1)
    return 1e6 * (3600 * hour + 60 * (minute - ahead) + second)


def _since_midnight(microseconds: Floats, variable: Variable) -> Any:
    if np.any(wrong := (microseconds < 0) | (microseconds > DAY + 1e6)):
        raise _impossible(variable, f"a time of day of {microseconds[wrong][0] / 3600e6:.6g} hours")
    return to_durations(microseconds)
