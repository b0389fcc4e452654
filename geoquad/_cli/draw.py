"""``geoquad map``."""

from typing import Any

from geoquad._base.errors import GeoquadError
from geoquad._cli import options
from geoquad._cli.command import Result
from geoquad._cli.inputs import banded, take_request
from geoquad._cli.outputs import check_outputs, drafts, prepare_figure, save_figure
from geoquad._files.coefficients.read_model import as_reference, find_saved, read_model
from geoquad._files.measurements.formats import expand
from geoquad._files.measurements.read import read_request
from geoquad._fitting.report import summary
from geoquad._magnetic.model import MagneticModel
from geoquad._sites.data import Data


def run(
    *,
    files: tuple[str, ...],
    out: str,
    show: str,
    model: str | None,
    component: str | None,
    subtract: str | None,
    **given: Any,
) -> Result:
    """Draw a model, a rule or data."""
    drawing, field = options.take(given, options.FIGURE), options.take(given, options.FIELD)
    request = take_request(given, "values", component)
    written = check_outputs([*files, model, subtract], out)
    prepare_figure(out)
    source: Any = None
    if show == "spectrum":
        axes = _spectra([read_model(name) for name in files], subtract, field, drawing)
    else:
        from geoquad._maps.maps import plot_map

        source = None if request.variable or request.columns else find_saved(files[0])
        if source is None:
            source = read_request(expand(files), request, as_reference(subtract))
        elif len(files) > 1 or model:
            raise GeoquadError(
                "A map shows one model. For a difference, use --subtract; for residuals, give data "
                "and --model."
            )
        else:
            field |= {"component": component} if component else {}
            source = _difference(source, subtract, field)
        fitted = read_model(model) if model else None
        axes = plot_map(banded(source, field), model=fitted, kind=show, **drawing, **field)
    with drafts(out) as (path,):
        save_figure(axes, path)
    if not isinstance(source, Data):
        return Result(summary({"drew": ", ".join(files)}), {"sites": 0, "dropped": 0}, (), written)
    facts = {"sites": len(source.sites), "dropped": source.dropped}
    rows = {"sites": "{sites:,} used, {dropped:,} dropped".format(**facts)}
    return Result(summary(rows), facts, source.notes, written)


def _spectra(
    models: list[Any], subtract: str | None, field: dict[str, Any], drawing: dict[str, Any]
) -> Any:
    """Draw spectra. Models that change are taken at the date of a static one, if there is one."""
    from geoquad._maps.curves import plot_spectrum

    models = [banded(_difference(model, subtract, field), dict(field)) for model in models]
    where = {key: field[key] for key in ("radius", "time", "extrapolate") if key in field}
    if "altitude" in field:
        where["radius"] = models[0].reference_radius + field["altitude"]
    if dates := [model._epoch for model in models if getattr(model, "_epoch", None)]:
        where.setdefault("time", dates[0])
    ax = plot_spectrum(*models, width=drawing.get("width", "single"), **where)
    ax.set_title(drawing.get("title", ""), fontsize="small")
    return ax


def _difference(model: Any, subtract: str | None, field: dict[str, Any]) -> Any:
    """Subtract a reference from a magnetic model, by default at that model's own date."""
    if (reference := as_reference(subtract)) is None:
        return model
    if not isinstance(model, MagneticModel):
        raise GeoquadError("--subtract applies to magnetic data and models only. Leave it out.")
    time, beyond = field.get("time", model._epoch), bool(field.get("extrapolate"))
    return model.at(time, extrapolate=beyond) - reference.at(time, extrapolate=beyond)
