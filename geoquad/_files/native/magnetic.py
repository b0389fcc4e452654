"""A magnetic model in geoquad's own format."""

from dataclasses import replace
from typing import Any

import numpy as np

from geoquad._files.native.parts import (
    HARMONICS,
    SQUARE,
    edited,
    finite_array,
    parse_report,
    require_normalization,
    write_report,
)
from geoquad._files.netcdf import put
from geoquad._models.magnetic.ensemble import Ensemble
from geoquad._models.magnetic.history import History
from geoquad._models.magnetic.inversion_report import InversionReport
from geoquad._models.magnetic.model import MagneticModel


def write(dataset: Any, model: MagneticModel) -> None:
    """Write a model."""
    history = model.parts.history
    conventions = {"units": model.units, "normalization": "schmidt", **HARMONICS}
    dataset.reference_radius_km = model.reference_radius
    put(
        dataset,
        "epoch",
        ("epoch",),
        history.epochs,
        long_name="decimal year",
        polynomial_order=np.int32(history.order),
    )
    put(
        dataset,
        "gauss",
        ("epoch", *SQUARE),
        history.snapshots,
        long_name=model.name,
        **conventions,
    )
    put(
        dataset,
        "external",
        ("cos_sin", "external_degree", "external_order"),
        model.external,
        **conventions,
    )
    if model.parts.time_order is not None:
        dataset["gauss"].units_stated = "yes"
    if (main := model.parts.main) and model.units != "nT":
        for name, array in (("main_gauss", main.gauss()), ("main_external", main.external)):
            dims: tuple[str, ...] = ("cos_sin", f"{name}_degree", f"{name}_order")
            put(dataset, name, dims, array, **conventions | {"units": main.units})
    if errors := model.parts.draws:
        group = dataset.createGroup("errors")
        put(group, "functions", ("epoch_of_function", "function"), errors.functions.snapshots)
        for name in ("varying", "static", "external"):
            draws = getattr(errors, name).astype(np.float32)
            dims = (
                "draw",
                *(["function"] if name == "varying" else []),
                "cos_sin",
                f"{name}_degree",
                f"{name}_order",
            )
            put(group, name, dims, draws, long_name="draws of the error", **conventions)
    write_report(dataset, model.report)


def parse(dataset: Any) -> MagneticModel:
    """Read a model."""
    epochs = dataset["epoch"][:]
    model = MagneticModel(
        dataset["gauss"][:],
        epochs=None if np.isnan(epochs).all() else epochs,
        order=int(dataset["epoch"].polynomial_order),
        reference_radius=float(dataset.reference_radius_km),
        external=dataset["external"][:],
        name=getattr(dataset["gauss"], "long_name", ""),
    )
    require_normalization(gauss := dataset["gauss"], "schmidt")
    if gauss.units != "nT" or "units_stated" in gauss.ncattrs():  # Else nT is only a default.
        model.units = str(gauss.units)
    main = None
    if "main_gauss" in dataset.variables:
        main = MagneticModel(
            dataset["main_gauss"][:],
            reference_radius=model.reference_radius,
            external=dataset["main_external"][:],
            units="nT",
        )
    model.report = parse_report(dataset, InversionReport)
    if group := dataset.groups.get("errors"):
        functions, *draws = (
            finite_array(group, name) for name in ("functions", "varying", "static", "external")
        )
        history = model.parts.history
        if (
            len(functions) != len(history.epochs)
            or draws[1].shape[1:] != history.snapshots.shape[1:]
        ):
            raise edited("the errors do not match the coefficients")
        errors = Ensemble(History(functions, history.epochs, history.order), *draws)
        model.parts = replace(model.parts, draws=errors)
    model.parts = replace(model.parts, main=main)
    return model
