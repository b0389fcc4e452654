"""NASA's Common Data Format as a table, through cdflib."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import cdflib
import numpy as np

from geoquad._base.arrays import Mask
from geoquad._base.errors import GeoquadError
from geoquad._base.times import DATE, Dates
from geoquad._files.archives import unpacked
from geoquad._files.content import damaged, one_line
from geoquad._files.measurements.formats.packing import Packing
from geoquad._files.measurements.meaning import leap_seconds
from geoquad._files.measurements.meaning.counted_time import to_durations
from geoquad._files.measurements.request import Request
from geoquad._files.measurements.table import Key, Kind, Table, Variable, decoded, text_attributes

_EPOCH, _EPOCH16, _TT2000 = 31, 32, 33
_KINDS = dict.fromkeys((_EPOCH, _EPOCH16, _TT2000), Kind.DATE) | dict.fromkeys((51, 52), Kind.TEXT)
_TYPES = {
    1: "i1",
    2: "i2",
    4: "i4",
    8: "i8",
    11: "u1",
    12: "u2",
    14: "u4",
    21: "f4",
    41: "i1",
    44: "f4",
}
_SECONDS_FROM_YEAR_0_TO_1970 = 62_167_219_200
_ATOMIC_AT_J2000 = np.datetime64("2000-01-01T11:59:27.816", "us")


@contextmanager
def _library_call() -> Iterator[None]:
    try:
        yield
    except GeoquadError:
        raise
    except Exception as error:  # cdflib parses in Python, and damage can raise anything.
        raise damaged(error) from None


def tables(path: Path, request: Request) -> Iterator[Table]:
    """Yield the file's one table."""
    with unpacked(path) as plain, _opened(plain) as file:
        with _library_call():
            contents = file.cdf_info()
            table = Table(
                [_variable(file, name) for name in contents.zVariables + contents.rVariables]
            )
        yield table


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    """Open a file and close it again. cdflib closes only when its object is collected."""
    _check_length(path)
    file = cdflib.CDF.__new__(cdflib.CDF)  # So that it is at hand if it fails half opened.
    try:
        with _library_call():
            file.__init__(path.resolve(), string_encoding="latin-1")
        yield file
    finally:
        file.__del__()
        file.temp_file = None  # That has removed it.


def _check_length(path: Path) -> None:
    """Compare the file's length with the end that its global descriptor records."""
    with path.open("rb") as file:
        head = file.read(28)
        if head[4:8] != b"\x00\x00\xff\xff":  # Compressed as a whole, which has its own check.
            return
        width = 8 if head[:2] == b"\xcd\xf3" else 4
        descriptor = int.from_bytes(head[12 + width : 12 + 2 * width])
        file.seek(min(descriptor, path.stat().st_size) + 4 + 4 * width)
        end = file.read(width)
    if len(end) < width or int.from_bytes(end) > path.stat().st_size:
        raise damaged("it is shorter than its header says")


def _variable(file: Any, name: str) -> Variable:
    about, attributes = file.varinq(name), file.varattsget(name)
    attrs = text_attributes(attributes)
    records = about.Last_Rec + 1
    sizes = {f"record{records}": records} if about.Rec_Vary else {}
    lengths = [
        size for size, varies in zip(about.Dim_Sizes, about.Dim_Vary, strict=False) if varies
    ]
    for axis, size in enumerate(lengths, start=1):
        own = name if len(lengths) == 1 and not about.Rec_Vary else f"index{axis}"
        sizes[attrs.get(f"depend_{axis}", own)] = int(size)
    kind = _KINDS.get(about.Data_Type, Kind.NUMBER)
    packing = Packing(name, _TYPES.get(about.Data_Type, "f8"), attributes)
    load = partial(_load, file, about, packing, tuple(sizes.values()))
    if kind is Kind.TEXT and about.Num_Elements == 1 and list(sizes)[1:] == ["index1"]:
        del sizes["index1"]  # A word, stored letter by letter.
        return Variable(one_line(name), sizes, partial(_joined, load), attrs, kind)
    return Variable(one_line(name), sizes, load, attrs, kind, rounding=packing.rounding)


