"""`Data`: measurements with their sites."""

from dataclasses import dataclass

from geoquad._base.arrays import Floats
from geoquad._base.times import Dates
from geoquad._sites.sites import Sites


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

    def __repr__(self) -> str:
        return f"<Data {self.name!r}: {len(self.sites):,} sites, {self.dropped:,} dropped>"
