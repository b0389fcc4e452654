"""Noticing values that are probably not data."""

import re

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.errors import warn

_SENTINEL = re.compile(
    r"-?9{3,}(\.9*)?|-99\.9+|-?8{4,}|-?3276[78]|-327\.6[78]|-?[\d.]+e\+(2\d|3\d|\d{3})|-?1e\+09"
)


def warn_of_fills(
    values: Floats, name: str, declared: tuple[float, ...], ends: tuple[float, float] | None = None
) -> None:
    """Look at both ends of the range, where fill values lie."""
    for extreme in set(
        ends or (np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None))
    ):
        text = f"{extreme:.7g}"
        if count := _count_if_fill(values, extreme):
            warn(
                f"{name} is {text} in {count:,} places, which looks like an undeclared fill value. "
                f"If it is one, give fill_value={text} (--fill-value {text})."
            )
        elif any(_is_smeared(values, extreme, fill) for fill in declared):
            warn(
                f"{name} reaches {text}, close to the fill value, which resampling may have "
                "smeared into other values. Keep a plausible range with where= (--where)."
            )


def _count_if_fill(values: Floats, extreme: float) -> int:
    """Count a number that is spelled like a fill value, if it is also frequent or stands apart."""
    spellings = [f"{extreme:.7g}", f"{extreme:.17g}"]
    if not any(map(_SENTINEL.fullmatch, spellings)):
        return 0
    others = values[values != extreme]
    count, gap = values.size - others.size, np.nanmin(np.abs(others - extreme), initial=np.inf)
    return count if gap > 0.005 * abs(extreme) or count > max(1, values.size / 200) else 0


def _is_smeared(values: Floats, extreme: float, fill: float) -> bool:
    reach = 0.05 * min(abs(fill - float(np.nanmedian(values))), abs(fill))
    return abs(fill) > 900 and abs(extreme - fill) < reach
