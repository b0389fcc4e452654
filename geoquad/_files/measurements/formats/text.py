"""Text tables, parsed by pandas a block of lines at a time."""

import io
import re
from collections.abc import Iterator
from functools import cached_property, partial
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from geoquad._base.arrays import Floats
from geoquad._base.errors import GeoquadError, warn
from geoquad._base.memory import fits_in_memory, require_memory
from geoquad._files.archives import is_compressed, unpacked_size
from geoquad._files.content import damaged, one_line, open_text
from geoquad._files.measurements.cells import is_missing, is_number, to_number
from geoquad._files.measurements.formats.text_layout import (
    COMMENT,
    Layout,
    find_layout,
    heading_cells,
    is_comment,
    is_header,
    split,
)
from geoquad._files.measurements.formats.text_shortcut import parse, whole_frame
from geoquad._files.measurements.request import Request
from geoquad._files.measurements.slicing import TOO_LARGE
from geoquad._files.measurements.table import Key, Kind, Table, Variable

_HEAD = 2**17
_BLOCK = 2**24
_LARGE_BYTES = 2**25
_BYTES_A_ROW = 64  # Position, value and time, in blocks and then joined.
_HIDDEN = "Skipped lines that look like rows, but start with a comment mark."
_TOTALS = {"total", "totals", "sum", "mean", "average"}
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}([.,]\d{3})+")
_VECTOR = re.compile(r"\{[^{}]*;[^{}]*\}")  # How VirES writes one.


def tables(path: Path, request: Request) -> Iterator[Table]:
    """Yield a table for each block of rows."""
    with open_text(path, request.encoding) as file:
        head = file.read(_HEAD) + file.readline(_HEAD)
        lines = head.lstrip("\ufeff").rstrip("\x1a").split("\n")
        layout, size = find_layout(lines, request), unpacked_size(path)
        large, count = size >= _LARGE_BYTES, size * len(lines) // len(head)
        if not (request.streaming or request.filters):
            require_memory(_BYTES_A_ROW * count, f"reading about {count:,} rows", TOO_LARGE)
        notes: tuple[str, ...] = (
            ("Read commas in numbers as decimal marks.",) if layout.decimal == "," else ()
        )
        if is_comment(layout.header) and not request.columns:
            notes += (f"Took the column names from a comment: {', '.join(layout.names)[:120]}.",)
        if file.encoding == "cp1252":
            notes += ("Read the text as Windows-1252; encoding= (--encoding) names another.",)
        plain = large and not request.streaming and file.encoding == "utf-8"
        if (
            plain
            and not is_compressed(path)
            and fits_in_memory(size + 24 * count * len(layout.names))
        ):
            frame = whole_frame(
                path, layout, "".join(f"{line}\n" for line in lines[: layout.skipped])
            )
            if frame is not None and not _ends_in_totals(tail := _tail(path), layout):
                yield _Block(tail, 1, layout, (frame, path)).table(notes)
                return
        first_line = layout.skipped + 1
        for text in _blocks(file, "\n".join(lines[layout.skipped :])):
            rows, hidden = _blank_comments(text, layout, request)
            block = _Block(rows, first_line, layout)
            if len(block.frame):
                yield block.table(notes + ((_HIDDEN,) if hidden else ()))
            first_line += text.count("\n")


def _blocks(file: IO[str], text: str) -> Iterator[str]:
    """Yield `text` and the rest of the file, in whole rows. A quoted cell may span lines."""
    while text := text + file.read(_BLOCK) + file.readline(_BLOCK):
        quotes = text.count('"') if '"' in text else 0
        while quotes % 2 and len(text) < _BLOCK + 2 * _HEAD and (rest := file.readline(_HEAD)):
            text, quotes = text + rest, quotes + rest.count('"')
        yield text.rstrip("\x1a")
        text = ""


def _tail(path: Path) -> str:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 8000, 0))
        return file.read().decode(errors="replace").replace("\r\n", "\n").replace("\r", "\n")


def _ends_in_totals(text: str, layout: Layout) -> bool:
    """A spreadsheet's closing row of sums could pass for a site."""
    cells = split(text[-8000:].rstrip().rpartition("\n")[2], layout.delimiter)
    return bool(cells) and cells[0].lower().rstrip(":") in _TOTALS


