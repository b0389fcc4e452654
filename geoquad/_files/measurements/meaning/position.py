"""Finding which variables place the sites.

The evidence counts in a fixed order: the user's option; what the file declares; CF's spellings of
units; usual names. Where it conflicts or falls short, the error names the option that settles it.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from geoquad._base.errors import GeoquadError, kept_warnings
from geoquad._files.measurements.meaning import references
from geoquad._files.measurements.meaning.angle_words import (
    COLATITUDE,
    LATITUDE,
    LONGITUDE,
    angle_name,
    angle_units,
)
from geoquad._files.measurements.meaning.claims import (
    Claim,
    claim,
    is_coordinate,
    is_mapped,
    is_named,
    is_phi,
    is_platform,
    stems,
)
from geoquad._files.measurements.meaning.grid_mappings import Mappings
from geoquad._files.measurements.meaning.references import fits, nearness, varying
from geoquad._files.measurements.request import Request
from geoquad._files.measurements.table import Table, Variable, listing

_OPTIONS = {LATITUDE: "lat", COLATITUDE: "colat", LONGITUDE: "lon"}
_BOTH = "with lat= and lon= (--lat, --lon)"


@dataclass(frozen=True)
class Position:
    """The variables that place the sites."""

    polar: Variable
    lon: Variable
    colatitude: bool
    mappings: Mappings

    @property
    def sizes(self) -> dict[str, int]:
        """The dimensions over which sites vary."""
        return self.polar.sizes | self.lon.sizes


def find_position(table: Table, value: Variable | None, request: Request) -> Position:
    """Find the latitude or colatitude, and the longitude, of a variable or of the whole table."""
    return _position(table, value, request) if value else _shared_position(table, request)


def _shared_position(table: Table, request: Request) -> Position:
    """Return the position that reading the table's variables would find, with its mapping.

    Where they have several, or declare nothing, the coordinates' own claims decide.
    """
    found: dict[tuple[Variable, Variable], Variable] = {}
    refusals = []
    with kept_warnings():
        for variable in table.variables:
            if {"grid_mapping", "coordinates"} & variable.attrs.keys() and varying(variable):
                try:
                    position = _position(table, variable, request)
                except GeoquadError as error:
                    refusals += [error] if Mappings.of(table, variable).kinds else []
                    continue
                if position.mappings.found or (position.polar, position.lon) not in found:
                    found[position.polar, position.lon] = variable
    if refusals and not found:
        raise refusals[0]
    if len(found) == 1:
        ((polar, lon), owner) = next(iter(found.items()))
        if not any(
            _lies_elsewhere(table, v, polar.sizes | lon.sizes, request) for v in table.variables
        ):
            return _position(table, owner, request)  # Once more, for its warnings.
    plain = _position(table, None, request)
    user = found.get((plain.polar, plain.lon))
    return _position(table, user, request) if user else plain


def _lies_elsewhere(
    table: Table, variable: Variable, sizes: dict[str, int], request: Request
) -> bool:
    """Tell whether a variable has positions along other dimensions than these."""
    if sizes.keys() & variable.sizes.keys() or not varying(variable) or is_coordinate(variable):
        return False
    with kept_warnings(), suppress(GeoquadError):
        return bool(_position(table, variable, request))
    return False


def _position(table: Table, value: Variable | None, request: Request) -> Position:
    polar_name, lon_name = request.lat or request.colat, request.lon
    polar, lon = (table.find(name) if name else None for name in (polar_name, lon_name))
    polar, lon = polar or _twin(table, lon, LATITUDE), lon or _twin(table, polar, LONGITUDE)
    search = _Search(table, value)
    colatitude = bool(request.colat) if polar else search.prefers_colatitude()
    polar = polar or search.best(COLATITUDE if colatitude else LATITUDE)
    lon = lon or search.best(LONGITUDE, polar, symbols=colatitude)
    if polar is None or lon is None:
        raise search.not_found(LATITUDE if polar is None else LONGITUDE)
    if polar is lon:
        raise GeoquadError(f"{lon.name} cannot be both coordinates. Name two, {_BOTH}.")
    for axis in (polar, lon):
        if value and not fits(axis, value.sizes):
            raise _unequal(axis, value)
    if value and polar.sizes == lon.sizes and any(f"{d}.2" in value.sizes for d in polar.sizes):
        raise GeoquadError(
            f"{value.name} has two unnamed axes of one length, and either could be the latitude. "
            "Name the file's dimensions, or read the arrays yourself."
        )
    position = Position(polar, lon, colatitude, search.mappings)
    if not (polar_name and lon_name):
        search.check(position)
    return position


def own_swath(table: Table, value: Variable, position: Position) -> Table:
    """Leave out the groups beside a variable's own that have another position."""
    theirs = set()
    for variable in filter(is_coordinate, table.variables):
        depth, on_path = nearness(variable, value)
        branch = "/".join(variable.group.split("/")[: depth + 1]) + "/"
        theirs |= set() if on_path or position.polar.group.startswith(branch) else {branch}
    return replace(
        table, variables=[v for v in table.variables if not v.group.startswith(tuple(theirs))]
    )


