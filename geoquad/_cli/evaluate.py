"""``geoquad evaluate``."""

from dataclasses import replace
from typing import Any

import numpy as np

from geoquad._base.errors import GeoquadError, warn, warn_unused
from geoquad._base.times import as_years
from geoquad._base.units import years_below
from geoquad._cli import options
from geoquad._cli.changes import changed
from geoquad._cli.columns import columns_of
from geoquad._cli.command import Result
from geoquad._cli.fit_outputs import mean_of
from geoquad._cli.inputs import CovariateOptions, take_region, take_request, warn_of_reading
from geoquad._cli.outputs import check_outputs
from geoquad._files.coefficients.read_model import read_any_model
from geoquad._files.measurements.mesh import mesh_in
from geoquad._files.measurements.paths import expand
from geoquad._files.measurements.read import read_request
from geoquad._files.points import Column
from geoquad._files.saving import save_points, table_format
from geoquad._models.base import Model
from geoquad._models.fit_report import summary
from geoquad._models.grid import Grid
from geoquad._regions.region import Region
from geoquad._sites.sites import Sites

_AT_TIMES = "The values are at the times given. The column lasting_part is the static component."


def run(
    *,
    model: str,
    at: str | None,
    grid: float | None,
    extent: list[float] | str | None,
    blank: bool,
    out: str,
    component: str | None,
    subtract: str | None,
    **given: Any,
) -> Result:
    """Evaluate on a grid or at a file's sites."""
    if (at is None) == (grid is None):
        raise GeoquadError("Say where to evaluate, with one of --at FILE and --grid DEGREES.")
    field, request = options.take(given, options.FIELD), take_request(given, "sites")
    if request.errors and not (at and request.variable):
        raise GeoquadError("--errors needs a variable from a file. Give --at and --variable.")
    if extent and not grid:
        raise GeoquadError("--extent is for --grid. At a file's sites, use --region.")
    region, inputs = take_region(given)
    covariates = CovariateOptions.take(given)
    written = check_outputs(
        [model, subtract, *inputs, *covariates.files, request.index, *(expand(at) if at else [])],
        out,
    )
    output = table_format(out, "points" if at else "grid")
    if "time" in field:
        as_years(field["time"], "--time")
    field |= {"component": component} if component else {}
    (covariates if grid else covariates._replace(columns=())).for_model(field)
    source: Model = changed(read_any_model(model), subtract, field)
    asked = [name.strip() for name in field.pop("component", "").split(",") if name]
    usual = source.quantities[:1] if grid else source.tabulated or source.quantities[:1]
    named = {(one := source.quantity(name, **field)).name: (name, one) for name in asked or usual}
    names, quantities = (list(part) for part in zip(*named.values(), strict=True))
    if region:
        source.masked(region)  # Refuses a region that is empty for this model.
    notes: tuple[str, ...]
    if not blank and quantities[0].height == "required" and not source.provenance.masked:
        warn_unused("--no-blank", "this model covers the whole sphere")
    if grid is not None:
        warn_of_reading(request, "it is for the file of --at")
        if len(names) > 1:
            raise GeoquadError("A grid holds one component. Give one with --component.")
        result = source.grid(grid, extent, component=names[0], blank=blank, **field)
        result = _blanked(result, region) if region else result
        result.save(out)
        values, dropped, notes = result.values, 0, ()
        where = f"{len(result.lat):,} by {len(result.lon):,} grid"
    else:
        listed = tuple(name for name in quantities[0].covariates if name not in covariates.sampled)
        for name in set(covariates.columns) - set(quantities[0].covariates):
            warn_unused(f"--covariate {name}", "the model does not depend on it")
        data = read_request(at, replace(request, covariates=listed))
        columns = columns_of(source, data, names, request, field)
        if data.errors is not None and data.errors.ndim == 1:
            columns.append(Column("data_error", data.errors, data.units))
        paths = expand(at or "")
        mesh = mesh_in(paths[0], request) if len(paths) == 1 and "mesh" in output.writes else None
        shown = region.holds(data.sites) if region else np.ones(len(data.sites), bool)
        covered = source.covers(data.sites)
        columns += _coverage(covered, shown, warned=not (mesh and blank))
        shown &= covered | (not (mesh and blank))
        columns = [_blanked_column(column, shown) for column in columns]
        if mesh:
            output.write(
                "mesh", mesh, paths[0], columns, out, source.name, quantities[0].sphere, source.body
            )
        else:
            save_points(data.sites.lat, data.sites.lon, columns, out, source.name)
        values = columns[0].values
        dropped = data.dropped
        notes = data.notes + (
            (_AT_TIMES,) if any(column.name == "lasting_part" for column in columns) else ()
        )
        where = f"{len(data.sites):,} used, {data.dropped:,} dropped"
        where += f", on a grid of {' by '.join(map(str, mesh.shape))}" if mesh else ""
    if output.name == "csv" and quantities[0].height == "required" and years_below(source.units):
        notes += (f"The values are rates, in {source.units} or degrees/yr. Only .nc records that.",)
    notes += tuple(quantity.note for quantity in quantities if quantity.note)
    if (
        grid
        and (level := quantities[0].usual_altitude)
        and not field.keys() & {"altitude", "radius"}
    ):
        notes += (f"The values are at the data's median altitude, {level:g} km.",)
    if grid and not asked and quantities[0].name == "speed":
        notes += ("A grid holds one component, and this is the speed. Others need --component.",)
    missing = int(np.isnan(values).sum())
    degree = getattr(source, "degree", None)
    form = "no harmonics" if degree is None else f"degree {degree}"
    rows = {
        "model": f"{source.name or model}, {form}",
        "sites": where + (f", {missing:,} blank" if missing else ""),
    }
    facts = {"sites": values.size, "dropped": dropped, "blank": missing, "degree": degree}
    if region and "water" in names:
        rows["mean"], more = mean_of(source, region, "water")
        facts |= more
    return Result(summary(rows), facts, notes, written)


def _blanked(grid: Grid, region: Region) -> Grid:
    lon, lat = np.meshgrid(grid.lon, grid.lat)
    if not (inside := region.holds(Sites(lat=lat, lon=lon)).reshape(lat.shape)).any():
        raise GeoquadError("The region is empty: it holds no node of the grid. Use a finer --grid.")
    layers = {name: getattr(grid, name) for name in ("values", "standard_error", "uncertainty")}
    blanked: dict[str, Any] = {
        k: np.where(inside, a, np.nan) for k, a in layers.items() if a is not None
    }
    return replace(grid, **blanked)


def _blanked_column(column: Column, shown: Any) -> Column:
    if column.name in ("covered", "time", "radius", "data_error"):
        return column
    return replace(column, values=np.where(shown, column.values, np.nan))


def _coverage(covered: Any, shown: Any, *, warned: bool) -> list[Column]:
    if warned and (count := np.count_nonzero(shown & ~covered)):
        warn(f"{count:,} sites lie outside the model's data coverage; they have covered = 0.")
    return [] if covered.all() else [Column("covered", covered.astype(np.int8))]
