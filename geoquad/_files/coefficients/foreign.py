"""Tables of coefficients in layouts that are not read, so that geoquad can say what they are."""

from itertools import pairwise

from geoquad._files.coefficients.records import Line, as_numbers

REMEDY = "Convert it to SHC, ICGEM or pyshtools' text."


def unnamed_layout(lines: list[Line]) -> str | None:
    """Describe rows that start with a degree and an order, under a header that is not known."""
    found = first_term(lines) is not None
    return "a table of coefficients in a layout that is not known" if found else None


def first_term(lines: list[Line]) -> int | None:
    """Return where rows start that count through degrees and orders."""
    starts = range(min(len(lines), 200))
    return next((start for start in starts if _counts_on(lines[start : start + 5])), None)


def _counts_on(lines: list[Line]) -> bool:
    """Tell whether each line starts with the degree and order that follow the last line's."""
    pairs = [as_numbers(line.words[:3]) or [] for line in lines]
    return (
        len(pairs) >= 5
        and all(len(pair) == 3 for pair in pairs)
        and pairs[0][1] == 0
        and all(
            after[:2] == ([degree, order + 1] if order < degree else [degree + 1, 0])
            for (degree, order, _), after in pairwise(pairs)
        )
    )
