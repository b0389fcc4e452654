"""``geoquad fit``."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from geoquad._base.errors import GeoquadError
from geoquad._cli import options
from geoquad._cli.command import Result
from geoquad._cli.inputs import streamed, take_request, wants_stream
from geoquad._cli.outputs import check_outputs, command_line, drafts, prepare_figure, save_figure
from geoquad._files.coefficients.read_model import as_reference
from geoquad._files.measurements.formats import expand
from geoquad._files.measurements.read import read_request
from geoquad._files.native import load
from geoquad._files.points import Column, is_csv, save_points
from geoquad._files.saving import choose_format
from geoquad._fitting.expansion import Expansion, with_origin
from geoquad._fitting.fit import fit
from geoquad._fitting.folds import are_tracks
from geoquad._sites.data import Data


def run(
    *,
    files: tuple[str, ...],
    out: str | None,
    figure: str | None,
    outliers: str | None,
    format_name: str | None,
    subtract: str | None,
    units: str | None,
    curve: bool,
    **given: Any,
) -> Result:
    """Read or stream, fit, and write what was asked for."""
    paths, request = expand(files), take_request(given, "values", given.pop("component"))
    large, drawing = options.take(given, options.LARGE), options.take(given, options.FIGURE)
    written = check_outputs([*paths, subtract, given["rule"]], out, figure, outliers)
    _check_outputs(out, format_name, figure, outliers, given["robust"], drawing)
    in_memory = {key: given.pop(key) for key in ("robust", "standard_error", "rule", "fill")}
    obstacles = {
        "--robust": in_memory["robust"],
        "--standard-error": in_memory["standard_error"],
        "--rule": in_memory["rule"],
    }
    if wants_stream(
        paths,
        large,
        obstacles
        | {"--no-fill": not in_memory["fill"], "--folds tracks": given["folds"] == "tracks"},
    ):
        with streamed(paths, request, subtract, large) as stream:
            model = stream.fit(**given)
            data = Data(*stream._sample()) if figure else None
        notes, excluded, dropped = stream.notes, stream.excluded, 0
    else:
        data = read_request(paths, request, as_reference(subtract))
        data.require_scalar()
        rule = in_memory.pop("rule")
        model = fit(
            data.sites,
            data.values,
            errors=data.errors,
            rule=rule and load(rule),
            name=data.name,
            units=data.units,
            **in_memory,
            **given,
        )
        notes, excluded, dropped = data.notes, data.excluded, data.dropped
        if given["degree"] is None and model.report.folds == "random" and are_tracks(data.sites):
            notes += (
                "The sites lie along tracks, so random folds choose a degree that follows each "
                "track. For a map that bridges them, use --folds blocks or a lower --degree.",
            )
    assert model.report is not None
    report, model.units = (
        replace(model.report, dropped=model.report.dropped + dropped),
        units or model.units,
    )
    with_origin(model, replace(model._origin, report=report, source=command_line()))
    with drafts(out, figure, outliers) as (model_path, figure_path, outlier_path):
        if out:
            model.save(model_path, format=choose_format(out, format_name, Expansion))
        if figure and data:
            from geoquad._maps.maps import plot_fit

            save_figure(
                plot_fit(replace(data, units=model.units), model=model, **drawing), figure_path
            )
        if outliers and data:
            _save_outliers(data, model, report.outliers, outlier_path)
    mean, region = _mean(model), "covered area" if report.coverage < 1 else "sphere"
    summary = f"{report}\n{'mean':<10}{mean:.7g} over the {region}" + (
        f"\n{'filters':<10}{excluded:,} rows left out" if excluded else ""
    )
    if curve:
        summary += (
            "\n\ndegree   damping  held-out RMS"
            + "".join(f"\n{n:6d}  {d:8.2g}  {e:.5g}" for n, d, e in report.curve)
            if report.curve
            else "\nThere was nothing to cross-validate."
        )
    facts = asdict(report) | {
        "outliers": len(report.outliers),
        "excluded": excluded,
        "mean": mean,
        "variable": model.name,
        "units": model.units,
    }
    return Result(summary, facts, notes, written)


def _check_outputs(
    out: str | None,
    format_name: str | None,
    figure: str | None,
    outliers: str | None,
    robust: bool,
    drawing: dict[str, Any],
) -> None:
    prepare_figure(figure)
    if drawing and not figure:
        raise GeoquadError(f"--{min(drawing).replace('_', '-')} is for the figure. Add --map FILE.")
    if out:
        choose_format(out, format_name, Expansion)
    if outliers:
        is_csv(outliers)
        if not robust:
            raise GeoquadError("Only a robust fit finds outliers. Add --robust.")


def _mean(model: Expansion) -> float:
    """Average a model over what its data cover."""
    if (coverage := model._origin.coverage) is None:
        return float(model.coefficients[0, 0, 0])
    cells = coverage.centres(most=500_000)
    return float(np.average(model(cells), weights=np.cos(np.radians(cells.lat))))


def _save_outliers(data: Data, model: Expansion, rows: Any, path: Path) -> None:
    values, fitted = data.values[rows], model(data.sites)[rows]
    columns = [
        Column("value", values, model.units),
        Column("residual", values - fitted, model.units),
    ]
    save_points(
        data.sites.lat[rows], data.sites.lon[rows], columns, path, f"Outliers of {model.name}"
    )
