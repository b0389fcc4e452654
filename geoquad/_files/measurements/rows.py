"""From a table to rows of position, value, radius and time."""

import operator
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from geoquad._base.arrays import Floats, Mask
from geoquad._base.errors import GeoquadError
from geoquad._base.times import Dates, as_years
from geoquad._files.measurements import frames, roles
from geoquad._files.measurements.request import Condition, Request
from geoquad._files.measurements.slicing import Slicing, check_selection
from geoquad._files.measurements.table import Table, Variable, listing
from geoquad._files.measurements.times import read_times

_RELATIONS = {
    "==": operator.eq, "!=": operator.ne, "<": operator.lt,
    "<=": operator.le, ">": operator.gt, ">=": operator.ge,
}  # fmt: skip
_CACHED = 2**15  # Numbers that stay in the cache from one sweep to the next.
_KILOMETRES = {"km": 1.0, "kilometer": 1.0, "kilometre": 1.0, "m": 1e3, "meter": 1e3, "metre": 1e3}


@dataclass
class Rows:
    """Arrays with a row for each site, before anything is dropped. Angles are in degrees."""

    polar: Floats
    lon: Floats
    values: Floats | None
    position_names: tuple[str, str]
    colatitude: bool
    angles_declared: bool
    radius: Floats | None = None
    time: Dates | None = None
    errors: Floats | None = None
    wanted: Mask | None = None
    """Which rows pass the filters; None if there are none."""
    signs: Floats | float = 1.0
    """What each component was multiplied by, on its way to (north, east, centre)."""
    name: str = ""
    units: str = ""
    notes: list[str] = field(default_factory=list)
    _ranges: dict[str, tuple[float, float]] = field(default_factory=dict, init=False)

    def range_of(self, name: str) -> tuple[float, float]:
        """Return an array's least and greatest entry, which are NaN if any entry is."""
        if name not in self._ranges:
            flat = getattr(self, name).ravel()
            blocks = (flat[at : at + _CACHED] for at in range(0, flat.size, _CACHED))
            lows, highs = np.transpose([(block.min(), block.max()) for block in blocks])
            self._ranges[name] = lows.min(), highs.max()
        return self._ranges[name]


def rows_of(table: Table, request: Request, most: int | None, share: slice) -> Iterator[Rows]:
    """Yield a share of the table's runs of about `most` rows."""
    variables = _chosen(table, request)
    position = roles.find_position(table, variables[0] if variables else None, request)
    anchor = variables[0] if variables else replace(position.polar, sizes=position.sizes)
    check_selection(request.select, anchor)
    sizes = {
        dim: size
        for dim, size in anchor.sizes.items()
        if position.sizes.get(dim) == size and dim not in request.select
    }
    for slicing in list(Slicing(sizes, request.select, request.fill_value).runs(most))[share]:
        reader = _Reader(table, request, slicing, anchor, list(table.notes))
        yield reader.read(position, variables)


def _chosen(table: Table, request: Request) -> list[Variable]:
    """Return the variable asked for, three that form a vector, or none."""
    names = request.variable or (None if request.purpose == "sites" else table.default)
    if isinstance(names, str):
        whole = "," not in names or any(
            names in (v.name, v.attrs.get("heading")) for v in table.variables
        )
        names = [names] if whole else names.split(",")
    if names:
        if not isinstance(names, list | tuple) or len(names) not in (1, 3):
            raise GeoquadError("name one variable, or the three components of a vector.")
        return [table.find(name) for name in names]
    if request.purpose == "sites":
        return []
    candidates = roles.measured(table, request)
    vectors = [v for v in candidates if list(v.sizes.values())[1:][-1:] == [3]]
    choices = [[variable] for variable in candidates]
    if request.purpose == "vectors" and (
        found := [[v] for v in vectors] or frames.triples(candidates)
    ):
        choices = [choice for choice in found if choice[0].word == "bnec"] or found
    if len(choices) == 1:
        return choices[0]
    if not choices:
        roles.find_position(table, None, request)
    names = (
        "; ".join(",".join(v.name for v in choice) for choice in choices)
        if choices and len(choices[0]) == 3
        else listing(candidates or table.variables)
    )
    raise GeoquadError(f"choose a variable with variable= (--variable). The file has: {names}.")


