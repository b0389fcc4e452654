"""Numbers as people, Fortran and spreadsheets write them."""

import re

MISSING = ("", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "<na>", "-", "--", "?")

_DIGITS = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|[-+]?inf(?:inity)?", re.ASCII)
_FORTRAN = re.compile(r"(?<=[\d.])d(?=[-+]?\d+$)|(?<=\d)(?=[-+]\d{3}$)")
_SPACED = re.compile(r"[-+]?\d{1,3}(?:[ \u00a0\u202f'’]\d{3})+(?:[.,]\d*)?")
_GROUPED = {
    ".": re.compile(r"[-+]?\d{1,3}(?:,\d{3})+\.\d*"),
    ",": re.compile(r"[-+]?\d{1,3}(?:\.\d{3})+,\d*"),
}
_COULD_BE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def is_missing(cell: str) -> bool:
    """Tell whether a cell stands for no value."""
    return cell.strip().lower() in MISSING


def to_number(cell: str, decimal: str) -> float | None:
    """Return a cell's number, or None if it is not plainly one with this decimal mark."""
    text, other = cell.strip().lower().replace("\u2212", "-"), "," if decimal == "." else "."
    if _SPACED.fullmatch(text):
        text = re.sub(r"[^-+\d.,]", "", text)
    elif _GROUPED[decimal].fullmatch(text):
        text = text.replace(other, "")
    if other in text:
        return None
    text = text.replace(",", ".")
    if "." in text or "d" in text:
        text = _FORTRAN.sub("e", text)
    return float(text) if _DIGITS.fullmatch(text) else None


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number with either decimal mark."""
    return (
        bool(_DIGITS.fullmatch(cell))
        or to_number(cell, ".") is not None
        or to_number(cell, ",") is not None
    )


def decimal_marks(cells: list[str]) -> tuple[set[str], set[str]]:
    """Return the marks that must be decimal ones, and those that might group thousands."""
    certain: set[str] = set()
    doubtful: set[str] = set()
    for cell in cells:
        marks = [mark for mark in ".," if to_number(cell, mark) is not None]
        if len(marks) == 1:
            (doubtful if _COULD_BE_THOUSANDS.fullmatch(cell.strip()) else certain).update(marks)
    return certain, doubtful
