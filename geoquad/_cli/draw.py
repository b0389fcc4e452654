"""``geoquad map``."""

from pathlib import Path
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
    request, written = (
        take_request(given, "values", component),
        check_outputs([*files, model, subtract], out),
    )
    prepare_figure(out)
    from geoquad._maps.curves import plot_spectrum
    from geoquad._maps.maps import plot_map

    facts, notes = {"sites": 0, "dropped": 0}, ()
    if show == "spectrum":
        models = [
            _difference(banded(read_model(name), where := dict(field)), subtract, field)
            for name in files
        ]
        if "altitude" in where:
            where["radius"] = models[0].reference_radius + where.pop("altitude")
        where.pop("geodetic", None)
        if dated := [model._epoch for model in models if getattr(model, "_epoch", None)]:
            where.setdefault("time", dated[0])
        axes = plot_spectrum(*models, width=drawing.get("width", "single"), **where)
        axes.set_title(drawing.get("title", ""), fontsize="small")
    else:
        source: Any = None if request.variable or request.columns else find_saved(files[0])
        if source is None:
            source = read_request(expand(files), request, as_reference(subtract))
            facts, notes = {"sites": len(source.sites), "dropped": source.dropped}, source.notes
        elif len(files) > 1 or model:
            raise GeoquadError(
                "A map shows one model. For a difference, use --subtract; for residuals, give data "
                "and --model."
            )
        else:
            field |= {"component": component} if component else {}
            source = _difference(source, subtract, field)
        axes = plot_map(
            banded(source, field),
            model=read_model(model) if model else None,
            kind=show,
            **drawing,
            **field,
        )
    with drafts(out) as (path,):
        save_figure(axes, Path(path))
    rows = (
        {"sites": "{sites:,} used, {dropped:,} dropped".format(**facts)}
        if facts["sites"]
        else {"drew": ", ".join(files)}
    )
    return Result(summary(rows), facts, notes, written)


def _difference(model: Any, subtract: str | None, field: dict[str, Any]) -> Any:
    """Subtract a reference from a magnetic model, by default at that model's own date."""
    if (reference := as_reference(subtract)) is None:
        return model
    if not isinstance(model, MagneticModel):
        raise GeoquadError("--subtract applies to magnetic data and models only. Leave it out.")
    time, beyond = field.get("time", model._epoch), bool(field.get("extrapolate"))
    return model.at(time, extrapolate=beyond) - reference.at(time, extrapolate=beyond)
