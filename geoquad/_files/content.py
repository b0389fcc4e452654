"""Opening any input: telling its kind by content, and decoding its text."""

import codecs
import io
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from geoquad._base.errors import GeoquadError
from geoquad._files.archives import BROKEN, open_bytes
from geoquad._files.foreign import foreign_binary

PathLike = str | os.PathLike[str]

HDF5_MARK = b"\x89HDF\r\n\x1a\n"
HDF5_STARTS = (0, *(2**power for power in range(9, 17)))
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
    except UnicodeError as error:  # Some decoders refuse to start without their mark.
        raise GeoquadError(f"{path}: {error}. Check encoding= (--encoding).") from None
    except MemoryError:
        raise GeoquadError(f"{path}: there is not enough memory to read it. Read a part.") from None
    except (*BROKEN, OSError) as error:
        if getattr(error, "errno", None) is None:  # The bz2 and gzip modules raise such OSErrors.
            raise GeoquadError(f"{path}: {damaged(error)}") from None
        raise GeoquadError(
            f"{path}: {getattr(error, 'strerror', error)}. Check the path."
        ) from None


def damaged(cause: object) -> GeoquadError:
    """Return the error for a file that its own format rejects."""
    return GeoquadError(
        f"the file is truncated or damaged ({one_line(cause)}). Fetch or write it again."
    )


def kind_of(path: Path) -> str:
    """Return ``"netcdf"``, ``"cdf"`` or ``"text"``."""
    with open_bytes(path) as file:
        head = file.read(HDF5_STARTS[-1] + len(HDF5_MARK))
    if not head:
        raise GeoquadError("the file is empty. Fetch or write it again.")
    if head[:4] in (b"CDF\x01", b"CDF\x02", b"CDF\x05"):
        return "netcdf"
    if head[:4] in (b"\xcd\xf3\x00\x01", b"\xcd\xf2\x60\x02", b"\x00\x00\xff\xff"):
        return "cdf"
    if description := foreign_binary(head):
        raise GeoquadError(f"the file is {description}.")
    if any(head.startswith(HDF5_MARK, offset) for offset in HDF5_STARTS):
        return "netcdf"
    if "\x00" in head[:8200].decode(_encoding_of(head[:8200]), errors="replace"):
        raise GeoquadError(
            "the file holds binary data of a kind that is not known: it is not netCDF, HDF5, NASA "
            "CDF or text. Convert it to one of those."
        )
    return "text"


def as_encoding(name: object) -> str:
    """Check that an argument names a text encoding."""
    try:
        "".encode(str(name))
    except (LookupError, UnicodeError):
        raise GeoquadError(f"unknown encoding {name!r}. Use a name such as cp1251.") from None
    return str(name)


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
    encoding = encoding or _encoding_of(head)
    return io.TextIOWrapper(open_bytes(path), encoding=encoding, errors="replace")
