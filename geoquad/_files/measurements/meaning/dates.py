"""One variable as dates: a count since an epoch, decimal years, or text."""

import re
import warnings
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from geoquad._base.arrays import Floats
from geoquad._base.errors import GeoquadError, warn_unused
from geoquad._base.times import DATE, Dates, to_dates
from geoquad._base.words import as_word
from geoquad._files.measurements.cells import is_missing
from geoquad._files.measurements.meaning import counted_time
from geoquad._files.measurements.meaning.counted_time import REMEDY, counted_dates, counts_time
from geoquad._files.measurements.slicing import Slicing
from geoquad._files.measurements.table import Kind, Variable

EPOCHS = {
    "mjd2000": "days since 2000-01-01",
    "md2000": "days since 2000-01-01",
    "mjd": "days since 1858-11-17",
    "jd": "days since -4713-01-01 12:00",
    "unix": "seconds since 1970-01-01",
    "unixtime": "seconds since 1970-01-01",
}
_YEARS = ("", "year", "years", "yr", "yrs", "a", "decimalyear", "decimalyears")
_ABSOLUTE_DAYS = "day as %Y%m%d.%f"  # CDO's: the fraction is of a day.
_LOCAL = re.compile(
    r"\b(local|lt|lst|ldt|mlt|[ecmpah][sd]t|ak[sd]t|[cewm]es?t|bst|ist|jst|kst|msk|a[ecw][sd]t"
    r"|nz[sd]t)\b|\b(utc|gmt) ?[-+] ?0*[1-9]"
    r"|\b(africa|america|asia|atlantic|australia|europe|indian|pacific|us)/",
    re.IGNORECASE,
)
_FIELDS = {"yyyy": "%Y", "ddd": "%j", "dd": "%d", "hh": "%H", "ss": "%S", "mm": "%m"}


def read_dates(variable: Variable, slicing: Slicing, form: str | None, notes: list[str]) -> Dates:
    """Return the dates that one variable holds. `form` is the user's ``time_format``."""
    if variable.kind is Kind.DATE:
        for_clock = not form or "%H" in form or counted_time.duration_in(form)
        if not for_clock:
            warn_unused("time_format", f"{variable.name} already holds dates")
        cells = slicing.fetch(variable, variable.load)
        plain = cells.dtype.kind == "M"
        return cells.astype(DATE) if plain else counted_time.from_calendar_objects(cells)
    if not form:
        require_utc(variable)
    if variable.numeric:
        return _from_numbers(slicing.floats(variable), variable, form, notes)
    if variable.kind is Kind.DURATION:
        raise GeoquadError(f"{variable.name} is a duration. Name dates with time= (--time-name).")
    cells = slicing.fetch(variable, variable.load)
    cells = slicing.fetch(variable, variable.strings) if isinstance(cells[0], bytes) else cells
    return _from_text(cells, variable, form or spelled_pattern(variable))


def require_utc(variable: Variable) -> None:
    """Refuse times whose name, units or description say that they are local."""
    zone = variable.attrs.get("time_zone") or variable.attrs.get("timezone", "")
    texts = (
        variable.units * (not counts_time(variable.units)),
        variable.base.replace("_", " "),
        zone,
    )
    described = re.match(r"local (\w+ )?time", variable.attrs.get("long_name", "").lower())
    if found := described or _LOCAL.search(" ".join(texts)):
        raise GeoquadError(
            f"{variable.name} is in local time ({found[0]}). Convert it to UTC or, to take "
            "it as it stands, give its pattern with time_format= (--time-format)."
        )


def spelled_pattern(variable: Variable) -> str | None:
    """Return the ``strptime`` pattern that units such as dd/mm/yyyy, or a name, spell out."""
    for text in (variable.units.lower(), variable.word):
        if re.fullmatch(rf"(?:(?:{'|'.join(_FIELDS)})[-/.: ]?){{2,}}", text):
            pattern = re.sub("|".join(_FIELDS), lambda field: _FIELDS[field[0]], text)
            return re.sub(r"(%H.?)%m", r"\1%M", pattern)
    return None


def as_digits(numbers: Floats, pattern: str, variable: Variable) -> Any:
    """Write numbers such as 130 for 01:30 with the leading zeros that a pattern needs."""
    if np.any(numbers % 1 > 0) or np.any((numbers < 0) | (numbers > 2**53)):
        raise GeoquadError(f"{variable.name} does not fit the pattern {pattern!r}. {REMEDY}")
    width = len(datetime(2000, 10, 10, 10, 10, 10).strftime(pattern))
    digits = np.strings.zfill(np.nan_to_num(numbers).astype(np.int64).astype(str), width)
    return np.where(np.isfinite(numbers), digits, "")


