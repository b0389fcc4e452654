"""`plot_fit`: the paper's figure."""

import numpy as np
from matplotlib.colors import Colormap
from numpy.typing import ArrayLike, NDArray

from geoquad._maps.colours import choose_colours
from geoquad._maps.layers import Dots, Layer, ScalarModel, as_scalar_model, model_layer, scalar_data
from geoquad._maps.maps import usual_extent
from geoquad._maps.painting import add_colorbar, render, show
from geoquad._maps.style import FONT_SIZE, house_style, labelled, literal, new_figure, typed
from geoquad._maps.views import View
from geoquad._models.expansion import Expansion
from geoquad._sites.data import Data
from geoquad._sites.sites import Sites


def plot_fit(
    source: Data | Sites,
    values: ArrayLike | None = None,
    *,
    model: ScalarModel,
    projection: str = "lonlat",
    central_longitude: float | None = None,
    central_latitude: float | None = None,
    extent: ArrayLike | None = None,
    width: str | float | None = None,
    limits: ArrayLike | None = None,
    cmap: str | Colormap | None = None,
    title: str | None = None,
    coastlines: bool = True,
) -> NDArray[np.object_]:
    """Draw the paper's figure: data and reconstruction on one scale, and the error below them.

    The arguments are those of `plot_map`. Returns the three axes, or three pairs.

    Examples
    --------
    >>> import geoquad as gq
    >>> sites = gq.Sites.random(2000, seed=1)
    >>> axes = gq.plot_fit(sites, sites.lat, model=gq.fit(sites, sites.lat, 8))
    >>> axes[0].figure.savefig("fit.png")
    """
    data, model = scalar_data(source, values), as_scalar_model(model)
    if projection == "lonlat" and central_longitude is None:
        extent = usual_extent(model, extent)
    view, dots = View.of(projection, central_longitude, central_latitude, extent), Dots(data.sites)
    errors = np.abs(data.values - model(data.sites))
    name = data.name or model.name
    units = data.units or model.units
    label = labelled(name, units)
    rms = f"{np.sqrt(np.mean(errors**2)):.3g} {literal(units, 24)}".strip()
    panels = {
        f"(a) Data at {len(data.sites):,} sites": Layer(dots.painter(data.values), label),
        f"(b) Reconstruction, {_operator(model)}": model_layer(model, "values"),
        f"(c) Error, RMS {rms}": Layer(
            dots.painter(np.maximum(errors, 1e-300)), labelled("|Data − reconstruction|", units)
        ),
    }
    shared = choose_colours(data.values, None, limits, cmap)
    logarithmic = choose_colours(errors, "log")
    with house_style():
        tall = view.aspect > 0.8
        figure = new_figure(
            width or ("single" if tall else "medium"),
            3 * min(view.aspect, 1.2) * (0.66 if tall else 0.78),
            1.15 + 0.25 * bool(title),
        )
        corners = {"robinson": 0.14, "mollweide": 0.22}.get(view.projection, 0)
        rows = [view.add_axes(figure, 3, row) for row in range(3)]
        for axes, (heading, layer), colours in zip(
            rows, panels.items(), (shared, shared, logarithmic), strict=True
        ):
            artist = show(axes, [render(ax, layer) for ax in axes], colours, coastlines)
            axes[0].set_title(heading, loc="left")
            grey = np.ma.getmaskarray(artist.get_array()).mean() - corners
            if len(axes) == 1 and not tall and grey > 0.002:
                axes[0].set_title(
                    "grey: no data", loc="right", fontsize=FONT_SIZE - 0.5, color="0.3"
                )
            add_colorbar(
                artist, axes, colours, layer.label or label, location="right", aspect=22, pad=0.025
            )
        if title:
            figure.suptitle(typed(title), fontsize=FONT_SIZE + 1.5)
    return np.array(rows).squeeze()


def _operator(model: ScalarModel) -> str:
    if not isinstance(model, Expansion):
        return "kriged" + ", lasting part" * bool(model.report.passing)
    report = model.report
    if report is None or report.method != "localized":
        return f"{report.method if report else 'model'} of degree {model.degree}".replace(
            "least-", "least "
        )
    return rf"$\sigma_{{{model.degree}}}$" + (
        f" with $h_{{{report.order}}}$" if report.order else ""
    )
