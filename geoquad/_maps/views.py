"""Map axes: projections, extents and graticules."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import cartopy.crs as ccrs
import numpy as np
from cartopy.mpl.geoaxes import GeoAxes
from matplotlib.figure import Figure
from matplotlib.path import Path as Boundary
from matplotlib.ticker import MaxNLocator

from geoquad._base.arrays import Mask
from geoquad._base.checks import as_choice, as_number
from geoquad._base.errors import GeoquadError, warn_unused
from geoquad._maps.style import FONT_SIZE
from geoquad._regions.outline import Outline
from geoquad._sites.extents import (
    Extent,
    as_extent,
    extent_around,
    middle_longitude,
    without_strays,
)
from geoquad._sites.sites import Sites

PROJECTIONS = ("lonlat", "robinson", "mollweide", "orthographic", "polar")
_SPHERE = ccrs.Globe(ellipse=None, semimajor_axis=6_371_200, semiminor_axis=6_371_200)
_MAX_LEFT_OUT = 0.08  # The share of a footprint that a regional map may leave out.
_POLAR_EDGE, _MOST_STRETCHED = 50.0, 70.0
_GRATICULE = {"color": "0.25", "alpha": 0.35, "linewidth": 0.3}


@dataclass(frozen=True)
class View:
    """What part of the sphere a map shows, and how."""

    projection: str
    longitude: float
    latitude: float
    extent: tuple[float, float, float, float] | None
    poles: tuple[int, ...] = (1, -1)
    """For the polar views, the hemispheres."""
    whole: bool = True
    """False if the view leaves out a few outlying sites."""

    @classmethod
    def chosen(
        cls,
        projection: str | None,
        centre: tuple[float | None, float | None],
        extent: Any,
        usual: str,
        footprint: Callable[[], Sites | None] = lambda: None,
    ) -> "View":
        """Follow the user's choices. If there are none, frame the `footprint` of what is shown."""
        if extent is not None and centre[0] is not None:
            warn_unused("central_longitude", "the extent sets the middle of the map")
        if centre[1] is not None and projection != "orthographic":
            warn_unused("central_latitude", 'it is for projection="orthographic"')
        if extent is not None and projection in (None, "robinson"):
            if projection:
                warn_unused('projection="robinson"', "an extent gives a longitude-latitude map")
            projection = "lonlat"
        if (
            projection is None
            and extent is None
            and centre == (None, None)
            and (places := footprint())
        ):
            lat, lon = without_strays(places.lat, places.lon, _MAX_LEFT_OUT)
            box = extent_around(lat, lon)
            hemisphere = int(np.sign(lat[0]))
            whole = len(lat) == len(places)
            if (hemisphere * lat).min() >= _POLAR_EDGE and (not box or box[1] - box[0] > 100):
                return cls("polar", 0.0, 0.0, None, (hemisphere,), whole)
            if box:
                return replace(cls._checked("lonlat", None, None, box), whole=whole)
            centre = middle_longitude(places.lon), None
        return cls._checked(usual if projection is None else projection, *centre, extent)

    @classmethod
    def _checked(
        cls, projection: str, longitude: float | None, latitude: float | None, extent: Any
    ) -> "View":
        box = None
        if extent is not None:
            box = as_extent(extent)
            if projection != "lonlat":
                raise GeoquadError(
                    'An extent needs projection="lonlat" (--projection lonlat). Give that, or no '
                    "extent."
                )
            longitude = (box[0] + box[1]) / 2
        longitude = 0.0 if longitude is None else as_number(longitude, "central_longitude")
        latitude = 20.0 if latitude is None else as_number(latitude, "central_latitude", -90, 90)
        return cls(
            as_choice(projection, "projection", PROJECTIONS),
            (longitude + 180) % 360 - 180,
            latitude,
            box,
        )

    @property
    def aspect(self) -> float:
        """Height over width."""
        if self.extent:
            west, east, south, north = self.extent
            return self._stretch * (north - south) / (east - west)
        if self.projection == "polar":
            return 0.96 / len(self.poles)
        return 1.0 if self.projection == "orthographic" else 0.5

    @property
    def _stretch(self) -> float:
        """The ratio of a degree's height to its width, for true shapes at the middle latitude."""
        west, east, south, north = self.extent or (-180, 180, -90, 90)
        middle = min(abs(south + north) / 2, _MOST_STRETCHED)
        return 1.0 if east - west > 180 else float(1 / np.cos(np.radians(middle)))

    @property
    def panels(self) -> int:
        """How many axes make one map."""
        return len(self.poles) if self.projection == "polar" else 1

    def footnote(self, blank: bool) -> str:
        """Return the footnotes of a map, which may be `blank` in places."""
        return " ".join(
            (["Some outlying data lie outside the map."] if not self.whole else [])
            + (["Grey: no data."] if blank else [])
        )

    def shows(self, sites: Sites) -> Mask:
        """Tell which sites are in view."""
        if self.extent:
            return Outline.of_box(self.extent).holds(sites)
        if self.projection == "polar":
            return np.any([pole * sites.lat >= _POLAR_EDGE for pole in self.poles], axis=0)
        if self.projection == "orthographic":
            return (
                np.einsum("ij,j", sites.xyz, Sites(lat=self.latitude, lon=self.longitude).xyz[0])
                > 0
            )
        return np.ones(len(sites), bool)

    def add_axes(
        self, figure: Figure, shape: tuple[int, int] = (1, 1), place: int = 0
    ) -> list[GeoAxes]:
        """Add the axes of one map, at a place among rows and columns of maps."""
        centre = {"central_longitude": self.longitude, "globe": _SPHERE}
        projections = {
            "lonlat": lambda: [ccrs.PlateCarree(**centre)],
            "robinson": lambda: [ccrs.Robinson(**centre)],
            "mollweide": lambda: [ccrs.Mollweide(**centre)],
            "orthographic": lambda: [ccrs.Orthographic(central_latitude=self.latitude, **centre)],
            "polar": lambda: [
                (ccrs.NorthPolarStereo if pole > 0 else ccrs.SouthPolarStereo)(**centre)
                for pole in self.poles
            ],
        }[self.projection]()
        if not figure.axes:
            grid = figure.add_gridspec(shape[0], shape[1] * self.panels)
        else:
            grid = figure.axes[0].get_gridspec()  # type: ignore[assignment]
        axes = [
            figure.add_subplot(grid[place * self.panels + k], projection=crs)
            for k, crs in enumerate(projections)
        ]
        for ax, hemisphere in zip(axes, self.poles, strict=False):
            ax.set_global()
            if self.projection == "polar":
                _frame_pole(ax, hemisphere)
            elif self.projection == "lonlat":
                self._frame_box(ax)
            else:
                self._frame_globe(ax)
        return axes

    def _frame_box(self, ax: GeoAxes) -> None:
        west, east, south, north = self.extent or (-180, 180, -90, 90)
        half, degree = (east - west) / 2, ax.projection.x_limits[1] / 180
        ax.set(xlim=(-half * degree, half * degree), ylim=(south * degree, north * degree))
        ax.set_aspect(self._stretch)
        inches = ax.get_position().width * ax.figure.get_figwidth()
        label = 0.36 + 0.07 * max(np.ceil(np.log10(15 / half)), 0)  # With its decimals, in inches.
        across = int(np.clip(inches / label, 2, 6))
        down = int(np.clip(inches * self.aspect / 0.22, 2, 6))
        for axis, centre, (low, high), count, sides in (
            (ax.xaxis, self.longitude, (-half, half), across, "EW"),
            (ax.yaxis, 0.0, (south, north), down, "NS"),
        ):
            ticks = np.asarray(
                MaxNLocator(count, steps=[1, 1.5, 2, 3, 5, 6, 10]).tick_values(
                    centre + low, centre + high
                )
            )
            if high - low == 360:
                ticks = np.arange(-360.0, 361, 60 if count > 4 else 90)
            elif high - low == 180 and sides == "NS":
                ticks = np.arange(-90.0, 91, 30 if count > 4 else 45)
            ticks = ticks[(ticks >= centre + low - 1e-9) & (ticks <= centre + high + 1e-9)]
            axis.set_visible(True)
            axis.set_ticks((ticks - centre) * degree, [_angle(t, sides) for t in ticks])
            axis.set_tick_params(labelsize=FONT_SIZE - 0.5)

    def _frame_globe(self, ax: GeoAxes) -> None:
        _graticule(
            ax,
            np.arange(-180, 180, 30 if self.projection == "orthographic" else 60),
            np.arange(-60, 61, 30),
        )
        if self.projection == "orthographic":
            return
        globe = ax.projection.as_geodetic()
        for lat in range(-60, 61, 30):
            x, y = ax.projection.transform_point(self.longitude - 179.999, lat, globe)
            _label(
                ax,
                _angle(lat, "NS"),
                (x, y),
                (-3 - abs(lat) / 20, lat / 25),
                ha="right",
                va="center",
            )
        if self.projection == "robinson":
            for lon in range(-180, 180, 120 if ax.figure.get_figwidth() < 5 else 60):
                x, y = ax.projection.transform_point(lon, -90, globe)
                _label(ax, _angle(lon, "EW"), (x, y), (0, -3), ha="center", va="top")


