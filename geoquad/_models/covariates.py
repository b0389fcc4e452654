"""Covariates at sites, from arrays, numbers, grids, files or models."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.errors import GeoquadError, warn, warn_unused
from geoquad._models.base import Model
from geoquad._models.grid import Grid
from geoquad._models.quantity import Function
from geoquad._sites.arguments import one_or_per_site
from geoquad._sites.gridded import sampler
from geoquad._sites.sites import Sites

Covariates = Mapping[str, Any]
"""By name: a value for each site, one number, a ``DataArray`` or `Grid`, a file, or a model."""

_FAR, _OUTSIDE = 1.0, 0.1  # Beyond the data's range, in its lengths: for any value, and for most.


def as_function(source: Any, name: str) -> Function | None:
    """Return a covariate as a function of the sites, or None if it is just numbers."""
    if isinstance(source, str | os.PathLike) or (hasattr(source, "coords") and source.ndim > 1):
        from geoquad._files.covariates import read_covariate

        source = read_covariate(source, name)
    if isinstance(source, Model):
        return lambda sites: np.ravel(source.on(sites))
    if isinstance(source, Grid):
        return sampler(*np.meshgrid(source.lat, source.lon, indexing="ij"), source.values)
    return source if callable(source) else None


def at_sites(source: Any, name: str, sites: Sites) -> Floats:
    """Return a covariate's value at each site, or NaN where it has none."""
    function = as_function(source, name)
    values = one_or_per_site(
        sites, function(sites) if function else source, f"The covariate {name}"
    )
    return np.where(np.isfinite(values), values, np.nan)


def by_name(given: Any, names: Sequence[str]) -> dict[str, Any]:
    """Check that all the covariates of a field are given, and read those in files."""
    if isinstance(given, Mapping) and not hasattr(given, "coords"):
        for name in given.keys() - set(names):
            warn_unused(f"The covariate {name}", "the field was not kriged with it")
    elif given is not None and not hasattr(given, "data_vars") and not hasattr(given, "columns"):
        if len(names) != 1:
            raise GeoquadError(f"Give the covariates by name. This field has {len(names)}.")
        given = {names[0]: given}
    for name in names:
        if given is None or name not in given:
            raise GeoquadError(
                f'This field depends on {name}. Give covariates={{"{name}": ...}} (--covariate '
                f"{name}=FILE), with a grid, a model or one number; or, at sites, a value for each."
            )
    return {name: as_function(given[name], name) or given[name] for name in names}


def warn_of_values(name: str, values: Floats, known: Floats) -> None:
    """Warn where a covariate is missing, or far outside the range of its `known` values."""
    if missing := np.count_nonzero(np.isnan(values)):
        warn(
            f"The covariate {name} is missing at {missing:,} of {len(values):,} places, so the "
            "field is NaN there. A grid must span the places, with no gaps."
        )
    low, high, values = known.min(), known.max(), values[~np.isnan(values)]
    beyond = np.maximum(low - values, values - high) / (high - low)
    if len(values) and (beyond.max() > _FAR or np.median(beyond) > _OUTSIDE):
        warn(
            f"The covariate {name} reaches {values[beyond.argmax()]:.6g}, and the data have only "
            f"{low:.6g} to {high:.6g}. Its trend is extrapolated as a straight line. Check its "
            "units and its fill value."
        )