def _twin(table: Table, variable: Variable | None, role: str) -> Variable | None:
    """Return the partner whose name differs only in the coordinate: sat_lon for sat_lat."""
    if variable is None:
        return None
    pairs = [("latitude", "longitude"), ("lat", "lon"), ("lat", "long")]
    names = [variable.word.replace(*(pair if role == LONGITUDE else pair[::-1])) for pair in pairs]
    twins = [
        other
        for other in table.variables
        if other.word in names and other.word != variable.word and other.group == variable.group
    ]
    return twins[0] if len(twins) == 1 else None


def _unequal(axis: Variable, value: Variable) -> GeoquadError:
    return GeoquadError(
        f"{axis.name} and {value.name} have unequal lengths: {axis.sizes} and {value.sizes}. If "
        f"the file has coordinates that belong to the variable, name them {_BOTH}."
    )


class _Rank(NamedTuple):
    """Why one candidate beats another, from the strongest reason down."""

    belonging: tuple[Any, ...]
    """Listed by the variable; on its records; varying; in a near group."""
    twin: bool
    claim: Claim
    named: bool
    plainly_named: bool
    dimensions: int


class _Search:
    """The search for the coordinates of one variable, or of none."""

    def __init__(self, table: Table, value: Variable | None) -> None:
        self._table, self._value = table, value
        self._listed = references.listed(table, value, "coordinates")
        self.mappings = Mappings.of(table, value)
        bounds = {v.group + v.attrs["bounds"] for v in table.variables if "bounds" in v.attrs}
        self._variables = [v for v in table.variables if v.name not in bounds]

    def prefers_colatitude(self) -> bool:
        """Tell whether a colatitude belongs to the variable more plainly than any latitude does."""
        latitude, colatitude = (
            max(
                (
                    (*rank.belonging, rank.claim > Claim.HINT)
                    for rank in self._ranks(self._claims(role), role).values()
                ),
                default=(),
            )
            for role in (LATITUDE, COLATITUDE)
        )
        return colatitude > latitude

    def best(
        self, role: str, partner: Variable | None = None, *, symbols: bool = True
    ) -> Variable | None:
        """Return the variable with the strongest claim, unless another's conflicts with it."""
        value = self._value
        claims = {v: found for v, found in self._claims(role).items() if symbols or not is_phi(v)}
        ranks = self._ranks(claims, role, _twin(self._table, partner, role))
        if not ranks:
            return None
        top = max(ranks.values())
        best, *rivals = (variable for variable, rank in ranks.items() if rank == top)
        if best not in self._listed and not is_named(best, role):
            # Stronger signs on an odd name, such as a magnetic latitude's, against a usual name.
            least = Claim.UNITS if claims[best] == Claim.STANDARD_NAME else Claim.NAME
            rivals += [
                other
                for other, rank in ranks.items()
                if is_named(other, role)
                and claims[other] >= least
                and rank.belonging == top.belonging
            ]
        if best not in self._listed and not nearness(best, value)[1]:
            rivals += self._nearer_than(best, role)
        if rivals:
            option = _OPTIONS[role]
            raise GeoquadError(
                f"the {role} could be any of {listing([best, *rivals])}. Name it with {option}= "
                f"(--{option})."
            )
        for other in claims.keys() - ranks.keys() if value and best not in self._listed else ():
            aside = not nearness(best, value)[1] and nearness(other, value) > nearness(best, value)
            if value and (aside or other in self._listed):
                raise _unequal(other, value)
        return best

    def _nearer_than(self, best: Variable, role: str) -> list[Variable]:
        """Return what may be the value's own coordinate, as lat_pm, where `best` lies aside."""
        return [
            variable
            for variable in self._variables
            if role in stems(variable.base)
            and (self._value and fits(variable, self._value.sizes))
            and nearness(variable, self._value) > nearness(best, self._value)
        ]

    def _claims(self, role: str) -> dict[Variable, Claim]:
        claims = {variable: claim(variable, role) for variable in self._variables}
        if any(found and is_named(variable, role) for variable, found in claims.items()):
            claims |= {v: min(found, Claim.HINT) for v, found in claims.items() if is_platform(v)}
        for variable in self._listed:  # Such a one needs only the word, as in lat_20hz.
            angle = angle_units(variable.units) is not None and not is_mapped(variable)
            if angle and role in stems(variable.base) and not is_coordinate(variable):
                claims[variable] = Claim.HINT
        return {variable: found for variable, found in claims.items() if found}

    def _ranks(
        self, claims: dict[Variable, Claim], role: str, twin: Variable | None = None
    ) -> dict[Variable, _Rank]:
        value, ranks = self._value, {}
        for variable in (v for v in claims if not value or fits(v, value.sizes)):
            name, records = angle_name(variable.base), variable.attrs.get("depend_0")
            belonging = (
                variable in self._listed,
                bool(records and value and records == value.attrs.get("depend_0")),
                bool(varying(variable)),
                nearness(variable, value),
            )
            ranks[variable] = _Rank(
                belonging,
                variable is twin,
                claims[variable],
                is_named(variable, role),
                not (is_phi(variable) or (name and (name.geodetic or name.opposite))),
                len(varying(variable)) if value else 0,
            )
        return ranks

    def not_found(self, role: str) -> GeoquadError:
        """Return the error that says best why there is no such coordinate."""
        value, variables = self._value, self._table.variables
        if mapped := self.mappings.refusal(self._variables):
            return mapped
        if value and (others := [other for other in self._variables if claim(other, role)]):
            return _unequal(others[0], value)
        return GeoquadError(
            f"found no {role}{f' for {value.name}' if value else ''} among {listing(variables)}. "
            f"Name the coordinates {_BOTH}, or the columns of a headerless table with columns= "
            "(--columns)."
        )

    def check(self, position: Position) -> None:
        """Refuse coordinates that the file's declarations speak against."""
        axes = position.polar, position.lon
        self.mappings.check(*axes, self._variables)
        if self._value is None:
            return
        if not any(axis in self._listed or axis.base in axis.sizes for axis in axes):
            self._check_listed(self._value, position)
        for axis in axes:
            if not self._share_records(axis, self._value):
                raise GeoquadError(
                    f"{axis.name} and {self._value.name} belong to different times (DEPEND_0). "
                    f"Name the variable's own coordinates, or these if they apply, {_BOTH}."
                )

    def _check_listed(self, value: Variable, position: Position) -> None:
        """A variable that lists other coordinates, even absent ones, does not lie at these."""
        absent = [
            name
            for name in references.references(value, "coordinates")
            if not references.referred(self._table, value, name)
            and stems(name)
            and ("/" in name or not angle_name(name))
        ]
        angles = [
            v.name
            for v in self._listed
            if (units := angle_units(v.units)) and units.radians is not None and not is_mapped(v)
        ]
        if absent or len(angles) > 1:
            raise GeoquadError(
                f"{value.name} lists the coordinates {', '.join(absent or angles)}, not "
                f"{position.polar.name} and {position.lon.name}. Say which to use {_BOTH}."
            )

    def _share_records(self, axis: Variable, value: Variable) -> bool:
        clocks = [references.listed(self._table, v, "depend_0") for v in (axis, value)]
        if not all(clocks) or clocks[0] == clocks[1]:
            return True
        keys = [(slice(0, 1000),) * len(found[0].sizes) for found in clocks]
        return np.array_equal(
            *(found[0].load(key) for found, key in zip(clocks, keys, strict=True))
        )
