"""``geoquad krige``."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from geoquad._base.bodies import BODIES, as_body
from geoquad._base.errors import GeoquadError, warn_unused
from geoquad._cli import options
from geoquad._cli.command import Result
from geoquad._cli.fit_outputs import (
    check_fit_outputs,
    draw_fit,
    mean_of,
    record_command,
    save_masked,
    save_outliers,
    units_to_read,
    units_to_show,
)
from geoquad._cli.inputs import CovariateOptions, take_region, take_request
from geoquad._cli.outputs import after_saving, check_outputs
from geoquad._cli.series import Series
from geoquad._covariance.box_cox import as_exponent
from geoquad._covariance.scaling import FEWEST_PLACES
from geoquad._files.coefficients.read_model import as_subtracted
from geoquad._files.measurements.paths import expand
from geoquad._files.measurements.read import read_request
from geoquad._files.measurements.request import Request
from geoquad._files.saving import check_format
from geoquad._fitting.krige import krige
from geoquad._fitting.krige_potential import krige_potential
from geoquad._models.base import Model
from geoquad._models.covariates import at_sites
from geoquad._models.fit_report import summary
from geoquad._sites.data import Data, at_altitudes, subset


def run(
    *,
    files: tuple[str, ...],
    out: str | None,
    figure: str | None,
    outliers: str | None,
    subtract: str | None,
    units: str | None,
    robust: bool,
    potential: bool,
    altitude: float | None,
    times: bool,
    transform: str | float,
    max_distance: float | None,
    body: str | None,
    **given: Any,
) -> Result:
    """Read, krige, and write what was asked for."""
    paths, request = expand(files), take_request(given, "values", given.pop("component"))
    drawing = options.take(given, options.FIGURE)
    region, inputs = take_region(given)
    as_exponent(transform)
    columns, sampled, grids = CovariateOptions.take(given)
    _check_kind(potential, altitude, request, subtract, bool(columns or sampled), transform)
    conflicts: dict[str, Any] = {
        "--map": figure,
        "--outliers": outliers,
        "--covariate": columns or sampled,
    }
    conflicts["--potential"] = potential
    series = Series.of(options.take(given, options.SERIES), out, conflicts)
    written = check_outputs(
        [*paths, *inputs, *grids, request.index, subtract], out, figure, outliers
    )
    check_fit_outputs(figure, outliers, robust, drawing)
    if out:
        check_format(out, None, "kriged field")
    reference = as_subtracted(subtract)
    request = replace(request, units=units_to_read(units, reference), covariates=columns)
    if (body := as_body(body)) in BODIES:
        request = request.above(BODIES[body].radius)

    def kriged(data: Data) -> Model:
        data = replace(data, body=body or data.body, time=data.time if times else None)
        label = units_to_show(units, reference)
        shared: dict[str, Any] = {"robust": robust, "max_distance": max_distance, "units": label}
        if potential:
            return krige_potential(data, **shared)
        return krige(data, transform=transform, **shared)

    if series:
        return series.run(paths, request, reference, kriged, FEWEST_PLACES, region)
    data = read_request(paths, request, reference)
    if altitude is not None:
        data = at_altitudes(data, np.full(len(data.sites), altitude))
    data = replace(
        data,
        columns={k: at_sites(v, k, data.sites) for k, v in sampled.items()}
        | dict(data.columns or {}),
    )
    field = kriged(data)
    record_command(field)
    if out:
        save_masked(field, region, lambda masked: masked.save(out))
    report, rows = field.report, field.report.outliers
    facts = asdict(report) | {"outliers": len(rows), "excluded": data.excluded}
    lines = {"filters": f"{data.excluded:,} rows left out"} if data.excluded else {}
    with after_saving(out):
        if outliers:
            listed = subset(data, rows) if len(rows) else None
            save_outliers(listed, field, outliers)
        if figure:
            draw_fit(data, field, drawing | {"covariates": sampled or None}, region, figure)
        if region and (lacking := set(columns) - set(sampled)):
            lines["mean"] = f"none without a grid: add --covariate {min(lacking)}=FILE"
        elif region:
            lines["mean"], more = mean_of(field, region, covariates=sampled or None)
            facts |= more
    facts |= {"variable": field.name, "units": field.units}
    return Result(f"{report}\n{summary(lines)}".strip(), facts, data.notes, written)


def _check_kind(
    potential: bool,
    altitude: float | None,
    request: Request,
    subtract: str | None,
    covariates: bool,
    transform: str | float,
) -> None:
    """Refuse the options that belong to the other kind of kriging."""
    if potential and (covariates or transform not in ("auto", "none")):
        raise GeoquadError(
            "A potential field is harmonic, so it takes no --covariate and no --transform. Leave "
            "them out, or --potential."
        )
    if altitude is not None and (not potential or request.given("altitude", "radius")):
        raise GeoquadError(
            "--altitude is for --potential, with a file that has no heights. For a map at another "
            "height, save the field, and use geoquad map --altitude."
        )
    if request.altitude and not (potential or subtract):
        warn_unused("--altitude-name", "heights count only with --potential or --subtract")
