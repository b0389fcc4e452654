"""Perceptually uniform colour scales, with limits that ignore spikes."""

from dataclasses import dataclass, replace
from typing import Any

import cmcrameri.cm
import matplotlib as mpl
import numpy as np
from matplotlib.colors import Colormap, ListedColormap, LogNorm, Normalize

from geoquad._base.arrays import Floats
from geoquad._base.checks import as_choice, as_finite
from geoquad._base.errors import GeoquadError

BLANK = "0.78"
"""The colour for no data: a grey that is in none of the scales."""

SCALES = ("diverging", "sequential", "log")
_LEVELS = 249  # With the blank, few enough for a PDF to store one byte a pixel.


@dataclass(frozen=True)
class Colours:
    """A colour map, its limits, and at which ends values exceed them."""

    cmap: Colormap
    norm: Normalize
    extend: str

    @property
    def limits(self) -> tuple[float, float]:
        """The ends of the scale."""
        return float(self.norm.vmin or 0), float(self.norm.vmax or 0)

    def paler(self) -> "Colours":
        """Leave out the darkest colours, on which lines would be lost."""
        table = self.cmap(np.arange(_LEVELS))
        light = np.flatnonzero(np.einsum("ij,j", table[:, :3], [0.3, 0.59, 0.11]) > 0.33)
        first, last = light[0], light[-1]
        if first and last < _LEVELS - 1:  # A diverging scale keeps its centre.
            last = _LEVELS - 1 - (first := max(first, _LEVELS - 1 - last))
        return replace(self, cmap=ListedColormap(table[first : last + 1]))


def choose_colours(
    values: Floats, scale: str | None, limits: Any = None, cmap: Any = None
) -> Colours:
    """Fit a scale to the values: by default diverging if they have both signs, else sequential."""
    known = values[np.isfinite(values) & ((values > 0) | (scale != "log"))]
    known = known if known.size else np.ones(1)
    low, high = _robust_range(known)
    signed = min(-low, high) > 0.15 * max(-low, high)
    scale = as_choice(scale or ("diverging" if signed else "sequential"), "scale", SCALES)
    if limits is not None:
        low, high = _as_limits(limits, scale)
    elif scale == "log":
        # An error passes through zero, so its smallest values would waste most of the scale.
        low, high = np.percentile(known, [10, 99.9])
        low = np.clip(low, high / 1e10, high / 2)
    elif scale == "diverging":
        low, high = -max(-low, high), max(-low, high)
    default = {"diverging": cmcrameri.cm.vik, "sequential": "viridis", "log": "magma_r"}[scale]
    colours = _as_colormap(default if cmap is None else cmap)
    extend = ("neither", "min", "max", "both")[int(known.min() < low) + 2 * int(known.max() > high)]
    norm = LogNorm(low, high) if scale == "log" else Normalize(low, high)
    return Colours(ListedColormap(colours(np.linspace(0, 1, _LEVELS))), norm, extend)


def check_colours(scale: str | None, limits: Any, cmap: Any) -> None:
    """Check the user's choices before anything is computed."""
    if scale is not None:
        as_choice(scale, "scale", SCALES)
    if limits is not None:
        _as_limits(limits, scale or "")
    if cmap is not None:
        _as_colormap(cmap)


def _as_colormap(cmap: Any) -> Colormap:
    try:
        return mpl.colormaps.get_cmap(cmap)
    except (ValueError, TypeError):
        raise GeoquadError(
            f"Unknown colour map {cmap!r}. Use one of Matplotlib's, such as viridis."
        ) from None


def _robust_range(values: Floats) -> tuple[float, float]:
    """Clip 0.5% from each end, and more if the tail lies far beyond the bulk of the values."""
    low, lower, upper, high = np.percentile(
        values[:: 1 + len(values) // 500_000], [0.5, 5, 95, 99.5]
    )
    if (bulk := upper - lower) > 1e-3 * (high - low) or bulk > 1e-9 * max(-lower, upper):
        low, high = max(low, lower - 0.75 * bulk), min(high, upper + 0.75 * bulk)
    if high - low <= 1e-11 * max(-low, high):  # A constant field, but for rounding.
        low, high = low - (0.05 * abs(low) or 1), high + (0.05 * abs(high) or 1)
    return float(low), float(high)


def _as_limits(limits: Any, scale: str) -> tuple[float, float]:
    pair = as_finite(limits, "limits")
    if pair.shape != (2,) or pair[0] >= pair[1] or (scale == "log" and pair[0] <= 0):
        raise GeoquadError(
            "limits must be a low and a higher number, both above zero on a log scale."
        )
    return float(pair[0]), float(pair[1])
