"""`plot_spectrum` and `plot_kernel`."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, MultipleLocator

from geoquad._base.arrays import Floats
from geoquad._base.checks import as_degree
from geoquad._base.errors import GeoquadError, warn_unused
from geoquad._base.times import Times
from geoquad._maps.style import house_style, labelled, literal, new_figure
from geoquad._models.base import Model
from geoquad._quadrature.localized_kernel import kernel


def curve_axes(ax: Axes | None, width: str | float) -> Axes:
    """Return the given axes, or new ones with a grid."""
    if ax is None:
        ax = new_figure(width, 0.68).add_subplot()
        ax.grid(color="0.9", linewidth=0.5)
    elif width != "single":
        warn_unused("width", "ax has its own size")
    return ax


def squared_units(units: str) -> str:
    """Return those of a variance."""
    return units and (f"{units}²" if units.lstrip("°").isalpha() else f"({units})²")


def plot_spectrum(
    *models: Model,
    ax: Axes | None = None,
    width: str | float = "single",
    radius: float | None = None,
    time: Times | None = None,
    extrapolate: bool = False,
    learned: bool = False,
) -> Axes:
    """Draw the power at each degree of scalar models, or the Lowes spectra of magnetic ones.

    `radius`, `time` and `extrapolate` are those of `MagneticModel.spectrum`. With `learned`, or
    for a `KrigedField`, it draws the spectrum estimated from one model's data instead: the
    static component, any transient component, and the noise.

    Examples
    --------
    >>> import geoquad as gq
    >>> ax = gq.plot_spectrum(gq.read_model("mf7"), radius=6771.2)
    >>> ax.figure.savefig("spectrum.png")
    """
    if learned or any(
        isinstance(model, Model) and not hasattr(model, "spectrum") for model in models
    ):
        for option, value in {"radius": radius, "time": time}.items():
            if value is not None:
                warn_unused(option, "the spectrum is estimated from the data as given")
        return _plot_learned(models, ax, width)
    names = {getattr(model, "spectrum_name", None) for model in models}
    timed = all("time" in getattr(model, "coordinates", ()) for model in models)
    if len(names) != 1 or None in names or not (timed or radius is time is None):
        raise GeoquadError(
            "Give scalar models, or magnetic ones; only those take a radius and a time."
        )
    where = {"radius": radius, "time": time, "extrapolate": extrapolate} if timed else {}
    spectra = [model.spectrum(**where) for model in models]  # type: ignore[attr-defined]
    with house_style():
        ax = curve_axes(ax, width)
        mixed = len({model.units for model in models}) > 1
        for model, power, dashes in zip(models, spectra, cycle(["-", "--", ":"]), strict=False):
            shown = np.where(power > 0, power, np.nan)
            ax.plot(
                shown,
                linestyle=dashes,
                marker="." if len(power) < 40 else None,
                markersize=3,
                label=labelled(model.name, squared_units(model.units))
                if mixed
                else literal(model.name, 40),
            )
        ax.set(
            xlabel="Degree",
            ylabel=labelled(
                str(names.pop()),
                "" if mixed else squared_units(models[0].units),
            ),
            yscale="log",
        )
        ax.xaxis.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))
        if mixed or any(model.name for model in models):
            ax.legend()
    return ax


def _learned_table(models: Sequence[object]) -> Floats:
    model = models[0] if len(models) == 1 else None
    if not isinstance(model, Model) or (table := model.provenance.learned_spectrum()) is None:
        raise GeoquadError(
            "An estimated spectrum is drawn for one model at a time: a kriged field, or a fit with "
            "no degree given or with standard_error=True (--standard-error)."
        )
    return table


def _plot_learned(models: Sequence[Model], ax: Axes | None, width: str | float) -> Axes:
    (degrees, static, transient, noise), model = _learned_table(models).T, models[0]
    if not static.max() > 1e-20 * noise.max():
        raise GeoquadError("The values are constant, so they have no spectrum. Check the data.")
    units = getattr(model.report, "scale_label", "") or squared_units(model.units)
    with house_style():
        ax = curve_axes(ax, width)
        ax.loglog(degrees, static, label="Static component" if transient.any() else "Field")
        if transient.any():
            ax.loglog(degrees, transient, "--", label="Transient component")
        low = max(min(static[-1], noise.max()), 1e-9 * static.max())
        high = max(np.max([static, transient]), noise[0])
        ax.loglog(degrees, noise, ":", color="0.35", label="Noise")
        if hasattr(model, "spectrum"):
            power = model.spectrum()[1:]
            ax.loglog(np.arange(len(power)) + 1, power, color="k", linewidth=0.5, label="Model")
        ax.set(
            xlabel="Degree",
            ylabel=labelled("Power per degree", units),
            xlim=degrees[[0, -1]],
            ylim=(low / 3, 5 * high),
        )
        ax.legend(title=literal(model.name, 40) or None)
    return ax


def plot_kernel(
    degree: int,
    *,
    order: int | Sequence[int] = (1, 3, 5),
    dim: int = 2,
    ax: Axes | None = None,
    width: str | float = "single",
) -> Axes:
    """Draw the size of the kernel Φₙ against distance, relative to its peak, for each `order`.

    Examples
    --------
    >>> import geoquad as gq
    >>> gq.plot_kernel(32).figure.savefig("kernel.png")
    """
    angles = np.linspace(0, 180, 40 * as_degree(degree) + 400)
    profiles = {
        m: kernel(np.cos(np.radians(angles)), degree, order=m, dim=dim)
        for m in np.ravel(order).tolist()
    }
    with house_style():
        ax = curve_axes(ax, width)
        for m, profile in profiles.items():
            ax.semilogy(angles, np.abs(profile / profile[0]), linewidth=0.6, label=f"$h_{{{m}}}$")
        floor = min(
            np.percentile(np.abs(profile / profile[0]), 10) for profile in profiles.values()
        )
        ax.set(
            xlabel="Distance (degrees)",
            ylabel=rf"$|\Phi_{{{degree}}}|$ relative to its peak",
            xlim=(0, 180),
            ylim=(max(floor / 10, 1e-17), 2),
        )
        ax.xaxis.set_major_locator(MultipleLocator(30))
        ax.legend(ncols=len(profiles), loc="upper right", columnspacing=1, handlelength=1.2)
    return ax
