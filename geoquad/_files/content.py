"""Opening any input: telling its kind by content, unpacking it and decoding its text."""

import codecs
import gzip
import io
import os
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, cast

from geoquad._base.errors import GeoquadError

PathLike = str | os.PathLike[str]

_HDF5 = b"\x89HDF\r\n\x1a\n"
_UNSUPPORTED = {
    b"PK\x03\x04": "a zip archive or a spreadsheet. Unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook. Save the sheet as CSV",
    b"\x0e\x03\x13\x01": "an HDF4 file. Convert it to netCDF",
    b"GRIB": "a GRIB file. Convert it to netCDF",
    b"BZh9": "compressed with bzip2. Unpack it",
    b"\xfd7zXZ": "compressed with xz. Unpack it",
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def as_path(path: object) -> Path:
    """Check that an argument is a path."""
    if not isinstance(path, str | os.PathLike):
        raise GeoquadError(f"Expected the path of a file, not a {type(path).__name__}.")
    return Path(path).expanduser()


def one_line(text: object) -> str:
    """Return text from a file without the control characters that could break out of a line."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]+", " ", str(text)).strip()


@contextmanager
def blaming(path: object) -> Iterator[None]:
    """Put the file's name before any complaint about it, the system's included."""
    try:
        yield
    except GeoquadError as error:
        raise GeoquadError(f"{path}: {error}") from None
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise GeoquadError(f"{path}: {damaged(error)}") from None
    except OSError as error:
        raise GeoquadError(f"{path}: {error.strerror or error}. Check the path.") from None


def damaged(cause: object) -> GeoquadError:
    """Return the error for a file that its own format rejects."""
    return GeoquadError(
        f"the file is truncated or damaged ({one_line(cause)}). Fetch or write it again."
    )


def is_gzip(path: Path) -> bool:
    """Tell whether a file is compressed with gzip."""
    with path.open("rb") as file:
        return file.read(2) == b"\x1f\x8b"


def open_bytes(path: Path) -> IO[bytes]:
    """Open a file, unpacking gzip."""
    if path.exists() and not (path.is_file() or path.is_dir()):
        raise GeoquadError("a pipe or a device cannot be read twice. Save its output to a file.")
    return cast(IO[bytes], gzip.open(path)) if is_gzip(path) else path.open("rb")


def kind_of(path: Path) -> str:
    """Return ``"netcdf"``, ``"cdf"`` or ``"text"``."""
    with open_bytes(path) as file:
        head = file.read(8200)
    if not head:
        raise GeoquadError("the file is empty. Fetch or write it again.")
    if head[:4] in (b"CDF\x01", b"CDF\x02", b"CDF\x05"):
        return "netcdf"
    if any(head.startswith(_HDF5, offset) for offset in (0, 512, 1024, 2048, 4096, 8192)):
        return "netcdf"
    if head[:4] in (b"\xcd\xf3\x00\x01", b"\xcd\xf2\x60\x02", b"\x00\x00\xff\xff"):
        return "cdf"
    for magic, description in _UNSUPPORTED.items():
        if head.startswith(magic):
            raise GeoquadError(f"the file is {description}.")
    if "\x00" in head.decode(_encoding_of(head), errors="replace"):
        raise GeoquadError(
            "the file is damaged, or not netCDF, HDF5, NASA CDF or text. Convert it."
        )
    return "text"


def _encoding_of(head: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    for encoding, nuls, others in (
        ("utf-16-le", head[1::2], head[::2]),
        ("utf-16-be", head[::2], head[1::2]),
    ):
        if nuls.count(0) > 0.8 * len(nuls) > others.count(0):
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def open_text(path: Path, encoding: str | None = None) -> io.TextIOWrapper:
    """Open text with any line ends. A byte that does not decode can never pass for a digit."""
    with open_bytes(path) as file:
        head = file.read(2**16)
    try:
        "".encode(encoding := encoding or _encoding_of(head))
    except LookupError:
        raise GeoquadError(f"unknown encoding {encoding!r}. Use a name such as cp1251.") from None
    return io.TextIOWrapper(open_bytes(path), encoding=encoding, errors="replace")
