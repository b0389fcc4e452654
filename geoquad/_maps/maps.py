"""`plot_map`: one map."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, Unpack, overload

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, ListedColormap
from numpy.typing import ArrayLike, NDArray

from geoquad._base.checks import as_finite
from geoquad._base.errors import GeoquadError, warn, warn_unused
from geoquad._base.signatures import plain_signature
from geoquad._files.regions import as_region
from geoquad._maps.arrows import draw_arrows
from geoquad._maps.colour_bars import Numbers, add_colour_bar, numbers_of
from geoquad._maps.colours import check_colours, choose_colours
from geoquad._maps.contours import draw_contours, usual_levels
from geoquad._maps.data_layers import grid_errors, rule_layer, shown, vector_layer
from geoquad._maps.layers import Layer
from geoquad._maps.model_layers import as_scalar_model, model_layer
from geoquad._maps.painting import Canvas, in_view
from geoquad._maps.style import (
    FONT_SIZE,
    add_footnote,
    fitted_title,
    house_style,
    new_figure,
    typed,
)
from geoquad._maps.views import View, as_map_axes
from geoquad._models.base import Model, RegionLike
from geoquad._models.grid import Grid
from geoquad._models.magnetic.elements import Position
from geoquad._quadrature.rule import Rule
from geoquad._sites.data import Data
from geoquad._sites.sites import Sites
from geoquad._sites.vectors import Vectors

if TYPE_CHECKING:
    import xarray

Source: TypeAlias = "Data | Sites | Grid | xarray.DataArray | Rule | Model"


class _Field(Position, total=False):
    component: str
    ellipsoid: object
    covariates: Mapping[str, Any]


class _Keywords(_Field, total=False):
    model: Model | None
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
    coastlines: bool | None
    region: RegionLike | None
    contours: bool | ArrayLike | None
    arrows: bool


@overload
def plot_map(  # type: ignore[overload-overlap]
    source: Source,
    values: ArrayLike | Vectors | None = None,
    *,
    projection: Literal["polar"],
    **keywords: Unpack[_Keywords],
) -> NDArray[np.object_]: ...
@overload
def plot_map(
    source: Source,
    values: ArrayLike | Vectors | None = None,
    *,
    ax: Axes | None = None,
    projection: str | None = None,
    **keywords: Unpack[_Keywords],
) -> Axes: ...
@overload
def plot_map(
    source: Source,
    values: ArrayLike | Vectors | None = None,
    *,
    ax: Sequence[Axes] | NDArray[np.object_],
    **keywords: Unpack[_Keywords],
) -> NDArray[np.object_]: ...
def plot_map(  # type: ignore[misc]
    source: Source,
    values: ArrayLike | Vectors | None = None,
    *,
    model: Model | None = None,
    kind: str | None = None,
    ax: Axes | Sequence[Axes] | NDArray[np.object_] | None = None,
    projection: str | None = None,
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
    coastlines: bool | None = None,
    region: RegionLike | None = None,
    contours: bool | ArrayLike | None = None,
    arrows: bool = False,
    **field: Unpack[_Field],
) -> Axes | NDArray[np.object_]:
    """Draw one map, and return its axes: a pair of them for the polar views.

    Parameters
    ----------
    source, values, model
        What `read` returns, or sites and values; with a `model`, their residuals. A `Grid` or a
        ``DataArray`` serves too, and so do sites and `Vectors`. Or a rule, for its weights. Or any
        `Model`.
    kind
        ``"values"``, ``"coverage"`` or ``"uncertainty"``; for an `Expansion` also
        ``"standard-error"`` or ``"smoothness"``.
    ax
        Cartopy axes in any projection, or several. By default a new figure is made.
    projection, central_longitude, central_latitude
        ``"robinson"``, ``"mollweide"``, ``"lonlat"``, ``"orthographic"`` or ``"polar"``. If
        you choose no view, regional data get a regional map, and global data Robinson's projection.
    extent
        West, east, south and north in degrees, for a regional longitude–latitude map; or the part
        that `ax` is to show.
    width
        ``"single"`` (89 mm), ``"medium"`` (140 mm), ``"double"`` (183 mm), or millimetres.
    scale, limits, cmap
        ``"diverging"``, ``"sequential"`` or ``"log"``; the ends of the scale; a colour map.
    title, label, colorbar, coastlines
        `label` is the colour bar's. Coastlines are drawn by default, except on other bodies.
    region
        Leave the map blank outside this region, given as in `Expansion.masked`.
    contours
        Whether to draw labelled contours, or their levels. Declination and inclination have them
        by default.
    arrows
        Draw a magnetic model's horizontal field, an `Expansion`'s gradient, or the horizontal
        part of vector data.
    **field
        For a `MagneticModel`: ``component`` (radial by default), and the keywords of its `field`.
        For a `KrigedField`: ``time``, and ``covariates`` to sample.
        For a `PotentialField`: ``component`` and ``altitude``.
        For a `GravityModel`: ``component`` (geoid by default), and
        the keywords of that method. For a `VectorExpansion`: ``component``, which may be speed,
        east, north, vorticity, divergence, streamfunction or potential; by default, arrows over
        the speed.

    Examples
    --------
    >>> import geoquad as gq
    >>> ax = gq.plot_map(gq.read_model("igrf14"), component="intensity", time=2025)
    >>> ax.figure.savefig("intensity.png")
    """
    check_colours(scale, limits, cmap)
    layer = _layer_of(source, values, model, kind, arrows, dict(field))
    layer = layer.within([] if region is None else [as_region(region)])
    arrows = arrows or layer.arrows_shown or isinstance(values, Vectors)
    if arrows and not layer.arrows:
        raise GeoquadError("This map has no vectors to draw as arrows. Leave arrows out.")
    contours = layer.contours if contours is None else contours
    levels = (
        None
        if isinstance(contours, bool | np.bool_)
        else np.unique(as_finite(contours, "contours"))
    )
    contours = levels is not None or bool(contours)
    if contours and layer.stepped and not layer.between:
        raise GeoquadError(
            "Contours need a model or a regular grid. Fit or krige these data first."
        )
    if label and not colorbar:
        warn_unused("label", "there is no colour bar")
    with house_style():
        if ax is None:
            centre = central_longitude, central_latitude
            view = View.chosen(projection, centre, extent, "robinson", layer.footprint)
            figure = new_figure(
                width
                or ("double" if view.aspect < 0.6 else "medium" if view.aspect < 1 else "single"),
                0.9 * min(view.aspect, 2),
                0.62 * colorbar + 0.2 * bool(layer.title if title is None else title) + 0.1,
            )
            axes = view.add_axes(figure)
        else:
            layout = {
                "projection": projection,
                "central_longitude": central_longitude,
                "central_latitude": central_latitude,
                "width": width,
            }
            for option in (key for key, value in layout.items() if value is not None):
                warn_unused(option, "ax has its own projection and size")
            axes = as_map_axes(ax, extent)
        canvases = [Canvas.of(one) for one in axes]
        images = [canvas.render(layer) for canvas in canvases]
        seen, cmap = in_view(canvases, images), cmap or (layer.cmap and ListedColormap(layer.cmap))
        if not np.isfinite(seen).any():
            warn("All of the map is blank. Check the view, the region and the model's masks.")
        colours = choose_colours(
            seen, scale or layer.scale, layer.limits if limits is None else limits, cmap
        )
        colours = colours.paler() if (contours or arrows) and not cmap else colours
        numbers = (
            numbers_of(colours, layer.units)
            if colorbar and label is None
            else Numbers(1, layer.units)
        )
        for canvas, image in zip(canvases, images, strict=True):
            artist = canvas.show(image, layer, colours, coastlines)
            if contours:
                if layer.between:
                    image = canvas.render(replace(layer, paint=layer.between)) + 0 * image
                own = usual_levels(image[canvas.framed], colours.limits, layer.cyclic)
                draw_contours(
                    canvas, image, own if levels is None else levels, numbers, layer.cyclic
                )
        if arrows:
            draw_arrows(canvases, layer)
        title = fitted_title(layer.title, axes) if title is None else typed(title)
        if title and len(axes) > 1 and ax is None:
            figure.suptitle(title, fontsize=FONT_SIZE + 1)
        elif title:
            axes[0].set_title(title)
        if colorbar:
            add_colour_bar(artist, axes, colours, layer, below=True, label=label and typed(label))
        if ax is None:
            add_footnote(figure, view.footnote(bool(np.isnan(seen).mean() > 0.002)))
    return axes[0] if len(axes) == 1 else np.array(axes)


plain_signature(plot_map)


def _layer_of(
    source: Any, values: Any, model: Any, kind: str | None, arrows: bool, field: dict[str, Any]
) -> Layer:
    measured = not isinstance(source, Model | Rule) and kind in (None, "values")
    if model is not None and not measured:
        warn_unused("model", "residuals can be drawn only for data")
    if values is not None and not isinstance(source, Sites):
        warn_unused("values", "the source has its own values")
    if isinstance(source, Model):
        return model_layer(source, kind or "values", **field)
    covariates = field.pop("covariates", None) if model is not None else None
    if field:
        raise GeoquadError(f"{min(field)} applies to models, such as magnetic ones. Leave it out.")
    if kind not in (None, "values"):
        if isinstance(source, Grid):
            return grid_errors(source, kind or "")
        raise GeoquadError(f"A map of {kind} needs a scalar model. Fit the data first.")
    if isinstance(source, Rule):
        return rule_layer(source)
    if model is None and (arrows or isinstance(values, Vectors)):
        return vector_layer(source, values)
    data = (found := shown(source, values, covariates)).data
    if model is None:
        return found.layer(data.values, data.name, data.units)
    residuals = found.residuals(as_scalar_model(model))
    layer = found.layer(residuals, "Data − model", data.units or model.units, "diverging")
    return replace(layer, body=data.body or model.body)
