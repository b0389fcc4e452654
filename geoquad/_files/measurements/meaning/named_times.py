"""Times that only names point to: a timestamp, or a date or its parts with a time of day."""

import re
from functools import cached_property
from typing import Any

import numpy as np

from geoquad._base.errors import GeoquadError, warn
from geoquad._base.times import Dates
from geoquad._files.measurements.meaning import date_columns, time_words
from geoquad._files.measurements.meaning.counted_time import duration_in
from geoquad._files.measurements.meaning.date_columns import first_text, looks_like_clock
from geoquad._files.measurements.meaning.dates import read_dates
from geoquad._files.measurements.meaning.time_words import OPTION, is_time, plain_name
from geoquad._files.measurements.slicing import Slicing
from geoquad._files.measurements.table import Variable, listing

# What spreadsheets, R and pandas put before a bare time of day.
_STAND_IN_DATES = np.array(
    ["1899-12-30", "1899-12-31", "1900-01-01", "1904-01-01", "1970-01-01"], "M8[D]"
)
_STATES_ZONE = re.compile(r"\b(utc?|gmt)\b|\dz$|:\d\d(\.\d+)? ?[-+]\d\d(:?\d\d)?$", re.IGNORECASE)

Days = tuple[Dates, list[Variable]]
"""Dates, and the variables that gave them."""