def _joined(load: Any, key: Key) -> Any:
    return np.asarray(load((*key, slice(None))).sum(axis=-1), object)


def _load(file: Any, about: Any, packing: Packing, shape: tuple[int, ...], key: Key) -> Any:
    records, limits = range(1), {}
    if about.Rec_Vary:
        whole = isinstance(key[0], slice)
        records = range(shape[0])[
            key[0] if isinstance(key[0], slice) else slice(key[0], key[0] + 1)
        ]
        limits = {"startrec": records.start, "endrec": records.stop - 1}
        shape, key = (len(records), *shape[1:]), (slice(None) if whole else 0, *key[1:])
    with _library_call():
        stored = np.reshape(file.varget(about.Variable, **limits), shape)
        unwritten = _unwritten(file, about, stored, records)
        if _KINDS.get(about.Data_Type) is Kind.TEXT:
            texts = [decoded(cell.encode("latin-1")) for cell in stored.flat]
            return np.where(unwritten, "", np.array(texts, object).reshape(shape))[key]
        if about.Data_Type in _KINDS:
            return np.where(unwritten, np.array("NaT", DATE), _dates(stored, about.Data_Type))[key]
    values = packing.unpack(stored)
    return (np.where(unwritten, np.nan, values) if unwritten.any() else values)[key]


def _unwritten(file: Any, about: Any, stored: Any, records: range) -> Mask:
    """Mark the entries that hold the pad value because nothing was written there."""
    if about.Sparse != "No_sparse" and about.Rec_Vary:
        # The pad may be zero, so only the index tells. cdflib has no public way to it.
        index = file._read_vxrs if file.cdfversion == 3 else file._read_vxrs2  # noqa: SLF001
        _, firsts, lasts = index(file.vdr_info(about.Variable).head_vxr, [], [], [])
        numbers = np.arange(records.start, records.stop).reshape(-1, *[1] * (stored.ndim - 1))
        block = np.searchsorted(firsts, numbers, side="right") - 1
        repeats = about.Sparse == "Prev_sparse"
        return np.asarray((block < 0) | ((numbers > np.take(lasts, block)) & (not repeats)))
    pad = np.ravel(0 if about.Pad is None else about.Pad)[0]
    # Zero, and any value of a single byte, is likelier a measurement than a pad.
    if stored.dtype.kind not in "iuf" or stored.dtype.itemsize == 1 or not pad:
        return np.zeros((), bool)
    return np.asarray(stored == pad)


def _dates(stored: Any, data_type: int) -> Dates:
    """Convert CDF's three kinds of epoch, whose fill and pad values all lie before the year 1."""
    if data_type == _TT2000:
        known = stored > np.iinfo(np.int64).min + 3
        atomic = _ATOMIC_AT_J2000 + np.where(known, stored // 1000, 0).astype("timedelta64[us]")
        dates = np.array(leap_seconds.from_atomic(atomic))
        if (early := dates < leap_seconds.FIRST_DATE).any():  # UTC then drifted by fractions.
            dates[early] = cdflib.cdfepoch.to_datetime(stored[early])
        return np.where(known, dates, np.array("NaT", DATE))
    per_second = 1e3 if data_type == _EPOCH else 1.0  # EPOCH16 keeps its picoseconds apart.
    counts = stored.real - per_second * _SECONDS_FROM_YEAR_0_TO_1970
    known = (stored.real > 0) & (counts < 2.5e11 * per_second)  # The year 9999 is a fill too.
    elapsed = to_durations(np.where(known, counts * (1e6 / per_second), np.nan))
    return np.asarray(np.array(0, DATE) + elapsed + to_durations(stored.imag / 1e6))
