"""Writing values at sites, as CSV or as CF netCDF."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from geoquad._files import cf
from geoquad._files.atomic import replacing
from geoquad._files.content import PathLike, one_line
from geoquad._files.netcdf import created, put

_TAKEN = (
    "lat",
    "lon",
    "site",
    "radius",
    "time",
    "covered",
    "standard_error",
    "uncertainty",
    "lasting_part",
    "data_error",
    "crs",
)


@dataclass(frozen=True)
class Column:
    """Values with their label, which may be any text that a file held."""

    name: str
    values: Any
    units: str = ""


def safe_name(label: str) -> str:
    """Return text with none but the characters that every netCDF program takes in a name."""
    return re.sub(r"\W+", "_", label, flags=re.ASCII).strip("_")[:100]


def value_name(label: str) -> str:
    """Return a name for values that netCDF allows, and that no spreadsheet runs as a formula."""
    name = safe_name(label)
    return (
        name if name[:1].isalpha() and name.lower() not in _TAKEN else f"value_{name}".rstrip("_")
    )


def save_table(rows: Sequence[Sequence[object]], names: Sequence[str], path: PathLike) -> None:
    """Write rows as CSV."""
    with replacing(path) as draft:
        pd.DataFrame(list(rows), columns=list(names)).to_csv(draft, index=False)


def write_csv(lat: Any, lon: Any, columns: list[Column], path: PathLike, title: str) -> None:
    """Write one row for each site."""
    table = {"lat": lat, "lon": lon} | {column.name: column.values for column in columns}
    with replacing(path) as draft:
        pd.DataFrame(table).to_csv(draft, index=False, na_rep="NaN")


def write_netcdf(lat: Any, lon: Any, columns: list[Column], path: PathLike, title: str) -> None:
    """Write variables along one dimension of sites."""
    with created(path, one_line(title)) as dataset:
        cf.describe(dataset)  # With no featureType, since CF's "point" demands times.
        put(dataset, "lat", ("site",), lat, **cf.LAT)
        put(dataset, "lon", ("site",), lon, **cf.LON)
        dated = [column.name for column in columns if column.values.dtype.kind == "M"]
        for column in columns:
            linked = "" if column.name in dated else " ".join([*dated, "lat lon"])
            put_column(dataset, column, ("site",), coordinates=linked)


def put_column(dataset: Any, column: Column, dims: tuple[str, ...], **attributes: str) -> None:
    """Write numbers or dates with their labels."""
    values, units = column.values, column.units
    if values.dtype.kind == "M":
        values, units, attributes = cf.as_seconds(values), cf.TIME_UNITS, attributes | cf.TIME
    labels = cf.labels(column.name.replace("_", " "), units, values) | attributes
    put(dataset, column.name, dims, values, np.nan if values.dtype.kind == "f" else False, **labels)
