"""The table of file formats. A format's module is imported only when it is needed."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any


@dataclass(frozen=True)
class Format:
    """How one format is detected, read and written. Modules are named within this folder."""

    name: str
    container: str
    """What `content.kind_of` tells from a file's first bytes."""
    models: str = ""
    """The module whose ``recognises`` and ``parse`` read a model."""
    measurements: str = ""
    """The module whose ``tables`` reads measurements. With no ``recognises``, it takes any file."""
    endings: tuple[str, ...] = ()
    """Those that choose it for writing."""
    writes: Mapping[str, str] = field(default_factory=dict)
    """The ``module.function`` for each thing that it can hold."""

    def write(self, what: str, *arguments: Any) -> None:
        """Write one of those things."""
        module, _, function = self.writes[what].rpartition(".")
        getattr(_module(module), function)(*arguments)


def _coefficients(name: str, module: str, container: str, *holds: str, **more: Any) -> Format:
    writes = {what: f"coefficients.{module}.write_{what}" for what in holds}
    return Format(name, container, f"coefficients.{module}", writes=writes, **more)


FORMATS = (
    Format("geoquad", "netcdf", writes={"model": "native.codecs.write"}),
    _coefficients("icgem", "icgem", "text"),
    _coefficients("grace", "grace", "text"),
    _coefficients("shadr", "shadr", "text"),
    _coefficients("igrf", "igrf", "text"),
    _coefficients("mf", "mf", "text"),
    _coefficients("wmm", "wmm", "text"),
    _coefficients("shc", "shc", "text", "magnetic", endings=(".shc",)),
    _coefficients("table", "plain_table", "text"),
    _coefficients("pyshtools-netcdf", "pyshtools_netcdf", "netcdf", "scalar", "magnetic"),
    _coefficients(
        "pyshtools-text", "pyshtools_text", "text", "scalar", "magnetic", endings=(".txt", ".sh")
    ),
    _coefficients("gauss-netcdf", "gauss_netcdf", "netcdf"),
    Format(
        "netcdf",
        "netcdf",
        measurements="measurements.formats.netcdf",
        endings=(".nc", ".nc4", ".grd"),
        writes={
            "grid": "grids.write_netcdf",
            "points": "points.write_netcdf",
            "mesh": "grids.write_on_mesh",
        },
    ),
    Format("cdf", "cdf", measurements="measurements.formats.cdf"),
    Format("magsat", "text", measurements="measurements.formats.magsat"),
    Format(
        "csv",
        "text",
        measurements="measurements.formats.text",
        endings=(".csv",),
        writes={"grid": "grids.write_csv", "points": "points.write_csv"},
    ),
)
"""The first that recognises a file reads it."""

MODEL_FORMATS = tuple(one.name for one in FORMATS if one.writes.keys() & {"model", "magnetic"})


def reader_of(what: str, container: str, start: Any) -> Any:
    """Return the module that reads ``"models"`` or ``"measurements"`` from a file, if any does.

    `start` is the open netCDF file, or the first of a text. With None, nothing is recognised.
    """
    for name in (getattr(one, what) for one in FORMATS if one.container == container):
        if name and (
            not hasattr(module := _module(name), "recognises")
            or (start is not None and module.recognises(start))
        ):
            return module
    return None


def _module(name: str) -> Any:
    return import_module(f"geoquad._files.{name}")
