"""Finding each row's time, which may be spread over several variables.

The evidence counts in the same order as for positions. A time is read whole or not at all: no
coarser variable stands in for one that cannot be read.
"""

from typing import Any

import numpy as np

from geoquad._base.errors import GeoquadError
from geoquad._base.times import Dates
from geoquad._files.measurements.meaning import references, time_words
from geoquad._files.measurements.meaning.counted_time import counts_time, duration_in, to_durations
from geoquad._files.measurements.meaning.named_times import NamedTimes
from geoquad._files.measurements.meaning.references import fits, nearness, varying
from geoquad._files.measurements.meaning.time_words import (
    OPTION,
    USUAL,
    is_named_time,
    is_offset,
    is_time,
    plain_name,
)
from geoquad._files.measurements.request import Request
from geoquad._files.measurements.slicing import Slicing
from geoquad._files.measurements.table import Kind, Table, Variable, listing

_LONGEST_OFFSET = np.timedelta64(31, "D")


def read_times(
    table: Table, value: Variable, slicing: Slicing, request: Request, notes: list[str]
) -> Dates | None:
    """Return the times. If there are none, say why in `notes`, or raise if they were asked for."""
    options = request.time, request.time_format, request.start, request.end
    needed = any(option is not None for option in options)
    reading = _Reading(table, value, slicing, request.time_format)
    try:
        times = reading.named(table.find(request.time)) if request.time else reading.found()
    except GeoquadError as error:
        if needed:
            raise
        notes.append(f"No times: {error}")
        return None
    if times is None and needed:
        raise GeoquadError(f"found no times. Name them with {OPTION}.")
    notes += reading.notes
    return times