class NamedTimes:
    """Reads times from `variables`, the nearest first. `form` is the user's ``time_format``."""

    def __init__(
        self, variables: list[Variable], slicing: Slicing, form: str | None, notes: list[str]
    ) -> None:
        self._variables, self._slicing, self._form, self._notes = variables, slicing, form, notes
        # The user's pattern may span a date column and a clock column.
        day, *clock = re.split("(?=%[HI])", form or "", maxsplit=1)
        self._day_form = None if duration_in(day) else re.sub("(?<!%)[ T_]+$", "", day) or None
        self._clock_form = day if duration_in(day) else "".join(clock) or None

    def called(self, *names: str) -> list[Variable]:
        """Return the variables that have one of these plain names."""
        return [variable for variable in self._variables if plain_name(variable) in names]

    def found(self) -> Dates | None:
        """Return the times, or None if no name suggests any."""
        names = (*time_words.SURE, *time_words.VAGUE)
        whole = [v for name in names for v in self.called(name) if time_words.is_named_time(v)]
        if whole or self._day_column() or "year" in self._parts:
            return self._first_whole(whole)
        if self._parts.keys() >= {"month", "day"}:
            raise GeoquadError("there is a month and a day, but no year. Add it.")
        return None

    def starting_from(self, variable: Variable) -> Dates:
        """Return the times of which the user named the whole, or a part."""
        if not is_time(variable):
            if variable in self._parts.values() and self._has_parts():
                return self._with_clock(self._days_from_parts(), chosen=True)
            dated = self._day_column() or self._has_parts()
            if dated and looks_like_clock(variable) and (days := self._days()):
                return np.asarray(days[0] + self._time_of_day([variable], days[1]))
            if dated and self._is_clock(variable):
                return self._first_whole([variable])
        return self.completed(self.dates(variable), variable, chosen=True)

    def dates(self, variable: Variable) -> Dates:
        """Read a variable, which may hold only the date that the user's pattern starts with."""
        try:
            return read_dates(variable, self._slicing, self._form, self._notes)
        except GeoquadError:
            if not (self._clock_form and self._clock([variable])):
                raise
        return read_dates(variable, self._slicing, self._day_form, self._notes)

    def completed(self, times: Dates, variable: Variable, *, chosen: bool = False) -> Dates:
        """Return one variable's times, with the date or the time of day that they lack."""
        dates = times.astype("datetime64[D]")
        stand_in = np.all(np.isin(dates, _STAND_IN_DATES) | np.isnat(dates))
        if stand_in and plain_name(variable) in time_words.CLOCKS and (days := self._days()):
            self._notes.append(f"Took the times from {listing([*days[1], variable])}.")
            return np.asarray(days[0] + (times - dates))
        return self._with_clock((times, [variable]), chosen=chosen)

    def _with_clock(self, days: Days, *, chosen: bool = False) -> Dates:
        """Add the time of day to dates that have none. If `chosen`, the user named the dates."""
        times, sources = days
        try:
            if not np.any(times > times.astype("datetime64[D]")):
                if clock := self._clock(sources):
                    times, sources = times + self._time_of_day(clock, sources), sources + clock
                else:
                    self._check_unused(sources, chosen)
            self._require_utc(sources)
        except GeoquadError as error:
            if not chosen:
                raise
            warn(f"The times are those of {listing(sources)} alone, since {error}")
        if len(sources) > 1:
            self._notes.append(f"Took the times from {listing(sources)}.")
        return times

    def _check_unused(self, sources: list[Variable], chosen: bool) -> None:
        """Speak of the columns that may say more than these dates, such as eventDate or sunrise."""
        unused = [
            variable
            for variable in self._variables
            if variable not in sources
            and (
                {"date", "time", "datetime", "moda", "mmdd", "monthday"} & set(variable.words)
                or looks_like_clock(variable)
                or re.match(r"\d{4}-\d\d-\d\d", first_text(variable))
            )
        ]
        if unused and not (chosen or self._has_day(sources)):
            raise GeoquadError(
                f"the time could be any of {listing(sources + unused)}. Name it with {OPTION}."
            )
        if unused:
            self._notes.append(
                f"The times are whole days. If {listing(unused)} says more, name it with {OPTION}."
            )

    def _first_whole(self, whole: list[Variable]) -> Dates:
        """Try the variables that may hold whole times, and then dates with a time of day."""
        sure, vague = list[GeoquadError](), list[GeoquadError]()
        for variable in whole:
            guesses: list[str] = []
            try:
                times = read_dates(variable, self._slicing, self._form, guesses)
            except GeoquadError as error:
                (sure if plain_name(variable) in time_words.SURE else vague).append(error)
                continue
            # Decimal years are a guess, and may be rounded. Beside dates, they must fall on them.
            days = self._days() if guesses else None
            if days is None or not self._misses(times, days):
                self._notes += guesses
                return self.completed(times, variable)
        if (days := self._days()) and (not sure or self._clock(days[1])):
            return self._with_clock(days)
        if sure or "year" not in self._parts:
            raise (sure + vague)[0]
        return self._with_clock((self.dates(year := self._parts["year"]), [year]))

    def _misses(self, times: Dates, days: Days) -> bool:
        late = (times - days[0]) / np.timedelta64(1, "D")
        return bool(np.any((late < 0) | (late >= (1 if self._has_day(days[1]) else 31))))

    @cached_property
    def _parts(self) -> dict[str, Variable]:
        variables = [variable for variable in self._variables if not is_time(variable)]
        parts = date_columns.find_parts(variables, [plain_name(v) for v in variables])
        if "month" in parts and "day" not in parts:  # As in year, month, date.
            for variable in self.called("date"):
                if variable.numeric and not np.any(self._slicing.floats(variable) > 31):
                    parts["day"] = variable
        return parts

    def _has_parts(self) -> bool:
        return "year" in self._parts and bool(self._parts.keys() & {"month", "day", "doy"})

    def _has_day(self, sources: list[Variable]) -> bool:
        return not set(sources) <= {self._parts.get("year"), self._parts.get("month")}

    def _day_column(self) -> Variable | None:
        found = [v for v in self.called(*time_words.DAYS) if v not in self._parts.values()]
        found += [v for v in self.called("day") if not v.numeric and "year" not in self._parts]
        if len(found) > 1:
            raise GeoquadError(f"the date could be any of {listing(found)}. Name it with {OPTION}.")
        return found[0] if found else None

    def _days_from_parts(self) -> Days:
        return date_columns.days_from_parts(self._parts, self._slicing, self._form)

    def _days(self) -> Days | None:
        if column := self._day_column():
            try:
                return self.dates(column), [column]
            except GeoquadError:
                if not (self._has_parts() and self._parts.keys() & {"day", "doy"}):
                    raise
        return self._days_from_parts() if self._has_parts() else None

    def _is_clock(self, variable: Variable) -> bool:
        return plain_name(variable) in time_words.CLOCKS and not is_time(variable)

    def _clock(self, sources: list[Variable]) -> list[Variable]:
        """Return the variable, or the parts, that hold the time of day."""
        others = [v for v in self._variables if v not in sources and not is_time(v)]
        found = [v for v in others if v.word == sources[0].word.replace("date", "time")]
        found += filter(self._is_clock, others)
        found += [variable for variable in self.called("hour") if not variable.numeric]
        loose = [
            v for v in others if "time" in v.words and not time_words.NOT_CLOCKS & set(v.words)
        ]
        if not found and len(loose := list(filter(looks_like_clock, loose))) == 1:
            found = loose
        text = [variable for variable in found if not variable.numeric]
        return text[:1] or date_columns.clock_parts(self._parts) or found[:1]

    def _time_of_day(self, clock: list[Variable], sources: list[Variable]) -> Any:
        if not self._has_day(sources):
            raise GeoquadError(
                f"{clock[0].name} gives a time of day, but there is no day. Name the columns year, "
                "month and day, for example with columns= (--columns)."
            )
        in_parts = clock[0].numeric and clock[0] is self._parts.get("hour")
        if in_parts and not (self._clock_form and len(clock) == 1):
            return date_columns.clock_from_parts(self._parts, self._slicing)
        unit = "seconds" if plain_name(clock[0]) in time_words.SECONDS_OF_DAY else None
        return date_columns.read_clock(clock[0], self._slicing, self._clock_form or unit)

    def _require_utc(self, sources: list[Variable]) -> None:
        texts = [text for v in sources for text in (" ".join(v.words), v.units, first_text(v))]
        stated = self._form or is_time(sources[0]) or any(map(_STATES_ZONE.search, texts))
        for zone in () if stated else self._variables:
            cells = (
                set(self._slicing.fetch(zone, zone.strings))
                if zone.word in time_words.ZONES
                else ()
            )
            if other := [c for c in cells if not re.fullmatch(r"(?i)|z|utc?|gmt|[-+0:.]+", c)]:
                raise GeoquadError(
                    f"{zone.name} holds {min(other)}, so the times are not plain UTC. Convert "
                    "them, or rename that column to take them as they stand."
                )
