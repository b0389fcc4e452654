"""The length that a classic netCDF file should have.

The netCDF library reads zeros past the end of a truncated classic file, with no error.
"""

import math
from typing import IO

from geoquad._files.content import damaged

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


def check_length(file: IO[bytes], size: int) -> None:
    """Raise if a classic file of `size` bytes ends before its data do."""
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
    if max(ends) > size:
        raise damaged(f"its header describes {max(ends):,} bytes, and it has {size:,}")