class _Reading:
    """The times of one variable's rows."""

    def __init__(self, table: Table, value: Variable, slicing: Slicing, form: str | None) -> None:
        self._value, self._slicing, self._form = value, slicing, form
        self.notes: list[str] = []
        bounds = {v.attrs.get(key) for v in table.variables for key in ("bounds", "climatology")}
        near = {
            variable: nearness(variable, value)
            for variable in table.variables
            if fits(variable, value.sizes) and variable.base not in bounds and variable is not value
        }
        self._variables = sorted(near, key=near.__getitem__, reverse=True)
        self._records = references.listed(table, value, "depend_0")
        self._listed = self._records + references.listed(table, value, "coordinates")
        self._own = self._own_swath()
        self._names = NamedTimes(self._own, slicing, form, self.notes)

    def _own_swath(self) -> list[Variable]:
        """Return the variables on the value's path, or in the nearest groups that have a time."""
        timed = [v for v in self._variables if is_time(v) or is_named_time(v)]
        depth = nearness(timed[0], self._value)[0] if timed else 0
        return [
            variable
            for variable in self._variables
            if (rank := nearness(variable, self._value))[0] >= depth or rank[1]
        ]

    def named(self, variable: Variable) -> Dates:
        """Return the times that start from the variable that the user named."""
        if is_offset(variable) and not is_time(variable) and not self._form:
            if (reference := self._declared()) is None:
                raise GeoquadError(
                    f"{variable.name} is an offset from a time that is not there. Give that with "
                    'time_format= (--time-format), such as "seconds since 2020-01-01".'
                )
            return self._offset_by(variable, reference)
        if offsets := self._offsets(variable):
            self.notes.append(f"Used {variable.name} alone, as asked, without {offsets[0].name}.")
        if _stands_alone(variable):
            return self._names.dates(variable)
        return self._names.starting_from(variable)

    def found(self) -> Dates | None:
        """Return the times that the file's own evidence points to."""
        variable = self._declared()
        return self._names.found() if variable is None else self._refined(variable)

    def _declared(self) -> Variable | None:
        """Return the declared time with the best claim. Those with an equal one must agree."""
        for record in self._records:
            if is_time(record) and record not in self._variables:
                raise GeoquadError(f"{record.name}, which DEPEND_0 names, has another length.")
        ranks = {
            variable: self._rank(variable)
            for variable in self._variables
            if variable in self._records
            or (is_time(variable) and variable in (*self._listed, *self._own))
        }
        if not ranks:
            return None
        best, *rivals = (v for v, rank in ranks.items() if rank == max(ranks.values()))
        sure = best in self._listed or best.base in self._value.sizes or is_offset(best)
        if not (sure or best.attrs.get("standard_name") == "time" or is_named_time(best)):
            # Units alone, as of a launch date, against a usual name.
            named = self._names.called(*time_words.SURE)
            rivals += [v for v in named if not is_time(v) and self._is_readable(v)]
        for rival in rivals:
            if not np.array_equal(
                self._names.dates(best), self._names.dates(rival), equal_nan=True
            ):
                raise GeoquadError(
                    f"the time could be any of {listing([best, *rivals])}. Name it with {OPTION}."
                )
        return best

    def _is_readable(self, variable: Variable) -> bool:
        try:
            self._names.dates(variable)
        except GeoquadError:
            return False
        return True

    def _rank(self, variable: Variable) -> tuple[Any, ...]:
        standard, words = variable.attrs.get("standard_name"), self._value.words
        name = plain_name(variable)
        return (
            not _is_issued(variable),
            variable in self._listed or variable.base in self._value.sizes,
            nearness(variable, self._value),
            standard == "time",
            variable in self._listed,
            len(words) > 1 and variable.words[1:][-1:] == words[-1:],  # Timestamp_SV for B_SV.
            -USUAL.index(name) if name in USUAL else -len(USUAL),
            len(varying(variable)),
        )

    def _offsets(self, reference: Variable) -> list[Variable]:
        """Return the nearest variables that say how far each row's time lies from a reference."""
        found = [
            variable
            for variable in self._own
            if (_is_issued(reference) and _is_lead(variable))
            or (is_offset(variable) and varying(variable) > varying(reference))
            or (variable.words[-1:] == ("dtime",) and variable is not reference)
        ]
        return [v for v in found if nearness(v, self._value) == nearness(found[0], self._value)]

    def _refined(self, reference: Variable) -> Dates:
        """Return each row's own time, where the declared one is that of a whole file or scan."""
        if len(offsets := self._offsets(reference)) > 1:
            raise GeoquadError(
                f"the offset from {reference.name} could be any of {listing(offsets)}. Name it "
                f"with {OPTION}."
            )
        if offsets:
            return self._offset_by(offsets[0], reference)
        finer = [
            variable
            for variable in self._own
            if varying(variable) > varying(reference)
            and (
                is_time(variable)
                or (plain_name(variable) in time_words.SURE and self._is_readable(variable))
            )
        ]
        own = [v for v in finer if is_named_time(v) or v.attrs.get("standard_name") == "time"]
        if len(own) == 1 and (reference not in self._listed or own[0] in self._listed):
            self.notes.append(f"Took the times from {own[0].name}, not from {reference.name}.")
            return self._names.dates(own[0])
        if finer:
            self.notes.append(
                f"Took the times from {reference.name}. For those in {listing(finer)}, give "
                f"{OPTION}."
            )
        times = self._names.dates(reference)
        return times if _stands_alone(reference) else self._names.completed(times, reference)

    def _offset_by(self, offset: Variable, reference: Variable) -> Dates:
        times = self._names.dates(reference)
        if offset.kind is Kind.DATE or counts_time(offset.units):
            gaps = np.abs((result := self._names.dates(offset)) - times)
            if np.any(gaps > _LONGEST_OFFSET) and not np.any(gaps <= _LONGEST_OFFSET):
                raise GeoquadError(
                    f"{offset.name} is an offset from {reference.name}, but its units put it "
                    f"more than a month away. Name one of them with {OPTION}."
                )
            self.notes.append(f"Took the times from {offset.name}, not from {reference.name}.")
            return result
        if offset.kind is Kind.DURATION:
            elapsed = self._slicing.fetch(offset, offset.load).astype("timedelta64[us]")
        elif length := duration_in(offset.units):
            elapsed = to_durations(length * self._slicing.floats(offset))
        else:
            raise GeoquadError(
                f"{offset.name} is an offset from {reference.name}, in no known unit. To use "
                f"{reference.name} alone, name it with {OPTION}."
            )
        self.notes.append(f"Took the times as {reference.name} plus {offset.name}.")
        return np.asarray(times + elapsed)


def _is_issued(variable: Variable) -> bool:
    """Tell whether a time is that at which a forecast starts."""
    standard = variable.attrs.get("standard_name") == "forecast_reference_time"
    return standard or variable.word in time_words.ISSUED


def _is_lead(variable: Variable) -> bool:
    is_duration = variable.kind is Kind.DURATION or duration_in(variable.units) is not None
    standard = variable.attrs.get("standard_name") == "forecast_period"
    return standard or (is_duration and variable.word in time_words.LEADS)


def _stands_alone(variable: Variable) -> bool:
    """Tell whether a time is whole by its declaration, so that no time of day is added to it."""
    counted = counts_time(variable.units) or variable.base in variable.sizes
    return counted and is_time(variable) and plain_name(variable) not in time_words.DAYS
