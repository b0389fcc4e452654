"""``geoquad fit``."""

from dataclasses import asdict, replace
from typing import Any

from geoquad._base.bodies import as_body
from geoquad._base.errors import GeoquadError, warn_unused
from geoquad._cli import options
from geoquad._cli.command import Result
from geoquad._cli.fit_outputs import (
    check_fit_outputs,
    draw_field,
    draw_fit,
    mean_of,
    record_command,
    save_masked,
    save_outliers,
    units_to_read,
    units_to_show,
)
from geoquad._cli.inputs import streamed, take_region, take_request, wants_stream
from geoquad._cli.outputs import after_saving, check_outputs
from geoquad._cli.series import Series
from geoquad._files.coefficients.read_model import as_subtracted
from geoquad._files.measurements.paths import expand
from geoquad._files.measurements.read import read_request
from geoquad._files.native.codecs import load
from geoquad._files.saving import check_format, save
from geoquad._fitting.fit import fit
from geoquad._fitting.fit_vectors import fit_vectors
from geoquad._fitting.options import FitOptions
from geoquad._fitting.scalar_options import fewest_rows, make_options
from geoquad._fitting.stream import rows_of
from geoquad._models.base import Model
from geoquad._models.fit_report import Report, summary
from geoquad._quadrature.rule import as_rule
from geoquad._sites.data import Data, subset
from geoquad._sites.horizontal import AS_SCALAR, is_horizontal
from geoquad._transforms.plans import require_gram_memory


def run(
    *,
    files: tuple[str, ...],
    out: str | None,
    figure: str | None,
    outliers: str | None,
    format_name: str | None,
    subtract: str | None,
    units: str | None,
    curve: bool,
    body: str | None,
    **given: Any,
) -> Result:
    """Read or stream, fit, and write what was asked for."""
    paths, request = expand(files), take_request(given, "values", given.pop("component"))
    large, drawing = options.take(given, options.LARGE), options.take(given, options.FIGURE)
    region, inputs = take_region(given)
    conflicts = {
        "--map": figure,
        "--outliers": outliers,
        "--rule": given["rule"],
        "--format": format_name,
        "--curve": curve,
        "--vector": request.vector,
    }
    conflicts |= {f"--{name}": value for name, value in large.items()}
    series = Series.of(options.take(given, options.SERIES), out, conflicts)
    written = check_outputs(
        [*paths, *inputs, request.index, subtract, given["rule"]], out, figure, outliers
    )
    check_fit_outputs(figure, outliers, given["robust"], drawing)
    if out:
        check_format(out, format_name, "vector expansion" if request.vector else "expansion")
    elif format_name:
        warn_unused("--format", "nothing is saved without --out")
    if region and request.vector and not (out or figure):
        warn_unused("--region", "it masks a field that is saved or drawn")
    if request.vector and (panels := drawing.keys() & {"residuals", "uncertainty"}):
        raise GeoquadError(f"--{min(panels)} is for scalars. Use geoquad map on the saved field.")
    shared = given.keys() & FitOptions.__annotations__
    settings = make_options(given["degree"], {key: given[key] for key in shared})
    if given["rule"]:
        if settings.response is None:
            raise GeoquadError("Least squares uses no rule. Leave --rule out, or change --method.")
        given["rule"] = as_rule(load(given["rule"]), settings.degree or 0)
    elif settings.degree is not None:
        require_gram_memory(0, settings.degree)
    reference = as_subtracted(subtract)
    request = replace(request, units=units_to_read(units, reference))

    if series:

        def make(data: Data) -> Model:
            return fit(
                replace(data, body=as_body(body) or data.body),
                **given,
                units=units_to_show(units, reference),
            )

        fewest = fewest_rows(settings, given["folds"])
        return series.run(paths, request, reference, make, fewest, region)

    def keep(model: Model) -> Report:
        model.units = units_to_show(units, reference) or model.units
        model.body = body or model.body
        record_command(model)
        if out:
            save_masked(model, region, lambda masked: save(masked, out, format_name))
        assert model.report is not None
        return model.report

    model: Model
    more: dict[str, Any]
    if wants_stream(paths, large, {"--rule": given["rule"]}):
        del given["rule"]
        with streamed(paths, request, reference, large) as stream:
            report = keep(model := (stream.fit_vectors if request.vector else stream.fit)(**given))
            wanted = report.outliers.tolist() if outliers else []
            with after_saving(out):
                sampled = wanted or (figure and not request.vector)
                data, listed = (
                    rows_of(stream, wanted, bool(request.vector)) if sampled else (None, None)
                )
        notes, excluded = stream.notes, stream.excluded
    else:
        data = read_request(paths, request, reference)
        report = keep(model := fit_vectors(data, **given) if request.vector else fit(data, **given))
        notes, excluded, rows = data.notes, data.excluded, report.outliers
        listed = subset(data, rows) if len(rows) else None
    with after_saving(out):
        if outliers:
            save_outliers(listed, model, outliers)
        if request.vector:
            mean, more = "", {}
            if figure:
                draw_field(model, drawing, region, figure)
        else:
            if figure and data:
                draw_fit(data, model, drawing, region, figure)
            mean, more = mean_of(model, region)
            if is_horizontal(model.name) and not is_horizontal(model.name, surely=True):
                notes += (f"{model.name} {AS_SCALAR}",)
    facts = asdict(report) | {"outliers": len(report.outliers), "excluded": excluded}
    facts |= more | {"variable": model.name, "units": model.units}
    return Result(_summary(report, mean, excluded, curve), facts, notes, written)


def _summary(report: Report, mean: str, excluded: int, curve: bool) -> str:
    rows = {"mean": mean} if mean else {}
    if excluded:
        rows["filters"] = f"{excluded:,} rows left out"
    lines = [str(report), *filter(None, [summary(rows)])]
    if curve and report.curve:
        lines += ["", "degree   damping  held-out RMS"]
        lines += [
            f"{degree:6d}  {damping:8.2g}  {error:.5g}" for degree, damping, error in report.curve
        ]
    elif curve:
        lines.append("There was nothing to choose.")
    return "\n".join(lines)
