"""Finding each row's time, which may be spread over several variables."""

import numpy as np

from geoquad._base.errors import GeoquadError
from geoquad._base.times import DATE, Dates
from geoquad._files.measurements import dates, roles
from geoquad._files.measurements.request import Request
from geoquad._files.measurements.slicing import Slicing
from geoquad._files.measurements.table import Table, Variable

_PARTS = {
    "year": "year", "month": "month", "mo": "month", "mon": "month", "day": "day", "dy": "day",
    "doy": "doy", "dayofyear": "doy", "hour": "hour", "hr": "hour",
    "minute": "minute", "min": "minute", "second": "second", "sec": "second",
}  # fmt: skip


def read_times(
    table: Table, value: Variable, slicing: Slicing, request: Request, notes: list[str]
) -> Dates | None:
    """Return the times. If there are none, say why in `notes`, or raise if they were asked for."""
    problems = []
    for variable in roles.find_times(table, value, request):
        try:
            return _dates(table, variable, slicing, request.time_format, notes)
        except GeoquadError as error:
            problems.append(str(error))
    if request.time or request.time_format or request.start is not None or request.end is not None:
        raise GeoquadError(
            problems[0] if problems else "found no times. Name them with time= (--time-name)."
        )
    notes.extend(f"No times: {problem}" for problem in problems[:1])
    return None


def _dates(
    table: Table, variable: Variable, slicing: Slicing, form: str | None, notes: list[str]
) -> Dates:
    others = {other.word: other for other in table.variables if roles.fits(other, slicing.sizes)}
    parts = {_PARTS[word]: other for word, other in others.items() if word in _PARTS}
    if variable.word == "year" and len(parts) > 1:
        notes.append(f"Took the times from {', '.join(part.name for part in parts.values())}.")
        return dates.dates_from_parts({name: slicing.floats(part) for name, part in parts.items()})
    if (
        variable.word in ("date", "time")
        and {"date", "time"} <= others.keys()
        and not roles.is_time(others["time"])
    ):
        if others["time"].numeric and not form:
            raise GeoquadError(
                f"{others['time'].name} does not say how it counts the time of day. {dates.REMEDY}"
            )
        day, clock = (
            slicing.fetch(others[word], others[word].load).astype(str) for word in ("date", "time")
        )
        return dates.dates_from_text(
            np.strings.add(np.strings.add(day, " "), clock), others["date"], form
        )
    if variable.numeric:
        return dates.dates_from_numbers(slicing.floats(variable), variable, form, notes)
    cells = slicing.fetch(variable, variable.load)
    return (
        cells.astype(DATE)
        if cells.dtype.kind == "M"
        else dates.dates_from_text(cells, variable, form)
    )
