"""Following the attributes in which one variable names others, by CF's rules for groups."""

import posixpath

from geoquad._files.measurements.table import Table, Variable


def fits(variable: Variable, sizes: dict[str, int]) -> bool:
    """Tell whether a variable varies only along the given dimensions."""
    return all(size == 1 or sizes.get(dim) == size for dim, size in variable.sizes.items())


def varying(variable: Variable) -> set[str]:
    """Return the dimensions along which a variable has more than one value."""
    return {dim for dim, size in variable.sizes.items() if size > 1}


def nearness(variable: Variable, origin: Variable | None) -> tuple[int, bool]:
    """Rank a variable by the groups that it shares with `origin`, then by lying on its path."""
    if origin is None:
        return 0, not variable.group
    own, other = variable.group.split("/")[:-1], origin.group.split("/")[:-1]
    shared = len(posixpath.commonprefix([own, other]))  # type: ignore[type-var]
    return shared, shared == len(own)


def referred(table: Table, origin: Variable, reference: str) -> list[Variable]:
    """Return what an absolute path, a relative path or a bare name in `origin` may mean."""
    if "/" in reference and any(variable.group for variable in table.variables):
        path = posixpath.normpath(posixpath.join("/", origin.group, reference))[1:]
        for wanted in (path, reference):  # Some producers leave out the first slash.
            if found := [variable for variable in table.variables if variable.name == wanted]:
                return found
        return []
    name = reference.rpartition("/")[2]  # A group that was opened alone has lost its path.
    found = [variable for variable in table.variables if variable.base == name]
    found = found or [v for v in table.variables if v.base.lower() == name.lower()]
    if above := [variable for variable in found if nearness(variable, origin)[1]]:
        return [max(above, key=lambda variable: len(variable.group))]
    nearest = max((nearness(variable, origin) for variable in found), default=None)
    return [variable for variable in found if nearness(variable, origin) == nearest]


def references(origin: Variable | None, attribute: str) -> list[str]:
    """Return the names in an attribute."""
    return origin.attrs.get(attribute, "").replace(",", " ").split() if origin else []


def listed(table: Table, origin: Variable | None, attribute: str) -> list[Variable]:
    """Return the variables that an attribute such as ``coordinates`` names."""
    names = references(origin, attribute)
    return [found for name in names if origin for found in referred(table, origin, name)]
