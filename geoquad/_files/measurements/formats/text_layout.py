"""Working out a text table's separator, header, units and decimal mark from its first lines."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice

from geoquad._base.errors import GeoquadError
from geoquad._files.content import one_line
from geoquad._files.measurements.cells import decimal_marks, is_missing, is_number
from geoquad._files.measurements.meaning.claims import position_columns
from geoquad._files.measurements.meaning.hemispheres import is_angle
from geoquad._files.measurements.request import Request
from geoquad._files.measurements.table import distinct

COMMENT = r"(?:#(?!N/A|[A-Z/0]+[!?])|%|!|//|>(?![=\d.]))"
"""What starts a comment. A spreadsheet's #DIV/0! and a censored >100 are cells."""

_SAMPLE_ROWS = 150
_WORD = re.compile(r'"[^"]*"|[^\s|,]+?\s*[\[(][^\])]*[\])](?![^\s,])|[^\s|,]+')
_WITH_UNITS = re.compile(r"(.+?)\s*[\[(]([^\[\]]*)[\])]")
_PROSE = {"and", "are", "is", "in", "of", "the", "&"}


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
    decimal_given: bool
    """Whether the user named the decimal mark, so that the other can only group thousands."""

    def cells(self, column: int) -> list[str]:
        """Return a column's first cells that are not missing."""
        return [
            row[column] for row in self.sample if len(row) > column and not is_missing(row[column])
        ]

    def holds_numbers(self, column: int) -> bool:
        """Tell whether a column's first cells are mostly numbers, or are all missing."""
        cells = self.cells(column)
        return 2 * sum(map(is_number, cells)) > len(cells) if cells else bool(self.headings[column])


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


def is_comment(line: str) -> bool:
    """Tell whether a line is a comment."""
    return re.match(rf"\s*{COMMENT}", line) is not None


def heading_cells(line: str, delimiter: str) -> list[str]:
    """Return the names in a line that may be a header, commented out or not."""
    text = re.sub(rf"^\s*{COMMENT}+ *", "", line)
    if delimiter != " " and not (is_comment(line) and (delimiter == "\t" or delimiter not in text)):
        return [one_line(cell) for cell in split(text, delimiter)]
    return [one_line(cell.strip('"')) for cell in _WORD.findall(text)]


def is_header(cells: list[str], request: Request) -> bool:
    """Tell whether cells name a position, or an index's time, and are not a sentence about one."""
    prose = any(cell.lower() in _PROSE or cell.endswith(":") for cell in cells)
    if request.purpose == "index":
        timed = any(cell.lower() in ("time", "date", "datetime") for cell in cells)
        return timed and len(cells) > 1 and not (prose or _numbers(cells))
    return len(position_columns(cells, request)) >= 2 and not prose


def find_layout(lines: list[str], request: Request) -> Layout:
    """Find the layout, or say what stands in the way."""
    candidates = (
        (k, line) for k, line in enumerate(lines) if line.strip() and not is_comment(line)
    )
    plain = dict(islice(candidates, 2 * _SAMPLE_ROWS))
    delimiter = request.delimiter or max(
        "\t;,| ", key=lambda mark: _merit(list(plain.values()), mark, request)
    )
    rows = {k: split(line, delimiter) for k, line in plain.items()}
    header, units, first, width = _find_start(lines, rows, delimiter, request)
    sample = [rows[k] for k in rows if k >= first][:_SAMPLE_ROWS]
    named = None if header is None else heading_cells(lines[header], delimiter)
    if named and len(named) == width - 1 and _has_row_names(lines[first], sample, delimiter):
        named = ["", *named]
    headings = _headings(named, sample, width, request)
    parts = [_WITH_UNITS.fullmatch(heading) for heading in headings]
    units = [match[2] if match else (units + [""] * width)[k] for k, match in enumerate(parts)]
    names = [match[1] if match else heading for match, heading in zip(parts, headings, strict=True)]
    names = distinct([name or f"column{k}" for k, name in enumerate(names, start=1)])
    decimal = request.decimal or _decimal(sample, delimiter)
    header_line = "" if header is None else lines[header]
    return Layout(
        delimiter,
        decimal,
        headings,
        names,
        units,
        header_line,
        first,
        sample,
        bool(request.decimal),
    )


def _numbers(cells: list[str]) -> int:
    return sum(is_number(cell) or is_angle(cell) for cell in cells)


def _is_row(cells: list[str], request: Request) -> bool:
    """A row of data has a position. That of an index may have just a date and one number."""
    return _numbers(cells) >= 2 - (request.purpose == "index" and len(cells) > 1)


