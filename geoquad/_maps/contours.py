"""Labelled contours."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator
from scipy.ndimage import maximum_filter, minimum_filter

from geoquad._base.arrays import Floats
from geoquad._maps.colour_bars import Numbers
from geoquad._maps.painting import Canvas, inches_across
from geoquad._maps.style import FONT_SIZE

# Declination is small over most of the globe, and takes every value round each pole.
_DECLINATIONS = np.array([5, 10, 15, 20, 30, 45, 60, 90, 120, 150.0])
_COLUMNS = 500
_LABEL, _APART, _REPEAT = 0.085, 0.36, 2.0  # Inches: a label's height, and gaps between labels.


def usual_levels(values: Floats, limits: tuple[float, float], cyclic: bool) -> Floats:
    """Return round levels for the values in view."""
    known = values[np.isfinite(values)]
    low, high = (known.min(), known.max()) if known.size else limits
    if cyclic and high - low > 180 and limits[1] > 25:
        return np.concatenate([-_DECLINATIONS[::-1], [0], _DECLINATIONS])
    low, high = max(low, limits[0]), min(high, limits[1])
    levels = np.asarray(MaxNLocator(14, steps=[1, 2, 5, 10]).tick_values(*sorted((low, high))))
    return np.where(np.abs(levels) < 1e-9 * (high - low), 0, levels)


def draw_contours(
    canvas: Canvas, image: Floats, levels: Floats, numbers: Numbers, cyclic: bool
) -> None:
    """Draw contours, with a heavier one at zero. A `cyclic` angle has none at its jump."""
    step = max(image.shape[1] // _COLUMNS, 1)
    x, y, values = (
        a[::step, ::step] for a in (canvas.x, canvas.y, np.where(canvas.framed, image, np.nan))
    )
    if cyclic:
        filled = np.nan_to_num(values)
        values = np.where(
            maximum_filter(filled, 3) - minimum_filter(filled, 3) > 180, np.nan, values
        )
    known = values[np.isfinite(values)]
    if not known.size or not len(levels := levels[(levels > known.min()) & (levels < known.max())]):
        return
    # The image is already projected, so cartopy has nothing to add.
    lines = Axes.contour(
        canvas.ax, x, y, values, levels, colors="0.1", linewidths=np.where(levels, 0.4, 0.9),
        linestyles="solid", transform=canvas.ax.transData, zorder=3,
    )  # fmt: skip
    lines.set_path_effects([withStroke(linewidth=1.0, foreground="white", alpha=0.35)])
    sign = "°" if numbers.units == "degrees" else ""
    places = _label_places(lines, x, y, values, inches_across(canvas.ax) / values.shape[1])
    if places:
        labels = lines.clabel(
            fmt=lambda level: numbers.text(level) + sign,
            fontsize=FONT_SIZE - 1.5,
            manual=places,
            inline_spacing=1,
        )
        for label in labels:
            label.set_path_effects([withStroke(linewidth=1.4, foreground="white", alpha=0.85)])


def _label_places(lines: Any, x: Floats, y: Floats, values: Floats, cell: float) -> list[Any]:
    """Choose label positions, the least crowded first. `cell` is a width in inches."""
    origin, size = np.array([x[0, 0], y[0, 0]]), np.array([x[0, 1] - x[0, 0], y[1, 0] - y[0, 0]])
    clear = minimum_filter(np.isfinite(values), int(0.3 / cell) | 1, mode="constant")
    slopes = np.hypot(*np.gradient(values)) / cell
    gaps = np.diff(lines.levels, prepend=-np.inf, append=np.inf)
    candidates = []
    for level, segments in enumerate(lines.allsegs):
        for points in segments:
            cells = np.round((points[::4] - origin) / size).astype(int)
            if len(points) * cell < 2 * _APART:
                continue
            room = min(gaps[level : level + 2]) / (slopes[cells[:, 1], cells[:, 0]] + 1e-300)
            fits = clear[cells[:, 1], cells[:, 0]] & (room > 0.8 * _LABEL)
            candidates += [
                (-r, level, *c, *p)
                for r, c, p in zip(room[fits], cells[fits] * cell, points[::4][fits], strict=True)
            ]
    left, places = np.array(sorted(candidates)).reshape(-1, 6), []
    while len(left):
        places.append(tuple(left[0, 4:]))
        distances = np.hypot(*(left[:, 2:4] - left[0, 2:4]).T)
        left = left[distances > np.where(left[:, 1] == left[0, 1], _REPEAT, _APART)]
    return places
