"""Detecting angles that wrap around, for which weighted means are wrong."""

import re

import numpy as np
from scipy.spatial import KDTree

from geoquad._base.arrays import Floats
from geoquad._base.errors import warn
from geoquad._sites.sites import Sites

_WORDS = re.compile(
    r"direction|azimuth|bearing|heading|course|strike|aspect|phase|declination"
    r"|(wind|wave|current|curr?|w|m|mw|vm|vp)?dir|drct|m?wd|dd|vmdr|cog"
)
_UNITS = re.compile(r"(?i)|°.{0,4}|(angular.|arc)?deg(rees?)?(.?(t|true|north|n|east|cw))?|rad\w*")
_SAMPLE = 20_000
_FEWEST_JUMPS = 5


def warn_of_bearings(
    sites: Sites, values: Floats, name: str, about: str, units: str, ends: tuple[float, float]
) -> None:
    """Warn of angles on both sides of their jump. `about` is all that describes them."""
    if not _UNITS.fullmatch(units) or "°C" in units or "°F" in units:
        return
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", about).lower())
    described = any(map(_WORDS.fullmatch, words)) and not {"spread", "spreading"} & set(words)
    low, high = ends
    if described and high - low > np.pi:
        turn = _turn(float(np.nanquantile(np.abs(values), 0.8)), units)
        angles = values[(values >= -turn / 2) & (values <= turn)]  # Without faults and fills.
        wraps = 2 * len(angles) > np.isfinite(values).sum() and np.ptp(angles) > turn / 2
    else:
        turn = _turn(max(-low, high), units)
        within = high <= 1.001 * turn if low >= 0 else max(-low, high) <= 0.501 * turn
        wraps = within and high - low > 0.9 * turn and _jump(sites, values, turn)
    if wraps:
        warn(
            f"{name} seems to be an angle, such as a bearing, that wraps around. Fits, "
            "kriging and means of it are wrong at the wrap. Use its sine and cosine instead; for "
            "a wind or a current, fit the east and north components with fit_vectors (--vector)."
        )


def _turn(size: float, units: str) -> float:
    """Return the period, in degrees or radians, of angles of a given magnitude."""
    return 2 * np.pi if size < 6.3 and not re.match("(?i)deg|°", units) else 360


def _jump(sites: Sites, values: Floats, turn: float) -> bool:
    """Tell whether neighbours differ by nearly a turn more often than by about half of one."""
    rows = np.arange(0, len(values), 1 + len(values) // _SAMPLE)
    if len(rows := rows[np.isfinite(values[rows])]) < 2 * _FEWEST_JUMPS:
        return False
    xyz = sites[rows].xyz + 1e-13 * np.random.default_rng(0).random((len(rows), 1))
    near = KDTree(xyz).query(xyz, 4)[1][:, 1:]
    steps = np.abs(values[rows][near] - values[rows, None]) / turn
    whole, half = np.count_nonzero(steps > 0.8), np.count_nonzero(np.abs(steps - 0.5) < 0.2)
    return bool(whole >= _FEWEST_JUMPS and whole > half and len(np.unique(values[rows])) > 8)
