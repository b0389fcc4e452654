"""Checking arguments that are sites, or that hold a value for each site."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geoquad._base.arrays import Floats
from geoquad._base.checks import as_finite, as_floats
from geoquad._base.errors import GeoquadError, kept_warnings
from geoquad._base.times import Times, as_years
from geoquad._sites.alignment import Labels
from geoquad._sites.positioned import at_positions
from geoquad._sites.sites import Sites, labels_of, with_labels


def as_sites(sites: Any, dim: int | None = None) -> Sites:
    """Check that an argument is a `Sites`, on S^dim if that is given."""
    if not isinstance(sites, Sites):
        raise GeoquadError(
            f"sites must be a geoquad.Sites, not {type(sites).__name__}. "
            "Make one with Sites(lat=..., lon=...), or pass data.sites."
        )
    if dim not in (None, sites.dim):
        raise GeoquadError(f"These sites lie on S^{sites.dim}. Give sites on S^{dim}.")
    return sites


def aligned(sites: Sites, array: Any, name: str, *, columns: bool = False) -> Any:
    """Put any argument that has an entry for each site in their order, before it loses its labels.

    It follows the sites' dimensions by name, and then its own latitudes and longitudes. Unless it
    may have `columns`, it loses its further dimensions of length 1.
    """
    if not (hasattr(array, "dims") or hasattr(array, "iloc")):
        return array
    labels = labels_of(sites)
    if not columns and hasattr(array, "isel"):
        array = array.isel(
            {d: 0 for d, n in array.sizes.items() if n == 1 and d not in labels.dims}
        )
    array = labels.arrange(array, sites.shape, name)
    return array if labels.settles(array) else at_positions(sites, array, name)


def labelled_like(sites: Sites, *arrays: Any) -> Sites:
    """Give plain sites the dimensions of the first labelled array, to align the others with.

    An array whose positions show that it is itself in another order is not used.
    """
    for array in () if labels_of(sites).dims else arrays:
        count = len(sites.shape)
        if getattr(array, "dims", ()) and getattr(array, "shape", ())[:count] == sites.shape:
            with kept_warnings():
                if at_positions(sites, array, "") is array:
                    return with_labels(sites, replace(Labels.of(array), dims=array.dims[:count]))
    return sites


def per_site(sites: Sites, values: ArrayLike, name: str, *, columns: bool = False) -> Floats:
    """Return `values` with shape (M,), or (M, K) if `columns` allows it. NaN may remain.

    An array shaped like the coordinates from which the sites were made is flattened like them.
    """
    array = as_floats(aligned(sites, values, name, columns=columns), name)
    for shape in (sites.shape, (len(sites),)):
        extra = array.shape[len(shape) :]
        if array.shape[: len(shape)] == shape and len(extra) <= columns and 0 not in extra:
            return array.reshape(len(sites), *extra)
    if array.ndim == 2 and len(array) == len(sites):
        raise GeoquadError(
            f"{name} has {array.shape[1]} columns, and this takes one. Give one value a site."
        )
    raise GeoquadError(
        f"{name} and sites have unequal lengths: shape {array.shape} for {len(sites):,} sites. "
        f"Give one {'value or row' if columns else 'value'} for each site, in the same order."
    )


def finite_per_site(sites: Sites, values: ArrayLike, name: str, *, columns: bool = False) -> Floats:
    """Like `per_site`, for work that needs every value."""
    remedy = "Leave those sites out first."
    return as_finite(per_site(sites, values, name, columns=columns), name, remedy)


def one_or_per_site(sites: Sites, values: ArrayLike, name: str, *, columns: bool = False) -> Floats:
    """Like `per_site`, but a single number stands for all sites."""
    array = as_floats(aligned(sites, values, name, columns=columns), name)
    return (
        per_site(sites, array, name, columns=columns) if array.ndim else np.full(len(sites), array)
    )


def years_per_site(sites: Sites, time: Times) -> Floats:
    """Like `one_or_per_site`, for decimal years or dates."""
    return one_or_per_site(sites, as_years(aligned(sites, time, "time")), "time")


def as_errors(sites: Sites, errors: ArrayLike, *, columns: bool = False) -> Floats:
    """Return standard deviations like `per_site`, from one for all sites or one for each."""
    array = one_or_per_site(sites, errors, "errors", columns=columns)
    if np.any(array <= 0):
        raise GeoquadError(
            f"errors must be above zero, but {np.count_nonzero(array <= 0):,} are not. They are "
            "standard deviations; give NaN to leave a value out."
        )
    return array


def same_sites(first: Sites, second: Sites) -> bool:
    """Tell whether two sets hold the same places in the same order, up to rounding."""
    if first is second:
        return True
    alike = (len(first), first.dim) == (len(second), second.dim)
    return alike and bool(np.abs(first.xyz - second.xyz).max() < 1e-14)
