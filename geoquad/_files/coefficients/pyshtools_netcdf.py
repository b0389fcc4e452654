"""pyshtools' netCDF: ``coeffs[ℓ, m]`` holds the cosine terms, and ``coeffs[m−1, ℓ]`` the sines."""

from dataclasses import replace
from typing import Any

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.checks import as_degree, as_finite
from geoquad._base.errors import GeoquadError, warn
from geoquad._base.memory import require_memory
from geoquad._base.units import years_below
from geoquad._files.coefficients.assumptions import Assumptions, Model
from geoquad._files.content import PathLike, one_line
from geoquad._files.netcdf import created, put
from geoquad._models.gravity.normal import fits_a_body


def recognises(dataset: Any) -> bool:
    """Tell whether there is a matrix named coeffs."""
    return "coeffs" in dataset.variables and dataset["coeffs"].ndim == 2


def parse(dataset: Any, assumptions: Assumptions) -> Model:
    """Read the model. One with a radius is of gravity or, with no GM, magnetic."""
    variable = dataset["coeffs"]
    facts = {key: variable.getncattr(key) for key in variable.ncattrs()}
    degree = as_degree(max(variable.shape) - 1, "the header's degree")
    require_memory(64 * (degree + 1) ** 2, f"a model of degree {degree:,}", "Check the file.")
    if variable.shape[0] != variable.shape[1]:
        raise GeoquadError(
            f"coeffs should be square, not of shape {variable.shape}. Check the file."
        )
    matrix = as_finite(variable[:], "coeffs", "Check the file.")
    coefficients = np.array([np.tril(matrix), np.roll(np.triu(matrix, 1), 1, axis=0).T])
    named = replace(assumptions, name=one_line(facts.get("title", "")) or assumptions.name)
    normalization = str(facts["normalization"]).lower() if "normalization" in facts else None
    phase = int(facts["csphase"]) == -1 if "csphase" in facts else None
    units = one_line(facts.get("units", ""))
    gm = next((float(value) for key, value in facts.items() if key.lower() == "gm"), None)
    if gm is not None and fits_a_body(gm, radius := float(facts.get("r0", 0))):
        return named.gravity(coefficients, gm, radius, None, normalization, phase)
    if gm is not None:
        warn(f"The GM and the radius of {named.name} fit no body, and were not kept. Check them.")
    if "r0" not in facts or gm is not None:
        return named.scalar(coefficients, normalization, phase, units)
    factor, units = (1e9, "nT") if units.lower() == "t" else (1.0, units)
    units *= years_below(units) != 0  # pyshtools says nT unless it is told otherwise.
    epochs = [float(facts["year"])] if "year" in facts else None
    radius = float(facts["r0"]) / 1000
    return named.magnetic(
        factor * coefficients[None],
        epochs,
        radius=radius,
        normalization=normalization,
        phase=phase,
        units=units,
    )


def write_scalar(model: Any, path: PathLike) -> None:
    """Write an expansion."""
    _write(model.coefficients, path, model.name, model.units)


def write_magnetic(model: Any, path: PathLike) -> None:
    """Write a static magnetic model."""
    _write(model.gauss(), path, model.name, model.units, model.reference_radius, model.epoch)


def _write(
    coefficients: Floats,
    path: PathLike,
    title: str,
    units: str,
    radius: float | None = None,
    year: float | None = None,
) -> None:
    """Write 4π-normalised coefficients or, with a reference radius in km, Gauss coefficients."""
    labels: dict[str, str | float] = {
        "normalization": "schmidt" if radius else "4pi",
        "units": units,
    }
    if radius:
        labels |= {"r0": 1000 * radius} | ({"year": year} if year else {})
    indices = np.arange(coefficients.shape[-1])
    with created(path, title) as dataset:
        put(dataset, "degree", ("degree",), indices)
        put(dataset, "order", ("order",), indices)
        matrix = coefficients[0] + np.roll(coefficients[1].T, -1, axis=0)
        put(dataset, "coeffs", ("degree", "order"), matrix, title=title, csphase=1, **labels)
