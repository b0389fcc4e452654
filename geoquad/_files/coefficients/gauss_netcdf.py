"""MF4-style netCDF: Gauss coefficients g and h, as lists beside n and m or as matrices [n, m]."""

from typing import Any

import numpy as np

from geoquad._base.checks import as_degree, as_finite, as_floats
from geoquad._base.memory import require_memory
from geoquad._files.coefficients.assumptions import Assumptions
from geoquad._files.coefficients.records import Line, Terms
from geoquad._models.magnetic.model import MagneticModel

_NAMES = {
    "n": ("degree", "n", "l"),
    "m": ("order", "m"),
    "g": ("g", "gnm", "g_nm", "glm"),
    "h": ("h", "hnm", "h_nm", "hlm"),
}


def _parts(dataset: Any) -> dict[str, Any]:
    lower = {name.lower(): variable for name, variable in dataset.variables.items()}
    return {part: lower[name] for part, names in _NAMES.items() for name in names if name in lower}


def recognises(dataset: Any) -> bool:
    """Tell whether there are variables for g, h, degree and order."""
    return len(_parts(dataset)) == len(_NAMES)


def parse(dataset: Any, assumptions: Assumptions) -> MagneticModel:
    """Read the model."""
    parts, terms = _parts(dataset), Terms()
    facts = {
        key.lower(): holder.getncattr(key)
        for holder in (dataset, parts["g"])
        for key in holder.ncattrs()
    }
    require_memory(
        400 * int(parts["g"].size), f"{parts['g'].size:,} coefficients", "Check the file."
    )
    degrees, orders = (as_finite(parts[name][:], name, "Check the file.") for name in "nm")
    as_degree(degrees.max(), "the header's degree")
    g, h = as_floats(parts["g"][:], "g"), as_floats(parts["h"][:], "h")
    if g.ndim == 2:
        flipped = parts["g"].dimensions[:1] == parts["m"].dimensions != parts["n"].dimensions
        degrees, orders = np.meshgrid(degrees, orders, indexing="xy" if flipped else "ij")
        g, h, degrees, orders = (array[orders <= degrees] for array in (g, h, degrees, orders))
    rows = as_finite(
        np.column_stack([degrees, orders, g, np.where(orders, h, 0)]), "g and h", "Check the file."
    )
    for number, row in enumerate(rows.tolist(), start=1):
        terms.add_pair(Line(number, f"degree {row[0]:g}, order {row[1]:g}"), row)
    radius = next(
        (float(facts[key]) for key in ("reference_radius", "radius", "r0") if key in facts), None
    )
    normalization = str(facts.get("normalization", "")).lower()
    return assumptions.magnetic(
        terms.array(),
        [float(facts["epoch"])] if "epoch" in facts else None,
        radius=radius / 1000 if radius and radius > 1e5 else radius,
        normalization="schmidt" if "schmidt" in normalization else normalization or None,
        phase=int(facts["csphase"]) == -1 if "csphase" in facts else None,
        units=str(facts.get("units", "")),
    )
