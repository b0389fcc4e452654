"""`read`: measurements from files."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from geoquad._base.errors import GeoquadError, kept_warnings
from geoquad._base.memory import require_memory
from geoquad._base.progress import progress
from geoquad._base.signatures import plain_signature
from geoquad._files.coefficients.read_model import as_subtracted
from geoquad._files.content import PathLike
from geoquad._files.measurements.files import data_in, data_of
from geoquad._files.measurements.formats.choice import warn_of_text_options
from geoquad._files.measurements.formats.memory import table_of
from geoquad._files.measurements.paths import expand
from geoquad._files.measurements.request import ReadOptions, Request
from geoquad._files.measurements.selection.derived import derived
from geoquad._files.measurements.slicing import TOO_LARGE
from geoquad._fitting.inputs import is_table
from geoquad._models.gravity.model import GravityModel
from geoquad._models.gravity.reference import Subtracted
from geoquad._models.magnetic.model import MagneticModel
from geoquad._sites import agreement
from geoquad._sites.agreement import Description
from geoquad._sites.data import ARRAYS, Data, Skipped
from geoquad._sites.sites import owned_sites


def read(
    paths: object,
    variable: str | Sequence[str] | None = None,
    *,
    subtract: MagneticModel | GravityModel | PathLike | None = None,
    **options: Unpack[ReadOptions],
) -> Data:
    """Read one variable, with its sites, from netCDF, HDF5, NASA CDF or text files.

    Rows with a NaN, masked or fill value, or with no position, are dropped and counted. The
    result's ``notes`` say what was assumed; where the file is ambiguous, the error names the
    option that settles it.

    Parameters
    ----------
    paths
        A path, a glob pattern or a list of them; or an xarray or pandas object.
    variable
        Its name, or the names of a vector's three components. Optional if there is only one.
    subtract
        A `MagneticModel`, a `GravityModel`, or what `read_model` takes, to subtract at each height
        and time; or ``"normal"``, to turn observed gravity into the disturbance.

    Other Parameters
    ----------------
    component
        Take this component of a vector, as `MagneticModel.component` names them.
    vector
        In place of `variable`: the names of an east and a north component, such as ``"u,v"``, for
        `fit_vectors`. The values are then (north, east, NaN).
    errors
        The name of the standard deviations. For a `vector`, it may be two: ``"se,sn"``.
    covariates
        The names of further variables, for `krige`. They become the result's ``columns``.
    select
        Indices along extra dimensions, such as ``{"time": 0}``.
    where
        Conditions that rows must meet, such as ``["Flags_B==0", "abs(dipole_lat)<55"]``. They may
        also name ``solar_zenith`` and ``dipole_lat``, in degrees, and the variables of an `index`.
    index
        A file of time series, such as RC or Kp, to join to the rows.
    ring_current
        The names of an index's external and induced parts, such as ``"RC_e,RC_i"``, for `invert`.
    intensity, intensity_beyond
        The name of the field's intensity, for `invert`; and a dipole latitude beyond which only
        intensities are kept, and within which only vectors, where there are any.
    altitude, geodetic
        The name of the altitude, in place of a radius; and whether it, the latitudes and any
        vectors are geodetic. The result is always geocentric.
    start, end
        Keep rows from `start` and before `end`, as dates or decimal years.
    lat, colat, lon, radius, time
        The names of coordinates that are not detected automatically.
    angles, radius_units, frame
        ``"degrees"`` or ``"radians"``; ``"km"`` or ``"m"``; ``"nec"`` or ``"rtp"`` for (r, θ, φ).
    time_format
        A ``strptime`` pattern, CF units such as ``"days since 2000-01-01"``, or the unit of a
        time-of-day column, such as ``"hours"``.
    fill_value
        One or more values that mean missing, beside those that the file declares.
    columns, delimiter, decimal, encoding
        For text: a name for every column, the separator, the decimal mark and the encoding.

    Examples
    --------
    >>> from pathlib import Path
    >>> import geoquad as gq
    >>> _ = Path("sst.csv").write_text("lat,lon,sst (K)\\n10,20,290\\n30,40,-999")
    >>> data = gq.read("sst.csv", "sst", fill_value=-999)
    >>> data.values, data.units, data.dropped
    (array([290.]), 'K', 1)
    """
    return read_request(
        paths, Request.of("values", variable=variable, **options), as_subtracted(subtract)
    )


plain_signature(read, ReadOptions)


def read_request(source: Any, request: Request, subtract: Subtracted | None = None) -> Data:
    """Read with options that are already checked."""
    gathered = _Gathered()
    if is_table(source):
        warn_of_text_options(request)
        gathered.add("", data_of([table_of(source)], request, subtract))
    else:
        paths = expand(source)
        with progress("Reading") as update:
            for done, path in enumerate(paths, start=1):
                gathered.add(str(path), data_in(path, request, subtract))
                update(done / len(paths))
    return derived(gathered.joined(), request, subtract)


class _Gathered:
    """The chunks of sources that agree."""

    def __init__(self) -> None:
        self._chunks: list[Data] = []
        self._kinds: list[Description] = []
        self._warnings: list[str] = []
        self._sources: list[str] = []
        self._rows = self._dropped = self._excluded = 0

    def add(self, source: str, chunks: Iterable[Data | Skipped]) -> None:
        self._sources.append(source)
        with kept_warnings() as warnings:
            for chunk in chunks:
                self._dropped += chunk.dropped
                self._excluded += chunk.excluded
                if isinstance(chunk, Data):
                    self._kinds = agreement.agreeing([*self._kinds, Description.of(chunk, source)])
                    self._chunks.append(chunk)
                    self._rows += len(chunk.sites)
                if len(self._chunks) > 1:  # Joining them will take as much again.
                    require_memory(
                        48 * self._rows, f"{source}: reading {self._rows:,} rows", TOO_LARGE
                    )
        self._warnings += agreement.about(source, warnings)

    def joined(self) -> Data:
        """Put the chunks end to end. Where only some have a radius or a time, the rest get none."""
        chunks, arrays = self._chunks, {}
        agreement.warn_of_some(self._warnings)
        if not chunks:
            empty = "There are no sites: the input has no rows. Check it."
            skipped = Skipped(self._dropped, self._excluded)
            files = self._sources[0] + (" and the other files" if len(self._sources) > 1 else "")
            raise GeoquadError(
                (f"{files}: " if files else "")
                + str(skipped.error() if skipped != Skipped(0) else empty)
            )
        if len(chunks) > 1:
            arrays = {name: self._column(name) for name in ARRAYS}
            lat, lon = zip(*((chunk.sites.lat, chunk.sites.lon) for chunk in chunks), strict=True)
            arrays["columns"] = chunks[0].columns and {
                name: np.concatenate([(chunk.columns or {})[name] for chunk in chunks])
                for name in chunks[0].columns
            }
            arrays["sites"] = owned_sites(np.concatenate(lat), np.concatenate(lon))
        notes = [note for chunk in chunks for note in chunk.notes]
        return replace(
            chunks[0],
            **arrays,
            units=agreement.common_units(self._kinds),
            dropped=self._dropped,
            excluded=self._excluded,
            notes=(*dict.fromkeys(notes), *agreement.differences(self._kinds)),
        )

    def _column(self, name: str) -> Any:
        arrays = [getattr(chunk, name) for chunk in self._chunks]
        if all(array is None for array in arrays):
            return None
        if name == "errors" and len({array.ndim for array in arrays}) > 1:
            arrays = [np.broadcast_to(array.T, (3, len(array))).T for array in arrays]
        blank = np.datetime64("NaT", "us") if name == "time" else np.nan
        return np.concatenate(
            [
                np.full(len(chunk.sites), blank) if array is None else array
                for chunk, array in zip(self._chunks, arrays, strict=True)
            ]
        )
