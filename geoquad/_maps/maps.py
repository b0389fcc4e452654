"""`plot_map` and `plot_fit`.

A layer is evaluated at the centre of each pixel of the projected map. So it is one raster in any
projection and any file format, with no seam and no interpolation across a hole.
"""

from typing import Any

import numpy as np
from cartopy.mpl.geoaxes import GeoAxes
from matplotlib.colors import ListedColormap
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter
from numpy.typing import ArrayLike

from geoquad._base.arrays import Floats
from geoquad._fitting.expansion import Expansion
from geoquad._maps.colours import Colours, choose_colours
from geoquad._maps.layers import Dots, Layer, as_scalar_model, layer_of, model_layer, scalar_data
from geoquad._maps.style import DPI, FONT_SIZE, house_style, labelled, literal, new_figure
from geoquad._maps.views import View, as_map_axes, decorate
from geoquad._sites.sites import Sites

_MOST_PIXELS = 1_500_000


def plot_map(
    source: Any,
    values: ArrayLike | None = None,
    *,
    model: Expansion | None = None,
    kind: str | None = None,
    ax: Any = None,
    projection: str = "robinson",
    central_longitude: float | None = None,
    central_latitude: float | None = None,
    extent: ArrayLike | None = None,
    width: str | float | None = None,
    scale: str | None = None,
    limits: ArrayLike | None = None,
    cmap: Any = None,
    title: str | None = None,
    label: str | None = None,
    colorbar: bool = True,
    coastlines: bool = True,
    **field: Any,
) -> Any:
    """Draw one map, and return its axes: a pair of them for the polar views.

    Parameters
    ----------
    source, values, model
        What `read` returns, or sites and values; with a `model`, their residuals. Or a rule, for
        its weights. Or an `Expansion` or a `MagneticModel`.
    kind
        For an `Expansion`: ``"values"``, ``"coverage"``, ``"standard-error"`` or ``"smoothness"``.
    ax
        Cartopy axes in any projection, or several. By default a new figure is made.
    projection, central_longitude, central_latitude
        ``"robinson"``, ``"mollweide"``, ``"lonlat"``, ``"orthographic"`` or ``"polar"``.
    extent
        West, east, south and north in degrees, for a regional longitude–latitude map.
    width
        ``"single"`` (89 mm), ``"medium"`` (140 mm), ``"double"`` (183 mm), or millimetres.
    scale, limits, cmap
        ``"diverging"``, ``"sequential"`` or ``"log"``; the ends of the scale; a colour map.
    title, label, colorbar, coastlines
        `label` is the colour bar's.
    **field
        For a `MagneticModel`: ``component`` (radial by default), and the keywords of its `field`.
    """
    layer = layer_of(source, values, model, kind, field)
    view = View.of(
        "lonlat" if extent is not None and projection == "robinson" else projection,
        central_longitude,
        central_latitude,
        extent,
    )
    title = layer.title if title is None else title
    with house_style():
        if ax is None:
            tall = view.aspect > 0.8
            figure = new_figure(
                width or ("single" if tall else "double"),
                0.9 * min(view.aspect, 2),
                0.62 * colorbar + 0.2 * bool(title) + 0.1,
            )
        axes = view.add_axes(figure) if ax is None else as_map_axes(ax)
        images = [_render(one, layer) for one in axes]
        cmap = cmap or (layer.cmap and ListedColormap(layer.cmap))
        colours = choose_colours(
            np.concatenate([image.ravel() for image in images]),
            scale or layer.scale,
            layer.limits if limits is None else limits,
            cmap,
        )
        artist = _show(axes, images, colours, coastlines)
        if title and len(axes) > 1 and ax is None:
            figure.suptitle(title, fontsize=FONT_SIZE + 1)
        elif title:
            axes[0].set_title(title)
        if colorbar:
            bar = _colorbar(
                artist,
                axes,
                colours,
                layer.label if label is None else label,
                location="bottom",
                shrink=0.6 if axes[0].figure.get_figwidth() > 5 else 0.85,
                aspect=32,
                pad=0.03,
            )
            if layer.ticks:
                bar.set_ticks(list(layer.ticks), labels=list(layer.ticks.values()))
    return axes[0] if len(axes) == 1 else np.array(axes)


