"""Opening and creating netCDF files safely."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netCDF4

from geoquad._base.errors import GeoquadError
from geoquad._base.version import __version__
from geoquad._files.archives import unpacked
from geoquad._files.atomic import replacing
from geoquad._files.content import PathLike, damaged, one_line
from geoquad._files.lengths import check_length

_LOCK = threading.RLock()  # The netCDF and HDF5 libraries are not thread-safe.
_FAILURES = (OSError, RuntimeError, AttributeError, IndexError, KeyError, TypeError, ValueError)


@contextmanager
def library_call(*, plain_hdf5: bool = False) -> Iterator[None]:
    """Use the netCDF library alone, and report its failures as damage to the file.

    It also fails on whole files: on `plain_hdf5` with features that netCDF lacks, and on
    compression for which it has no filter.
    """
    with _LOCK:
        try:
            yield
        except GeoquadError:
            raise
        except _FAILURES as error:
            cause = one_line(getattr(error, "strerror", None) or error)
            if not (plain_hdf5 or "filter" in cause.lower()):
                raise damaged(cause) from None
            raise GeoquadError(
                f"the netCDF library cannot read this HDF5 file ({cause}). It may use a feature or "
                "a compression filter that the library lacks. Convert it, or fetch it again."
            ) from None


def groups_of(dataset: Any) -> list[Any]:
    """Return an open file and all the groups in it, the outer ones first."""
    groups = [dataset]
    for group in groups:
        groups += group.groups.values()
    return groups


def is_plain_hdf5(dataset: Any) -> bool:
    """Tell whether an open file was written without the netCDF library's named dimensions."""
    names = (name for group in groups_of(dataset) for name in group.dimensions)
    return any(name.startswith("phony_dim") for name in names)


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    """Open a netCDF or HDF5 file. Each use of it belongs inside `library_call`."""
    with unpacked(path) as plain:
        check_length(plain)
        with plain.open("rb") as file:
            head = file.read(2**16)
        from_netcdf = head.startswith(b"CDF") or b"_NCProperties" in head or b"_Netcdf4" in head
        with library_call(plain_hdf5=not from_netcdf):
            dataset = netCDF4.Dataset(plain.resolve())
        try:
            yield dataset
        finally:
            with library_call():
                dataset.close()


@contextmanager
def created(path: PathLike, title: str) -> Iterator[Any]:
    """Create a netCDF-4 file, which takes its place only when it is complete."""
    with replacing(path) as draft, _LOCK:
        try:
            with netCDF4.Dataset(draft, "w") as dataset:
                dataset.setncatts({"title": one_line(title), "source": f"geoquad {__version__}"})
                yield dataset
        except RuntimeError as error:  # How the library reports a full disk.
            raise OSError(str(error)) from None


def put(
    dataset: Any, name: str, dims: tuple[str, ...], array: Any, fill: Any = False, **attributes: Any
) -> None:
    """Write an array with a checksum, creating its dimensions. Empty text is left out."""
    for dim, size in zip(dims, array.shape, strict=True):
        if dim not in dataset.dimensions:
            dataset.createDimension(dim, size)
    variable = dataset.createVariable(
        name, array.dtype, dims, zlib=True, complevel=1, fletcher32=True, fill_value=fill
    )
    variable[:] = array
    for key, value in attributes.items():
        if not isinstance(value, str) or (value := one_line(value)):
            variable.setncattr(key, value)
