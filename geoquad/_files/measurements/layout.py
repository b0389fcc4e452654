"""Working out a text table's separator, header, units and decimal mark from its first lines."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice

from geoquad._base.errors import GeoquadError
from geoquad._files.content import one_line
from geoquad._files.measurements.cells import decimal_marks, is_missing, is_number
from geoquad._files.measurements.request import Request
from geoquad._files.measurements.roles import names_position
from geoquad._files.measurements.table import distinct

COMMENT = r"(?:#(?!N/A)|%|!|//|>)"
_SAMPLE_ROWS = 150
_WORD = re.compile(r'"[^"]*"|[^\s|]+?\s*[\[(][^\])]*[\])](?!\S)|[^\s|]+')
_WITH_UNITS = re.compile(r"(.+?)\s*[\[(]([^\[\]]*)[\])]")


@dataclass(frozen=True)
class Layout:
    """How to read a table. A delimiter of one space means any run of blanks."""

    delimiter: str
    decimal: str
    headings: list[str]
    names: list[str]
    units: list[str]
    header: str
    """The header's line, which recurs where files were joined."""
    skipped: int
    """Lines before the first row."""
    sample: list[list[str]]


def split(line: str, delimiter: str) -> list[str]:
    """Return a line's cells."""
    if delimiter == " ":
        return [
            cell.strip('"') for cell in re.findall(r'"[^"]*"|[^ \t]+', re.sub(r"\s#\s.*", "", line))
        ]
    try:
        return [
            cell.strip()
            for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        ]
    except csv.Error:
        return [line]


def find_layout(lines: list[str], request: Request) -> Layout:
    """Find the layout, or say what stands in the way."""
    candidates = (
        (k, line) for k, line in enumerate(lines) if line.strip() and not _is_comment(line)
    )
    plain = dict(islice(candidates, 2 * _SAMPLE_ROWS))
    last = list(plain.values())[-40:]
    delimiter = request.delimiter or max("\t;,| ", key=lambda mark: _merit(last, mark))
    typical = _merit(last, delimiter)[0]
    rows = {k: split(line, delimiter) for k, line in plain.items()}
    numeric = [k for k, cells in rows.items() if _numbers(cells) >= 2]
    if not numeric:
        raise GeoquadError(
            "found no rows of numbers. Check that the file is a table with data in it, or give "
            "its separator with delimiter= (--delimiter)."
        )
    width = Counter(len(rows[k]) for k in numeric).most_common(1)[0][0]
    first = next(k for k in numeric if len(rows[k]) == width or 2 * _numbers(rows[k]) > typical)
    if len(rows[first]) == width and names_position(rows[first], request) and len(numeric) > 1:
        first = numeric[numeric.index(first) + 1]  # A header in which some names are numbers.
    above = {k: _heading_cells(lines[k], delimiter) for k in range(first) if lines[k].strip()}
    header = _header_line(above, [k for k in above if k in plain], width, request)
    units: list[str] = []
    for k in (k for k in above if header is not None and k > header):
        if k in plain and (_numbers(rows[k]) or all(map(is_missing, rows[k]))):
            first = min(first, k)
        elif len(above[k]) == len(above[header or 0]) and not units and k in plain:
            units = [cell.strip("[]()") for cell in above[k]]
    sample = [rows[k] for k in rows if k >= first][:_SAMPLE_ROWS]
    headings = _headings(None if header is None else above[header], sample, width, request)
    parts = [_WITH_UNITS.fullmatch(heading) for heading in headings]
    units = [match[2] if match else (units + [""] * width)[k] for k, match in enumerate(parts)]
    names = [match[1] if match else heading for match, heading in zip(parts, headings, strict=True)]
    names = distinct([name or f"column{k}" for k, name in enumerate(names, start=1)])
    decimal = request.decimal or _decimal(sample, delimiter)
    return Layout(
        delimiter,
        decimal,
        headings,
        names,
        units,
        "" if header is None else lines[header],
        first,
        sample,
    )


def _is_comment(line: str) -> bool:
    return re.match(rf'\s*"?{COMMENT}', line) is not None


def _numbers(cells: list[str]) -> int:
    return sum(map(is_number, cells))


def _merit(lines: list[str], delimiter: str) -> tuple[int, int]:
    """Rank a delimiter by the numbers in a typical row, then by how many rows are equally long."""
    rows = [cells for line in lines if _numbers(cells := split(line, delimiter)) >= 2]
    if not rows:
        return 0, 0
    # Decimal commas split a number in two, and leave the true delimiter inside a cell.
    broken = delimiter == "," and all(
        any(re.fullmatch(r"\d+[;\t| ]+-?\d+", c) for c in row) for row in rows
    )
    typical = 1 if broken else sorted(map(_numbers, rows))[len(rows) // 2]
    return typical, Counter(map(len, rows)).most_common(1)[0][1]


def _heading_cells(line: str, delimiter: str) -> list[str]:
    text = re.sub(rf"^\s*{COMMENT}+ *", "", line)
    if delimiter != " " and not (
        _is_comment(line) and (delimiter == "\t" or delimiter not in text)
    ):
        return [one_line(cell) for cell in split(text, delimiter)]
    return [one_line(cell.strip('",')) for cell in _WORD.findall(text)]


def _header_line(
    above: dict[int, list[str]], plain: list[int], width: int, request: Request
) -> int | None:
    """Prefer the last line that names a position, then the last with a word for every column."""
    named = [k for k, cells in above.items() if names_position(cells, request)]
    fitting = [k for k in named if len(above[k]) == width]
    wordy = [
        k for k in plain if len(above[k]) == width and not _numbers(above[k]) and all(above[k][1:])
    ]
    return next(
        (found[-1] for found in (fitting, [k for k in named if k in plain], wordy) if found), None
    )


def _headings(
    header: list[str] | None, sample: list[list[str]], width: int, request: Request
) -> list[str]:
    filled = max((k + 1 for row in sample for k, cell in enumerate(row) if cell), default=0)
    names = list(request.columns or header or [f"column{k + 1}" for k in range(width)])
    if not min(filled, width) <= len(names) <= width:
        source = "columns= (--columns) names" if request.columns else "the header names"
        raise GeoquadError(
            f"{source} {len(names)} columns, but the rows have {width}. Name each with columns= "
            "(--columns); a date and a time with a space between them count as two."
        )
    return names + [""] * (width - len(names))


def _decimal(sample: list[list[str]], delimiter: str) -> str:
    certain, doubtful = decimal_marks([cell for row in sample for cell in row])
    if certain or "," not in doubtful:
        return "," if certain == {","} else "."
    if doubtful == {","} and delimiter == ";":
        return ","
    raise GeoquadError(
        "numbers such as 1,234 could have a decimal comma or a thousands comma. "
        "Say which with decimal= (--decimal)."
    )
