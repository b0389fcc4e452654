"""Choosing the variable to read."""

from geoquad._base.errors import GeoquadError, kept_warnings
from geoquad._files.measurements.meaning import frames, ragged
from geoquad._files.measurements.meaning.claims import is_coordinate
from geoquad._files.measurements.meaning.grid_mappings import is_mapping
from geoquad._files.measurements.meaning.position import find_position
from geoquad._files.measurements.meaning.radius import is_radius
from geoquad._files.measurements.meaning.time_words import is_named_time, is_time
from geoquad._files.measurements.request import Request
from geoquad._files.measurements.table import Table, Variable, listing


def chosen(table: Table, request: Request) -> list[Variable]:
    """Return the variable asked for, those that form a vector, or none."""
    if request.vector:
        return [table.find(name) for name in request.vector]
    bare = request.purpose in ("sites", "places")
    names = request.variable or (None if bare else table.default)
    if isinstance(names, str):
        whole = "," not in names or any(names in (v.name, v.alias) for v in table.variables)
        names = [names] if whole else names.split(",")
    if names:
        if not isinstance(names, list | tuple) or len(names) not in (1, 3):
            raise GeoquadError(
                "name one variable, or the three components of a vector. For east and north "
                "alone, use vector= (--vector)."
            )
        return [table.find(name) for name in names]
    if bare:
        return []
    candidates = _measured(table, request)
    vectors = [v for v in candidates if list(v.sizes.values())[1:][-1:] == [3]]
    choices = [[variable] for variable in candidates]
    if request.purpose == "vectors" and (
        found := [[v] for v in vectors] or frames.triples(candidates)
    ):
        choices = [choice for choice in found if choice[0].word == "bnec"] or found
    if len(choices) == 1:
        return choices[0]
    names = (
        "; ".join(",".join(v.name for v in choice) for choice in choices)
        if choices and len(choices[0]) == 3
        else listing(candidates or table.variables)
    )
    raise GeoquadError(f"choose a variable with variable= (--variable). The file has: {names}.")


def _measured(table: Table, request: Request) -> list[Variable]:
    """Return the numeric variables that have positions and are not coordinates themselves."""
    named = {request.lat, request.colat, request.lon, request.radius, request.time, request.errors}
    named.update(request.covariates)
    result, problems = [], []
    for variable in table.variables:
        if (
            not variable.numeric
            or variable.base in {*variable.sizes, *named}
            or is_time(variable)
            or (is_named_time(variable) and len(variable.sizes) < 2)
            or is_coordinate(variable)
            or is_radius(variable)
            or ragged.is_link(variable)
            or "cf_role" in variable.attrs
            or is_mapping(variable)
        ):
            continue
        try:
            with kept_warnings():  # They are given for the one that is read.
                position = find_position(ragged.spread_over(table, variable), variable, request)
        except GeoquadError as error:
            problems.append((len(variable.sizes), error))
            continue
        if variable not in (position.polar, position.lon):
            result.append(variable)
    if not result:
        find_position(table, None, request)
        if problems:
            raise max(problems, key=lambda problem: problem[0])[1]
    return result
