"""``geoquad invert``."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from geoquad._base.times import as_years
from geoquad._cli import options
from geoquad._cli.command import Result
from geoquad._cli.inputs import streamed, take_request, wants_stream
from geoquad._cli.outputs import check_outputs, command_line
from geoquad._files.coefficients.read_model import as_reference
from geoquad._files.measurements.formats import expand
from geoquad._files.measurements.read import read_request
from geoquad._files.saving import choose_format
from geoquad._fitting.report import summary
from geoquad._magnetic.invert import invert
from geoquad._magnetic.model import MagneticModel


def run(
    *,
    files: tuple[str, ...],
    out: str | None,
    format_name: str | None,
    subtract: str | None,
    compare: str | None,
    robust: bool,
    **given: Any,
) -> Result:
    """Read or stream, invert, and save."""
    paths, request = expand(files), take_request(given, "vectors", given["component"])
    large = options.take(given, options.LARGE)
    written = check_outputs([*paths, subtract, compare], out)
    chosen = out and choose_format(out, format_name, MagneticModel)
    reference = as_reference(compare)
    if wants_stream(paths, large, {"--robust": robust}):
        with streamed(paths, request, subtract, large) as stream:
            model = stream.invert(**given)
        notes, dropped = stream.notes, 0
    else:
        data = read_request(paths, request, as_reference(subtract))
        model = invert(
            data.sites,
            data.values,
            radius=data.radius,
            time=data.time,
            errors=data.errors,
            robust=robust,
            **given,
        )
        notes, dropped = data.notes, data.dropped
        years = np.zeros(1) if data.time is None else as_years(data.time)
        if (
            not (subtract or model.span)
            and (span := np.fmax.reduce(years) - np.fmin.reduce(years)) > 1
        ):
            notes += (f"The data span {span:.1f} years; --secular-degree lets the model change.",)
    assert model.report is not None
    model.report = report = replace(model.report, dropped=model.report.dropped + dropped)
    model.name, model._source = Path(out).stem if out else "", command_line()
    epoch = float(model._history.epochs.mean())
    time = None if np.isnan(epoch) else epoch
    facts, rows = asdict(report) | {"outliers": len(report.outliers), "epoch": time}, {}
    if report.min_degree == 1:
        facts["g10"] = model.gauss(time)[0, 1, 0]
        rows["dipole"] = f"g10 = {facts['g10']:.2f} nT" + (f" at {time:.3f}" if time else "")
    if report.external_degree:
        facts["q10"] = model.external[0, 1, 0]
        rows["external"] = f"q10 = {facts['q10']:.2f} nT"
    if reference:
        removed = as_reference(subtract)
        whole = model.at(time) + removed.at(time) if removed else model.at(time)
        difference = (whole - reference.at(time)).band(report.min_degree, report.degree)
        facts["rms_difference"] = rms = float(np.sqrt(difference.spectrum().sum()))
        facts["max_coefficient_difference"] = largest = float(np.abs(difference.gauss()).max())
        rows["compared"] = (
            f"with {reference.name}: RMS {rms:.4g} nT on the reference sphere, at most "
            f"{largest:.3g} nT in a coefficient"
        )
    if out:
        model.save(out, format=chosen)
    return Result(f"{report}\n{summary(rows)}".strip(), facts, notes, written)
