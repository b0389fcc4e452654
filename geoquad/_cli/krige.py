"""``geoquad krige``."""

from dataclasses import asdict, replace
from typing import Any

from geoquad._cli import options
from geoquad._cli.command import Result
from geoquad._cli.fitted import check_fit_outputs, draw_fit, rate_units, save_outliers
from geoquad._cli.inputs import take_request
from geoquad._cli.outputs import after_saving, check_outputs, command_line
from geoquad._files.coefficients.read_model import as_reference
from geoquad._files.measurements.paths import expand
from geoquad._files.measurements.read import read_request
from geoquad._files.saving import choose_format
from geoquad._fitting.krige import krige
from geoquad._models.fit_report import summary
from geoquad._models.kriged_field import KrigedField, with_source
from geoquad._sites.data import Data


def run(
    *,
    files: tuple[str, ...],
    out: str | None,
    figure: str | None,
    outliers: str | None,
    subtract: str | None,
    units: str | None,
    robust: bool,
    times: bool,
    **given: Any,
) -> Result:
    """Read, krige, and write what was asked for."""
    paths, request = expand(files), take_request(given, "values", given.pop("component"))
    drawing = options.take(given, options.FIGURE)
    written = check_outputs([*paths, subtract], out, figure, outliers)
    check_fit_outputs(figure, outliers, robust, drawing)
    if out:
        choose_format(out, None, KrigedField)
    data = read_request(paths, replace(request, units=rate_units(units)), as_reference(subtract))
    field = krige(data if times else replace(data, time=None), robust=robust, units=units or "")
    if out:
        with_source(field, command_line()).save(out)
    report, rows = field.report, field.report.outliers
    with after_saving(out):
        if outliers:
            listed = Data(data.sites[rows], data.values[rows]) if len(rows) else None
            save_outliers(listed, field, outliers)
        if figure:
            draw_fit(data, field, drawing, figure)
    facts = asdict(report) | {"outliers": len(rows), "excluded": data.excluded}
    facts |= {"variable": field.name, "units": field.units}
    lines = [str(report)] + [summary({"filters": f"{data.excluded:,} rows left out"})] * bool(
        data.excluded
    )
    return Result("\n".join(lines), facts, data.notes, written)
