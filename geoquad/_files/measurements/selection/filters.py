"""Which rows pass ``where``, ``start`` and ``end``."""

import operator

import numpy as np

from geoquad._base.arrays import Floats, Mask
from geoquad._base.errors import GeoquadError
from geoquad._files.measurements.cells import to_number
from geoquad._files.measurements.request import Condition, Request
from geoquad._files.measurements.selection.computed import Computed
from geoquad._files.measurements.slicing import Slicing
from geoquad._files.measurements.table import Kind, Variable

_RELATIONS = {
    "==": operator.eq, "!=": operator.ne, "<": operator.lt,
    "<=": operator.le, ">": operator.gt, ">=": operator.ge,
}  # fmt: skip


def wanted_rows(
    computed: Computed, slicing: Slicing, request: Request, signed: dict[Variable, Floats]
) -> Mask | None:
    """Return which rows pass all the filters; None if there are none.

    `signed` stands in for the coordinates whose signs are letters.
    """
    if not request.filters:
        return None
    wanted = np.ones(len(computed.lon), bool)
    if request.start is not None:
        wanted &= np.asarray(computed.time) >= request.start
    if request.end is not None:
        wanted &= np.asarray(computed.time) < request.end
    # An index comes last, since it need only span the rows that are left.
    for test in sorted(request.where, key=lambda test: computed.knows(test.name)):
        if computed.knows(test.name):
            numbers = computed.values(test.name, wanted)
            wanted &= _passes(Variable.of(test.name, (), numbers[0]), test, slicing, numbers)
        else:
            variable = computed.table.find(test.name)
            wanted &= _passes(variable, test, slicing, signed.get(variable))
    return wanted


def _passes(
    variable: Variable, condition: Condition, slicing: Slicing, numbers: Floats | None
) -> Mask:
    """Test a variable's cells, or the `numbers` that stand in for them."""
    relation, limit = _RELATIONS[condition.relation], to_number(condition.value, ".")
    if numbers is not None and limit is not None:
        return relation(np.abs(numbers) if condition.absolute else numbers, limit) & ~np.isnan(
            numbers
        )
    textual = variable.kind is Kind.TEXT or (limit is None and variable.text is not None)
    textual &= not condition.absolute
    if textual and condition.relation in ("==", "!=") and (limit is None or not variable.numeric):
        cells = slicing.fetch(variable, variable.strings)
        equal = np.asarray(cells == condition.value)
        if limit is not None:  # The flag "4" is also 4.0.
            equal |= (cells == f"{limit:g}") & (0 <= limit < 10)
        if equal.any() or not _all_numbers(variable, slicing, limit):
            return relation(equal, True)
    if limit is None or variable.kind is Kind.DATE:
        raise GeoquadError(
            f"compare {variable.name} with one number, not {condition.value!r}. Give each "
            "condition on its own, and times with start= and end= (--start, --end)."
        )
    numbers = slicing.floats(variable)
    numbers = np.abs(numbers) if condition.absolute else numbers
    if margin := variable.rounding(limit):  # A 0.1 in single precision is the 0.1 that was meant.
        numbers = np.where(np.abs(numbers - limit) <= margin, limit, numbers)
    return relation(numbers, limit) & ~np.isnan(numbers)


def _all_numbers(variable: Variable, slicing: Slicing, limit: float | None) -> bool:
    """Tell whether a word is compared with a column of plain numbers, which is a slip."""
    try:
        return limit is None and variable.numeric and not np.isnan(slicing.floats(variable)).any()
    except GeoquadError:
        return False
