"""``--every``: one fit for each window of time."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from geoquad._base.errors import GeoquadError, kept_warnings, warn
from geoquad._base.progress import progress
from geoquad._base.times import DATE, to_dates
from geoquad._cli.command import Result
from geoquad._cli.outputs import command_line
from geoquad._files.measurements.read import read_request
from geoquad._files.measurements.request import Request
from geoquad._files.series import Step, save_series
from geoquad._models.expansion import Expansion
from geoquad._models.grid import grid_sites
from geoquad._models.kriged_field import KrigedField
from geoquad._models.magnetic.model import MagneticModel
from geoquad._regions.region import Region
from geoquad._sites.data import Data
from geoquad._sites.extents import Extent, extent_around
from geoquad._sites.windows import Span, Window, windows

Maker = Callable[[Data], Expansion | KrigedField]

_ROWS = 180  # Of a default grid, unless the degree needs more.


@dataclass(frozen=True)
class Series:
    """The checked options of a series."""

    span: Span
    spacing: float | None
    out: str

    @classmethod
    def of(cls, given: dict[str, Any], out: str | None, unfit: dict[str, Any]) -> "Series | None":
        """Check the options, if any are given. A series refuses the `unfit` ones."""
        if "every" not in given:
            if given:
                raise GeoquadError("--grid is for a series. Add --every, or use geoquad evaluate.")
            return None
        if flags := [flag for flag, value in unfit.items() if value]:
            raise GeoquadError(
                f"{flags[0]} cannot be combined with --every. Leave it out, or fit one window with "
                "--start and --end."
            )
        if not out or Path(out).suffix.lower() not in (".nc", ".nc4"):
            raise GeoquadError("A series is written as netCDF. Give --out FILE.nc.")
        if "grid" in given:
            grid_sites(given["grid"], (0, given["grid"] or 1, 0, 1e-9))
        return cls(Span.of(given["every"]), given.get("grid"), out)

    def run(
        self,
        paths: list[Path],
        request: Request,
        reference: MagneticModel | None,
        make: Maker,
        region: Region | None,
    ) -> Result:
        """Read, fit each window, and write the file."""
        data = read_request(paths, replace(request, purpose="series"), reference)
        data.require_scalar()
        extent = extent_around(data.sites.lat, data.sites.lon)
        if self.spacing and not extent:
            grid_sites(self.spacing)  # Refuses one that does not divide the globe.
        parts, steps, failures = (
            list(windows(data, self.span, _date(request.start), _date(request.end))),
            [],
            [],
        )
        with progress("Fitting windows") as update:
            for window in parts:
                step, failure = _step(window, make, region)
                steps.append(step)
                failures += [failure] * bool(failure)
                update(len(steps) / len(parts))
        if len(failures) == len(steps):
            raise GeoquadError(f"No window could be fitted. {failures[0]}")
        for failure in failures:
            warn(f"{failure} That window is left blank.")
        save_series(steps, *self._grid(steps, extent), self.out, command_line())
        return _result(steps, data, self.out)

    def _grid(self, steps: list[Step], extent: Extent | None) -> tuple[float, Extent | None]:
        """Return a round spacing that resolves the models, and edges that are multiples of it."""
        degree = max(getattr(step.model, "degree", 0) for step in steps)
        if extent is None:
            return self.spacing or 1 / -(-(degree + 1) // _ROWS), None
        wanted = min(max(extent[1] - extent[0], extent[3] - extent[2]) / _ROWS, 180 / (degree + 1))
        power = 10.0 ** np.floor(np.log10(wanted))
        spacing = self.spacing or max(
            k * power for k in (1, 2, 2.5, 5) if k * power <= wanted * 1.001
        )
        low, high = (spacing * f(np.divide(extent, spacing)) for f in (np.floor, np.ceil))
        return spacing, (low[0], high[1], max(low[2], -90), min(high[3], 90))


def _date(year: float | None) -> np.datetime64 | None:
    if year is None:
        return None
    # A decimal year is good to some microseconds only.
    dates = to_dates(np.array([year])) + np.timedelta64(500, "ms")
    return dates.astype("M8[s]").astype(DATE)[0]


def _label(time: np.datetime64) -> str:
    return str(np.datetime_as_string(time, "m")).removesuffix("T00:00")


def _step(window: Window, make: Maker, region: Region | None) -> tuple[Step, str]:
    """Return a window's result, and why it has no model if it has none."""
    step, failure, label = (
        Step(window.start, window.end, len(window.data.sites)),
        "",
        f"From {_label(window.start)}:",
    )
    with kept_warnings() as warnings:
        try:
            model = make(window.data)
            model = model.masked(region) if region else model
            step = replace(step, model=model, mean=model.mean())
        except GeoquadError as error:
            failure = f"{label} {error}"
    for warning in warnings:
        warn(f"{label} {warning}")
    return step, failure


def _result(steps: list[Step], data: Data, out: str) -> Result:
    used = sum(step.sites for step in steps)
    dropped = data.dropped + len(data.sites) - used
    lines = [f"{'sites':<10}{used:,} used, {dropped:,} dropped", ""]
    lines.append(f"{'from':<17}{'sites':>11}  degree  covered  mean")
    facts = []
    for step in steps:
        degree, mean = getattr(step.model, "degree", None), step.mean
        line = f"{_label(step.start):<17}{step.sites:>11,}  {'' if degree is None else degree:>6}"
        lines.append(line + (f"  {100 * mean.area:6.3g}%  {mean}" if mean else ""))
        facts.append(
            {
                "start": _label(step.start),
                "end": _label(step.end),
                "sites": step.sites,
                "degree": degree,
            }
            | {"mean": mean and mean.value, "mean_uncertainty": mean and mean.uncertainty}
        )
    shares = [step.mean.area for step in steps if step.mean]
    notes = ("The windows cover unequal areas, so their means are not strictly comparable.",) * (
        min(shares) < 0.95 * max(shares)
    )
    whole = {"sites": used, "dropped": dropped, "excluded": data.excluded, "windows": facts}
    return Result("\n".join(lines), whole, data.notes + notes, [out])
