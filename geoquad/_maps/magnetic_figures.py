"""`plot_residuals` and `plot_station`: how a magnetic model compares with data."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.ticker import MaxNLocator, MultipleLocator
from numpy.typing import NDArray

from geoquad._base.errors import GeoquadError
from geoquad._base.times import as_years
from geoquad._base.units import as_power, per_year
from geoquad._maps.style import FONT_SIZE, house_style, literal, new_figure, typed
from geoquad._models.magnetic.algebra import in_units
from geoquad._models.magnetic.inversion_report import COMPONENTS
from geoquad._sites.data import Data
from geoquad._sites.geometry import chord_of_arc

if TYPE_CHECKING:
    from geoquad._models.magnetic.model import MagneticModel

_MARKERS = "osD^"
_ONE_STATION = chord_of_arc(np.radians(1))


def plot_residuals(model: MagneticModel, *, width: str | float = "double") -> NDArray[np.object_]:
    """Draw the RMS and the mean of an inversion's residuals, by latitude and by time.

    Returns the axes, in two rows. Without times there is one column.

    Examples
    --------
    >>> import geoquad as gq
    >>> simulated = gq.simulate(gq.read_model("igrf14").at(2020).band(1, 4), count=900, noise=3)
    >>> gq.plot_residuals(gq.invert(simulated, degree=4)).shape
    (2, 2)
    """
    if not (bins := getattr(getattr(model, "report", None), "residuals", ())):
        raise GeoquadError(
            "This model holds no residuals. Give one that invert made, or saved as .nc."
        )
    labels = {"latitude": "Latitude (degrees)", "time": "Year"}
    kinds = [by for by in labels if any(row.by == by for row in bins)]
    with house_style():
        figure = new_figure(width, 0.52)
        figure.set_layout_engine("constrained")
        axes = figure.subplots(2, len(kinds), sharex="col", sharey="row", squeeze=False)
        for by, (upper, lower) in zip(kinds, axes.T, strict=True):
            lower.axhline(0, color="0.5", linewidth=0.5)
            for k, component in enumerate(COMPONENTS):
                if rows := [row for row in bins if (row.component, row.by) == (component, by)]:
                    table = np.array([(row.start, row.end, row.rms, row.mean) for row in rows])
                    gaps = np.flatnonzero(table[1:, 0] - table[:-1, 1] > np.diff(table[0, :2]) / 2)
                    starts, ends, sizes, means = np.insert(table, gaps + 1, np.nan, axis=0).T
                    middles = (starts + ends) / 2
                    look = {
                        "color": f"C{k}",
                        "marker": _MARKERS[k],
                        "markersize": 2.5,
                        "linewidth": 0.7,
                    }
                    upper.plot(middles, sizes, label=component.capitalize(), **look)
                    lower.plot(middles, means, **look)
            lower.set_xlabel(labels[by])
            lower.ticklabel_format(axis="x", useOffset=False)
            lower.xaxis.set_major_locator(
                MultipleLocator(30) if by == "latitude" else MaxNLocator(5)
            )
        for ax in axes.flat:
            ax.grid(color="0.9", linewidth=0.5)
        axes[0, 0].set(ylabel=f"RMS residual ({model.units})", ylim=(0, None), xlim=(-90, 90))
        axes[1, 0].set_ylabel(f"Mean residual ({model.units})")
        figure.legend(loc="outside upper center", ncols=4, handles=axes[0, 0].lines)
    return axes


def plot_station(
    data: Data, *models: MagneticModel, title: str | None = None, width: str | float = "medium"
) -> NDArray[np.object_]:
    """Draw one observatory's vectors in time, beside those of some models. Returns three axes.

    Data in nT/yr are compared with the models' rates. For data in nT, each model is shifted by its
    median difference, which is mostly the crustal field at the station.

    Examples
    --------
    >>> import numpy as np
    >>> import geoquad as gq
    >>> igrf, years = gq.read_model("igrf14"), np.arange(2000, 2020)
    >>> sites, radius = gq.Sites(lat=[52] * 20, lon=[13] * 20), np.full(20, 6365.0)
    >>> data = gq.Data(sites, igrf.field(sites, radius=radius, time=years), radius, years)
    >>> len(gq.plot_station(data, igrf))
    3
    """
    if (
        not isinstance(data, Data)
        or np.ndim(data.values) != 2
        or data.time is None
        or data.radius is None
    ):
        raise GeoquadError(
            "A station's series needs a Data of vectors, with times and radii. Use read."
        )
    if np.linalg.norm(data.sites.xyz - data.sites.xyz[0], axis=1).max() > _ONE_STATION:
        raise GeoquadError(
            "These rows come from more than one place. Keep one station's with where= (--where), "
            "such as 'Obs==NGK0'."
        )
    years, units = as_years(data.time), per_year("nT", as_power(data.units) or 0)
    with house_style():
        figure = new_figure(width, 0.85)
        figure.set_layout_engine("constrained")
        axes = figure.subplots(3, sharex=True)
        for ax, values, name in zip(axes, data.values.T, COMPONENTS, strict=False):
            ax.plot(years, values, "o", color="0.2", markersize=1.8, label="Station", zorder=3)
            ax.set_ylabel(f"{name.capitalize()} ({units})")
            ax.ticklabel_format(useOffset=False)
            ax.grid(color="0.9", linewidth=0.5)
        for number, model in enumerate(models):
            times, curve, offsets = _curve(data, years, model, units)
            for ax, values, offset in zip(axes, curve.T, offsets, strict=True):
                label = literal(model.name, 30) or "Model"
                label += f" {round(offset):+d} nT".replace("-", "−") * (units == "nT")
                ax.plot(times, values + offset, ["-", "--", ":"][number % 3], label=label)
        for ax in axes[: 3 if units == "nT" else 1]:
            ax.legend(fontsize=FONT_SIZE - 0.5)
        axes[-1].set_xlabel("Year")
        axes[-1].xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
        lat, lon = data.sites.lat[0], (data.sites.lon[0] + 180) % 360 - 180
        place = (
            f"{abs(lat):.2f}°{'NS'[int(lat < 0)]}, {abs(lon):.2f}°{'EW'[int(lon < 0)]}, geocentric"
        )
        axes[0].set_title(place if title is None else typed(title))
    return axes


def _curve(
    data: Data, years: NDArray[np.float64], model: MagneticModel, units: str
) -> tuple[NDArray[np.float64], ...]:
    """Return times, a model's vectors there, and what to add to them."""
    if not hasattr(model, "gauss"):
        raise GeoquadError(f"Give magnetic models after the data, not a {type(model).__name__}.")
    (start, end), model = model.span or (-np.inf, np.inf), in_units(model, units, "The station")
    if not len(rows := np.flatnonzero((years >= start) & (years <= end))):
        raise GeoquadError(
            f"{model.name or 'A model'} spans none of the station's times. Use another."
        )
    assert data.radius is not None
    times = np.linspace(years[rows].min(), years[rows].max(), 400)
    radius = np.nanmedian(data.radius)
    curve = model.field(data.sites[np.full(400, rows[-1])], radius=radius, time=times)
    expected = np.column_stack([np.interp(years[rows], times, axis) for axis in curve.T])
    return times, curve, np.nanmedian(data.values[rows] - expected, axis=0) * (units == "nT")
