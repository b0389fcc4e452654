"""A short cut for large text tables that need no cleaning.

Given a path, pandas parses on all cores. Its result is used only where it must equal that of the
careful reader, which takes over, and names the fault, in every other case.
"""

import mmap
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geoquad._files.measurements.formats.text_layout import Layout

_SLICE = 2**18
# Before 3.1, pandas gets the last binary digit right only on request, and then slowly.
_PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
_EXACT = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}


def parse(source: Any, layout: Layout, **options: Any) -> Any:
    """Run pandas on rows that have this layout."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # Mixed columns are parsed again.
        separator = r"\s+" if layout.delimiter == " " else layout.delimiter
        return pd.read_csv(
            source,
            sep=separator,
            decimal=layout.decimal,
            header=None,
            skipinitialspace=True,
            **_EXACT,
            **options,
        )


def whole_frame(path: Path, layout: Layout, head: str) -> Any:
    """Return all the rows of a UTF-8 file whose lines before them are `head`, or None."""
    numeric = [k for k in range(len(layout.names)) if layout.holds_numbers(k)]
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        start = len(head.encode())  # At most; line ends may be longer, but hold no mark.
        marks = [b"\x00"] + ([b"#", b"%", b"!", b">", b"//"] if 0 not in numeric else [])
        if '"' in head or any(content.find(mark, start) >= 0 for mark in marks):
            return None
        try:
            frame = parse(path.resolve(), layout, skiprows=layout.skipped, compression=None)
        except (ValueError, OverflowError):
            return None
        rows, width = frame.shape
        if width != len(layout.names) or any(frame[k].dtype.kind not in "iuf" for k in numeric):
            return None
        if not frame[width - 1].hasnans:
            return frame
        # Those may be short rows, which pandas pads, or blank ones.
        if (
            layout.delimiter == " "
            or content.find(b'"', start) >= 0
            or frame.isna().all(axis=1).any()
        ):
            return None
        delimiters = _count(content, layout.delimiter) - head.count(layout.delimiter)
        return frame if delimiters == rows * (width - 1) else None


def _count(content: mmap.mmap, character: str) -> int:
    pieces = (content[at : at + _SLICE] for at in range(0, len(content), _SLICE))
    return sum(
        int(np.count_nonzero(np.frombuffer(piece, np.uint8) == ord(character))) for piece in pieces
    )
