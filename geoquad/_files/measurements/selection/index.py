"""An index such as RC or Kp: a file of time series, joined to the rows by their times."""

import re
from contextlib import closing
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from geoquad._base.arrays import Floats, Mask
from geoquad._base.errors import GeoquadError, warn
from geoquad._base.times import DATE, Dates
from geoquad._files.content import blaming
from geoquad._files.measurements.formats.choice import tables_in
from geoquad._files.measurements.meaning.time_words import is_named_time, is_time
from geoquad._files.measurements.meaning.times import read_times
from geoquad._files.measurements.request import Request
from geoquad._files.measurements.slicing import Slicing
from geoquad._files.measurements.table import Table, Variable
from geoquad._sites.fill_values import warn_of_fills

_THREE_HOURLY = re.compile(r"(?i)[ka]p[\W_]?(index)?[\W_x]?(10)?")
_GAP = 3.0  # Times the usual step.
_ROUNDED = 0.25  # Hours by which rounding may move a stamp off the start of its slot.
_HOUR = np.timedelta64(1, "h")


@dataclass(frozen=True, eq=False)
class Index:
    """Series at rising `times`."""

    name: str
    times: Dates
    series: Table

    def has(self, name: str) -> bool:
        """Tell whether it holds a variable."""
        return any(name.lower() == variable.base.lower() for variable in self.series.variables)

    def at(self, name: str, time: Dates | None, wanted: Mask, fills: tuple[float, ...]) -> Floats:
        """Return a variable at the times of the `wanted` rows, and NaN for others and in its gaps.

        Kp and ap hold for three hours of UT, or for a day if they are daily. All else is
        interpolated linearly.
        """
        if time is None:
            raise GeoquadError(
                "an index needs the times of the rows. Name them with time= (--time-name)."
            )
        with blaming(self.name):
            values = self.series.find(name).floats((slice(None),))
        values = np.where(np.isin(values, fills), np.nan, values)
        hours, own = ((t - self.times[0].astype("M8[D]")) / _HOUR for t in (time, self.times))
        step, wanted = float(np.median(np.diff(own))), wanted & ~np.isnat(time)
        margin = step / 2
        if _THREE_HOURLY.fullmatch(name):
            slot = 24 if step > 20 else 3
            hours, own, margin = hours // slot * slot, self._starts(own, slot, step), 0
            values, step = np.where(values < 0, np.nan, values), 1e-3
        if (beyond := wanted & ((hours < own[0] - margin) | (hours > own[-1] + margin))).any():
            first, last, stray = np.datetime_as_string([*self.times[[0, -1]], time[beyond][0]], "m")
            raise GeoquadError(
                f"the index {self.name} runs from {first} to {last}, and rows such as that of "
                f"{stray} lie beyond it. Get a longer one, or keep to its span with start= and "
                "end= (--start, --end)."
            )
        after = np.clip(np.searchsorted(own, hours), 1, len(own) - 1)
        nearest = np.minimum(np.abs(hours - own[after - 1]), np.abs(own[after] - hours))
        bridged = (own[after] - own[after - 1] <= _GAP * step) | (nearest < 1e-6)
        result = np.where(wanted & bridged, np.interp(hours, own, values), np.nan)
        if lost := np.count_nonzero(wanted & np.isnan(result)):
            warn(f"{lost:,} rows lie in gaps of {name} in {self.name}, and were left out.")
        if np.isfinite(result).any():
            near = values[np.unique([after[wanted] - 1, after[wanted]])]
            warn_of_fills(near, f"{name} in {self.name}", fills)
        return result

    def _starts(self, hours: Floats, slot: int, step: float) -> Floats:
        """Return the start of each stamp's slot."""
        slack = _ROUNDED if step > 0.9 * slot else 1e-6
        if np.all(((early := -hours % slot) > 1e-5) & (early < slack)):
            raise GeoquadError(
                f"the times of {self.name} lie just before the slots of {slot} hours, so they may "
                "mark their ends or their starts. Give each slot's start or its middle."
            )
        return (hours + slack) // slot * slot


def index_in(path: Path) -> Index:
    """Read an index, or recall it."""
    with blaming(path):
        status = path.stat()
        return _read(path, status.st_size, status.st_mtime_ns)


@lru_cache(2)
def _read(path: Path, *_version: int) -> Index:
    times: list[Dates] = []
    columns: dict[str, list[Floats]] = {}
    with closing(tables_in(path, Request(purpose="index"))) as tables:
        for table in tables:
            numbers = [v for v in table.variables if v.numeric and len(v.sizes) == 1]
            if not (series := [v for v in numbers if not (is_time(v) or is_named_time(v))]):
                raise GeoquadError("an index needs a series of numbers beside its times. Add one.")
            slicing = Slicing(series[-1].sizes, {}, ())
            # A stand-in, for the last column may be a part of the time itself.
            times.append(_times(table, replace(series[-1]), slicing))
            for variable in (v for v in series if v.sizes == slicing.sizes):
                columns.setdefault(variable.base, []).append(slicing.floats(variable))
    known, rows, counts = np.unique(
        np.concatenate(times).astype(DATE), return_index=True, return_counts=True
    )
    rows = rows[dated := ~np.isnat(known)]
    if len(rows) < 2 or counts[dated].max() > 1:
        raise GeoquadError("an index needs two times or more, and each only once. Check its times.")
    variables = [
        Variable.of(k, ("time",), np.concatenate(parts)[rows]) for k, parts in columns.items()
    ]
    return Index(path.name, known[dated], Table(variables))


def _times(table: Table, anchor: Variable, slicing: Slicing) -> Dates:
    names, request = {variable.base: variable for variable in table.variables}, Request()
    notes: list[str] = []
    clock = names.get("time") if "RC_e" in names else None
    bare = clock and clock.numeric and not clock.units
    if clock and bare and np.any(np.abs(slicing.floats(clock) - 2000) > 100):  # No decimal years.
        request = Request(time="time", time_format="days since 2000-01-01")  # As DTU writes RC.
    if (times := read_times(table, anchor, slicing, request, notes)) is None:
        raise GeoquadError(
            "found no times in the index. Give it a column of ISO 8601 dates, or a time with CF "
            f"units. {' '.join(notes)}".strip()
        )
    return times
