"""`Data`: measurements with their sites."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.bodies import BODIES, EARTH
from geoquad._base.errors import GeoquadError
from geoquad._base.times import Dates
from geoquad._sites.sites import Sites

ARRAYS = ("values", "radius", "time", "errors", "intensity", "ring_current")
"""The attributes that have a row for each site."""


@dataclass(frozen=True, eq=False, repr=False)
class Data:
    """One variable at its sites.

    Attributes
    ----------
    sites, values
        Values have the shape (M,), or (M, 3) for vectors, as (north, east, centre).
    radius, time, errors
        Kilometres, UTC ``datetime64`` and standard deviations, or None if there are none.
    name, units
        As the source gives them.
    dropped, excluded
        Rows left out for a missing value or position, and rows left out by a filter.
    notes
        What had to be assumed.
    intensity, ring_current
        For `invert`, if they were asked for: intensities of shape (M,), with NaN where there is
        none; and an index's external and induced parts, of shape (M, 2).
    columns
        Further arrays by name, each with a row for each site. They stay with their rows.
    body
        Such as ``"Mars"``, if the file's grid mapping identifies it. A fit inherits it.

    Examples
    --------
    >>> import numpy as np
    >>> import geoquad as gq
    >>> gq.Data(gq.Sites(lat=[10, 30], lon=[20, 40]), np.array([1.0, 2.0]), name="v")
    <Data 'v': 2 sites, 0 dropped>
    """

    sites: Sites
    values: Floats
    radius: Floats | None = None
    time: Dates | None = None
    errors: Floats | None = None
    name: str = ""
    units: str = ""
    dropped: int = 0
    excluded: int = 0
    notes: tuple[str, ...] = ()
    intensity: Floats | None = None
    ring_current: Floats | None = None
    body: str | None = field(default=None, kw_only=True)
    columns: Mapping[str, Any] | None = field(default=None, kw_only=True)
    _screened: bool = field(default=False, kw_only=True)
    """Whether `read` has already looked for fill values and bearings in it."""
    _sphere: float | None = field(default=None, kw_only=True)
    """The radius that was added to a file's altitudes, if the radii came from those."""

    def require_scalar(self) -> None:
        """Raise if the values are vectors.

        Examples
        --------
        >>> import numpy as np
        >>> import geoquad as gq
        >>> gq.Data(gq.Sites(lat=[10], lon=[20]), np.array([1.0])).require_scalar()
        """
        shaped = len(getattr(self.sites, "shape", ())) == 2 or hasattr(self.values, "dims")
        if np.ndim(self.values) == 2 and not (shaped and np.size(self.values) == len(self.sites)):
            raise GeoquadError(
                f"{self.name or 'The variable'} is a vector. Choose one component with component= "
                "(--component), such as east or radial; or fit both horizontal ones with "
                "fit_vectors (--vector)."
            )

    def __repr__(self) -> str:
        return f"<Data {self.name!r}: {len(self.sites):,} sites, {self.dropped:,} dropped>"


def with_each(data: Data, sites: Sites, change: Callable[[str, Any], Any]) -> Data:
    """Return data at other sites, with `change` applied to each name and array that has rows."""
    own = {key: change(key, a) for key in ARRAYS if (a := getattr(data, key)) is not None}
    columns = data.columns and {key: change(key, a) for key, a in data.columns.items()}
    return replace(data, sites=sites, columns=columns, **own)


def subset(data: Data, rows: Any) -> Data:
    """Return some rows of data whose arrays are plain."""
    return with_each(replace(data, dropped=0), data.sites[rows], lambda _, array: array[rows])


def above(data: Data, radius: float) -> Data:
    """Count a file's altitudes from the sphere of a model, if that is of another body."""
    if data._sphere is None or data.radius is None or abs(radius / data._sphere - 1) < 0.01:
        return data
    return replace(data, radius=data.radius - data._sphere + radius, _sphere=radius)


def altitudes_of(data: Data) -> Floats | None:
    """Return the altitudes in km, if the radii came from some."""
    return None if data._sphere is None or data.radius is None else data.radius - data._sphere


def at_altitudes(data: Data, altitudes: Floats) -> Data:
    """Give data radii from altitudes in km. `above` counts them from another body's sphere."""
    return replace(data, radius=altitudes + (sphere := BODIES[EARTH].radius), _sphere=sphere)


def screened(data: Data) -> Data:
    """Mark data that have been checked for fill values and bearings."""
    return replace(data, _screened=True)


def is_screened(data: Data) -> bool:
    """Tell whether data were read, and not put together by the user."""
    return data._screened


@dataclass(frozen=True)
class Skipped:
    """Rows of which none is usable."""

    dropped: int
    excluded: int = 0

    def error(self) -> GeoquadError:
        """Return the error for when there are no others."""
        if self.excluded:
            return GeoquadError(
                f"No row is left: {self.excluded:,} fail the filters, and {self.dropped:,} have no "
                "finite value. Loosen the filters."
            )
        return GeoquadError(
            f"There is no finite value: all {self.dropped:,} rows are NaN, masked or fill values, "
            "or have no position. Check the data, and their fill value."
        )
