"""`plot_map`: one map."""

from collections.abc import Sequence
from typing import Literal, Unpack, overload

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, ListedColormap
from numpy.typing import ArrayLike, NDArray

from geoquad._maps.colours import check_colours, choose_colours
from geoquad._maps.layers import ScalarModel, layer_of
from geoquad._maps.painting import add_colorbar, render, show
from geoquad._maps.style import FONT_SIZE, house_style, new_figure, typed
from geoquad._maps.views import View, as_map_axes
from geoquad._models.kriged_field import KrigedField, extent_of
from geoquad._models.magnetic.differences import Difference
from geoquad._models.magnetic.model import MagneticModel, Position
from geoquad._quadrature.rule import Rule
from geoquad._sites.data import Data
from geoquad._sites.sites import Sites


def usual_projection(projection: str, extent: ArrayLike | None) -> str:
    """Return the projection to use: the default one gives way to a region's."""
    return "lonlat" if extent is not None and projection == "robinson" else projection


def usual_extent(model: object, extent: ArrayLike | None) -> ArrayLike | None:
    """Return the extent that was asked for, or else that of a kriged survey."""
    return extent_of(model) if extent is None and isinstance(model, KrigedField) else extent


Source = Data | Sites | Rule | ScalarModel | MagneticModel | Difference


class _Field(Position, total=False):
    component: str


class _Keywords(_Field, total=False):
    model: ScalarModel | None
    kind: str | None
    central_longitude: float | None
    central_latitude: float | None
    extent: ArrayLike | None
    width: str | float | None
    scale: str | None
    limits: ArrayLike | None
    cmap: str | Colormap | None
    title: str | None
    label: str | None
    colorbar: bool
    coastlines: bool


@overload
def plot_map(  # type: ignore[overload-overlap]
    source: Source,
    values: ArrayLike | None = None,
    *,
    projection: Literal["polar"],
    **keywords: Unpack[_Keywords],
) -> NDArray[np.object_]: ...
@overload
def plot_map(
    source: Source,
    values: ArrayLike | None = None,
    *,
    ax: Axes | None = None,
    projection: str = "robinson",
    **keywords: Unpack[_Keywords],
) -> Axes: ...
@overload
def plot_map(
    source: Source,
    values: ArrayLike | None = None,
    *,
    ax: Sequence[Axes] | NDArray[np.object_],
    **keywords: Unpack[_Keywords],
) -> NDArray[np.object_]: ...
def plot_map(  # type: ignore[misc]
    source: Source,
    values: ArrayLike | None = None,
    *,
    model: ScalarModel | None = None,
    kind: str | None = None,
    ax: Axes | Sequence[Axes] | NDArray[np.object_] | None = None,
    projection: str = "robinson",
    central_longitude: float | None = None,
    central_latitude: float | None = None,
    extent: ArrayLike | None = None,
    width: str | float | None = None,
    scale: str | None = None,
    limits: ArrayLike | None = None,
    cmap: str | Colormap | None = None,
    title: str | None = None,
    label: str | None = None,
    colorbar: bool = True,
    coastlines: bool = True,
    **field: Unpack[_Field],
) -> Axes | NDArray[np.object_]:
    """Draw one map, and return its axes: a pair of them for the polar views.

    Parameters
    ----------
    source, values, model
        What `read` returns, or sites and values; with a `model`, their residuals. Or a rule, for
        its weights. Or an `Expansion`, a `KrigedField` or a `MagneticModel`.
    kind
        ``"values"``, ``"coverage"`` or ``"uncertainty"``; for an `Expansion` also
        ``"standard-error"`` or ``"smoothness"``.
    ax
        Cartopy axes in any projection, or several. By default a new figure is made.
    projection, central_longitude, central_latitude
        ``"robinson"``, ``"mollweide"``, ``"lonlat"``, ``"orthographic"`` or ``"polar"``.
    extent
        West, east, south and north in degrees, for a regional longitude–latitude map. A kriged
        survey gets its own, unless you choose a centre or another projection.
    width
        ``"single"`` (89 mm), ``"medium"`` (140 mm), ``"double"`` (183 mm), or millimetres.
    scale, limits, cmap
        ``"diverging"``, ``"sequential"`` or ``"log"``; the ends of the scale; a colour map.
    title, label, colorbar, coastlines
        `label` is the colour bar's.
    **field
        For a `MagneticModel`: ``component`` (radial by default), and the keywords of its `field`.
        For a `KrigedField`: ``time``.

    Examples
    --------
    >>> import geoquad as gq
    >>> ax = gq.plot_map(gq.read_model("igrf14"), component="intensity", time=2025)
    >>> ax.figure.savefig("intensity.png")
    """
    if projection in ("robinson", "lonlat") and central_longitude is None:
        extent = usual_extent(model or source, extent)
    view = View.of(
        usual_projection(projection, extent), central_longitude, central_latitude, extent
    )
    check_colours(scale, limits, cmap)
    layer = layer_of(source, values, model, kind, dict(field))
    title = layer.title if title is None else typed(title)
    with house_style():
        if ax is None:
            tall = view.aspect > 0.8
            figure = new_figure(
                width or ("single" if tall else "double"),
                0.9 * min(view.aspect, 2),
                0.62 * colorbar + 0.2 * bool(title) + 0.1,
            )
        axes = view.add_axes(figure) if ax is None else as_map_axes(ax)
        images = [render(one, layer) for one in axes]
        cmap = cmap or (layer.cmap and ListedColormap(layer.cmap))
        colours = choose_colours(
            np.concatenate([image.ravel() for image in images]),
            scale or layer.scale,
            layer.limits if limits is None else limits,
            cmap,
        )
        artist = show(axes, images, colours, coastlines)
        if title and len(axes) > 1 and ax is None:
            figure.suptitle(title, fontsize=FONT_SIZE + 1)
        elif title:
            axes[0].set_title(title)
        if colorbar:
            bar = add_colorbar(
                artist,
                axes,
                colours,
                layer.label if label is None else typed(label),
                location="bottom",
                shrink=0.6 if axes[0].figure.get_figwidth() > 5 else 0.85,
                aspect=32,
                pad=0.03,
            )
            if layer.ticks:
                bar.set_ticks(list(layer.ticks), labels=list(layer.ticks.values()))
    return axes[0] if len(axes) == 1 else np.array(axes)
