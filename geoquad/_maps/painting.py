"""Putting a layer on axes.

A layer is evaluated at the centre of each pixel of the projected map. So it is one raster in any
projection and any file format, with no seam and no interpolation across a hole.
"""

from typing import Any

import numpy as np
from cartopy.mpl.geoaxes import GeoAxes
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from geoquad._base.arrays import Floats
from geoquad._maps.colours import Colours
from geoquad._maps.layers import Layer
from geoquad._maps.style import DPI, FONT_SIZE
from geoquad._maps.views import decorate
from geoquad._sites.sites import Sites

_MOST_PIXELS = 1_500_000


def render(ax: GeoAxes, layer: Layer) -> Floats:
    """Evaluate a layer on the axes' pixels, with NaN off the globe."""
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    shape = (top - bottom) / (right - left)
    inches = ax.get_position(original=True).width * ax.figure.bbox.width / ax.figure.dpi
    columns = max(int(min(1.1 * inches * DPI, np.sqrt(_MOST_PIXELS / abs(shape)))), 200)
    rows = max(int(columns * abs(shape)), 2)
    x, y = np.meshgrid(
        np.linspace(left, right, 2 * columns + 1)[1::2],
        np.linspace(bottom, top, 2 * rows + 1)[1::2],
    )
    lon, lat, _ = np.moveaxis(
        ax.projection.as_geodetic().transform_points(ax.projection, x, y), -1, 0
    )
    on_globe = np.isfinite(lon) & (np.abs(lat) <= 90)
    pixels, image = Sites(lat=lat[on_globe], lon=lon[on_globe]), np.full(x.shape, np.nan)
    middle = pixels[len(pixels) // 2 :][:100].xyz
    image[on_globe] = layer.paint(
        pixels, float(np.median(np.linalg.norm(np.diff(middle, axis=0), axis=1)))
    )
    return image


def show(axes: list[GeoAxes], images: list[Floats], colours: Colours, coastlines: bool) -> Any:
    """Draw each image on its axes, and return the last one's artist."""
    for ax, image in zip(axes, images, strict=True):
        extent = (*ax.get_xlim(), *ax.get_ylim())
        artist = ax.imshow(
            image,
            cmap=colours.cmap,
            norm=colours.norm,
            origin="lower",
            extent=extent,
            interpolation="none",
        )
        decorate(ax, coastlines)
    return artist


def add_colorbar(
    artist: Any, axes: list[GeoAxes], colours: Colours, label: str, **placement: Any
) -> Any:
    """Add a colour bar, with plain numbers if it is logarithmic and short."""
    bar = axes[0].figure.colorbar(artist, ax=axes, extend=colours.extend, **placement)
    bar.set_label(label)
    bar.ax.tick_params(labelsize=FONT_SIZE - 0.5)
    along = bar.ax.xaxis if bar.orientation == "horizontal" else bar.ax.yaxis
    if along.get_scale() == "log" and artist.norm.vmax < 300 * artist.norm.vmin:
        bar.set_ticks(
            LogLocator(
                subs=(1, 2, 5) if artist.norm.vmax > 5 * artist.norm.vmin else (1, 1.5, 2, 3, 5, 7)
            )
        )
        along.set_major_formatter(StrMethodFormatter("{x:g}"))
        along.set_minor_formatter(NullFormatter())
    return bar