class _Block:
    """Rows as text and as a frame. With a `whole` file's frame and path, the text is its end."""

    def __init__(
        self,
        text: str,
        first_line: int,
        layout: Layout,
        whole: tuple[Any, Path] | None = None,
    ) -> None:
        self._text, self._first_line, self._layout = text, first_line, layout
        self.frame: Any = whole and whole[0]
        self._path = whole and whole[1]
        if whole is None:
            self._read()

    def table(self, notes: tuple[str, ...]) -> Table:
        return Table([self._variable(k) for k in range(len(self._layout.names))], notes)

    def _read(self) -> None:
        text, width = self._text, len(self._layout.names)
        if (zero := text.find("\x00")) >= 0:
            line = self._first_line + text.count("\n", 0, zero)
            raise damaged(f"line {line} holds zero bytes")
        if _ends_in_totals(text, self._layout):
            raise GeoquadError(
                f"line {self._rows[-1][0]} is a row of totals, not a site. Remove it."
            )
        try:
            self.frame = parse(io.BytesIO(text.encode()), self._layout)
        except pd.errors.EmptyDataError:
            self.frame = pd.DataFrame(columns=range(width))
        except (pd.errors.ParserError, OverflowError) as error:
            self._check_widths()
            raise self._unparsed(error) from None
        if self.frame.shape[1] != width or self._may_have_short_rows():
            self._check_widths()
        if self.frame.shape[1] != width:
            raise self._unparsed(f"they do not have {width} cells")

    def _unparsed(self, cause: object) -> GeoquadError:
        return GeoquadError(
            f"the lines from {self._first_line} on are not rows of one table ({one_line(cause)}). "
            "Check their quotation marks, or give the separator with delimiter= (--delimiter)."
        )

    def _may_have_short_rows(self) -> bool:
        """Pandas pads a short row with NaN, which would shift or hide values."""
        delimiter, (rows, width) = self._layout.delimiter, self.frame.shape
        if not self.frame[width - 1].isna().any():
            return False
        if delimiter == " ":
            return '"' in self._text or len(self._text.split()) != rows * width
        return '"' in self._text or self._text.count(delimiter) != rows * (width - 1)

    @cached_property
    def _rows(self) -> list[tuple[int, str]]:
        """Each row's line number and text."""
        rows: list[tuple[int, str]] = []
        for number, line in enumerate(self._text.split("\n"), self._first_line):
            if rows and rows[-1][1].count('"') % 2 and len(rows[-1][1]) < _HEAD:
                rows[-1] = rows[-1][0], f"{rows[-1][1]} {line}"
            elif line.strip():
                rows.append((number, line))
        return rows

    def _check_widths(self) -> None:
        for number, line in self._rows:
            if (count := len(split(line, self._layout.delimiter))) != len(self._layout.names):
                cut = count < len(self._layout.names) and self._text.endswith(line)
                raise GeoquadError(
                    f"line {number} has {count} cells where the table has {len(self._layout.names)}"
                    + (": the file may be truncated" if cut else ", so it is not a whole row")
                    + ". Fix or remove that line."
                )

    def _variable(self, column: int) -> Variable:
        layout, sizes = self._layout, {"row": len(self.frame)}
        cells = layout.cells(column)
        if vector := bool(cells and _VECTOR.fullmatch(cells[0])):
            sizes["component"] = cells[0].count(";") + 1
        numbers = partial(self._parse, column, sizes.get("component"))
        numeric, strings = vector or layout.holds_numbers(column), partial(self._cells, column)
        return Variable(
            layout.names[column],
            sizes,
            numbers if numeric else strings,
            {"units": layout.units[column], "heading": layout.headings[column]},
            Kind.NUMBER if numeric else Kind.TEXT,
            alias=layout.headings[column],
            parse=numbers,
            text=None if vector else strings,
        )

    def _cells(self, column: int, key: Key) -> Any:
        """Return cells as written. pandas takes the code NA for missing, and 007 for 7."""
        series = self.frame[column]
        if pd.api.types.infer_dtype(series, skipna=False) == "string" and not series.hasnans:
            return np.asarray(series, object)[key[0]]
        options: dict[str, Any] = {"usecols": [column], "dtype": str, "na_filter": False}
        if self._path is None:
            frame = parse(io.BytesIO(self._text.encode()), self._layout, **options)
        else:
            options |= {"skiprows": self._layout.skipped, "compression": None}
            frame = parse(self._path.resolve(), self._layout, **options)
        return frame[column].to_numpy(object)[key[0]]

    def _parse(self, column: int, components: int | None, key: Key) -> Floats:
        series = self.frame[column]
        if column == self.frame.shape[1] - 1:
            self._check_last_cell()
        if series.dtype.kind in "biuf" and not components:
            view = series.to_numpy(float)
            view.flags.writeable = True  # The frame is private; a read-only view would be copied.
            return view[key]
        sample = self._layout.cells(column)
        if sample and not any(re.search(r"\d", cell) for cell in sample):
            raise GeoquadError(
                f"{self._layout.names[column]} holds text, not numbers. Choose another variable."
            )
        numbers = np.full((len(series), components or 1), np.nan)
        for row, cell in enumerate(series.to_numpy()):
            if not isinstance(cell, str):
                numbers[row] = cell
            elif not is_missing(cell):
                numbers[row] = self._numbers_in(cell, components, row, column)
        return (numbers if components else numbers[:, 0])[key]

    def _numbers_in(
        self, cell: str, components: int | None, row: int, column: int
    ) -> list[float | None]:
        parts = cell.strip()[1:-1].split(";") if components else [cell]
        decimal = self._layout.decimal
        decimal = "," if components and "," in cell else "." if components else decimal
        if (
            self._layout.decimal_given
            and _THOUSANDS.fullmatch(cell.strip())
            and decimal not in cell
        ):
            parts = [re.sub("[.,]", "", cell)]
        numbers = [np.nan if is_missing(part) else to_number(part, decimal) for part in parts]
        if None in numbers or (
            components and (len(parts) != components or not _VECTOR.fullmatch(cell.strip()))
        ):
            raise GeoquadError(
                f"line {self._rows[min(row, len(self._rows) - 1)][0]}: {cell[:40]!r} in column "
                f"{self._layout.names[column]!r} is not a {'vector' if components else 'number'} "
                f"with the decimal mark {decimal!r}. Fix it, leave it empty, or set decimal= "
                "(--decimal)."
            )
        return numbers

    def _check_last_cell(self) -> None:
        """A download cut inside its last number leaves a shorter number and no line end."""
        if self._text.endswith("\n"):
            return
        lines = self._text[-8000:].split("\n")[1:][-20:]
        lengths = [
            len(cells[-1].lstrip("-"))
            for line in lines
            if (cells := split(line, self._layout.delimiter))
        ]
        if len(lengths) > 10 and lengths[-1] < min(lengths[:-1]) - 1:
            warn(
                "The table's last line has no line end and an unusually short number: it may be "
                "truncated."
            )


