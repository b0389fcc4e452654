"""The checks that public functions run on their arguments."""

import numbers
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geoquad._base.arrays import Floats
from geoquad._base.errors import GeoquadError

MAX_DEGREE = 20_000
"""Far above any real model, and small enough that no size overflows."""


def as_floats(values: ArrayLike, name: str) -> Floats:
    """Return a float64 array with NaN for masked entries. It may share the input's memory."""
    source: Any = values
    try:
        if hasattr(source, "isna") and hasattr(source, "to_numpy"):  # pandas, which has its own NA.
            source = (
                source.to_numpy(na_value=np.nan) if np.any(source.isna()) else source.to_numpy()
            )
        array = np.ma.asanyarray(source) if _holds_masks(source) else np.asarray(source)
        if source is None or array.dtype.kind not in "biufO":
            raise TypeError(f"got {'None' if source is None else array.dtype}")
        return np.asarray(np.ma.filled(array.astype(np.float64, copy=False), np.nan))
    except (TypeError, ValueError) as error:
        hint = " Pass data.values." if hasattr(values, "sites") else ""
        raise GeoquadError(f"{name} must be an array of real numbers ({error}).{hint}") from None


def _holds_masks(source: Any) -> bool:
    if isinstance(source, list | tuple):
        return any(isinstance(item, np.ma.MaskedArray) for item in source)
    return hasattr(source, "__array__") and isinstance(np.asanyarray(source), np.ma.MaskedArray)


def as_finite(values: ArrayLike, name: str, remedy: str = "Remove them first.") -> Floats:
    """Return a float64 array that has no NaN, infinite or masked entry."""
    array = as_floats(values, name)
    finite = np.isfinite(array)
    if not finite.all():
        raise GeoquadError(
            f"{name} has NaN, infinite or masked entries ({array.size - finite.sum():,} of "
            f"{array.size:,}, the first at index {np.argmin(finite)}). {remedy}"
        )
    return array


def require_shape(array: Any, shape: tuple[int, ...], name: str) -> None:
    """Raise unless an array has this shape. Kernels check none, and would read past its end."""
    if np.shape(array) != shape:
        raise GeoquadError(
            f"{name} must have the shape {shape}, not {np.shape(array)}. If you changed an "
            "attribute of a model, a rule or sites, make a new object instead."
        )


def as_count(value: Any, name: str, least: int = 0, most: int | None = None) -> int:
    """Return a whole number within limits."""
    whole = isinstance(value, numbers.Real) and not isinstance(value, bool) and value % 1 == 0
    if not whole or value < least or (most is not None and value > most):
        limits = f"of at least {least:,}" if most is None else f"from {least:,} to {most:,}"
        raise GeoquadError(f"{name} must be a whole number {limits}, not {value!r}.")
    return int(value)


def as_degree(value: Any, name: str = "degree") -> int:
    """Return a polynomial degree."""
    degree = as_count(value, name)
    if degree > MAX_DEGREE:
        raise GeoquadError(
            f"{name} {degree:,} would exhaust memory; the limit is {MAX_DEGREE:,}. "
            "Choose a lower degree."
        )
    return degree


def as_number(value: Any, name: str, least: float = -np.inf, most: float = np.inf) -> float:
    """Return a finite real number within limits."""
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (real and np.isfinite(float(value)) and least <= value <= most):
        limits = f" from {least:g} to {most:g}" if most < np.inf else f" of at least {least:g}"
        raise GeoquadError(
            f"{name} must be a finite number{limits if least > -np.inf else ''}, not {value!r}."
        )
    return float(value)


def as_choice(value: Any, name: str, choices: Collection[str]) -> str:
    """Return one of a few names."""
    if not isinstance(value, str) or value not in choices:
        raise GeoquadError(f"{name} must be one of {', '.join(choices)}, not {value!r}.")
    return value


def as_levels(levels: ArrayLike) -> Floats:
    """Return the levels of quantiles."""
    shares = as_finite(levels, "levels")
    if not ((shares > 0) & (shares < 1)).all():
        raise GeoquadError("levels must lie between 0 and 1, such as [0.025, 0.975].")
    return shares
