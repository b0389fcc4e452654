"""``geoquad evaluate``."""

from typing import Any

import numpy as np

from geoquad._base.errors import GeoquadError, warn
from geoquad._cli import options
from geoquad._cli.command import Result
from geoquad._cli.inputs import banded, take_request
from geoquad._cli.outputs import check_outputs
from geoquad._files.coefficients.read_model import read_model
from geoquad._files.measurements.formats import expand
from geoquad._files.measurements.read import read_request
from geoquad._files.points import Column, is_csv, save_points, value_name
from geoquad._fitting.expansion import Expansion
from geoquad._fitting.report import summary
from geoquad._magnetic.components import ANGLES, as_component, component_of
from geoquad._magnetic.model import MagneticModel
from geoquad._sites.data import Data


def run(
    *,
    model: str,
    at: str | None,
    grid: float | None,
    blank: bool,
    out: str,
    component: str | None,
    **given: Any,
) -> Result:
    """Evaluate on a grid or at a file's sites."""
    if (at is None) == (grid is None):
        raise GeoquadError("Say where to evaluate, with one of --at FILE and --grid DEGREES.")
    field, request = options.take(given, options.FIELD), take_request(given, "sites")
    written = check_outputs([model, *(expand(at) if at else [])], out)
    is_csv(out)
    field |= {"component": component} if component else {}
    source = banded(read_model(model), field)
    notes: tuple[str, ...]
    if grid is not None:
        result = source.grid(
            grid, **(field if isinstance(source, MagneticModel) else {"blank": blank})
        )
        result.save(out)
        values, dropped, notes = result.values, 0, ()
        where = f"{len(result.lat):,} by {len(result.lon):,} grid"
    else:
        data = read_request(at, request)
        columns = (
            _magnetic(source, data, **field)
            if isinstance(source, MagneticModel)
            else _scalar(source, data)
        )
        save_points(data.sites.lat, data.sites.lon, columns, out, source.name)
        values = columns[0].values
        dropped = data.dropped
        notes = data.notes
        where = f"{len(data.sites):,} used, {data.dropped:,} dropped"
    missing = int(np.isnan(values).sum())
    rows = {
        "model": f"{source.name or model}, degree {source.degree}",
        "sites": where + (f", {missing:,} blank" if missing else ""),
    }
    return Result(
        summary(rows),
        {"sites": values.size, "dropped": dropped, "blank": missing, "degree": source.degree},
        notes,
        written,
    )


def _scalar(model: Expansion, data: Data) -> list[Column]:
    columns = [Column(value_name(model.name), model(data.sites), model.units)]
    if model._origin.variance is not None:
        columns.append(Column("standard_error", model.standard_error(data.sites), model.units))
    if not (covered := model.covers(data.sites)).all():
        warn(
            f"{np.count_nonzero(~covered):,} sites lie where the model's data give no support; "
            "they have covered = 0."
        )
        columns.append(Column("covered", covered.astype(np.int8)))
    return columns


def _magnetic(
    model: MagneticModel, data: Data, component: str | None = None, **position: Any
) -> list[Column]:
    if not position.keys() & {"radius", "altitude"}:
        if data.radius is None or position.get("geodetic"):
            raise GeoquadError(
                "Give --altitude or --radius; or, for geocentric sites, name the file's radii with "
                "--radius-name."
            )
        position["radius"] = data.radius
    dated = data.time is not None and "time" not in position
    vectors = model.field(data.sites, time=position.pop("time", data.time), **position)
    names = [as_component(name) for name in (component or "north,east,centre").split(",")]
    columns = [
        Column(name, component_of(vectors, name), "degrees" if name in ANGLES else "nT")
        for name in names
    ]
    columns += [Column("radius", data.radius, "km")] * (
        position.get("radius") is data.radius is not None
    )
    return columns + [Column("time", data.time)] * dated
