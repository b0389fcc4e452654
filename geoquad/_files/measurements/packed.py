"""Stored numbers to physical ones: fill values, valid ranges, scale and offset."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from geoquad._base.arrays import Floats, Mask
from geoquad._base.errors import GeoquadError
from geoquad._files.content import one_line
from geoquad._files.measurements.table import as_word

Attributes = Mapping[str, Any]


@dataclass(frozen=True)
class _Packing:
    scale: Any
    offset: Any
    integers: bool

    @classmethod
    def of(cls, attributes: Attributes, dtype: Any) -> "_Packing":
        scale = _numbers(attributes, "scalefactor") or [1]
        offset = _numbers(attributes, "addoffset", "offset") or [0]
        return cls(scale[0], offset[0], np.dtype(dtype).kind in "iu")

    def physical(self, stored: Any) -> Any:
        scaled = stored if self.scale == 1 else stored * self.scale
        return scaled + self.offset if self.offset else scaled

    def is_physical(self, limit: Any) -> bool:
        """A valid range is in stored units, unless it is in floating point and they are not."""
        return self.integers and limit.dtype.kind == "f"


def unpack(stored: Any, attributes: Attributes) -> Floats:
    """Return float64 values, with NaN for those that are missing or out of range."""
    fills = _numbers(attributes, "fillvalue", "missingvalue")
    invalid = [stored == _like(fill, stored) for fill in fills if not np.isnan(fill)]
    if stored.dtype.kind == "i" and str(attributes.get("_Unsigned", "")).lower() == "true":
        stored = stored.view(stored.dtype.str.replace("i", "u"))
    packing = _Packing.of(attributes, stored.dtype)
    values = packing.physical(stored)
    for limit, beyond, _ in _limits(attributes):
        invalid.append(
            beyond(values, limit)
            if packing.is_physical(limit)
            else beyond(stored, _like(limit, stored))
        )
    return _masked(values, invalid)


def within_range(values: Any, attributes: Attributes, encoding: Attributes) -> Floats:
    """Apply the valid range to values that xarray has unpacked, as it does not do that itself."""
    packing, invalid = _Packing.of(encoding, encoding.get("dtype", values.dtype)), []
    for limit, beyond, outward in _limits(attributes):
        margin = outward * packing.integers / 2  # Unpacking has rounded the values.
        invalid.append(
            beyond(
                values, limit if packing.is_physical(limit) else packing.physical(limit + margin)
            )
        )
    return _masked(values, invalid)


def _numbers(attributes: Attributes, *words: str) -> list[Any]:
    """Return the numbers under these names, however a producer spells them, even as text."""
    found = []
    for key, value in attributes.items():
        if as_word(str(key)) not in words or value is None:
            continue
        array = np.ravel(value)
        try:
            if array.dtype.kind not in "iuf":
                array = np.array(" ".join(array.astype(str)).replace(",", " ").split(), float)
            found += list(array)
        except ValueError:
            if "scalefactor" in words or "addoffset" in words:
                raise GeoquadError(
                    f"{key} is {one_line(value)!r}, not a number. Mend the file."
                ) from None
    return found


def _limits(attributes: Attributes) -> Iterator[tuple[Any, Any, int]]:
    """Yield each end of the valid range, the test for lying beyond it, and that direction."""
    both = _numbers(attributes, "validrange")
    for end, (word, beyond, outward) in enumerate(
        [("validmin", np.less, -1), ("validmax", np.greater, 1)]
    ):
        for limit in both[end : end + 1] if len(both) == 2 else _numbers(attributes, word)[:1]:
            yield limit, beyond, outward


def _like(number: Any, stored: Any) -> Any:
    """Give an attribute the rounding, or the missing sign, that the stored numbers have."""
    with np.errstate(over="ignore"):
        return (
            number.astype(stored.dtype)
            if stored.dtype.kind == "f" or number.dtype.str == stored.dtype.str.replace("u", "i")
            else number
        )


def _masked(values: Any, invalid: list[Mask]) -> Floats:
    values, invalid = np.asarray(values, np.float64), [test for test in invalid if test.any()]
    return np.where(np.logical_or.reduce(invalid), np.nan, values) if invalid else values