def _frame_pole(ax: GeoAxes, hemisphere: int) -> None:
    globe = ax.projection.as_geodetic()
    reach = np.hypot(*ax.projection.transform_point(0, hemisphere * _POLAR_EDGE, globe))
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach))
    turn = np.linspace(0, 2 * np.pi, 361)  # Cartopy would draw a true circle's control points.
    circle = Boundary(0.5 + 0.5 * np.column_stack([np.cos(turn), np.sin(turn)]), closed=True)
    ax.set_boundary(circle, transform=ax.transAxes)
    _graticule(ax, np.arange(-180, 180, 45), hemisphere * np.arange(60, 90, 10))
    for lon in range(-135, 180, 90):
        x, y = ax.projection.transform_point(lon, hemisphere * _POLAR_EDGE, globe)
        across = "left" if x > 0.2 * reach else "right" if x < -0.2 * reach else "center"
        up = "bottom" if y > 0.2 * reach else "top" if y < -0.2 * reach else "center"
        _label(ax, _angle(lon, "EW"), (x, y), (2 * x / reach, 2 * y / reach), ha=across, va=up)
    for lat in (60, 80):
        place = ax.projection.transform_point(180, hemisphere * lat, globe)
        box = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.6}
        _label(
            ax, _angle(hemisphere * lat, "NS"), place, (0, 0), ha="center", va="center", bbox=box
        )


