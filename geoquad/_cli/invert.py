"""``geoquad invert``."""

from __future__ import annotations

from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from geoquad._base.errors import GeoquadError, warn, warn_unused
from geoquad._base.times import as_years
from geoquad._cli import options
from geoquad._cli.command import Result
from geoquad._cli.fit_outputs import record_command
from geoquad._cli.inputs import streamed, take_request, wants_stream
from geoquad._cli.outputs import after_saving, check_outputs, prepare_figure, save_figure
from geoquad._files.coefficients.read_model import as_reference
from geoquad._files.measurements.paths import expand
from geoquad._files.measurements.read import read_request
from geoquad._files.points import save_table
from geoquad._files.saving import check_format
from geoquad._fitting.inversion_options import Inversion
from geoquad._fitting.invert import invert
from geoquad._models.fit_report import summary
from geoquad._models.magnetic.algebra import band_of, in_units, require_span
from geoquad._models.magnetic.inversion_report import ResidualBin
from geoquad._transforms.plans import require_gram_memory

if TYPE_CHECKING:
    from geoquad._models.magnetic.model import MagneticModel


def run(
    *,
    files: tuple[str, ...],
    degree: int,
    out: str | None,
    format_name: str | None,
    subtract: str | None,
    compare: str | None,
    units: str | None,
    residuals: tuple[str, ...],
    **given: Any,
) -> Result:
    """Read or stream, invert, save, and compare."""
    paths, request = expand(files), take_request(given, "vectors", given["component"])
    request, large = replace(request, units=units or ""), options.take(given, options.LARGE)
    written = check_outputs([*paths, subtract, compare, request.index], out, *residuals)
    for path in residuals:
        if not path.lower().endswith(".csv"):
            prepare_figure(path, {})
    settings = Inversion.of(degree, given | {"units": request.units})
    request = request.above(settings.reference_radius)
    require_gram_memory(0, settings.degree)
    chosen = check_format(out, format_name, "magnetic model") if out else "geoquad"
    if format_name and not out:
        warn_unused("--format", "nothing is saved without --out")
    if settings.varies and chosen not in ("geoquad", "shc"):
        raise GeoquadError(f"The {chosen} format holds one date only. End --out in .shc or .nc.")
    reference, removed = as_reference(compare), as_reference(subtract)
    early = None if request.has_intensity else removed  # Intensities need the whole field.
    given["subtract"] = None if early else removed

    def keep(model: MagneticModel) -> None:
        record_command(model)
        model.name = Path(out).stem if out else ""
        if out:
            model.save(out, format=chosen)

    if wants_stream(paths, large, {}):
        with streamed(paths, request, early, large) as stream:
            keep(model := stream.invert(degree, **given))
        notes = stream.notes
    else:
        data = read_request(paths, request, early)
        years = None if data.time is None else as_years(data.time)
        first, last = (
            (np.nan,) * 2 if years is None else (np.fmin.reduce(years), np.fmax.reduce(years))
        )
        if reference:
            _at_epoch(reference, data.units, (first + last) / 2)
        keep(model := invert(data, degree=degree, **given))
        notes = data.notes
        if not (subtract or model.span) and last - first > 1:
            notes += (
                f"The data span {last - first:.1f} years; --knot-spacing or --secular-degree lets "
                "the model change.",
            )
    with after_saving(out):
        for path in residuals:
            _save_residuals(model, path)
        try:
            rows, facts = _figures(model, reference, removed)
        except GeoquadError as error:
            if out:
                raise
            warn(f"There is no comparison. {error}")  # Not an error: the summary must still print.
            rows, facts = _figures(model, None, None)
    return Result(f"{model.report}\n{summary(rows)}".strip(), facts, notes, written)


def _save_residuals(model: MagneticModel, path: str) -> None:
    assert model.report is not None
    if path.lower().endswith(".csv"):
        save_table(model.report.residuals, ResidualBin._fields, path)
        return
    from geoquad._maps.magnetic_figures import plot_residuals

    save_figure(plot_residuals(model), path)


def _at_epoch(reference: MagneticModel, units: str, epoch: float) -> MagneticModel:
    """Return a reference, or its rate if the data are rates, at the middle of their times."""
    reference = in_units(reference, units, "The data set") if units else reference
    if reference.span and np.isnan(epoch):
        raise GeoquadError(
            f"Comparing with {reference.name} needs the times of the data. Name them with "
            "--time-name, or compare with a static model."
        )
    require_span(reference, np.array(epoch), "Compare with a model that spans the data.")
    return reference.at(epoch if reference.span else None)


def _figures(
    model: MagneticModel, reference: MagneticModel | None, removed: MagneticModel | None
) -> tuple[dict[str, str], dict[str, Any]]:
    """Return the summary's further rows, and the facts for JSON."""
    report, units, epoch = model.report, model.units, float(model.parts.history.epochs.mean())
    assert report is not None
    time = None if np.isnan(epoch) else epoch
    facts, rows = asdict(report) | {"outliers": len(report.outliers), "epoch": time}, {}
    if report.min_degree == 1:
        facts["g10"] = model.gauss(time)[0, 1, 0]
        rows["dipole"] = f"g10 = {facts['g10']:.2f} {units}" + (f" at {time:.3f}" if time else "")
        if model.parts.draws:
            facts["g10_error"] = model.gauss_error(time)[0, 1, 0]
            rows["dipole"] += f", standard error {facts['g10_error']:.2g}"
    if report.external_degree:
        facts["q10"] = model.external[0, 1, 0]
        rows["external"] = f"q10 = {facts['q10']:.2f} {units}"
    if reference:
        whole, stated = model.at(time), units * (model.parts.time_order is not None)
        whole = whole + _at_epoch(removed, stated, epoch) if removed else whole
        difference = (whole - _at_epoch(reference, stated, epoch)).band(
            report.min_degree, report.degree
        )
        facts["rms_difference"] = rms = float(np.sqrt(difference.spectrum().sum()))
        facts["max_coefficient_difference"] = largest = float(np.abs(difference.gauss()).max())
        rows["compared"] = (
            f"with {reference.name}: RMS {rms:.4g} {difference.units} on the reference sphere, at "
            f"most {largest:.3g} {difference.units} in a coefficient"
        )
    if reference and report.knot_spacing and not removed:
        facts["rms_differences"] = found = _at_its_epochs(model, reference)
        if found:
            rows["epochs"] = (
                ", ".join(f"{rms:.3g} in {year:g}" for year, rms in found)
                + ", over their common degrees"
            )
    return rows, facts


def _at_its_epochs(model: MagneticModel, reference: MagneticModel) -> list[tuple[float, float]]:
    """Return RMS differences at the epochs of a piecewise linear reference, such as IGRF."""
    history, (start, end) = reference.parts.history, model.span or (0, 0)
    if history.order != 2 or reference.units != model.units or model.report is None:
        return []
    low, high = model.report.min_degree, min(model.degree, reference.degree)
    years = [year for year in history.epochs.tolist() if start < year < end][-8:]
    differences = (band_of(model.at(year) - reference.at(year), low, high) for year in years)
    return [
        (year, float(np.sqrt(one.spectrum().sum())))
        for year, one in zip(years, differences, strict=True)
    ]
