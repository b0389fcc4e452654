"""Opening and creating netCDF files safely."""

import io
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netCDF4

from geoquad._base.errors import GeoquadError
from geoquad._base.version import __version__
from geoquad._files.atomic import replacing
from geoquad._files.classic import check_length
from geoquad._files.content import PathLike, damaged, is_gzip, one_line, open_bytes

_LOCK = threading.RLock()  # The netCDF and HDF5 libraries are not thread-safe.


@contextmanager
def library_call() -> Iterator[None]:
    """Use the netCDF library alone, and report its failures as damage to the file."""
    with _LOCK:
        try:
            yield
        except GeoquadError:
            raise
        except (
            OSError,
            RuntimeError,
            AttributeError,
            IndexError,
            KeyError,
            TypeError,
            ValueError,
        ) as error:
            raise damaged(getattr(error, "strerror", None) or error) from None


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    """Open a netCDF or HDF5 file. Each use of it belongs inside `library_call`."""
    with open_bytes(path) as file:
        classic, memory = file.read(3) == b"CDF", None
        file.seek(0)
        if is_gzip(path):
            memory = file.read()
        if classic:
            check_length(
                io.BytesIO(memory) if memory else file,
                len(memory) if memory else path.stat().st_size,
            )
    with library_call():
        # The library reads a classic header in blocks, which may run past the end of memory.
        dataset = netCDF4.Dataset(path.resolve(), memory=memory and memory + bytes(4096))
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
