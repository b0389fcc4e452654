"""From a table to rows of position, value, radius and time."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from geoquad._base.arrays import Floats, Mask
from geoquad._base.errors import GeoquadError, warn, warn_unused
from geoquad._base.times import Dates
from geoquad._base.units import per_year, plain_units, years_below
from geoquad._files.measurements.meaning import frames, ragged
from geoquad._files.measurements.meaning.angles import read_angles
from geoquad._files.measurements.meaning.grid_vectors import grid_angle
from geoquad._files.measurements.meaning.position import Position, find_position, own_swath
from geoquad._files.measurements.meaning.radius import read_altitude, read_radius
from geoquad._files.measurements.meaning.time_words import is_named_time, is_time
from geoquad._files.measurements.meaning.times import read_times
from geoquad._files.measurements.request import Request
from geoquad._files.measurements.selection.computed import Computed
from geoquad._files.measurements.selection.filters import wanted_rows
from geoquad._files.measurements.selection.variables import chosen
from geoquad._files.measurements.slicing import Slicing, check_selection
from geoquad._files.measurements.table import Table, Variable
from geoquad._sites.fill_values import warn_of_fills
from geoquad._sites.screening import DESCRIPTIONS

_CACHED = 2**15  # Numbers that stay in the cache from one sweep to the next.


@dataclass
class Rows:
    """Arrays with a row for each site, before anything is dropped. Angles are in degrees."""

    polar: Floats
    lon: Floats
    values: Floats | None
    position: Position
    angles_declared: bool
    radius: Floats | None = None
    """For geodetic rows, their altitude."""
    time: Dates | None = None
    errors: Floats | None = None
    intensity: Floats | None = None
    ring_current: Floats | None = None
    columns: dict[str, Floats] | None = None
    wanted: Mask | None = None
    """Which rows pass the filters; None if there are none."""
    signs: Floats | float = 1.0
    """What each component was multiplied by, on its way to (north, east, centre)."""
    name: str = ""
    units: str = ""
    about: str = ""
    """The variable's name and its descriptions."""
    notes: list[str] = field(default_factory=list)
    sizes: dict[str, int] = field(default_factory=dict)
    """The dimensions that the table's sites run along."""
    _ranges: dict[str, tuple[float, float]] = field(default_factory=dict, init=False)

    @property
    def position_names(self) -> tuple[str, str]:
        """The names of the latitude or colatitude, and of the longitude."""
        return self.position.polar.name, self.position.lon.name

    @property
    def colatitude(self) -> bool:
        """Whether `polar` is one."""
        return self.position.colatitude

    def range_of(self, name: str) -> tuple[float, float]:
        """Return an array's least and greatest entry, which are NaN if any entry is."""
        if name not in self._ranges:
            flat = getattr(self, name).ravel()
            blocks = (flat[at : at + _CACHED] for at in range(0, flat.size, _CACHED))
            lows, highs = np.transpose([(block.min(), block.max()) for block in blocks])
            self._ranges[name] = lows.min(), highs.max()
        return self._ranges[name]


