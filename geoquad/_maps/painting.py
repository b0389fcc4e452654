"""Putting a layer on axes.

A layer is evaluated at the centre of each pixel of the projected map. So it is one raster in any
projection and any file format, with no seam and no interpolation across a gap.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from cartopy.mpl.geoaxes import GeoAxes
from matplotlib.colors import ListedColormap
from scipy.ndimage import binary_closing, binary_dilation

from geoquad._base.arrays import Floats, Mask
from geoquad._base.bodies import is_elsewhere
from geoquad._maps.coasts import draw_coasts
from geoquad._maps.colours import BLANK, Colours
from geoquad._maps.layers import Layer
from geoquad._maps.style import DPI
from geoquad._sites.sites import Sites

_MOST_PIXELS = 1_500_000
_RIM, _MOST_RIM = "0.3", 0.1  # Its colour, and the share of a map beyond which it would darken it.


@dataclass(frozen=True, eq=False)
class Canvas:
    """Pixels of map axes. `sites` are those `on_globe`, and `size` their width in radians."""

    ax: GeoAxes
    x: Floats
    y: Floats
    on_globe: Mask
    sites: Sites
    size: float

    @classmethod
    def of(cls, ax: GeoAxes, columns: int | None = None) -> "Canvas":
        """Make square pixels: a given number across, or by default enough for print."""
        (left, right), (bottom, top), stretch = ax.get_xlim(), ax.get_ylim(), ax.get_aspect()
        shape = abs((top - bottom) / (right - left)) * (1 if stretch == "auto" else float(stretch))
        columns = columns or max(
            int(min(1.1 * inches_across(ax) * DPI, np.sqrt(_MOST_PIXELS / shape))), 200
        )
        x, y = np.meshgrid(
            np.linspace(left, right, 2 * columns + 1)[1::2],
            np.linspace(bottom, top, 2 * max(round(columns * shape), 2) + 1)[1::2],
        )
        lon, lat, _ = np.moveaxis(
            ax.projection.as_geodetic().transform_points(ax.projection, x, y), -1, 0
        )
        on_globe = np.isfinite(lon) & (np.abs(lat) <= 90)
        sites = Sites(lat=lat[on_globe], lon=lon[on_globe])
        middle = sites[max(len(sites) // 2 - 50, 0) :][:100].xyz
        size = float(np.median(np.linalg.norm(np.diff(middle, axis=0), axis=1)))
        return cls(ax, x, y, on_globe, sites, size)

    @property
    def framed(self) -> Mask:
        """Which pixels lie on the globe and inside the axes' frame, which may be round."""
        outline = self.ax.patch.get_path().transformed(
            self.ax.patch.get_transform() - self.ax.transData
        )
        if len(outline) < 50 or not self.on_globe.all():
            return self.on_globe
        step = 1 + self.x.shape[1] // 200
        x, y = self.x[::step, ::step], self.y[::step, ::step]
        inside = outline.contains_points(np.column_stack([x.ravel(), y.ravel()])).reshape(x.shape)
        return inside.repeat(step, 0).repeat(step, 1)[: len(self.x), : self.x.shape[1]]

    def render(self, layer: Layer) -> Floats:
        """Evaluate a layer on the pixels, with NaN off the globe."""
        image = np.full(self.x.shape, np.nan)
        image[self.on_globe] = layer.paint(self.sites, self.size)
        return image

    def show(self, image: Floats, layer: Layer, colours: Colours, coastlines: bool | None) -> Any:
        """Draw an image, and return its artist."""
        ax = self.ax
        options = {
            "origin": "lower",
            "extent": (*ax.get_xlim(), *ax.get_ylim()),
            "interpolation": "none",
            "aspect": ax.get_aspect(),
        }
        artist = ax.imshow(image, cmap=colours.cmap, norm=colours.norm, **options)
        ax.set_facecolor(BLANK)
        if layer.scattered:  # A dark rim sets off the pale dots from the grey.
            painted = np.isfinite(image)
            rim = (
                binary_dilation(painted)
                & ~binary_closing(painted, np.ones((5, 5)))
                & ~painted
                & self.on_globe
            )
            if 0 < rim.mean() < _MOST_RIM:
                ax.imshow(np.where(rim, 0.0, np.nan), cmap=ListedColormap([_RIM]), **options)
        if not is_elsewhere(layer.body) if coastlines is None else coastlines:
            draw_coasts(ax, self.sites, self.size, layer.axes)
        return artist


def inches_across(ax: GeoAxes) -> float:
    """Return the width that axes have before the figure is laid out."""
    return float(ax.get_position(original=True).width * ax.figure.bbox.width / ax.figure.dpi)


def in_view(canvases: list[Canvas], images: list[Floats]) -> Floats:
    """Return the values that are seen."""
    return np.concatenate([image[one.framed] for one, image in zip(canvases, images, strict=True)])
