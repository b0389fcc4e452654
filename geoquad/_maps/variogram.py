"""`plot_variogram`."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from geoquad._base.errors import GeoquadError
from geoquad._base.signatures import plain_signature
from geoquad._maps.curves import curve_axes, squared_units
from geoquad._maps.style import house_style, labelled, literal
from geoquad._models.base import Model

_LOGARITHMIC = 200  # The ratio of distances beyond which linear axes would hide the short ones.


def plot_variogram(field: Model, *, ax: Axes | None = None, width: str | float = "single") -> Axes:
    """Draw a kriged field's empirical and fitted variograms, with the nugget and any anisotropy.

    They are those of the transformed values less the covariates' trend.

    Examples
    --------
    >>> import geoquad as gq
    >>> sites = gq.Sites.random(300, seed=1)
    >>> gq.plot_variogram(gq.krige(sites, sites.lat)).figure.savefig("variogram.png")
    """
    kriged: Any = field
    if not hasattr(kriged, "empirical_variogram"):
        raise GeoquadError(
            f"A variogram is drawn of a kriged field, not of a {type(field).__name__}. Use krige."
        )
    bins, report = kriged.empirical_variogram(), kriged.report
    if not (bins.semivariance > 0).any():
        raise GeoquadError("The values are constant, so they have no variogram. Check the data.")
    log = bins.km[-1] > _LOGARITHMIC * bins.km[0]
    km = np.geomspace(bins.km[0] / (1.5 if log else 100), 1.05 * bins.km[-1], 200)
    with house_style():
        ax = curve_axes(ax, width)
        ax.plot(
            bins.km, bins.semivariance, "o", color="k", markersize=2.5, label="Empirical", zorder=3
        )
        ax.plot(km, kriged.variogram(km), label="Fitted")
        for turn, dashes in ((0, "--"), (90, "-.")) if report.anisotropy else ():
            azimuth = (report.azimuth + turn) % 180
            label = f"Along azimuth {azimuth:.0f}°"
            ax.plot(km, kriged.variogram(km, azimuth), dashes, linewidth=0.7, label=label)
        if report.nugget is not None:
            ax.axhline(
                report.nugget, linestyle=":", color="0.35", label=f"Nugget {report.nugget:.3g}"
            )
        if log:
            positive = bins.semivariance[bins.semivariance > 0]
            ax.set(xscale="log", yscale="log")
            ax.set_ylim(bottom=max(ax.get_ylim()[0], positive.min() / 30))
        else:
            ax.set(xlim=(0, km[-1]), ylim=(0, min(ax.get_ylim()[1], 2.5 * bins.semivariance.max())))
        units = report.scale_label or squared_units(field.units)
        ax.set(xlabel="Distance (km)", ylabel=labelled("Semivariance", units))
        trend = f" less the trend in {', '.join(report.slopes)}" if report.slopes else ""
        ax.legend(
            alignment="left",
            title=literal((field.name or "Values") + trend, 50) if field.name or trend else None,
        )
    return ax


plain_signature(plot_variogram)
