"""CF's ragged arrays, in which many observations share a station's or a profile's position."""

from dataclasses import replace
from functools import partial

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._files.content import damaged
from geoquad._files.measurements.roles import has_role
from geoquad._files.measurements.table import Key, Table, Variable


def with_positions(table: Table) -> Table:
    """Add each observation's latitude and longitude, where only its station has them."""
    lengths = {dim: size for variable in table.variables for dim, size in variable.sizes.items()}
    extra = []
    for link in (variable for variable in table.variables if len(variable.sizes) == 1):
        (own,) = link.sizes
        stations = link.attrs.get("instance_dimension", own)
        observations = link.attrs.get("sample_dimension", own)
        for role in ("latitude", "longitude") if stations != observations in lengths else ():
            for axis in (
                v for v in table.variables if list(v.sizes) == [stations] and has_role(v, role)
            ):
                load = partial(_per_observation, axis, link, lengths[observations])
                attrs = {"units": axis.units, "standard_name": role}
                extra.append(
                    Variable(
                        f"{axis.name}_of_{observations}",
                        {observations: lengths[observations]},
                        load,
                        attrs,
                    )
                )
    return replace(table, variables=table.variables + extra)


def _per_observation(axis: Variable, link: Variable, count: int, key: Key) -> Floats:
    angles, numbers = np.append(axis.floats((slice(None),)), np.nan), link.floats((slice(None),))
    if "sample_dimension" in link.attrs:
        return angles[np.searchsorted(np.nancumsum(numbers), np.arange(count)[key], side="right")]
    if np.any((numbers := numbers[key]) >= len(angles) - 1):
        raise damaged(f"{link.name} refers to a station that does not exist")
    return angles[np.where(numbers >= 0, numbers, -1).astype(int)]
