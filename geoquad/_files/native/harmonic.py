"""Scalar, gravity and vector models in geoquad's own format."""

from typing import Any

import numpy as np

from geoquad._covariance.spectra import COLUMNS
from geoquad._files.content import one_line
from geoquad._files.native import kriged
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
from geoquad._models.expansion import Expansion
from geoquad._models.fit_provenance import FitProvenance
from geoquad._models.fit_report import Report
from geoquad._models.gravity.model import GravityModel
from geoquad._models.vector_expansion import VectorExpansion
from geoquad._sites.raster import Raster


def write(dataset: Any, model: Expansion) -> None:
    """Write a scalar model or a gravity model."""
    provenance = model.provenance
    dataset.sphere_dimension = np.int32(model.dim)
    dims: tuple[str, ...] = SQUARE if model.dim == 2 else ("harmonic",)
    put(
        dataset,
        "coefficients",
        dims,
        model.coefficients,
        long_name=model.name,
        units=model.units,
        normalization="4pi",
        **HARMONICS,
    )
    if provenance.coverage is not None:
        put(dataset, "lat", ("lat",), provenance.coverage.lat, units="degrees_north")
        put(dataset, "lon", ("lon",), provenance.coverage.lon, units="degrees_east")
        put(
            dataset,
            "coverage",
            ("lat", "lon"),
            provenance.coverage.cells.astype(np.int8),
            long_name="1 where the data support the model",
        )
    if provenance.variance is not None:
        dims = ("cos_sin", "variance_degree", "variance_order")
        put(
            dataset,
            "variance",
            dims,
            provenance.variance,
            long_name="coefficients of the squared standard error",
        )
    if provenance.uncertainty is not None:
        label = (
            "standard deviation of the whole error, in cells from the south pole and 0 degrees E"
        )
        dims = ("uncertainty_row", "uncertainty_column")
        put(
            dataset, "uncertainty", dims, provenance.uncertainty, long_name=label, units=model.units
        )
    if provenance.learned is not None:
        dims = ("learned_row", "learned_column")
        put(dataset, "learned_spectrum", dims, provenance.learned, long_name=", ".join(COLUMNS))
    if provenance.kriged:
        kriged.write_data(dataset.createGroup("data"), provenance.kriged)
    if provenance.error_spectrum is not None:
        label = "a coefficient's share of the variance, and the power lost"
        put(
            dataset,
            "error_spectrum",
            ("error_part", "degree"),
            provenance.error_spectrum,
            long_name=label,
        )
    if provenance.axes is not None:
        put(dataset, "axes", ("own_axis", "geographic_axis"), provenance.axes, long_name="rotation")
    if provenance.unfiltered:
        dataset.unfiltered_scale = np.int32(provenance.unfiltered)
    if isinstance(model, GravityModel):
        dataset.gm, dataset.reference_radius_km = model.gm, model.reference_radius
        dataset.tide_system = model.tide_system or ""
        label = "share of the normal field that the model holds"
        put(dataset, "normal_share", ("normal_degree",), model.normal_share, long_name=label)
    write_report(dataset, provenance.report)


def parse(dataset: Any) -> Expansion:
    """Read what `write` wrote."""
    variable, extras = dataset["coefficients"], dataset.variables
    model = Expansion(
        variable[:],
        dim=int(dataset.sphere_dimension),
        name=getattr(variable, "long_name", ""),
        units=getattr(variable, "units", ""),
    )
    model = _as_gravity(dataset, model) if "gm" in dataset.ncattrs() else model
    coverage = Raster(extras["coverage"][:] != 0) if "coverage" in extras else None
    variance, whole, learned, axes, band = (
        finite_array(dataset, name) if name in extras else None
        for name in ("variance", "uncertainty", "learned_spectrum", "axes", "error_spectrum")
    )
    if whole is not None and whole.shape != (len(whole), 2 * len(whole)):
        raise edited("uncertainty does not span the globe")
    report, side = parse_report(dataset, Report), 2 * model.degree + 1
    if variance is not None and variance.shape != (2, side, side):
        raise edited(f"variance has the shape {variance.shape}, not {(2, side, side)}")
    if coverage and not _spans_globe(dataset, coverage):
        raise edited("coverage does not span the globe from the south pole and longitude zero")
    require_normalization(variable, "4pi")
    if axes is not None and not (axes.shape == (3, 3) and np.allclose(axes @ axes.T, np.eye(3))):
        raise edited("axes is not a rotation matrix")
    data = dataset.groups.get("data")
    model.provenance = FitProvenance(
        report=report,
        coverage=coverage,
        variance=variance,
        uncertainty=whole,
        learned=learned,
        kriged=data and kriged.parse_data(data, timed="passing" in data.variables),
        axes=axes,
        error_spectrum=None if variance is None else band,
        unfiltered=int(getattr(dataset, "unfiltered_scale", 0)) or None,
    )
    return model


def _as_gravity(dataset: Any, scalar: Expansion) -> GravityModel:
    model = GravityModel(
        scalar.coefficients,
        gm=float(dataset.gm),
        reference_radius=float(dataset.reference_radius_km),
        tide_system=str(dataset.tide_system) or None,
        name=scalar.name,
    )
    model.units = scalar.units
    if (share := finite_array(dataset, "normal_share")).shape != model.normal_share.shape:
        raise edited("normal_share has another length")
    model.normal_share = share
    return model


def write_vectors(dataset: Any, field: VectorExpansion) -> None:
    """Write χ as a scalar model, with all that is known of the field, and ψ beside it."""
    potential = Expansion(field.coefficients[0])
    potential.provenance = field.provenance
    write(dataset, potential)
    labels = {"long_name": one_line(field.name), "units": one_line(field.units)}
    put(dataset, "streamfunction", SQUARE, field.coefficients[1], **labels, normalization="4pi")


def parse_vectors(dataset: Any) -> VectorExpansion:
    """Read what `write_vectors` wrote."""
    potential, variable = parse(dataset), dataset["streamfunction"]
    require_normalization(variable, "4pi")
    if variable.shape != potential.coefficients.shape:
        raise edited("the potential and the streamfunction differ in shape")
    name, units = (getattr(variable, key, "") for key in ("long_name", "units"))
    field = VectorExpansion([potential.coefficients, variable[:]], name=name, units=units)
    field.provenance = potential.provenance
    return field


def _spans_globe(dataset: Any, coverage: Raster) -> bool:
    rows = max(len(coverage.cells), 1)
    return coverage.cells.shape == (rows, 2 * rows) and all(
        np.allclose(dataset[name][:], getattr(coverage, name)) for name in ("lat", "lon")
    )
