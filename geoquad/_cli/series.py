"""``--every``: one fit for each time window."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from geoquad._base.errors import GeoquadError
from geoquad._cli.command import Result
from geoquad._cli.outputs import command_line
from geoquad._files.measurements.read import read_request
from geoquad._files.measurements.request import Request
from geoquad._files.series import save_series, series_extent, series_grid
from geoquad._fitting.series import Step, fit_windows
from geoquad._models.base import Model
from geoquad._models.grid import grid_sites
from geoquad._models.series import UNEQUAL_AREAS, are_unequal
from geoquad._regions.region import Region
from geoquad._sites.data import Data
from geoquad._sites.windows import Span, date_label, windows

if TYPE_CHECKING:
    from geoquad._models.gravity.reference import Subtracted

Maker = Callable[[Data], Model]


@dataclass(frozen=True)
class Series:
    """The checked options of a series."""

    span: Span
    spacing: float | None
    out: str

    @classmethod
    def of(cls, given: dict[str, Any], out: str | None, conflicts: dict[str, Any]) -> Series | None:
        """Check the options, if any are given, and reject the `conflicts`."""
        if "every" not in given:
            if given:
                raise GeoquadError("--grid is for a series. Add --every, or use geoquad evaluate.")
            return None
        if flags := [flag for flag, value in conflicts.items() if value]:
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
        reference: Subtracted | None,
        make: Maker,
        fewest: int,
        region: Region | None,
    ) -> Result:
        """Read, fit each window, and write the file. `make` needs at least `fewest` rows."""
        data = read_request(paths, replace(request, purpose="series"), reference)
        data.require_scalar()
        extent = series_extent(data.sites)
        if self.spacing:
            grid_sites(
                *series_grid(self.spacing, 0, extent)
            )  # Rejects a spacing that is too fine, or does not divide 180°.
        parts = list(windows(data, self.span, request.start, request.end))
        masked = (lambda part: make(part).masked(region)) if region else make
        steps = fit_windows(parts, masked, fewest, averaged=True)
        if extent and (margin := max(s.model.provenance.margin for s in steps if s.model)):
            extent = series_extent(data.sites, margin)
        degree = max(getattr(step.model, "degree", 0) for step in steps)
        save_series(steps, *series_grid(self.spacing, degree, extent), self.out, command_line())
        return _result(steps, data, self.out)


def _result(steps: list[Step], data: Data, out: str) -> Result:
    used = sum(step.sites for step in steps)
    dropped = data.dropped + len(data.sites) - used
    lines = [f"{'sites':<10}{used:,} used, {dropped:,} dropped", ""]
    lines.append(f"{'from':<17}{'sites':>11}  degree  covered  mean")
    facts = []
    for step in steps:
        degree, mean = getattr(step.model, "degree", None), step.mean
        line = (
            f"{date_label(step.start):<17}{step.sites:>11,}  {'' if degree is None else degree:>6}"
        )
        lines.append(line + (f"  {100 * mean.area:6.3g}%  {mean}" if mean else ""))
        facts.append(
            {
                "start": date_label(step.start),
                "end": date_label(step.end),
                "sites": step.sites,
                "degree": degree,
            }
            | {"mean": mean and mean.value, "mean_uncertainty": mean and mean.uncertainty}
        )
    notes = (UNEQUAL_AREAS,) if are_unequal([step.mean for step in steps if step.mean]) else ()
    whole = {"sites": used, "dropped": dropped, "excluded": data.excluded, "windows": facts}
    return Result("\n".join(lines), whole, data.notes + notes, [out])