def rows_of(
    table: Table, request: Request, most: int | None, share: tuple[int, int]
) -> Iterator[Rows]:
    """Yield the kth of so many consecutive shares of the table's runs of about `most` rows."""
    variables = chosen(table, request)
    table = ragged.spread_over(table, variables[0]) if variables else table
    position = find_position(table, variables[0] if variables else None, request)
    anchor = variables[0] if variables else replace(position.polar, sizes=position.sizes)
    check_selection(request.select, anchor)
    along = position.sizes | (
        _clocks(table, anchor, request) if request.purpose == "series" else {}
    )
    sizes = {
        dim: size
        for dim, size in anchor.sizes.items()
        if along.get(dim) == size and dim not in request.select
    }
    runs, (k, count) = list(Slicing(sizes, request.select, request.fill_value).runs(most)), share
    for slicing in (run for at, run in enumerate(runs) if at * count // len(runs) == k):
        reader = _Reader(table, request, slicing, anchor, list(table.notes))
        yield reader.read(position, variables)


def _clocks(table: Table, value: Variable, request: Request) -> dict[str, int]:
    """Return the dimensions of a grid's time axis."""
    named = [table.find(request.time)] if request.time else []
    axes = [
        v for v in table.variables if v.base in value.sizes and (is_time(v) or is_named_time(v))
    ]
    return {dim: size for axis in named or axes for dim, size in axis.sizes.items()}


@dataclass(frozen=True)
class _Reader:
    table: Table
    request: Request
    slicing: Slicing
    anchor: Variable
    notes: list[str]

    def read(self, position: Position, variables: list[Variable]) -> Rows:
        table, slicing, request, notes = self.table, self.slicing, self.request, self.notes
        angles = read_angles(table, position, slicing, request, notes)
        rows = Rows(angles.polar, angles.lon, None, position, angles.declared)
        if request.purpose != "places":
            own = own_swath(table, self.anchor, position)
            how = (self.anchor, slicing, request, notes)
            if request.altitude or request.geodetic:
                rows.radius = read_altitude(table, *how[:3]) + request.sphere * (
                    not request.geodetic
                )
            else:
                rows.radius = read_radius(table if request.radius else own, *how)
            rows.time = read_times(table if request.time else own, *how)
        lat = 90 - rows.polar if rows.colatitude else rows.polar
        computed = Computed(table, lat, rows.lon, rows.time, request.index, request.fill_value)
        rows.wanted = wanted_rows(computed, slicing, request, angles.lettered)
        rows.notes, rows.sizes = notes, slicing.sizes
        if variables:
            self._read_values(rows, variables)
        if request.covariates:
            rows.columns = {name: slicing.floats(table.find(name)) for name in request.covariates}
        if request.ring_current:
            wanted = np.ones(len(lat), bool) if rows.wanted is None else rows.wanted
            rows.ring_current = np.column_stack(
                [
                    computed.values(name, wanted)
                    if computed.knows(name)
                    else self._in_nanotesla(name)
                    for name in request.ring_current
                ]
            )
        if request.has_intensity:
            self._read_intensity(rows, computed)
        self._warn_of_unused(rows, computed)
        return rows

    def _warn_of_unused(self, rows: Rows, computed: Computed) -> None:
        request, vectors = self.request, rows.values is not None and rows.values.ndim == 2
        if request.frame and (request.vector or not vectors):
            warn_unused("frame", "it names the axes of a vector with three components")
        if request.radius_units and rows.radius is None:
            warn_unused("radius_units", "no radius was found, and none was named")
        names = [*(test.name for test in request.where), *(request.ring_current or ())]
        if request.index and not any(map(computed.is_in_index, names)):
            warn_unused("index", "no condition names a variable that only the index has")

    def _in_nanotesla(self, name: str) -> Floats:
        if (variable := self.table.find(name)).units and years_below(variable.units) != 0:
            raise GeoquadError(f"{variable.name} is in {variable.units}, not nT. Convert it.")
        return self.slicing.floats(variable)

    def _read_intensity(self, rows: Rows, computed: Computed) -> None:
        name, limit, vectors = self.request.intensity, self.request.intensity_beyond, rows.values
        if vectors is None or vectors.ndim != 2:
            raise GeoquadError(
                "intensities go with vectors. Name those with variable= (--variable)."
            )
        rows.intensity = self._in_nanotesla(name) if name else np.linalg.norm(vectors, axis=1)
        if limit is not None:
            polar = np.abs(computed.values("dipole_lat", np.ones(len(vectors), bool))) > limit
            rows.intensity = np.where(polar | np.isnan(vectors).any(axis=1), rows.intensity, np.nan)
            rows.values = np.where(polar[:, None], np.nan, vectors)

    def _read_values(self, rows: Rows, variables: list[Variable]) -> None:
        first, request = variables[0], self.request
        rows.name = ",".join(variable.base for variable in variables)
        rows.units = self._units(variables)
        rows.about = " ".join([first.base, *(first.attrs.get(key, "") for key in DESCRIPTIONS)])
        if len(variables) == 2:
            self._read_pair(rows, *variables)
            return
        spare = self.slicing.spare_dims(first)
        dim = spare[0] if len(variables) == len(spare) == 1 and first.sizes[spare[0]] == 3 else None
        if dim and any(v.base == dim and is_time(v) for v in self.table.variables):
            dim = None
        errors = None if request.errors is None else self.table.find(request.errors)
        if errors:
            _check_units_of_errors(errors, first)
            spare = self.slicing.spare_dims(errors)
            rows.errors = self.slicing.floats(
                errors, spare[0] if (dim or len(variables) == 3) and spare else None
            )
        if dim is None and len(variables) == 1:
            if request.vector:
                raise GeoquadError(f"{first.name} is not a vector. Name two variables: EAST,NORTH.")
            rows.values = self.slicing.floats(first)
            return
        declared = frames.declared_components(self.table, variables, dim)
        given = frames.FRAMES.get(request.frame or "")
        if dim is None and given and frames.contradict(variables, declared, given):
            raise GeoquadError(
                f"the names {rows.name} contradict frame={request.frame}. Leave frame out, or list "
                "them in its order."
            )
        components = (declared or given) if dim is None else (given or declared)
        if components is None and request.geodetic and rows.name.upper() == "X,Y,Z":
            components = frames.FRAMES["nec"]
        if components is None:
            raise frames.unknown_frame(rows.name, dim)
        if components != frames.FRAMES["nec"]:
            self.notes.append(
                f"Converted {rows.name} from ({', '.join(components)}) to (north, east, centre)."
            )
        vectors = np.column_stack([self.slicing.floats(variable, dim) for variable in variables])
        signed = not first.word.startswith("sigma")
        rows.values = frames.to_nec(vectors, components, signed=signed)
        rows.signs = frames.to_nec(np.ones((1, 3)), components, signed=signed)
        if rows.errors is not None and rows.errors.shape == vectors.shape:
            rows.errors = frames.to_nec(rows.errors, components, signed=False)

    def _read_pair(self, rows: Rows, east: Variable, north: Variable) -> None:
        """Read horizontal vectors as (north, east, NaN), with one error or one a component."""
        frames.check_pair(east, north)
        angle = grid_angle(self.table, east, rows.position, (rows.polar, rows.lon), self.slicing)

        def table(*pair: Variable) -> Floats:
            columns = [self.slicing.floats(variable) for variable in pair[::-1]]
            return np.column_stack([*columns, np.full(len(rows.lon), np.nan)])

        rows.values = table(east, north)
        if angle is None:
            self.notes.append(f"Took {east.name} to point east, and {north.name} north.")
        else:
            # Fill values would no longer be known for what they are once they were turned.
            warn_of_fills(rows.values, rows.name, self.request.fill_value)
            turned = (rows.values[:, 1] + 1j * rows.values[:, 0]) * np.exp(1j * angle)
            rows.values[:, 0], rows.values[:, 1] = turned.imag, turned.real
            self.notes.append(
                f"Rotated {rows.name} from the grid's axes to east and north, by SINALPHA and "
                "COSALPHA."
            )
        if self.request.errors is not None:
            errors = [self.table.find(name.strip()) for name in self.request.errors.split(",", 1)]
            for variable in errors:
                _check_units_of_errors(variable, east)
            rows.errors = table(*errors) if errors[1:] else self.slicing.floats(errors[0])

    def _units(self, variables: list[Variable]) -> str:
        if self.request.units:
            return self.request.units
        if len(found := {variable.units for variable in variables} - {""}) > 1:
            raise GeoquadError(
                f"the components are in different units: {', '.join(sorted(found))}. Convert them."
            )
        units, first = "".join(found), variables[0]
        about = (
            first.attrs.get(key, "").lower() for key in ("description", "long_name", "catdesc")
        )
        if years_below(units) == 0 and any(text.startswith("secular variation") for text in about):
            self.notes.append(f"Took {first.name} to be in nT/yr, as it is a secular variation.")
            return per_year("nT", 1)
        return units


def _check_units_of_errors(errors: Variable, value: Variable) -> None:
    spellings = {plain_units(variable.units) for variable in (errors, value)}
    alike = len(spellings) == 1 or spellings == {"K", "degC"}  # A difference is the same in both.
    if errors.units and value.units and not alike:
        warn(
            f"{errors.name} is in {errors.units}, and {value.name} in {value.units}. It was taken "
            "as a standard deviation in the values' own units: convert it if it is not."
        )
