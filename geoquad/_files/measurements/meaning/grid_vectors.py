"""Horizontal vectors whose components may follow a model's grid, and not east and north."""

import re

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.errors import GeoquadError, warn
from geoquad._files.measurements.meaning.position import Position
from geoquad._files.measurements.meaning.references import fits, varying
from geoquad._files.measurements.slicing import Slicing
from geoquad._files.measurements.table import Table, Variable
from geoquad._sites.horizontal import follows_grid
from geoquad._sites.screening import DESCRIPTIONS

_TRUE = re.compile(r"east|zonal|earth|geographic|\bu(10)?_?met\b|\btrue\b")
_STRAIGHT = 1e-4  # Degrees.


def grid_angle(
    table: Table, east: Variable, position: Position, angles: tuple[Floats, Floats], run: Slicing
) -> Floats | None:
    """Return the angle from east to the first component, anticlockwise in radians, if it is known.

    `angles` are the rows' positions. Refuse, or warn of, components that cannot be rotated.
    """
    about = " ".join([*east.words, *(east.attrs.get(key, "") for key in DESCRIPTIONS)]).lower()
    relative = follows_grid(east.attrs)
    true = _TRUE.search(about) and not relative
    parts = {v.word: v for v in table.variables if fits(v, east.sizes)}
    # Users keep the winds that they have turned beside WRF's own, under names such as u10 or U.
    own = east.base == "U10" or (east.base in ("U", "UU", "ua") and "description" in east.attrs)
    if own and not true and {"sinalpha", "cosalpha"} <= parts.keys():
        return np.arctan2(run.floats(parts["sinalpha"]), run.floats(parts["cosalpha"]))
    mapped = any("mercator" not in kind or "_mercator" in kind for kind in position.mappings.kinds)
    separate = varying(position.polar) != varying(position.lon)
    turned = not separate and (mapped or _is_curved(position, angles, run))
    scattered = len(varying(position.polar) | varying(position.lon)) < 2
    if relative and (mapped or turned or scattered):
        raise GeoquadError(
            f"{east.name} follows the model's own grid, as its attributes say. Rotate both "
            "components to east and north first."
        )
    if turned and not true:
        warn(
            f"{east.name} was taken to point east. But its grid is rotated or curved, and models "
            "often give components along their grid. If this one does, rotate them to east and "
            "north first; if not, give it a standard_name such as eastward_wind."
        )
    return None


def _is_curved(position: Position, angles: tuple[Floats, Floats], run: Slicing) -> bool:
    """Tell whether some axis of a grid or a swath follows neither a parallel nor a meridian."""
    if len(varying(position.polar)) < 2:
        return False
    polar, lon = (array.reshape(run.shape) for array in angles)
    return any(
        all(np.any(np.abs(np.diff(array, axis=axis)) > _STRAIGHT) for array in (polar, lon))
        for axis in range(polar.ndim)
    )
