"""``geoquad info``."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from geoquad._base.errors import GeoquadError, warn_unused
from geoquad._cli.command import Result
from geoquad._cli.fit_outputs import mean_of
from geoquad._cli.inputs import CovariateOptions, take_region, take_request, warn_of_reading
from geoquad._files.coefficients.read_model import find_saved
from geoquad._files.measurements.inventory import Entry, inventory
from geoquad._files.measurements.paths import expand
from geoquad._files.measurements.read import read_request
from geoquad._models.base import VALUE, Model
from geoquad._models.fit_report import summary
from geoquad._quadrature.measures import starting_measure
from geoquad._quadrature.rule import Rule
from geoquad._quadrature.search import stable_degree
from geoquad._sites.data import Data
from geoquad._sites.raster import Raster, largest_hole

_HIGHEST_TESTED = 360
_NEAR = 2.0  # Degrees.
_NO_MEAN = "--region is for the mean of a model. Give one, as fit or krige saves it."


def run(*, files: tuple[str, ...], **given: Any) -> Result:
    """Describe a model, a rule, or data."""
    request = take_request(given, "values", given.pop("component"))
    region = take_region(given)[0]
    where: dict[str, Any] = {}
    CovariateOptions.take(given).for_model(where)
    if where and not region:
        warn_unused("--covariate", "it is for a kriged field's mean over a --region")
    if request.errors and not request.variable:
        raise GeoquadError("--errors needs a variable. Name it with --variable.")
    if (
        not (request.variable or request.columns)
        and len(files) == 1
        and (saved := find_saved(files[0]))
    ):
        warn_of_reading(request, f"{files[0]} holds no measurements")
        return _describe_saved(saved, region, where)
    if region:
        raise GeoquadError(_NO_MEAN)
    paths = expand(files)
    data = None
    if not request.variable:  # There may be just one; otherwise describe the sites alone.
        with suppress(GeoquadError):
            data = read_request(paths, request)
    data = data or read_request(
        paths, request if request.variable else replace(request, purpose="sites")
    )
    entries = inventory(paths, request)
    facts: dict[str, Any] = {"variables": [vars(entry) for entry in entries]}
    facts |= {"sites": len(data.sites), "dropped": data.dropped, "excluded": data.excluded}
    rows = {
        "sites": f"{len(data.sites):,} used, {data.dropped:,} dropped"
        + (f", {data.excluded:,} filtered out" if data.excluded else "")
    }
    if data.name:
        statistics = {
            name: getattr(np, f"nan{name}")(data.values, axis=0) for name in ("min", "max", "mean")
        }
        facts |= statistics | {"variable": data.name, "units": data.units}
        rows["variable"] = (
            data.name
            + (f" ({data.units})" if data.units else "")
            + (", as north, east, centre" if data.values.ndim == 2 else "")
        )
        rows |= {
            name: ", ".join(f"{x:.7g}" for x in np.ravel(value))
            for name, value in statistics.items()
        }
    _describe_sites(data, rows, facts)
    return Result(f"{_table(entries)}\n\n{summary(rows)}", facts, data.notes)


def _describe_sites(data: Data, rows: dict[str, str], facts: dict[str, Any]) -> None:
    sites = data.sites
    rows["latitude"] = f"{sites.lat.min():.6g}° to {sites.lat.max():.6g}°"
    rows["longitude"] = f"{sites.lon.min():.6g}° to {sites.lon.max():.6g}°"
    if data.radius is not None and np.isfinite(data.radius).any():
        rows["radius"] = f"{np.nanmin(data.radius):.1f} to {np.nanmax(data.radius):.1f} km"
    if data.time is not None and not np.isnat(data.time).all():
        rows["time"] = " to ".join(
            np.datetime_as_string(end(data.time), "s") for end in (np.nanmin, np.nanmax)
        )
    coverage = Raster.occupied_by(sites, 720).grown(np.radians(_NEAR)).share
    gap = largest_hole(sites)
    degree = stable_degree(sites, starting_measure(sites, None)[1], _HIGHEST_TESTED)
    facts |= {"coverage": coverage, "largest_hole": gap, "quadrature_degree": degree}
    rows["coverage"] = f"{coverage:.1%} of the sphere lies within {_NEAR:g}° of a site"
    rows["gap"] = f"the farthest place is {gap:.3g}° from a site"
    more = " or more" if degree >= 0.98 * _HIGHEST_TESTED else ""
    rows["resolves"] = (
        f"degree {degree // 2}{more} in a localized fit without gap filling, from a stable "
        f"quadrature rule of degree {degree}{more}"
    )


def _table(entries: list[Entry]) -> str:
    cells = [("variable", "units", "shape", "range")] + [
        (
            e.name,
            e.units,
            " x ".join(map(str, e.shape)),
            "" if e.min is None else f"{e.min:.7g} to {e.max:.7g}",
        )
        for e in entries
    ]
    widths = [min(max(map(len, column)), 40) + 2 for column in zip(*cells, strict=True)]
    return "\n".join(
        "".join(f"{cell} ".ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        for row in cells
    )


def _describe_saved(saved: Any, region: Any, where: dict[str, Any]) -> Result:
    report = getattr(saved, "report", None)
    sites = len(saved.sites) if isinstance(saved, Rule) else report.sites if report else 0
    facts = {
        "kind": type(saved).__name__,
        "degree": getattr(saved, "degree", None),
        "sites": sites,
        "dropped": report.dropped if report else 0,
    }
    if model := saved if isinstance(saved, Model) else None:
        facts |= {key: getattr(saved, key) for key in (*saved.described, "body")}
    epoch = f", epoch {facts['epoch']:.6g}" if facts.get("epoch") else ""
    lines = [f"{repr(saved)[1:-1]}{epoch}", *([str(report)] if report else [])]
    if facts.get("body"):
        lines.append(summary({"body": saved.body}))
    if model and (region or (hasattr(model, "degree") and model.quantities[0] == VALUE)):
        line, more = mean_of(saved, region, **where)
        lines.append(summary({"mean": line}))
        facts |= more
    elif region:
        raise GeoquadError(_NO_MEAN)
    return Result("\n".join(lines), facts)