def _merit(lines: list[str], delimiter: str, request: Request) -> tuple[bool, int, int]:
    """Rank a delimiter: by a header that fits, numbers in a row, and rows of equal length."""
    rows = [row for line in lines[-40:] if _is_row(row := split(line, delimiter), request)]
    if not rows:
        return False, 0, 0
    width, alike = Counter(map(len, rows)).most_common(1)[0]
    heads = (split(line, delimiter) for line in lines[:20])
    headed = any(0 <= width - len(cells) <= 1 and is_header(cells, request) for cells in heads)
    # Decimal commas split a number in two, and leave the true delimiter inside a cell.
    broken = delimiter == "," and all(
        any(re.fullmatch(r"\d+[;\t| ]+-?\d+", cell) for cell in row) for row in rows
    )
    return headed, 1 if broken else sorted(map(_numbers, rows))[len(rows) // 2], alike


def _find_start(
    lines: list[str], rows: dict[int, list[str]], delimiter: str, request: Request
) -> tuple[int | None, list[str], int, int]:
    """Return the header's line, the units, the first row's line and the rows' length."""
    header = next(
        (k for k in islice(rows, 100) if is_header(heading_cells(lines[k], delimiter), request)),
        None,
    )
    numeric = [
        k
        for k, cells in rows.items()
        if k > (-1 if header is None else header) and _is_row(cells, request)
    ]
    if not numeric:
        raise GeoquadError(
            "found no rows of numbers. Check that the file is a table with data in it, or give "
            "its separator with delimiter= (--delimiter)."
        )
    width = Counter(len(rows[k]) for k in numeric).most_common(1)[0][0]
    typical = sorted(_numbers(rows[k]) for k in numeric)[len(numeric) // 2]
    first = next(k for k in numeric if len(rows[k]) == width or _numbers(rows[k]) >= typical)
    above = {k: heading_cells(lines[k], delimiter) for k in range(first) if lines[k].strip()}
    fitting = [k for k, cells in above.items() if len(cells) == width]
    named = [k for k in fitting if is_header(above[k], request)]
    wordy = [k for k in fitting if k in rows and not _numbers(above[k]) and all(above[k][1:])]
    choices = (
        [k for k in named if k in rows],
        ([header] if header is not None else []),
        named,
        wordy,
    )
    header = next((found[-1] for found in choices if found), None)
    if header is None:
        return None, [], first, width
    below = [k for k in rows if k > header]
    if not below:
        raise GeoquadError("found no rows under the header. Check the file.")
    cells, places = above.get(below[0], rows[below[0]]), position_columns(above[header], request)
    if len(cells) != len(above[header]):  # As in "[deg] [deg] [mGal]", where none is a name.
        cells = rows[below[0]]
    units: list[str] = []
    words = [cell for k, cell in enumerate(cells) if (not places or k in places) and cell]
    if all(re.fullmatch(r"\d+[sdn]", cell) for cell in cells):  # The widths in a USGS RDB file.
        below = below[1:]
    elif (
        len(cells) == len(above[header])
        and len(below) > 1
        and not any(_numbers([w]) or re.search(r"\d[.,]\d", w) for w in words)
        and not all(map(is_missing, words))
    ):
        units, below = [cell.strip("[]()") for cell in cells], below[1:]
    starts = (k for k in below if _numbers(rows[k]) or all(map(is_missing, rows[k])))
    return header, units, next(starts, first), width


def _has_row_names(line: str, sample: list[list[str]], delimiter: str) -> bool:
    """R starts each row with a name that has no heading: quoted, or counting from 1."""
    counting = [row[0] for row in sample] == [str(k) for k in range(1, len(sample) + 1)]
    return (line.startswith('"') or (counting and len(sample) > 1)) and (
        delimiter == " " or not line.endswith(delimiter)
    )


def _headings(
    header: list[str] | None, sample: list[list[str]], width: int, request: Request
) -> list[str]:
    filled = max((k + 1 for row in sample for k, cell in enumerate(row) if cell), default=0)
    names = list(request.columns or header or [f"column{k + 1}" for k in range(width)])
    if len(names) < min(filled, width) or any(names[width:]):
        source = "columns= (--columns) names" if request.columns else "the header names"
        raise GeoquadError(
            f"{source} {len(names)} columns, but the rows have {width}. Name each with columns= "
            "(--columns); a date and a time with a space between them count as two."
        )
    return (names + [""] * width)[:width]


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
