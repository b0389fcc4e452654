"""``geoquad map``."""

import glob
from dataclasses import replace
from typing import Any

from geoquad._base.bodies import as_body
from geoquad._base.errors import GeoquadError, warn_unused
from geoquad._cli import options
from geoquad._cli.changes import changed, refuse_unfit
from geoquad._cli.command import Result
from geoquad._cli.inputs import CovariateOptions, take_region, take_request, warn_of_reading
from geoquad._cli.outputs import check_outputs, prepare_figure, save_figure
from geoquad._files.coefficients.read_model import as_subtracted, find_saved, read_any_model
from geoquad._files.measurements.mesh import mesh_in
from geoquad._files.measurements.paths import expand
from geoquad._files.measurements.read import read_request
from geoquad._models.base import VALUE
from geoquad._models.fit_report import summary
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
    request = take_request(given, "values")
    region, inputs = take_region(given)
    covariates = CovariateOptions.take(given)
    covariates._replace(columns=() if model else covariates.columns).for_model(field)
    inputs += [*covariates.files, *files, *(path for name in files for path in glob.glob(name))]
    written = check_outputs([*inputs, model, request.index, subtract], out)
    prepare_figure(out, drawing)
    from geoquad._maps.maps import plot_map

    if "levels" in drawing:
        if drawing.get("contours") is False:
            warn_unused("--no-contours", "--levels asks for contours")
        drawing["contours"] = drawing.pop("levels")
    fitted: Any = read_any_model(model) if model else None
    data: Data | None = None
    source: Any
    unused = {"region": region, "model": model, "component": component, "subtract": subtract}
    if show == "variogram":
        axes = _variogram(files, drawing, [*field, *(k for k, v in unused.items() if v)])
        warn_of_reading(request, "a variogram is of a kriged field")
    elif show.endswith("spectrum"):
        if region:
            raise GeoquadError(
                "A spectrum is of the whole sphere. Leave --region out; for a cap, Python has "
                "Expansion.local_spectrum."
            )
        warn_of_reading(request, "a spectrum is computed from a model")
        others = {"model": model, "component": component, "geodetic": field.get("geodetic")}
        needless = drawing.keys() - {"width", "title"} | {key for key, v in others.items() if v}
        for option in sorted(needless):
            warn_unused(f"--{option.replace('_', '-')}", "it is for maps, not for a spectrum")
        models = [read_any_model(name) for name in files]
        axes = _spectra(models, subtract, field, drawing, learned=show != "spectrum")
    else:
        source = (
            None if request.variable or request.vector or request.columns else find_saved(files[0])
        )
        if source is None:
            body = as_body(field.pop("body", None))
            _check_for_data(
                show, fitted, {k: v for k, v in field.items() if k != "covariates" or not fitted}
            )
            if fitted:
                listed = set(fitted.quantity().covariates) - set(covariates.sampled)
                request = replace(request, covariates=tuple(sorted(listed)))
            request, reference = request.with_component(component), as_subtracted(subtract)
            drawing |= {"arrows": True} if request.vector else {}
            source = data = read_request(paths := expand(files), request, reference)
            if (
                len(paths) == 1
                and not (reference or request.covariates)
                and data.values.ndim == 1
                and (mesh := mesh_in(paths[0], request))
            ):
                source = mesh.with_gaps(data)
            source = replace(source, body=body or data.body)
        elif len(files) > 1 or model:
            raise GeoquadError(
                "A map shows one model. For a difference, use --subtract; for residuals, give data "
                "and --model."
            )
        elif request.errors:
            raise GeoquadError("--errors is for data. For a model, use --show standard-error.")
        else:
            warn_of_reading(request, f"{files[0]} holds no measurements")
            field |= {"component": component} if component else {}
            source = changed(source, subtract, field)
        axes = plot_map(source, model=fitted, kind=show, region=region, **drawing, **field)
    save_figure(axes, out)
    if data is None:
        return Result(summary({"drew": ", ".join(files)}), {"sites": 0, "dropped": 0}, (), written)
    facts = {"sites": len(data.sites), "dropped": data.dropped}
    rows = {"sites": "{sites:,} used, {dropped:,} dropped".format(**facts)}
    return Result(summary(rows), facts, data.notes, written)


def _check_for_data(show: str, fitted: Any, field: dict[str, Any]) -> None:
    """Reject options that do not apply to a map of data, before the data are read."""
    refuse_unfit(None, None, field)
    if show != "values":
        raise GeoquadError(f"A map of {show} needs a scalar model. Fit the data first.")
    if fitted and fitted.quantities[0] != VALUE:
        raise GeoquadError("--model takes a scalar model. For a magnetic one, use --subtract.")


def _variogram(files: tuple[str, ...], drawing: dict[str, Any], unused: list[str]) -> Any:
    from geoquad._maps.style import typed
    from geoquad._maps.variogram import plot_variogram

    if len(files) > 1:
        raise GeoquadError("A variogram is drawn of one kriged field. Give one file.")
    for option in sorted({*unused, *drawing} - {"width", "title"}):
        warn_unused(f"--{option.replace('_', '-')}", "it is for maps, not for a variogram")
    field: Any = read_any_model(files[0])
    ax = plot_variogram(field, width=drawing.get("width", "single"))
    ax.set_title(typed(drawing.get("title", "")), fontsize="small")
    return ax


def _spectra(
    models: list[Any],
    subtract: str | None,
    field: dict[str, Any],
    drawing: dict[str, Any],
    learned: bool,
) -> Any:
    """Draw spectra. Time-dependent models are taken at the epoch of a static one, if any."""
    from geoquad._maps.curves import plot_spectrum
    from geoquad._maps.style import typed

    models = [changed(model, subtract, dict(field)) for model in models]
    where = {key: field[key] for key in ("radius", "time", "extrapolate") if key in field}
    if "altitude" in field:
        if "radius" in field:
            warn_unused("--radius", "--altitude gives the height")
        where["radius"] = models[0].reference_radius + field["altitude"]
    if dates := [model.epoch for model in models if getattr(model, "epoch", None)]:
        where.setdefault("time", dates[0])
    ax = plot_spectrum(*models, width=drawing.get("width", "single"), learned=learned, **where)
    ax.set_title(typed(drawing.get("title", "")), fontsize="small")
    return ax
