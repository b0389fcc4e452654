"""Splitting data into time windows that follow the calendar."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from geoquad._base.arrays import Ints
from geoquad._base.errors import GeoquadError
from geoquad._base.times import DATE, Dates
from geoquad._sites.data import Data, subset

_SPANS = {
    "minutes?|mins?": (1, "m"),
    "hours?|hrs?|h": (60, "m"),
    "days?|d": (1440, "m"),
    "weeks?|w": (7 * 1440, "m"),
    "months?|mo": (1, "M"),
    "years?|yrs?|y": (12, "M"),
}


@dataclass(frozen=True)
class Span:
    """A whole number of minutes (``"m"``) or of calendar months (``"M"``)."""

    count: int
    unit: str

    @classmethod
    def of(cls, text: str) -> "Span":
        """Parse text such as ``1month`` or ``10 days``."""
        for words, (size, unit) in _SPANS.items():
            if match := re.fullmatch(rf"([1-9]\d{{0,5}})? ?(?:{words})", text.strip().lower()):
                return cls(int(match[1] or 1) * size, unit)
        raise GeoquadError(
            f"Cannot read the span {text!r}. Give a whole number of minutes, hours, days, weeks, "
            "months or years, such as 1month or 10days."
        )

    def edges(self, numbers: Ints, start: np.datetime64) -> Dates:
        """Return when numbered windows begin."""
        base = start.astype(f"M8[{self.unit}]")
        return (base + numbers * self.count).astype(DATE) + (start - base)


@dataclass(frozen=True)
class Window:
    """The data from `start` and before `end`."""

    start: np.datetime64
    end: np.datetime64
    data: Data


def windows(
    data: Data, span: Span, start: np.datetime64 | None, end: np.datetime64 | None
) -> Iterator[Window]:
    """Yield the windows that hold data, in order. Rows with no time are in none.

    They are counted from `start`, or else from the midnight, or for months from the New Year,
    before the first row. The last stops at `end`.
    """
    if data.time is None or not len(rows := np.flatnonzero(~np.isnat(data.time))):
        raise GeoquadError(
            "A series needs times, and the data have none. Name them with time= (--time-name)."
        )
    times = data.time[rows].astype(DATE)
    wanted = (start is None or times >= start) & (end is None or times < end) & (rows >= 0)
    if not wanted.any():
        raise GeoquadError("No row lies between start and end. Check both.")
    rows, times = rows[wanted], times[wanted]
    if start is None:
        start = times.min().astype("M8[Y]" if span.unit == "M" else "M8[D]").astype(DATE)
    base = start.astype(kind := f"M8[{span.unit}]")
    if span.unit == "M" and start - base >= np.timedelta64(28, "D"):
        raise GeoquadError("Not every month has that day. Start on the 28th or before.")
    numbers = ((times - (start - base)).astype(kind) - base).astype(np.int64) // span.count
    order = np.argsort(numbers, kind="stable")
    found, firsts = np.unique(numbers[order], return_index=True)
    for number, some in zip(found, np.split(rows[order], firsts[1:]), strict=True):
        begin, until = span.edges(number + np.arange(2), start)
        yield Window(begin, until if end is None else min(until, end), subset(data, some))


def date_label(time: np.datetime64) -> str:
    """Return a date, with its hour and minute unless it is midnight."""
    return str(np.datetime_as_string(time, "m")).removesuffix("T00:00")