def _from_numbers(numbers: Floats, variable: Variable, form: str | None, notes: list[str]) -> Dates:
    units = form or variable.units
    known = numbers[np.isfinite(numbers)]
    low, high = (known.min(), known.max()) if known.size else (0, 0)
    if counts_time(units):
        leaping = "leap_seconds: utc" in variable.attrs.get("units_metadata", "")
        return counted_dates(
            numbers,
            units,
            "utc"
            if leaping
            else variable.attrs.get("calendar") or variable.attrs.get("calendar_type", ""),
        )
    if epoch := _epoch(units, variable.word):
        dates = counted_dates(numbers, epoch)
        if not form and np.any(dates < np.datetime64("1900")):
            raise GeoquadError(f"{variable.name} is too small for {epoch}. {REMEDY}")
        return dates
    if units == _ABSOLUTE_DAYS:
        days = _from_numbers(np.floor(numbers), variable, "%Y%m%d", notes)
        return days + counted_time.to_durations(numbers % 1 * counted_time.DAY)
    compact = 1e7 < low <= high < 3e7 and "date" in variable.word
    if (
        pattern := units * ("%" in units)
        or spelled_pattern(variable)
        or ("%Y%m%d" if compact else "")
    ):
        return _from_text(as_digits(numbers, pattern, variable), variable, pattern)
    # Whole numbers such as 1530 and 1745 under "time" are likelier a clock's.
    clock = not (
        units
        or "y" in variable.word
        or 1850 < low <= high < 2100
        or np.any((known % 1 > 0) | (known % 100 >= 60))
    )
    if as_word(units) in _YEARS and 1500 < low <= high < 2200 and not clock:
        notes.append(f"Took {variable.name} to be in decimal years.")
        return to_dates(numbers)
    raise GeoquadError(f"{variable.name} does not say how it counts time. {REMEDY}")


def _epoch(units: str, name: str) -> str | None:
    """Return the CF units of a well-known count, named by the units or by the variable."""
    if as_word(units) in EPOCHS:
        return EPOCHS[as_word(units)]
    epoch = EPOCHS.get(name, " ")
    agrees = not units or counted_time.duration_in(units) == counted_time.duration_in(
        epoch.split(" ")[0]
    )
    return epoch.strip() if agrees else None


def _from_text(cells: Any, variable: Variable, form: str | None) -> Dates:
    """Read dates in one spelling. If day and month could be swapped, do not guess."""
    if form and ("%" not in form or not re.search("%[Yy]", form)):
        raise GeoquadError(f"{variable.name} is text, and {form!r} finds no year in it. {REMEDY}")
    series = pd.Series(cells)
    first = next((text for cell in cells if not is_missing(text := str(cell).strip())), "")
    if re.fullmatch(r"\d{4}[.,]\d+", first) and not form:  # pandas would take .5 for May.
        raise GeoquadError(f"{variable.name} holds years such as {first} as text. Make it numeric.")
    if (dates := _attempt(series, form or "ISO8601")) is not None:
        return dates
    series = series.astype("string").str.strip()
    series = series.mask(series.map(is_missing, na_action="ignore").eq(True))
    patterns = {form} if form else _guesses(first)
    readings = [dates for pattern in patterns if (dates := _attempt(series, pattern)) is not None]
    if not readings:
        raise GeoquadError(
            f"cannot read all of {variable.name} as dates like {first[:40]!r}. {REMEDY}"
        )
    if not all(np.array_equal(readings[0], other, equal_nan=True) for other in readings):
        raise GeoquadError(
            f"dates like {first[:40]!r} could have the day or the month first. {REMEDY}"
        )
    return readings[0]


def _guesses(first: str) -> set[str]:
    """Return the patterns that a date could have. Each holds a whole year."""
    if re.fullmatch(r"\d+/\d+/\d{4} \d+:\d+(:\d+)? ?[ap]m", first, re.IGNORECASE):
        clock = (
            " %I:%M"
            + (":%S" if first.count(":") > 1 else "")
            + (" " if first[-3] == " " else "")
            + "%p"
        )
        return {"%m/%d/%Y" + clock, "%d/%m/%Y" + clock}
    if re.fullmatch(r"\d{4}-\d\d-\d\d_\d\d:\d\d:\d\d", first):  # WRF's.
        return {"%Y-%m-%d_%H:%M:%S"}
    orders = (True,) if "." in first[:3] else (False,) if first[:4].isdigit() else (True, False)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Parsing dates")  # Where only one order fits.
        guesses = {guess_datetime_format(first, dayfirst=order) or "" for order in orders}
    # A digit or a word that a guess keeps as it stands is a part that it did not understand.
    return {"ISO8601"} | {
        guess
        for guess in guesses
        if "%Y" in guess
        and not re.match("%Y.?%d", guess)
        and not re.search(r"\d|[^\W\d_]{2}", re.sub("%.|UTC|GMT", " ", guess))
    }


def _attempt(series: Any, form: str) -> Dates | None:
    try:
        return pd.to_datetime(series, format=form, utc=True).dt.tz_localize(None).to_numpy(DATE)
    except (ValueError, TypeError, OverflowError, re.error):
        return None
