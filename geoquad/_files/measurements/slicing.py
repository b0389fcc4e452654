"""Reading variables at the sites: choosing along further dimensions, and flattening."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.errors import GeoquadError
from geoquad._base.memory import require_memory
from geoquad._files.measurements.table import Key, Variable

MAX_ROWS = 10**11
TOO_LARGE = (
    "Read a part of the data, or fit them as a stream (geoquad.stream, geoquad fit --stream)."
)


@dataclass(frozen=True)
class Slicing:
    """The dimensions that the sites run along, the indices chosen on others, and a run of rows."""

    sizes: dict[str, int]
    chosen: Mapping[str, int]
    fill_values: tuple[float, ...]
    rows: slice | None = None
    """Along the first dimension."""

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of this run's sites."""
        first, *rest = self.sizes.values() or [1]
        return (len(range(first)[self.rows or slice(None)]), *rest)

    def runs(self, most: int | None) -> Iterator["Slicing"]:
        """Split the sites into runs of about `most`, or check that all of them fit in memory."""
        count = math.prod(self.shape)
        if count > MAX_ROWS:
            raise GeoquadError(
                f"the header claims {count:,} sites, and the limit is {MAX_ROWS:,}. Check the file."
            )
        if not count:
            return
        step = self.shape[0] if most is None else max(1, most * self.shape[0] // count)
        require_memory(
            48 * min(step, self.shape[0]) * count // self.shape[0],
            f"reading {count:,} rows",
            TOO_LARGE,
        )
        for start in range(0, self.shape[0], step):
            yield replace(self, rows=slice(start, start + step))

    def spare_dims(self, variable: Variable) -> list[str]:
        """Return the dimensions along which a variable has several values at each site."""
        return [
            dim
            for dim, size in variable.sizes.items()
            if size != 1 and dim not in self.chosen and self.sizes.get(dim) != size
        ]

    def fetch(
        self, variable: Variable, load: Callable[[Key], Any], vector_dim: str | None = None
    ) -> Any:
        """Return what `load` gives, with a row for each site."""
        if spare := [dim for dim in self.spare_dims(variable) if dim != vector_dim]:
            sizes = ", ".join(f"{dim} ({variable.sizes[dim]})" for dim in spare)
            raise GeoquadError(
                f"{variable.name} also varies along {sizes}. Pick an index with "
                f'select={{"{spare[0]}": 0}} (--select {spare[0]}=0).'
            )
        order, key = [*self.sizes, vector_dim], []
        kept = [
            dim
            for dim, size in variable.sizes.items()
            if dim in order and dim not in self.chosen and size == self.sizes.get(dim, size)
        ]
        for dim, size in variable.sizes.items():
            along = self.rows if dim == order[0] and self.rows else slice(None)
            key.append(along if dim in kept else self.chosen.get(dim, 0) % size)
        array = np.asarray(load(tuple(key))).transpose(
            np.argsort([order.index(dim) for dim in kept])
        )
        tail = array.shape[-1:] if vector_dim in kept else ()
        array = array[tuple(slice(None) if dim in kept else None for dim in self.sizes)]
        if array.shape != self.shape + tail:
            array = np.broadcast_to(array, self.shape + tail)
        return array.reshape(-1, *tail)

    def floats(self, variable: Variable, vector_dim: str | None = None) -> Floats:
        """Return numbers with a row for each site, and NaN for the declared fill values."""

        def load(key: Key) -> Floats:
            array = variable.floats(key)
            for fill in self.fill_values:  # A file in single precision holds a rounded fill value.
                rounded = float(np.float32(fill)) if abs(fill) < 1e38 else fill
                near = np.abs(array - fill) <= variable.rounding(fill)
                array = np.where(near | (array == rounded), np.nan, array)
            return array

        return self.fetch(variable, load, vector_dim)


def check_selection(select: Mapping[str, int], variable: Variable) -> None:
    """Raise unless each choice is an index along a dimension of the variable."""
    for dim, index in select.items():
        if dim not in variable.sizes:
            raise GeoquadError(
                f"{variable.name} has no dimension {dim!r}. It has: {', '.join(variable.sizes)}."
            )
        if not -variable.sizes[dim] <= index < variable.sizes[dim]:
            raise GeoquadError(
                f"index {index} is beyond {dim}. Choose from 0 to {variable.sizes[dim] - 1}."
            )
