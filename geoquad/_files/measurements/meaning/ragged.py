"""CF's ragged arrays: observations that belong to a profile or a station, perhaps in two levels."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from geoquad._base.arrays import Ints
from geoquad._base.errors import GeoquadError
from geoquad._files.measurements.table import Key, Table, Variable

Owners = Callable[[Any], Ints]
"""Takes an index or a slice of rows, and gives the row that owns each; -1 for none."""


def is_link(variable: Variable) -> bool:
    """Tell whether a variable ties observations to their profiles or stations."""
    return bool({"sample_dimension", "instance_dimension"} & variable.attrs.keys())


def spread_over(table: Table, value: Variable) -> Table:
    """Give each row of `value` the variables of its profile and of its station."""
    lengths = {dim: size for variable in table.variables for dim, size in variable.sizes.items()}
    links = {}
    for link in (v for v in table.variables if is_link(v) and len(v.sizes) == 1):
        (own,) = link.sizes
        child, parent = (link.attrs.get(f"{k}_dimension", own) for k in ("sample", "instance"))
        sound = child != parent and {child, parent} <= lengths.keys()
        if sound and (child not in links or link.group == value.group):
            links[child] = parent, link
    chain: list[tuple[str, str, Owners]] = []
    counted, child = False, next((dim for dim in value.sizes if dim in links), "")
    while child in links:
        parent, link = links.pop(child)
        counted = counted if chain else "sample_dimension" in link.attrs
        chain.append((parent, child, _owners(link, lengths[parent], lengths[child])))
        child = parent
    variables = table.variables
    if chain and value.numeric and counted:
        _check_all_owned(value, *chain[0][1:])
    for parent, child, owners in reversed(chain):
        variables = [
            _spread(v, child, lengths[child], owners)
            if list(v.sizes)[:1] == [parent] and child not in v.sizes and v is not value
            else v
            for v in variables
        ]
    return replace(table, variables=variables) if chain else table


def _check_all_owned(value: Variable, dim: str, owners: Owners) -> None:
    """Room that no profile uses must be empty. Values there mean that profiles were cut out."""
    last = tuple(size - 1 if name == dim else slice(None) for name, size in value.sizes.items())
    if (
        value.sizes[dim]
        and owners(value.sizes[dim] - 1) < 0
        and np.isfinite(value.floats(last)).any()
    ):
        raise GeoquadError(
            f"{value.name} has values that belong to no profile or station, as after taking a "
            "subset along one dimension alone. Read the whole, and keep rows with where= (--where)."
        )


def _owners(link: Variable, parents: int, children: int) -> Owners:
    @cache
    def ends() -> Ints:
        counts = np.nan_to_num(link.floats((slice(None),)))
        if np.any(counts < 0) or counts.sum() > children:
            raise GeoquadError(
                f"the counts in {link.name} add up to {counts.sum():,.0f}, or are negative, and "
                f"there are {children:,} observations. Was the file cut to a subset? Fix it."
            )
        return np.cumsum(counts.astype(np.int64))

    def counted(rows: Any) -> Ints:
        picked = range(children)[rows]
        numbers = np.arange(picked.start, picked.stop) if isinstance(picked, range) else picked
        found = np.searchsorted(ends(), numbers, side="right")
        return np.where(found < parents, found, -1)

    def indexed(rows: Any) -> Ints:
        if np.any((numbers := link.floats((rows,))) >= parents):
            raise GeoquadError(
                f"{link.name} refers to entry {np.nanmax(numbers):.0f} of {parents:,}, which are "
                "counted from 0. Fix the file."
            )
        return np.where(numbers >= 0, numbers, -1).astype(np.int64)

    return counted if "sample_dimension" in link.attrs else indexed


def _spread(variable: Variable, dim: str, length: int, owners: Owners) -> Variable:
    def load(read: Callable[[Key], Any], key: Key) -> Any:
        array = np.asarray(read((slice(None), *key[1:])))
        array = array.astype(float) if array.dtype.kind in "biu" else array
        blank = {"f": np.nan, "M": "NaT", "m": "NaT"}.get(array.dtype.kind, "")
        return np.concatenate([array, np.full((1, *array.shape[1:]), blank, array.dtype)])[
            owners(key[0])
        ]

    return replace(
        variable,
        sizes={dim: length, **dict(list(variable.sizes.items())[1:])},
        load=partial(load, variable.load),
        alias=f"{variable.name}_of_{dim}",
    )
