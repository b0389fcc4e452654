"""`plot_fit`: data, reconstruction and error, as in Le Gia and Mhaskar (2008)."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from cartopy.mpl.geoaxes import GeoAxes
from matplotlib.colors import Colormap
from numpy.typing import ArrayLike, NDArray

from geoquad._base.arrays import Floats
from geoquad._base.checks import as_choice
from geoquad._base.signatures import plain_signature
from geoquad._files.regions import as_region
from geoquad._maps.colour_bars import add_colour_bar
from geoquad._maps.colours import Colours, check_colours, choose_colours
from geoquad._maps.data_layers import Shown, shown
from geoquad._maps.layers import Layer
from geoquad._maps.model_layers import as_scalar_model, model_layer
from geoquad._maps.painting import Canvas, in_view
from geoquad._maps.style import (
    FONT_SIZE,
    add_footnote,
    as_inches,
    house_style,
    new_figure,
    shown_units,
    typed,
)
from geoquad._maps.views import View
from geoquad._models.base import Model, RegionLike
from geoquad._models.covariates import Covariates, as_function
from geoquad._models.grid import Grid
from geoquad._regions.region import inside_all
from geoquad._sites.data import Data
from geoquad._sites.sites import Sites

if TYPE_CHECKING:
    import xarray

_EXACT = 1e-3  # Residuals below this fraction of the data's variation are approximation error.
_FLATTENED = 0.6  # A reconstruction that spans less of the data's colour scale gets its own.


def plot_fit(
    source: "Data | Sites | Grid | xarray.DataArray",
    values: ArrayLike | None = None,
    *,
    model: Model,
    projection: str | None = None,
    central_longitude: float | None = None,
    central_latitude: float | None = None,
    extent: ArrayLike | None = None,
    width: str | float | None = None,
    limits: ArrayLike | None = None,
    cmap: str | Colormap | None = None,
    title: str | None = None,
    coastlines: bool | None = None,
    region: RegionLike | None = None,
    residuals: str | None = None,
    uncertainty: bool | None = None,
    covariates: Covariates | None = None,
) -> NDArray[np.object_]:
    """Draw the data, their reconstruction, the residuals and, if it is known, the uncertainty.

    Counts and scales are those of the part in view. Data and reconstruction share a scale, unless
    noise makes the data's range much wider. Arguments that are not listed are those of `plot_map`.

    Parameters
    ----------
    residuals
        ``"signed"``, or ``"log"`` for their magnitude, as in Le Gia and Mhaskar (2008). By default
        they are signed, unless the fit reproduces the data to 0.1%, as it can for simulated data.
    uncertainty
        Whether to draw the fourth panel. By default it is drawn if the model has one.
    covariates
        Those of a kriged field. Unless all can be sampled, it is drawn at the data's sites alone.

    Returns
    -------
    numpy.ndarray
        The axes of the first three panels, or with ``uncertainty=True`` of all four. For the polar
        views, each is a pair.

    Examples
    --------
    >>> import geoquad as gq
    >>> sites = gq.Sites.random(2000, seed=1)
    >>> axes = gq.plot_fit(sites, sites.lat, model=gq.fit(sites, sites.lat, 8))
    >>> axes[0].figure.savefig("fit.png")
    """
    check_colours(None, limits, cmap)
    model = as_scalar_model(model)
    names = model.quantity(covariates=covariates).covariates
    given: dict[str, Any] = {k: as_function(v, k) or v for k, v in (covariates or {}).items()}
    found = shown(source, values, given)
    mapped = all(name in given and not np.ndim(given[name]) for name in names)
    regions = [] if region is None else [as_region(region)]
    data = replace(
        found.data,
        name=found.data.name or model.name,
        units=found.data.units or model.units,
        body=found.data.body or model.body,
    )
    measured = replace(found, data=data).layer(data.values, data.name, data.units).within(regions)
    view = View.chosen(
        projection, (central_longitude, central_latitude), extent, "lonlat", measured.footprint
    )
    seen = view.shows(data.sites) & inside_all(regions, data.sites) & np.isfinite(data.values)
    heading, errors, error_colours = _residuals(replace(found, data=data), model, seen, residuals)

    def layer_of(kind: str) -> Layer:
        if mapped:
            return model_layer(model, kind, covariates=given or None)
        quantity = model.quantity(**model.quantity().placed(data, {}))
        function = quantity.errors.get(kind, quantity.values)
        return replace(found, data=data).layer(function(data.sites), "", data.units)

    panels = {
        f"Data at {seen.sum():,} sites": measured,
        f"Reconstruction, {_operator(model)}{'' if mapped else ' at the sites'}": replace(
            layer_of("values"), name=data.name, units=data.units
        ).within(regions),
        heading: errors.within(regions),
    }
    known = "uncertainty" in model.quantity().errors
    if known if uncertainty is None else uncertainty:
        panels["Uncertainty"] = replace(layer_of("uncertainty"), name="Standard deviation").within(
            regions
        )
    with house_style():
        rows, below = _lay_out(
            view, len(panels), width, 0.25 * bool(title) + 0.2 * heading.count("\n")
        )
        canvases = [Canvas.of(ax) for ax in rows[0]]
        images = [[canvas.render(layer) for canvas in canvases] for layer in panels.values()]
        scales = [
            *_scales(data.values[seen], in_view(canvases, images[1]), limits, cmap),
            error_colours,
        ]
        scales += [choose_colours(in_view(canvases, last), "log") for last in images[3:]]
        for letter, axes, (heading, layer), drawn, colours in zip(
            "abcd", rows, panels.items(), images, scales, strict=False
        ):
            for ax, canvas, image in zip(axes, canvases, drawn, strict=True):
                artist = replace(canvas, ax=ax).show(image, layer, colours, coastlines)
            axes[0].set_title(f"({letter}) {heading}", loc="left", fontsize=FONT_SIZE + 1 - below)
            add_colour_bar(artist, axes, colours, layer, below=below)
        figure = rows[0][0].figure
        blank = any(np.isnan(in_view(canvases, drawn)).mean() > 0.002 for drawn in images)
        add_footnote(figure, view.footnote(blank))
        if title:
            figure.suptitle(typed(title), fontsize=FONT_SIZE + 1.5)
    return np.array(rows[: 4 if uncertainty else 3]).squeeze()


plain_signature(plot_fit)


def _residuals(
    found: Shown, model: Model, seen: NDArray[np.bool_], kind: str | None
) -> tuple[str, Layer, Colours]:
    data = found.data
    errors = found.residuals(model)
    rows = np.isfinite(errors) & (seen | ~seen.any())
    rms = float(np.sqrt(np.mean(errors[rows] ** 2)))
    size = f", RMS {rms:.3g} {shown_units(data.units)}".rstrip() if seen.any() else ""
    if (held_out := getattr(model.report, "cross_validation_rms", None)) is not None:
        size += f"\nCross-validated RMS {held_out:.3g} {shown_units(data.units)}".rstrip()
    exact = hasattr(model, "degree") and rms <= _EXACT * np.std(data.values[rows])
    if (
        as_choice(kind or ("log" if exact else "signed"), "residuals", ("signed", "log"))
        == "signed"
    ):
        layer = found.layer(errors, "Data − reconstruction", data.units)
        colours = choose_colours(errors[rows], "diverging")
        least = min(rms, np.ptp(np.quantile(data.values[rows], [0.1, 0.9])) or rms)
        if colours.limits[1] < least:  # The model passes through most of the data.
            colours = choose_colours(errors[rows], "diverging", (-least, least))
        return f"Residuals{size}", layer, colours
    layer = found.layer(np.maximum(np.abs(errors), 1e-300), "|Data − reconstruction|", data.units)
    return f"Error{size}", layer, choose_colours(np.abs(errors[rows]), "log")


def _scales(
    data: Floats, reconstruction: Floats, limits: ArrayLike | None, cmap: str | Colormap | None
) -> tuple[Colours, Colours]:
    shared = choose_colours(data if data.size else reconstruction, None, limits, cmap)
    low, high = shared.limits
    own = choose_colours(reconstruction, "diverging" if low == -high else "sequential", None, cmap)
    flattened = limits is None and np.ptp(own.limits) < _FLATTENED * (high - low)
    return shared, own if flattened and np.isfinite(reconstruction).any() else shared


def _lay_out(
    view: View, count: int, width: str | float | None, headroom: float
) -> tuple[list[list[GeoAxes]], bool]:
    """Return each panel's axes, and whether the colour bars go below them. `headroom` is inches."""
    tall = view.aspect > 0.8
    columns = 1 if view.panels > 1 or view.aspect < 0.3 else 2 if count == 4 else 3 if tall else 1
    columns = 4 if count == 4 and view.aspect > 1.3 else columns
    width = width or ("double" if columns > 1 else "medium")
    columns = columns if as_inches(width) > 5 else 1
    below, rows = columns > 2 or (columns == 2 and not tall), count // columns
    across = as_inches(width) / columns - (0.5 if below else 1.2)
    height = min(view.aspect * across, 8 / rows - 0.45) + (1.0 if below else 0.42)
    figure = new_figure(width, 0, rows * max(height, 1.1) + 0.05 + headroom)
    figure.set_layout_engine("compressed", hspace=0.06 if below else 0.02)
    return [view.add_axes(figure, (rows, columns), place) for place in range(count)], below


def _operator(model: Model) -> str:
    report, degree = model.report, getattr(model, "degree", None)
    if degree is None:
        where = ", static component" if report and report.passing else model.quantity().title or ""
        return f"kriged{where}" if report else "model"
    if report is None or report.method != "localized":
        return f"{report.method if report else 'model'} of degree {degree}".replace(
            "least-", "least "
        )
    return rf"$\sigma_{{{degree}}}$" + (f" with $h_{{{report.order}}}$" if report.order else "")
