"""What geoquad's own files of every kind share: reports, and the checks on what is read."""

import dataclasses
from typing import Any

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.checks import as_finite
from geoquad._base.errors import GeoquadError
from geoquad._files.content import one_line
from geoquad._files.netcdf import put
from geoquad._models.fit_report import Trial
from geoquad._models.magnetic.inversion_report import COMPONENTS, ResidualBin

SQUARE = ("cos_sin", "degree", "order")
HARMONICS = {"harmonics": "real; geocentric angles", "condon_shortley_phase": "no"}
_BY = ("latitude", "time")


def edited(problem: str) -> GeoquadError:
    """Return the error for a file that is no longer as it was saved."""
    return GeoquadError(
        f"{problem}, so the file was cut or edited after it was saved. Use the original, or fit "
        "again."
    )


def finite_array(dataset: Any, name: str) -> Floats:
    """Read a variable that has no gaps."""
    return as_finite(dataset[name][:], name, "The file is damaged.")


def write_report(dataset: Any, report: Any) -> None:
    """Write the fields of a report, if there is one."""
    for field in dataclasses.fields(report) if report else ():
        value, name = getattr(report, field.name), f"report_{field.name}"
        if field.name == "curve" and value:
            put(
                dataset,
                name,
                ("trial", "column"),
                np.array(value),
                long_name=", ".join(Trial._fields),
            )
        elif field.name == "residuals" and value:
            rows = [(COMPONENTS.index(row[0]), _BY.index(row[1]), *row[2:]) for row in value]
            put(
                dataset,
                name,
                ("bin", "bin_column"),
                np.array(rows),
                long_name=", ".join(ResidualBin._fields),
            )
        elif field.name == "outliers" and len(value):
            put(dataset, name, ("outlier",), value, long_name="indices of the rows, from 0")
        elif value is not None and np.isscalar(value):
            dataset.setncattr(name, int(value) if isinstance(value, bool | np.bool_) else value)


def parse_report(dataset: Any, cls: Any) -> Any:
    """Read a report of a class, if there is one."""
    known = {f"report_{field.name}": field.name for field in dataclasses.fields(cls)}
    facts = {
        known[key]: np.asarray(dataset.getncattr(key)).item()
        for key in dataset.ncattrs()
        if key in known
    }
    if not facts:
        return None
    if "report_curve" in dataset.variables:
        facts["curve"] = tuple(
            Trial(int(n), *rest) for n, *rest in dataset["report_curve"][:].tolist()
        )
    if "report_residuals" in dataset.variables:
        facts["residuals"] = tuple(
            ResidualBin(COMPONENTS[int(component)], _BY[int(by)], start, end, int(count), mean, rms)
            for component, by, start, end, count, mean, rms in dataset["report_residuals"][
                :
            ].tolist()
        )
    if "report_outliers" in dataset.variables:
        facts["outliers"] = dataset["report_outliers"][:]
    flags = {field.name for field in dataclasses.fields(cls) if field.type is bool}
    return cls(**facts | {name: bool(facts[name]) for name in flags & facts.keys()})


def require_normalization(variable: Any, expected: str) -> None:
    """Raise if a variable says that it has another."""
    if (found := getattr(variable, "normalization", expected)) != expected:
        raise edited(f"the normalization is {one_line(found)}, not {expected}")
