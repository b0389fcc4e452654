"""Rows ``n m g [h]`` under a free-text header: Gauss coefficients, unless it gives a GM."""

import re

from geoquad._base.checks import MAX_DEGREE
from geoquad._files.coefficients.assumptions import Assumptions, Model
from geoquad._files.coefficients.foreign import first_term
from geoquad._files.coefficients.gravity_constants import as_gravity, remarks_around
from geoquad._files.coefficients.records import Line, Terms, as_numbers, check_degree
from geoquad._files.coefficients.table_header import Header

_DEGREE = re.compile(
    r"^\W*(?:(?:max(?:imum)?\.? )?degree|[nl]_?max) ?[:=] ?(\d+)\s*$|n\*=(\d+)", re.MULTILINE
)


def _start(lines: list[Line]) -> int:
    """Return where the rows start, or 0. Under a magnetic header they may be few."""
    first = next((k for k, line in enumerate(lines[:40]) if _is_row(line)), 0)
    return first if first and _header(lines, first).is_magnetic else first_term(lines) or 0


def _header(lines: list[Line], start: int) -> Header:
    return Header("\n".join(line.text for line in lines[:start]).lower(), lines[start - 1])


def _is_row(line: Line) -> bool:
    numbers = as_numbers(line.words) or []
    return len(numbers) in (3, 4) and numbers[0] % 1 == 0 <= numbers[1] <= numbers[0] <= MAX_DEGREE


def recognises(lines: list[Line]) -> bool:
    """Tell whether such rows start under a header that is magnetic, or too long for pyshtools."""
    if not (start := _start(lines)) or any(len(line.words) > 4 for line in lines[start:][:2]):
        return False
    header = _header(lines, start)
    numbers = as_numbers(header.last.words) or []
    if len(lines[start].words) == 3 or start > 2:
        return True
    return header.epoch is not None if numbers else header.is_magnetic


def parse(lines: list[Line], comments: str, assumptions: Assumptions) -> Model:
    """Read the model, with what its header plainly says."""
    header = Header.above(lines, start := _start(lines), comments)
    degree = _DEGREE.search(header.text)
    last = degree and check_degree(int(degree[1] or degree[2]), lines[0])
    table = rows_of(lines[start:]).array(last=last)
    remarks = remarks_around(lines[start], comments)
    if not header.is_in_nanotesla and (gravity := as_gravity(table[0], remarks, assumptions)):
        return gravity
    header.check(assumptions)
    return assumptions.magnetic(
        table,
        None if header.epoch is None else [header.epoch],
        radius=header.radius(assumptions),
        units="nT/yr" if header.holds_rates(assumptions.name) else "",
    )


def rows_of(lines: list[Line]) -> Terms:
    """Collect rows ``n m g h``, of which those of order 0 may lack the h."""
    terms = Terms()
    for line in lines:
        numbers = line.numbers(3, 4)
        if len(numbers) == 3 and numbers[1]:
            raise line.error("lacks its h, so the file may be truncated")
        terms.add_pair(line, [*numbers, 0.0][:4])
    return terms
