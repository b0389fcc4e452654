"""Stored numbers to physical ones, in double precision: signs, fills, ranges, scale and offset.

netCDF, HDF5, NASA CDF and xarray all come through `Packing`.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from geoquad._base.arrays import Floats, Mask
from geoquad._base.errors import GeoquadError, warn
from geoquad._base.words import as_word
from geoquad._files.content import one_line

_SCALES, _OFFSETS = ("scale", "slope", "gain"), ("offset", "intercept")
_FACTORS = ("scalingfactor", "factor", "multiplier")  # Some producers divide by these.
_CORNER = 0.15
_MISSING = (
    "missingvalue",
    "missing",
    "missvalue",
    "codemissingvalue",
    "nodata",
    "nodatavalue",
    "badvalue",
)


class Packing:
    """How one variable is stored. Its attributes are judged only when it is read.

    `unwritten` is what the format leaves in an entry that was never written, unless the variable
    declares a fill value of its own.
    """

    def __init__(
        self, name: str, dtype: Any, attributes: Mapping[Any, Any], unwritten: Any = None
    ) -> None:
        self._name, self._stored = name, np.dtype(dtype).newbyteorder("=")
        self._attributes, self._unwritten = attributes, unwritten

    def unpack(self, stored: Any) -> Floats:
        """Return the values, with NaN for those that are missing or out of range.

        `stored` has the variable's type, or holds the same numbers in floating point.
        """
        stored = np.asarray(stored)
        if self._type != self._stored and stored.dtype.kind == "f":
            least = np.iinfo(self._type).min
            stored = (stored - least) % 2.0 ** (8 * self._type.itemsize) + least
        elif stored.dtype.kind != "f" or self._type.kind == "f":
            stored = stored.astype(self._type, copy=False)  # Wraps round, if the sign changes.
        (scale, offset), values = self._line, stored.astype(np.float64, copy=False)
        with np.errstate(over="ignore", invalid="ignore"):
            values = values if scale == 1 else values * scale
            values = values + offset if offset else values
            invalid = [test for test in self._tests(stored, values) if test.any()]
        return np.where(np.logical_or.reduce(invalid), np.nan, values) if invalid else values

    def rounding(self, number: Any) -> Any:
        """Return how far the precision of the storage, or of its scale, may have moved a value."""
        scale, offset = self._line
        given = self._numbers("scalefactor", "addoffset", *_SCALES, *_OFFSETS)
        single = any(item.dtype == np.float32 for item in given) and (scale, offset) != (1, 0)
        if self._type.kind == "f":
            single |= self._type.itemsize < 8
        precision = 2.0**-24 if single else 2.0**-51 * ((scale, offset) != (1, 0))
        bound = precision * (np.abs(number) + 2 * abs(offset))
        return bound if self._type.kind == "f" else np.minimum(bound, abs(scale) / 4)

    @cached_property
    def _type(self) -> Any:
        """The stored type, with the sign that the attributes give it."""
        if self._stored.kind not in "iu":
            return self._stored
        unsigned = next(
            (str(v).lower() for k, v in self._attributes.items() if as_word(str(k)) == "unsigned"),
            "",
        )
        low, high = (np.ravel(limit)[:1] for limit in self._given_limits)
        # Classic netCDF has no unsigned types, and older files tell them by their range alone.
        whole = high.size and high.dtype.kind in "iu"
        wraps = whole and low.size and low[0] >= 0 > high[0]
        size = self._stored.itemsize
        exceeds = whole and 2 ** (8 * size - 1) <= int(high[0]) and not np.any(low < 0)
        exceeds = exceeds and (
            size == 1 or high.dtype == f"u{size}" or int(high[0]) < 256**size - 1
        )
        kind = {"true": "u", "false": "i"}.get(unsigned, "u" if wraps or exceeds else "")
        return np.dtype(f"{kind or self._stored.kind}{self._stored.itemsize}")

    @cached_property
    def _line(self) -> tuple[float, float]:
        """The scale and the offset."""
        scale, offset = self._numbers("scalefactor"), self._numbers("addoffset")
        other_scale = [] if scale else self._numbers(*_SCALES)
        other_offset = [] if offset else self._numbers(*_OFFSETS)
        if any(n != 1 for n in other_scale) or any(n != 0 for n in other_offset):
            if applies := bool(self._stored.kind in "iu" or scale):
                scale, offset = scale or other_scale, offset or other_offset
            warn(
                f"{self._name} has a scale or an offset under a name that CF does not know. It "
                + ("was unpacked as stored × scale + offset" if applies else "was left as stored")
                + ": check the values against the producer's guide."
            )
        if not scale and any(number != 1 for number in self._numbers(*_FACTORS)):
            warn(
                f"{self._name} has a factor under a name that CF does not know, and was left as "
                "stored. The producer's guide tells whether to multiply or to divide by it."
            )
        if len(set(scale)) > 1 or len(set(offset)) > 1 or not np.isfinite([*scale, *offset]).all():
            raise GeoquadError(
                f"{self._name} has no single, finite scale and offset. Unpack it yourself, and "
                "pass the arrays."
            )
        return float(next(iter(scale), 1)), float(next(iter(offset), 0))

    @cached_property
    def _given_limits(self) -> tuple[Any, Any]:
        """Each end of the valid range: none, one, or in NASA CDF one for each component."""
        both = self._numbers("validrange")
        ends = (both[:1], both[1:]) if len(both) == 2 else (None, None)
        return (
            np.array(ends[0] or self._numbers("validmin")),
            np.array(ends[1] or self._numbers("validmax")),
        )

    @cached_property
    def _limits(self) -> tuple[Any, Any]:
        """The valid range, like the stored numbers. A signed type may hold an unsigned limit."""
        low, high = self._given_limits
        if high.size and high.dtype.kind == "i" and np.all(high < 0):
            if self._type.kind == "u":
                low, high = (limit.astype(self._type) for limit in (low, high))
            elif self._type.kind == "f" and low.size and np.all(low >= 0):
                high = high.astype(f"u{high.dtype.itemsize}")
        return self._like_stored(low), self._like_stored(high)

    def _is_stale(self, values: Floats, outside: Mask) -> bool:
        """Tell whether a range is that of packed integers, on values that have lost their packing.

        xarray leaves such a range after any arithmetic. It then rejects most of the values, or
        some where the rest fill only a corner of it.
        """
        given = [limit for limit in self._given_limits if limit.size]
        if self._type.kind != "f" or any(limit.dtype.kind == "f" for limit in given):
            return False
        rejected = values[outside]
        rejected = rejected[np.isfinite(rejected) & ~np.isin(rejected, self._fills(*self._limits))]
        if not np.any(rejected % 1) or (np.ptp(rejected) == 0 and np.abs(rejected[0]) > 9):
            return False  # Whole numbers were not unpacked, and one large number is a fill value.
        kept = values[~outside & np.isfinite(values)]
        if len(np.unique(rejected)) > len(np.unique(kept)):
            return True
        low, high = self._limits
        narrow = given[0].dtype.itemsize <= 2
        top = high.max() if high.size else np.iinfo(given[0].dtype).max if narrow else 0
        return bool(
            given[0].dtype.itemsize < 8 and np.ptp(kept) < _CORNER * (top - low.min(initial=0))
        )

    def _tests(self, stored: Any, values: Floats) -> list[Mask]:
        tests, (low, high) = [], self._limits
        if low.size == high.size == 1 and low > high:
            raise GeoquadError(
                f"the valid range of {self._name} runs from {low[0]:g} down to {high[0]:g}. Fix it."
            )
        for limit, beyond, outward in ((low, np.less, -1), (high, np.greater, 1)):
            if limit.size and limit.shape != stored.shape[-1:]:
                limit = limit[0] if limit.size == 1 else outward * (outward * limit).max()
            if limit.size and self._is_physical(limit):
                tests.append(beyond(values, limit + outward * self.rounding(limit)))
            elif limit.size:
                tests.append(beyond(stored, limit))
        if tests and self._is_stale(values, np.logical_or.reduce(tests)):
            warn(
                f"The valid range of {self._name} is in integers and does not suit its values, so "
                "it was taken to be left over from packing, and was not applied. To drop values, "
                "use where= (--where)."
            )
            tests = []
        for fill in self._fills(low, high):
            if self._is_physical(fill) and not self._could_be_stored(fill):
                margin = max(self.rounding(fill), 2.0**-24 * abs(fill))
                tests.append(np.abs(values - fill) <= margin)
            elif fill.dtype == np.float32 and stored.dtype == np.float64:
                tests.append(stored.astype(np.float32) == fill)
            else:
                tests.append(stored == fill)
        return tests

    def _fills(self, low: Any, high: Any) -> list[Any]:
        own = self._numbers("fillvalue", "fillval")
        fills = [self._like_stored(fill) for fill in own + self._numbers(*_MISSING)]
        if self._type.kind == "u":  # Here too a signed type may hold an unsigned number.
            half = 2 ** (8 * self._type.itemsize - 1)
            signed = [f for f in fills if f.dtype.kind == "i" and -half <= int(f) < 0]
            fills += [fill.astype(self._type) for fill in signed]
        if self._unwritten is not None and not own:
            default = np.array(self._unwritten).astype(self._stored).astype(self._type)[()]
            # In the middle of an unsigned range, a default fill is a value like any other.
            if self._type == self._stored or not (high.size and np.all(default <= high)):
                fills.append(default)
        return [fill for fill in fills if not np.isnan(fill)]

    def _is_physical(self, number: Any) -> bool:
        """Attributes are in stored units, unless they are in floating point and those are not."""
        return bool(self._type.kind in "iu" and number.dtype.kind == "f")

    def _could_be_stored(self, number: Any) -> bool:
        return bool(number % 1 == 0 and abs(number) < 2.0 ** (8 * self._type.itemsize))

    def _like_stored(self, number: Any) -> Any:
        """Give an attribute the rounding, or the sign, that the stored numbers have."""
        if self._type.kind == "f":
            with np.errstate(over="ignore"):
                return number if number.dtype == np.float32 else number.astype(self._type)
        fits = number.dtype.kind in "iu" and np.all(number == number.astype(self._stored))
        return number.astype(self._type) if fits else number

    def _numbers(self, *words: str) -> list[Any]:
        """Return the numbers under these names, however a producer spells them, even as text."""
        found = []
        for key, value in self._attributes.items():
            if as_word(str(key)) not in words or value is None:
                continue
            array = np.ravel(value)
            try:
                if array.dtype.kind not in "iuf":
                    texts = " ".join(array.astype(str)).replace(",", " ").split()
                    array = np.array([text.removesuffix("f") or text for text in texts], float)
                found += list(array)
            except ValueError:
                if as_word(str(key)) in ("scalefactor", "addoffset"):
                    raise GeoquadError(
                        f"{key} of {self._name} is {one_line(value)!r}, not a number. Fix the file."
                    ) from None
        return found
