"""NASA's Common Data Format as a table, through cdflib."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import cdflib
import numpy as np

from geoquad._base.errors import GeoquadError
from geoquad._base.times import DATE
from geoquad._files.content import damaged, is_gzip, one_line, open_bytes
from geoquad._files.measurements.request import Request
from geoquad._files.measurements.table import Key, Table, Variable, text_attributes

_EPOCHS, _TEXT = (31, 32, 33), (51, 52)
_MS_FROM_YEAR_0_TO_1970 = 62_167_219_200_000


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
    with tempfile.TemporaryDirectory() if is_gzip(path) else nullcontext("") as folder:
        if folder:
            with (
                open_bytes(path) as packed,
                (path := Path(folder, "data.cdf")).open("wb") as unpacked,
            ):
                shutil.copyfileobj(packed, unpacked)
        _check_length(path)
        with _library_call():
            file = cdflib.CDF(path.resolve(), string_encoding="latin-1")
            contents = file.cdf_info()
            table = Table(
                [_variable(file, name) for name in contents.zVariables + contents.rVariables]
            )
        yield table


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
    if about.Data_Type in _EPOCHS:
        attrs["standard_name"] = "time"
    load = partial(_load, file, about, attributes, tuple(sizes.values()))
    return Variable(one_line(name), sizes, load, attrs, about.Data_Type not in _EPOCHS + _TEXT)


def _load(
    file: Any, about: Any, attributes: dict[str, Any], shape: tuple[int, ...], key: Key
) -> Any:
    with _library_call():
        limits = {}
        if about.Rec_Vary and isinstance(key[0], slice):
            first, end, _ = key[0].indices(shape[0])
            limits = {"startrec": first, "endrec": end - 1}
            shape = (end - first, *shape[1:])
            key = (slice(None), *key[1:])
        array = np.reshape(file.varget(about.Variable, **limits), shape)[key]
        if about.Data_Type == _EPOCHS[0]:  # cdflib converts these slowly, one at a time.
            milliseconds = np.where(array > 0, array - _MS_FROM_YEAR_0_TO_1970, np.nan)
            return np.array(0, DATE) + np.round(1000 * milliseconds).astype("timedelta64[us]")
        if about.Data_Type in _EPOCHS:
            return cdflib.cdfepoch.to_datetime(array.ravel()).astype(DATE).reshape(array.shape)
        if about.Data_Type in _TEXT:
            return array
        invalid = np.zeros(array.shape, bool)
        for attribute, test in (
            ("FILLVAL", np.equal),
            ("VALIDMIN", np.less),
            ("VALIDMAX", np.greater),
        ):
            limit = np.asarray(attributes.get(attribute, ""))
            if limit.dtype.kind in "iuf" and limit.shape in ((), (1,), array.shape[-1:]):
                invalid |= test(
                    array, limit.astype(array.dtype) if array.dtype.kind == "f" else limit
                )
        return np.ma.masked_array(array, invalid)
