"""GMT's old grid layout: one flat array from the top row down, with ranges instead of axes."""

import numpy as np

from geoquad._files.content import damaged
from geoquad._files.measurements.table import Key, Table, Variable

_PARTS = {"x_range", "y_range", "dimension", "z"}


def unflattened(table: Table) -> Table:
    """Return an old GMT grid as an ordinary one, and any other table as it is."""
    if not {variable.name for variable in table.variables} >= _PARTS:
        return table
    whole, z = (slice(None),), table.find("z")
    columns, rows = table.find("dimension").floats(whole)
    if list(z.sizes.values()) != [rows * columns] or min(rows, columns) < 1:
        raise damaged(f"a GMT grid of {columns:g} by {rows:g} nodes holds another number of values")
    axes, pixels = [], z.attrs.get("node_offset") == "1"
    for name, count, direction in (("y", int(rows), -1), ("x", int(columns), 1)):
        limits = table.find(f"{name}_range")
        start, end = limits.floats(whole)[::direction]
        nodes = (
            np.linspace(start, end, 2 * count + 1)[1::2]
            if pixels
            else np.linspace(start, end, count)
        )
        units = limits.units.rpartition("[")[2].rstrip("]")
        units = "" if units in (name, f"user_{name}_unit") else units
        axes.append(
            Variable.of(name, (name,), nodes, units=units, long_name=limits.units.split(" ")[0])
        )

    def load(key: Key) -> object:
        return z.floats(whole).reshape(int(rows), int(columns))[key]

    units = next((variable.units for variable in table.variables if variable.name == "z_range"), "")
    units = "" if units in ("z", "user_z_unit") else units.rpartition("[")[2].rstrip("]")
    return Table(
        [*axes, Variable("z", {"y": int(rows), "x": int(columns)}, load, {"units": units})]
    )
