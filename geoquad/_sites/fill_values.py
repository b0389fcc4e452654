"""Detecting undeclared fill values."""

import re

import numpy as np

from geoquad._base.arrays import Floats, Ints
from geoquad._base.errors import warn

# These are seldom measurements, even where they lie among the other values.
_UNUSUAL = re.compile(r"-?9{3,}(\.9*)?|-99\.9+|-?8{4,}(\.8*)?|-?3276[78]|-327\.6[78]|-?1e\+09")
# These are suspect only if they stand well apart, or are far more frequent than their neighbours.
_POSSIBLE = re.compile(
    r"-?(99|9?9\.99+|99\.9|7{3,}(\.7*)?|888(\.8*)?|88\.8+|3276\.[78]|327\.6[78]|2\.147484e\+09)"
    r"|-9|-9\.9|65535|6553\.5|655\.35|255|4\.294967e\+09|-?1e\+(0[4-9]|1\d)"
)
_HUGE, _DWARFS = 1e19, 1e6
_MOST_FILLS, _SAMPLE = 4, 4096
_APART = 8.0  # Times the range of the other values: so far off, any repeated number is suspect.
_FEWEST_LEVELS = 10  # With fewer distinct values, the data may be classes.


def warn_of_fills(
    values: Floats,
    name: str,
    declared: tuple[float, ...] | None,
    ends: tuple[float, float] | None = None,
) -> None:
    """Warn of each likely fill value. `declared` are a reader's own; None for a user's array.

    `ends` are the least and the greatest value, if they are known.
    """
    flat = values.reshape(-1)
    if ends is None or not np.isfinite(ends).all():
        flat = flat[np.isfinite(flat)]
        ends = (flat.min(), flat.max()) if flat.size else None
    if ends is None:
        return
    fills = _fills(flat, ends)
    for fill in fills:
        text = f"{fill:.7g}" if abs(fill) > _HUGE or fill % 1 else f"{fill:.0f}"
        remedy = f"give fill_value={text} (--fill-value {text})"
        warn(
            f"{name} is {text} in {np.count_nonzero(flat == fill):,} places, which looks like an "
            "undeclared fill value. If it is one, "
            f"{'set those values to NaN' if declared is None else remedy}."
        )
    for extreme in set(ends) - set(fills):
        if any(_is_smeared(flat, extreme, fill) for fill in declared or ()):
            warn(
                f"{name} reaches {extreme:.7g}, close to the fill value, which resampling may have "
                "smeared into other values. Keep a plausible range with where= (--where)."
            )


def _fills(values: Floats, ends: tuple[float, float]) -> list[float]:
    """Strip fill values from both ends of the range, as one may hide another; then look inside."""
    found: list[float] = []
    while len(found) < _MOST_FILLS:
        levels, counts = np.unique(values[:: 1 + len(values) // _SAMPLE], return_counts=True)
        outer = [end for end in sorted(set(ends)) if _is_fill(values, end, levels)]
        if not (more := outer or _spikes(levels, counts)):
            break
        found += more
        if not (values := values[~np.isin(values, more)]).size:
            break
        ends = values.min(), values.max()
    return found


def _is_fill(values: Floats, end: float, levels: Floats) -> bool:
    """Judge one end of the range. `levels` are the distinct values of a sample, rising."""
    rest, text = levels[levels != end], f"{end:.7g}"
    if abs(end) > _HUGE:
        return bool(not rest.size or abs(end) / _DWARFS > np.median(np.abs(rest)) > 0)
    # Another fill value may lie at the far end, or just within this one.
    rest = rest[[not _is_spelled(level) for level in rest]] if len(rest) < _FEWEST_LEVELS else rest
    core = rest[2:-2] if len(rest) >= _FEWEST_LEVELS else rest
    distance = np.abs(core - end).min(initial=np.inf)
    spread = np.ptp(core) if core.size else 0.0
    unusual = bool(_UNUSUAL.fullmatch(text))
    far = len(rest) >= _FEWEST_LEVELS and distance > _APART * spread
    if not (unusual or far or (_POSSIBLE.fullmatch(text) and len(rest) > 1 and distance > spread)):
        return False
    others = values[values != end]
    count, gap = len(values) - len(others), np.abs(others - end).min(initial=np.inf)
    if unusual:
        return bool(gap > 0.005 * abs(end) or count > max(1, len(values) / 200))
    if _POSSIBLE.fullmatch(text):
        return bool(gap > 0.05 * abs(end) and (count > 1 or end % 1))
    return bool(count > 2 and gap > 0.5 * distance)


def _spikes(levels: Floats, counts: Ints) -> list[float]:
    """Return the numbers that are spelled like fills, and far more frequent than those near."""
    found = []
    for k in np.argsort(-counts)[:_MOST_FILLS] if len(levels) > _FEWEST_LEVELS else ():
        near = np.delete(counts[max(k - 5, 0) : k + 6], min(k, 5))
        spelled = _is_spelled(levels[k]) and len(f"{abs(levels[k]):.7g}".strip("-0")) > 2
        if spelled and "9" in f"{levels[k]:.7g}" and counts[k] >= 4 * near.max() + 2:
            found.append(levels[k])
    return found


def _is_spelled(number: float) -> bool:
    return any(pattern.fullmatch(f"{number:.7g}") for pattern in (_UNUSUAL, _POSSIBLE))


def _is_smeared(values: Floats, extreme: float, fill: float) -> bool:
    if abs(fill) <= 900:
        return False
    return bool(abs(extreme - fill) < 0.05 * min(abs(fill - np.median(values)), abs(fill)))
