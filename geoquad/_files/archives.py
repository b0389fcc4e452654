"""Compressed files: gzip, bzip2, xz, and zip archives that hold one file."""

import bz2
import gzip
import lzma
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from geoquad._base.errors import GeoquadError
from geoquad._base.termination import removed_on_termination

ENDINGS = (".gz", ".bz2", ".xz", ".zip")
BROKEN = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
"""What unpacking raises for a file that is cut or changed, beside an `OSError` with no number."""

_STREAMS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P\x90)": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_ZIP = rb"PK(\x03\x04|\x05\x06)"
_ZIP_KINDS = {
    r"xl/.*": "an Excel workbook. Save the sheet as CSV",
    r"mimetype": "an OpenDocument file. Save the sheet as CSV",
    r".*\.npy": "an archive of NumPy arrays. Load it with NumPy, and pass the arrays",
    r".*\.shp": "a zipped shapefile. Export its table as CSV",
    r"(.*/)?(\.zgroup|zarr\.json)": "a Zarr store. Open it with xarray, and pass that to read",
}
_LITTER = re.compile(r"(.*/)?(__MACOSX/.*|\.DS_Store|Thumbs\.db)|.*/")
_SAMPLE_PACKED, _SAMPLE_UNPACKED = 2**20, 2**27


def is_packed(head: bytes) -> bool:
    """Tell whether bytes start a compressed file."""
    return any(re.match(mark, head) for mark in (*_STREAMS, _ZIP))


def _head(path: Path) -> bytes:
    if path.exists() and not (path.is_file() or path.is_dir()):
        raise GeoquadError("a pipe or a device cannot be read twice. Save its output to a file.")
    with path.open("rb") as file:
        return file.read(10)


def is_compressed(path: Path) -> bool:
    """Tell whether a file is compressed."""
    return is_packed(_head(path))


def _opener(path: Path) -> Callable[[Any], Any] | None:
    head = _head(path)
    return next((opener for mark, opener in _STREAMS.items() if re.match(mark, head)), None)


def open_bytes(path: Path) -> IO[bytes]:
    """Open a file, unpacking it as it is read."""
    if opener := _opener(path):
        return opener(path)
    if not is_compressed(path):
        return path.open("rb")
    with _only_member(path) as (archive, member):
        return archive.open(member)  # It keeps the archive's file open for itself.


@contextmanager
def _only_member(path: Path) -> Iterator[tuple[zipfile.ZipFile, zipfile.ZipInfo]]:
    try:
        with zipfile.ZipFile(path) as archive:
            names = [name for name in archive.namelist() if not _LITTER.fullmatch(name)]
            for pattern, description in _ZIP_KINDS.items():
                if any(re.fullmatch(pattern, name) for name in names):
                    raise GeoquadError(f"the file is {description}.")
            if len(names) != 1:
                raise GeoquadError(
                    f"the file is a zip archive of {len(names)} files, and only an archive of one "
                    "is read. Unpack it, and name the files."
                )
            yield archive, archive.getinfo(names[0])
    except GeoquadError:
        raise
    except RuntimeError:  # Which a NotImplementedError is too.
        raise GeoquadError(
            "the file is a zip archive with a password, or with a rare compression. Unpack it."
        ) from None
    except (zipfile.BadZipFile, ValueError, OSError):
        raise GeoquadError(
            "the file starts like a zip archive, but is truncated or damaged. Fetch it again or, "
            "if it is a spreadsheet, save the sheet as CSV."
        ) from None


def unpacked_size(path: Path) -> int:
    """Return the bytes that a file holds. For a long compressed one, judge by its start."""
    size = path.stat().st_size
    if not is_compressed(path):
        return size
    if (opener := _opener(path)) is None:
        with _only_member(path) as (_, member):
            return member.file_size
    with path.open("rb") as packed, opener(packed) as file:
        total = 0
        while packed.tell() < _SAMPLE_PACKED and total < _SAMPLE_UNPACKED:
            if not (count := len(file.read(2**20))):
                return total
            total += count
        return total * size // packed.tell()


@contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    """Yield a plain file with the same content, for a library that must seek in it."""
    if not is_compressed(path):
        yield path
        return
    with tempfile.TemporaryDirectory() as folder, removed_on_termination(Path(folder)):
        if (size := unpacked_size(path)) > shutil.disk_usage(folder).free:
            raise GeoquadError(
                f"the file unpacks to about {size / 1e9:,.1f} GB, and the temporary folder has no "
                "room for that. Unpack it elsewhere, or set TMPDIR."
            )
        with open_bytes(path) as source, (plain := Path(folder, "data.cdf")).open("wb") as target:
            shutil.copyfileobj(source, target)
        yield plain