def plot_fit(
    source: Any,
    values: ArrayLike | None = None,
    *,
    model: Expansion,
    projection: str = "lonlat",
    central_longitude: float | None = None,
    central_latitude: float | None = None,
    extent: ArrayLike | None = None,
    width: str | float | None = None,
    limits: ArrayLike | None = None,
    cmap: Any = None,
    title: str | None = None,
    coastlines: bool = True,
) -> Any:
    """Draw the paper's figure: data and reconstruction on one scale, and the error below them.

    The arguments are those of `plot_map`. Returns the three axes, or three pairs.
    """
    data, model = scalar_data(source, values), as_scalar_model(model)
    view, dots = View.of(projection, central_longitude, central_latitude, extent), Dots(data.sites)
    errors, name, units = (
        np.abs(data.values - model(data.sites)),
        data.name or model.name,
        data.units or model.units,
    )
    label, rms = (
        labelled(name, units),
        f"{np.sqrt(np.mean(errors**2)):.3g} {literal(units, 24)}".strip(),
    )
    panels = {
        f"(a) Data at {len(data.sites):,} sites": Layer(dots.painter(data.values), label),
        f"(b) Reconstruction, {_operator(model)}": model_layer(model, "values"),
        f"(c) Error, RMS {rms}": Layer(
            dots.painter(np.maximum(errors, 1e-300)), labelled("|Data − reconstruction|", units)
        ),
    }
    shared, logarithmic = (
        choose_colours(data.values, None, limits, cmap),
        choose_colours(errors, "log"),
    )
    with house_style():
        tall = view.aspect > 0.8
        figure = new_figure(
            width or ("single" if tall else "medium"),
            3 * min(view.aspect, 1.2) * (0.66 if tall else 0.78),
            1.15 + 0.25 * bool(title),
        )
        blank = {"robinson": 0.14, "mollweide": 0.22}.get(view.projection, 0)  # The corners.
        rows = [view.add_axes(figure, 3, row) for row in range(3)]
        for axes, (heading, layer), colours in zip(
            rows, panels.items(), (shared, shared, logarithmic), strict=True
        ):
            artist = _show(axes, [_render(ax, layer) for ax in axes], colours, coastlines)
            axes[0].set_title(heading, loc="left")
            if (
                len(axes) == 1
                and not tall
                and np.isnan(artist.get_array().filled(np.nan)).mean() > blank + 0.002
            ):
                axes[0].set_title(
                    "grey: no data", loc="right", fontsize=FONT_SIZE - 0.5, color="0.3"
                )
            _colorbar(
                artist, axes, colours, layer.label or label, location="right", aspect=22, pad=0.025
            )
        if title:
            figure.suptitle(title, fontsize=FONT_SIZE + 1.5)
    return np.array(rows).squeeze()


def _operator(model: Expansion) -> str:
    report = model.report
    if report is None or report.method != "localized":
        return f"{report.method if report else 'model'} of degree {model.degree}".replace(
            "least-", "least "
        )
    return rf"$\sigma_{{{model.degree}}}$" + (
        f" with $h_{{{report.order}}}$" if report.order else ""
    )


def _render(ax: GeoAxes, layer: Layer) -> Floats:
    """Evaluate a layer on the axes' pixels, with NaN off the globe."""
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    shape, inches = (
        (top - bottom) / (right - left),
        ax.get_position(original=True).width * ax.figure.bbox.width / ax.figure.dpi,
    )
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


def _show(axes: list[GeoAxes], images: list[Floats], colours: Colours, coastlines: bool) -> Any:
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


def _colorbar(
    artist: Any, axes: list[GeoAxes], colours: Colours, label: str, **placement: Any
) -> Any:
    bar = axes[0].figure.colorbar(artist, ax=axes, extend=colours.extend, **placement)
    bar.set_label(label)
    bar.ax.tick_params(labelsize=FONT_SIZE - 0.5)
    if bar.long_axis.get_scale() == "log" and artist.norm.vmax < 300 * artist.norm.vmin:
        bar.set_ticks(
            LogLocator(
                subs=(1, 2, 5) if artist.norm.vmax > 5 * artist.norm.vmin else (1, 1.5, 2, 3, 5, 7)
            )
        )
        bar.long_axis.set_major_formatter(StrMethodFormatter("{x:g}"))
        bar.long_axis.set_minor_formatter(NullFormatter())
    return bar
