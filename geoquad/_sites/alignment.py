"""Putting a labelled array in the order of the sites. Neither xarray nor pandas is imported."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from geoquad._base.arrays import Ints
from geoquad._base.errors import warn

_ROUNDING = 1e-4  # Degrees. Coordinates in single precision still match.


@dataclass(frozen=True, eq=False)
class Labels:
    """How the array that sites were made from names its dimensions, and the entries along them."""

    dims: tuple[Any, ...] = ()
    coordinates: Mapping[Any, Any] = field(default_factory=dict)
    rows: Any = None
    """The index of a pandas object."""

    @classmethod
    def of(cls, *arrays: Any) -> "Labels":
        """Take them from the first of some arrays that has any."""
        for array in arrays:
            if dims := getattr(array, "dims", ()):
                indexes = getattr(array, "indexes", {})
                return cls(dims, {dim: np.asarray(indexes[dim]) for dim in dims if dim in indexes})
        return cls(rows=next((a.index for a in arrays if hasattr(a, "iloc")), None))

    def arrange(self, array: Any, shape: tuple[int, ...], name: str) -> Any:
        """Return an array with these dimensions first, and their entries in this order.

        It is repeated along those that it lacks. One that shares no name is left as it is.
        """
        if self.rows is not None and hasattr(array, "iloc"):
            self._check_rows(array.index, name)
        own = getattr(array, "dims", ())
        if not set(own) & set(self.dims):
            return array
        others, order = [dim for dim in own if dim not in self.dims], []
        for dim, size in zip(self.dims, shape, strict=True):
            if dim in own:
                array = self._along(array, dim, name)
            elif others and array.sizes[others[0]] == size:  # It only has another name.
                dim = others.pop(0)
            else:
                array = array.drop_vars(dim, errors="ignore").expand_dims({dim: size})
            order.append(dim)
        return array.transpose(*order, ...)

    def settles(self, array: Any) -> bool:
        """Tell whether `arrange` matches an array by its coordinates along every dimension."""
        indexes = set(getattr(array, "indexes", ())) & set(getattr(array, "dims", ()))
        return bool(self.dims) and all(d in self.coordinates and d in indexes for d in self.dims)

    def _along(self, array: Any, dim: Any, name: str) -> Any:
        if dim not in self.coordinates or dim not in getattr(array, "indexes", ()):
            return array
        wanted = self.coordinates[dim]
        if len(wanted) != array.sizes[dim] or np.array_equal(wanted, array.indexes[dim]):
            return array
        if (places := _places(wanted, array, dim)) is None:
            warn(
                f"{name} has other coordinates along {dim} than the sites, and was taken in the "
                "order given. Interpolate it to the sites or, if that order is right, "
                "pass its .values."
            )
            return array
        return array.isel({dim: places})

    def _check_rows(self, index: Any, name: str) -> None:
        """Either order may be meant: a Series made from a sorted array has a fresh index."""
        if len(index) != len(self.rows) or index.equals(self.rows):
            return
        if index.is_unique and self.rows.is_unique and index.isin(self.rows).all():
            warn(
                f"{name} has the index of the sites in another order, and was taken in the order "
                "given. Reindex it or, if that order is right, pass its .to_numpy()."
            )


def _places(wanted: Any, array: Any, dim: Any) -> Ints | None:
    """Return where each label stands along an array's dimension; None unless it has just those."""
    given, cyclic = np.asarray(array.indexes[dim]), str(dim).lower().startswith("lon")
    if wanted.shape != given.shape:
        return None
    if {wanted.dtype.kind, given.dtype.kind} <= set("iuf"):
        wanted, given = wanted.astype(float), given.astype(float)
        if cyclic:  # Counted from just west of the first, so that rounding moves none by a turn.
            origin = wanted[0] - _ROUNDING
            wanted, given = (wanted - origin) % 360, (given - origin) % 360
        steps = np.diff(np.unique(wanted))
        margin = 0.02 * steps.min() if len(steps) else _ROUNDING
    else:
        wanted, given, margin = wanted.astype(str), given.astype(str), None
    ours, theirs = (np.argsort(labels, kind="stable") for labels in (wanted, given))
    pairs = wanted[ours], given[theirs]
    same = np.array_equal(*pairs) if margin is None else np.allclose(*pairs, rtol=0, atol=margin)
    return theirs[np.argsort(ours)] if same else None


def crossed(lat: Any, lon: Any) -> tuple[Any, Any]:
    """Return the two axes of an xarray grid as its nodes. Leave any other coordinates."""
    are_axes = all(getattr(one, "dims", 0) == (getattr(one, "name", 0),) for one in (lat, lon))
    if not are_axes or lat.dims == lon.dims:
        return lat, lon
    return lat.broadcast_like(lon).transpose(lat.name, lon.name), lon
