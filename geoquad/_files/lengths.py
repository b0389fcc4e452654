"""The length that a netCDF or HDF5 file should have.

The netCDF library reads zeros past the end of a truncated classic file, with no error.
"""

import math
from pathlib import Path
from typing import IO

from geoquad._files.content import HDF5_MARK, HDF5_STARTS, damaged

_ITEM_BYTES = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), start=1))


class _Header:
    def __init__(self, file: IO[bytes], size: int) -> None:
        self._file, self._size = file, size
        self.version = file.read(4)[3]

    def integer(self, width: int = 4) -> int:
        self._require(width)
        return int.from_bytes(self._file.read(width))

    def count(self) -> int:
        return self.integer(8 if self.version == 5 else 4)

    def entries(self) -> range:
        """Start a list, each of whose entries begins with a name."""
        self.integer()
        self._require(8 * (count := self.count()))
        return range(count)

    def skip(self, item_bytes: int = 1) -> None:
        self._require(length := -(-item_bytes * self.count() // 4) * 4)
        self._file.seek(length, 1)

    def item_bytes(self) -> int:
        if (kind := self.integer()) not in _ITEM_BYTES:
            raise damaged("an unknown type in its header")
        return _ITEM_BYTES[kind]

    def skip_attributes(self) -> None:
        for _ in self.entries():
            self.skip()
            self.skip(self.item_bytes())

    def _require(self, length: int) -> None:
        if self._file.tell() + length > self._size:
            raise damaged("it ends inside its header")


def check_length(path: Path) -> None:
    """Raise if a file ends before its data do."""
    size = path.stat().st_size
    with path.open("rb") as file:
        classic = file.read(3) == b"CDF"
        file.seek(0)
        end = _classic_end(file, size) if classic else _hdf5_end(file)
    if end > size:
        raise damaged(f"its header describes {end:,} bytes, and it has {size:,}")


def _hdf5_end(file: IO[bytes]) -> int:
    """Read the superblock, in which the end is the third address."""
    head = file.read(HDF5_STARTS[-1] + 128)
    block = next((head[start:] for start in HDF5_STARTS if head.startswith(HDF5_MARK, start)), b"")
    if len(block) < 48:
        raise damaged("it ends inside its header")
    first, width = (12, block[9]) if block[8] >= 2 else (24 + 4 * block[8], block[13])
    return int.from_bytes(block[first + 2 * width : first + 3 * width], "little")


def _classic_end(file: IO[bytes], size: int) -> int:
    header, lengths = _Header(file, size), {}
    records = header.count()
    for dimension in header.entries():
        header.skip()
        lengths[dimension] = header.count()
    header.skip_attributes()
    ends, slabs = [0], []
    for _ in header.entries():
        header.skip()
        shape = [lengths.get(header.count(), 1) for _ in range(header.count())]
        header.skip_attributes()
        length = header.item_bytes() * math.prod(side or 1 for side in shape)
        header.count()
        end = header.integer(4 if header.version == 1 else 8) + length
        if shape[:1] == [0]:
            slabs.append((end, length))
        else:
            ends.append(end)
    if slabs and records:
        stride = slabs[0][1] if len(slabs) == 1 else sum(-(-length // 4) * 4 for _, length in slabs)
        ends += [end + (records - 1) * stride for end, _ in slabs]
    return max(ends)
