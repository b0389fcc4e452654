"""``--every``: one fit for each window of time."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.errors import GeoquadError, kept_warnings, warn
from geoquad._base.progress import progress
from geoquad._cli.command import Result
from geoquad._cli.outputs import command_line
from geoquad._files.measurements.read import read_request
from geoquad._files.measurements.request import Request
from geoquad._files.series import Step, save_series
from geoquad._models.base import Model
from geoquad._models.grid import grid_sites
from geoquad._regions.region import Region
from geoquad._sites.agreement import warn_of_some
from geoquad._sites.data import Data
from geoquad._sites.extents import Extent, extent_around
from geoquad._sites.windows import Span, windows

if TYPE_CHECKING:
    from geoquad._models.magnetic.model import MagneticModel

Maker = Callable[[Data], Model]

_ROWS = 180  # Of a default grid, unless the degree needs more.
# A survey within so many degrees of a pole gets a grid of its own. Its rows go round the globe.
_POLAR_SURVEY, _POLAR_ROWS, _FINEST_POLAR = 5.0, 12, 0.01


@dataclass(frozen=True)
class Series:
    """The checked options of a series."""

    span: Span
    spacing: float | None
    out: str

    @classmethod
    def of(cls, given: dict[str, Any], out: str | None, unfit: dict[str, Any]) -> Series | None:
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
        fewest: int,
        region: Region | None,
    ) -> Result:
        """Read, fit each window, and write the file. `make` takes the `fewest` rows or more."""
        data = read_request(paths, replace(request, purpose="series"), reference)
        data.require_scalar()
        extent = extent_around(data.sites.lat, data.sites.lon) or _round_pole(data.sites.lat)
        if self.spacing:
            grid_sites(*self._grid(0, extent))  # Refuses one that is too fine, or fits no globe.
        parts = list(windows(data, self.span, request.start, request.end))
        steps = [Step(part.start, part.end, len(part.data.sites)) for part in parts]
        thin = [
            f"From {_label(step.start)}: Too few rows: {step.sites:,}, and this fit takes "
            f"{fewest:,}. Give a longer span (--every), or ask less of each window."
            for step in steps
            if step.sites < fewest
        ]
        _leave_blank(thin, len(steps))
        failures = []
        with progress("Fitting windows") as update:
            for k in (k for k, step in enumerate(steps) if step.sites >= fewest):
                steps[k], failure = _fitted(steps[k], parts[k].data, make, region)
                failures += [failure] if failure else []
                update((k + 1) / len(steps))
        _leave_blank(failures, len(steps) - len(thin))
        degree = max(getattr(step.model, "degree", 0) for step in steps)
        save_series(steps, *self._grid(degree, extent), self.out, command_line())
        return _result(steps, data, self.out)

    def _grid(self, degree: int, extent: Extent | None) -> tuple[float, Extent | None]:
        """Return a round spacing that resolves a degree, and edges that are multiples of it."""
        if extent is None:
            return self.spacing or 1 / -(-(degree + 1) // _ROWS), None
        across, down = extent[1] - extent[0], extent[3] - extent[2]
        wanted = (
            max(down / _POLAR_ROWS, _FINEST_POLAR) if across == 360 else max(across, down) / _ROWS
        )
        wanted = min(wanted, 180 / (degree + 1))
        power = 10.0 ** np.floor(np.log10(wanted))
        spacing = self.spacing or max(
            k * power for k in (1, 2, 2.5, 5) if k * power <= wanted * 1.001
        )
        low, high = (spacing * f(np.divide(extent, spacing)) for f in (np.floor, np.ceil))
        return spacing, (low[0], min(high[1], low[0] + 360), max(low[2], -90), min(high[3], 90))


def _round_pole(lat: Floats) -> Extent | None:
    """Return the cap round a survey that a global grid would all but miss."""
    pole = np.copysign(90, lat[0])
    if not 0 < (reach := np.abs(lat - pole).max()) <= _POLAR_SURVEY:
        return None
    edge = pole - np.copysign(1.1 * reach, pole)
    return -180, 180, min(edge, pole), max(edge, pole)


def _leave_blank(failures: list[str], count: int) -> None:
    """Warn of the windows that fail, or raise if that is all of them."""
    if len(failures) == count:
        raise GeoquadError(f"No window could be fitted. {failures[0]}")
    warn_of_some([f"{failure} That window is left blank." for failure in failures])


def _label(time: np.datetime64) -> str:
    return str(np.datetime_as_string(time, "m")).removesuffix("T00:00")


def _fitted(step: Step, data: Data, make: Maker, region: Region | None) -> tuple[Step, str]:
    """Return a window's result, and why it has no model if it has none."""
    failure, label = "", f"From {_label(step.start)}:"
    with kept_warnings() as warnings:
        try:
            model = make(data)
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