def _graticule(ax: GeoAxes, meridians: Any, parallels: Any) -> None:
    ax.gridlines(
        ccrs.PlateCarree(globe=ax.projection.globe), xlocs=meridians, ylocs=parallels, **_GRATICULE
    )


def _label(ax: GeoAxes, text: str, place: Any, offset: tuple[float, float], **options: Any) -> None:
    ax.annotate(
        text,
        place,
        offset,
        textcoords="offset points",
        fontsize=FONT_SIZE - 1,
        annotation_clip=False,
        **options,
    )


def _angle(degrees: float, sides: str) -> str:
    wrapped = round((degrees + 180) % 360 - 180, 6)
    return f"{abs(wrapped):.9g}°" + ("" if wrapped in (0, -180) else sides[int(wrapped < 0)])


def as_map_axes(ax: Any, extent: Any = None) -> list[GeoAxes]:
    """Check the user's own axes, one or several, and have them show an extent if there is one."""
    axes = list(np.ravel(ax))
    if not axes or not all(isinstance(one, GeoAxes) for one in axes):
        raise GeoquadError(
            "ax must be cartopy axes, such as figure.add_subplot(projection=ccrs.Robinson())."
        )
    for one in axes:
        one.autoscale_view()  # In cartopy 0.24, new axes have no limits until they are drawn.
        if extent is not None:
            _show(one, as_extent(extent))
    return axes


def _show(ax: GeoAxes, extent: Extent) -> None:
    """Set the limits that hold a box. Where the projection's seam cuts it, they span the map."""
    lon, lat = np.meshgrid(np.linspace(*extent[:2], 181), np.linspace(*extent[2:], 91))
    lon[:, [0, -1]] += [1e-9, -1e-9]  # An edge on the seam stays on the box's side.
    x, y, _ = ax.projection.transform_points(
        ax.projection.as_geodetic(), lon.ravel(), lat.ravel()
    ).T
    if not (seen := np.isfinite(x + y)).any():
        raise GeoquadError(
            "The extent lies outside the projection of ax. Choose another for either."
        )
    x, y = np.clip(x[seen], *ax.projection.x_limits), np.clip(y[seen], *ax.projection.y_limits)
    ax.set(xlim=(x.min(), x.max()), ylim=(y.min(), y.max()))
