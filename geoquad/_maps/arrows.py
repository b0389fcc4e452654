"""Arrows that point the right way in any projection, with a key to their length."""

import numpy as np
from matplotlib.axes import Axes

from geoquad._base.arrays import Floats
from geoquad._maps.colour_bars import Numbers
from geoquad._maps.layers import Layer
from geoquad._maps.painting import Canvas, inches_across
from geoquad._maps.style import FONT_SIZE, shown_units
from geoquad._regions.region import inside_all
from geoquad._sites.geometry import to_angles
from geoquad._sites.vectors import cartesian

_SPACING = 0.18  # Inches.
_LONGEST = 2.0  # Times the spacing. A longer arrow, which is an outlier, is left out.


def draw_arrows(canvases: list[Canvas], layer: Layer) -> None:
    """Draw evenly spaced arrows, on one scale for all the axes."""
    found = [_arrows(canvas, layer) for canvas in canvases]
    lengths = np.concatenate([np.hypot(*arrows[2:]) for arrows in found])
    if not (lengths > 0).any():
        return
    usual = float(np.percentile(lengths[lengths > 0], 95))
    for canvas, arrows in zip(canvases, found, strict=True):
        drawn = Axes.quiver(
            canvas.ax, *arrows[:, np.hypot(*arrows[2:]) <= _LONGEST * usual], pivot="middle",
            units="inches", scale=usual / _SPACING, width=0.011, headwidth=3.6, color="0.05",
            edgecolor="white", linewidth=0.2, transform=canvas.ax.transData, zorder=3,
        )  # fmt: skip
    key, numbers = float(f"{usual:.0e}"), Numbers.suiting(usual, layer.arrow_units)
    times = "× " if numbers.units.startswith("10") else ""
    text = f"{numbers.text(key)} {times}{shown_units(numbers.units)}"
    artist = canvas.ax.quiverkey(
        drawn, 1 - 0.35 / inches_across(canvas.ax), 0.03, key, text.strip(),
        labelpos="W", labelsep=0.04, zorder=4, fontproperties={"size": FONT_SIZE - 1},
    )  # fmt: skip
    artist.text.set_bbox({"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 1})


def _arrows(canvas: Canvas, layer: Layer) -> Floats:
    """Return rows of x and y on the map, and of the arrows' components on the page."""
    assert layer.arrows is not None
    ax, coarse = canvas.ax, Canvas.of(canvas.ax, max(int(inches_across(canvas.ax) / _SPACING), 4))
    sites, (east, north) = layer.arrows(coarse.sites, coarse.size)
    along = cartesian(sites, east, north)
    lengths = np.hypot(east, north)
    step = 0.01 * coarse.size * along / np.where(lengths > 0, lengths, np.nan)[:, None]

    def projected(lat: Floats, lon: Floats) -> Floats:
        return ax.projection.transform_points(ax.projection.as_geodetic(), lon, lat)[:, :2]

    places = projected(sites.lat, sites.lon)
    ahead, behind = (
        sign * (projected(*to_angles(sites.xyz + sign * step)) - places) for sign in (1, -1)
    )
    # One of the two steps may cross the map's edge.
    shift = np.where((np.hypot(*ahead.T) < np.hypot(*behind.T))[:, None], ahead, behind)
    shift[:, 1] *= 1 if ax.get_aspect() == "auto" else float(ax.get_aspect())
    arrows = np.vstack([places.T, shift.T * lengths / np.hypot(*shift.T)])
    return arrows[:, np.isfinite(arrows).all(axis=0) & inside_all(layer.regions, sites)]