@dataclass(frozen=True)
class _Reader:
    table: Table
    request: Request
    slicing: Slicing
    anchor: Variable
    notes: list[str]

    def read(self, position: roles.Position, variables: list[Variable]) -> Rows:
        axes, angles = (position.polar, position.lon), self.request.angles
        radians = [angles == "radians" if angles else roles.in_radians(axis) for axis in axes]
        polar, lon = (
            self._degrees(axis, any(radians) if own is None else own)
            for axis, own in zip(axes, radians, strict=True)
        )
        names, declared = (position.polar.name, position.lon.name), radians != [None, None]
        rows = Rows(polar, lon, None, names, position.colatitude, declared, notes=self.notes)
        rows.radius = self._radius()
        rows.time = read_times(self.table, self.anchor, self.slicing, self.request, self.notes)
        rows.wanted = self._wanted(rows.time)
        if variables:
            self._read_values(rows, variables)
        return rows

    def _degrees(self, axis: Variable, radians: bool) -> Floats:
        angles = np.degrees(self.slicing.floats(axis)) if radians else self.slicing.floats(axis)
        if not roles.is_reversed(axis):
            return angles
        self.notes.append(f"Changed the sign of {axis.name}, which is in {axis.units}.")
        return -angles

    def _read_values(self, rows: Rows, variables: list[Variable]) -> None:
        first, request = variables[0], self.request
        rows.name, rows.units = ",".join(variable.base for variable in variables), first.units
        spare = self.slicing.spare_dims(first)
        dim = spare[0] if len(variables) == len(spare) == 1 and first.sizes[spare[0]] == 3 else None
        if dim and any(v.base == dim and roles.is_time(v) for v in self.table.variables):
            dim = None
        if len(units := {variable.units for variable in variables} - {""}) > 1:
            raise GeoquadError(
                f"the components are in different units: {', '.join(sorted(units))}. Convert them."
            )
        errors = None if request.errors is None else self.table.find(request.errors)
        if errors:
            spare = self.slicing.spare_dims(errors)
            rows.errors = self.slicing.floats(
                errors, spare[0] if (dim or len(variables) == 3) and spare else None
            )
        if dim is None and len(variables) == 1:
            rows.values = self.slicing.floats(first)
            return
        declared = frames.declared_components(self.table, variables, dim)
        given = frames.FRAMES.get(request.frame or "")
        if dim is None and declared and given and set(declared) != set(given):
            raise GeoquadError(
                f"the names {rows.name} contradict frame={request.frame}. Leave frame out."
            )
        components = (declared or given) if dim is None else (given or declared)
        if components is None:
            raise frames.unknown_frame(rows.name, dim)
        if components != frames.FRAMES["nec"]:
            self.notes.append(
                f"Turned {rows.name} from ({', '.join(components)}) into (north, east, centre)."
            )
        vectors = np.column_stack([self.slicing.floats(variable, dim) for variable in variables])
        signed = not first.word.startswith("sigma")
        rows.values = frames.to_nec(vectors, components, signed=signed)
        rows.signs = frames.to_nec(np.ones((1, 3)), components, signed=signed)
        if rows.errors is not None and rows.errors.shape == vectors.shape:
            rows.errors = frames.to_nec(rows.errors, components, signed=False)

    def _radius(self) -> Floats | None:
        variable, request = roles.find_radius(self.table, self.anchor, self.request), self.request
        if variable is None or (not request.radius and self.slicing.spare_dims(variable)):
            return None
        radius = self.slicing.floats(variable)
        units = (
            request.radius_units or variable.units.lower().removesuffix("s") or variable.word[6:]
        )
        if units in _KILOMETRES:
            return radius / _KILOMETRES[units]
        sample = radius[np.isfinite(radius)][:10_000]
        typical = np.median(sample) if sample.size else 0
        if not variable.units and (1e3 < typical < 1e5 or 1e6 < typical < 1e8):
            self.notes.append(
                f"Took {variable.name} to be in {'m' if typical > 1e6 else 'km'}, from its size."
            )
            return radius / (1e3 if typical > 1e6 else 1)
        problem = (
            f"cannot tell if {variable.name} is a radius in km or m. "
            "Say so with radius_units= (--radius-units)."
        )
        if request.radius:
            raise GeoquadError(problem)
        self.notes.append(f"No radii: {problem}")
        return None

    def _wanted(self, time: Dates | None) -> Mask | None:
        request, tests = self.request, [self._passes(condition) for condition in self.request.where]
        if request.start is not None:
            tests.append(as_years(time) >= request.start)
        if request.end is not None:
            tests.append(as_years(time) < request.end)
        return np.logical_and.reduce(tests) if tests else None

    def _passes(self, condition: Condition) -> Mask:
        variable, relation = self.table.find(condition.name), _RELATIONS[condition.relation]
        if not variable.numeric and condition.relation in ("==", "!="):
            return relation(
                np.strings.strip(self.slicing.fetch(variable, variable.load).astype(str)),
                condition.value,
            )
        try:
            limit = float(condition.value)
        except ValueError:
            raise GeoquadError(
                f"compare {variable.name} with one number, not {condition.value!r}. Give each "
                "condition on its own, and times with start= and end= (--start, --end)."
            ) from None
        numbers = self.slicing.floats(variable)
        return relation(numbers, limit) & ~np.isnan(numbers)
