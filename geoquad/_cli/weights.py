"""``geoquad weights``."""

from typing import Any

import numpy as np

from geoquad._base.checks import as_degree
from geoquad._base.digits import plus_minus
from geoquad._base.errors import GeoquadError, warn
from geoquad._cli.command import Result
from geoquad._cli.inputs import take_request
from geoquad._cli.outputs import check_outputs
from geoquad._files.measurements.paths import expand
from geoquad._files.measurements.read import read_request
from geoquad._files.points import Column
from geoquad._files.saving import save_points, table_format
from geoquad._fitting.mean_error import mean_error
from geoquad._models.fit_report import summary
from geoquad._quadrature import diagnostics
from geoquad._quadrature.rule import quadrature
from geoquad._sites.arguments import as_errors
from geoquad._sites.raster import largest_hole

_NOISY = 1.3
_DIAGNOSTICS = ("mesh_norm", "separation", "gram_eigenvalues", "mz_constants", "lebesgue_constant")


def run(*, files: tuple[str, ...], out: str | None, diagnose: bool, **given: Any) -> Result:
    """Find the rule, and integrate the variable if one is named."""
    paths, request = expand(files), take_request(given, "sites", given.pop("component"))
    written = check_outputs([*paths, request.index], out)
    table = out and table_format(out).name == "csv"
    if given["degree"] is not None:
        as_degree(given["degree"])
    if request.errors and not request.variable:
        raise GeoquadError("--errors is for the mean of a variable. Name that with --variable.")
    data = read_request(paths, request)
    rule = quadrature(data.sites, **given)
    if out and table:
        save_points(data.sites.lat, data.sites.lon, [Column("weight", rule.weights, "1")], out, "")
    elif out:
        rule.save(out)
    names = (
        "degree",
        "error",
        "absolute_sum",
        "negative_count",
        "noise_factor",
        "steps",
        "method",
        "measure",
    )
    facts = {"sites": len(data.sites), "dropped": data.dropped} | {
        name: getattr(rule, name) for name in names
    }
    facts |= {"quadrature_degree": rule.degree, "quadrature_error": rule.error}
    rows = {
        "sites": f"{len(data.sites):,} used, {data.dropped:,} dropped",
        "rule": f"degree {rule.degree}, exact to {rule.error:.1e}, {rule.steps:,} steps",
        "weights": f"sum |w| {rule.absolute_sum:.4g}, {rule.negative_count:,} negative",
        "noise": f"{rule.noise_factor:.3g} times that of a plain mean"
        + ("; a lower --degree reduces it" if rule.noise_factor > _NOISY else ""),
    }
    if request.variable:
        facts["mean"] = rule.integrate(data.values)
        errors = None if data.errors is None else as_errors(data.sites, data.errors, columns=True)
        facts["mean_error"] = error = mean_error(rule, data.values, errors)
        means = _numbers(facts["mean"], 8)
        if error is not None:
            means = ", ".join(map(plus_minus, np.ravel(facts["mean"]), np.ravel(error)))
        rows["mean"] = f"{means} {data.units}".strip() + f" of {data.name} over the sphere"
        facts["largest_hole"] = gap = largest_hole(data.sites)
        rows["gap"] = f"the farthest place is {gap:.3g}° from a site"
        if gap > max(10, 3 * np.degrees(np.sqrt(4 * np.pi / len(data.sites)))) or rule.degree < 2:
            warn(
                f"The sites leave a gap of {gap:.3g}°, and the mean relies on a polynomial of "
                f"degree {rule.degree} to interpolate across it. For the mean of the covered "
                "area, use geoquad fit."
            )
    if diagnose:
        found = diagnostics.diagnose(rule)
        facts |= {name: getattr(found, name) for name in _DIAGNOSTICS}
        rows["spacing"] = (
            f"largest gap {found.mesh_norm:.3g}°, closest pair {found.separation:.3g}°"
        )
        rows["gram"] = f"extreme eigenvalues {_numbers(found.gram_eigenvalues, 4)}"
        rows["constants"] = (
            f"Marcinkiewicz-Zygmund {_numbers(found.mz_constants, 4)}; Lebesgue "
            f"{found.lebesgue_constant:.3g}"
        )
    return Result(summary(rows), facts, data.notes, written)


def _numbers(values: Any, digits: int) -> str:
    return ", ".join(f"{value:.{digits}g}" for value in np.ravel(values))