def _blank_comments(text: str, layout: Layout, request: Request) -> tuple[str, bool]:
    """Empty the lines that are not rows, keeping the numbering. Tell if one looked like a row."""
    patterns, mark, hidden = [], layout.delimiter, []  # Cheap searches come before any pattern.
    if any(sign in text for sign in "#%!>") or ("/" in text and "//" in text):
        patterns += [rf"^[ \t]*{COMMENT}.*"] + ([r"[ \t]#[ \t].*"] if mark == " " else [])
    if mark != " " and (text.startswith(mark) or f"\n{mark}" in text):
        patterns.append(rf"^[{re.escape(mark)} ]+$")
    if layout.header and layout.header in text:
        patterns.append(rf"^\ufeff?{re.escape(layout.header)}$")

    def blank(match: re.Match[str]) -> str:
        cells = heading_cells(match[0], mark) if is_comment(match[0]) else []
        if len(cells) == len(layout.names):
            if (
                is_header(cells, request)
                and cells != heading_cells(layout.header, mark)
                and not request.columns
            ):
                raise GeoquadError(
                    f"a second header, {match[0][:50]!r}, names other columns. "
                    "Split the file there."
                )
            hidden.append(sum(map(is_number, cells)) >= 2)
        return ""

    return re.sub("|".join(patterns), blank, text, flags=re.MULTILINE) if patterns else text, any(
        hidden
    )
