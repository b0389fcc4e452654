"""Checking a user's own arrays for what `read` looks for in files."""

from typing import Any

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._sites.bearings import warn_of_bearings
from geoquad._sites.data import Data, is_screened
from geoquad._sites.fill_values import warn_of_fills

DESCRIPTIONS = ("standard_name", "long_name", "description")
"""The attributes that say what a variable is."""


def screen(
    source: Data,
    values: Floats,
    given: Any = None,
    *,
    name: str = "",
    units: str = "",
    ends: Any = None,
    outliers: Any = (),
) -> None:
    """Warn of fill values and of bearings, unless the `source` was read, which has done that.

    `values` are one field or a table of components, and `given` the argument that they came from.
    `ends` are their least and greatest, if those are known. Rows that are left out as `outliers` do
    no harm.
    """
    if is_screened(source):
        return
    if len(outliers):
        values = values.copy()
        values[outliers] = np.nan
    attrs, own = getattr(given, "attrs", {}), getattr(given, "name", None)
    name = str(name or (own if isinstance(own, str) else ""))
    if ends is None or not np.isfinite(ends).all():
        ends = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
    warn_of_fills(values, name or "The field", None, tuple(ends))
    if values.ndim == 1:
        about = " ".join([name, *(str(attrs.get(key, "")) for key in DESCRIPTIONS)])
        units = str(units or attrs.get("units", ""))
        warn_of_bearings(source.sites, values, name or "The field", about, units, tuple(ends))
