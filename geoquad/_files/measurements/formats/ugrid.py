"""UGRID meshes, whose faces and edges need not have coordinates of their own."""

from dataclasses import replace
from functools import cache

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._files.content import damaged
from geoquad._files.measurements.meaning.angle_words import LATITUDE
from geoquad._files.measurements.meaning.angles import in_radians
from geoquad._files.measurements.meaning.claims import claim
from geoquad._files.measurements.table import Table, Variable
from geoquad._sites.geometry import to_angles, to_xyz


def with_centres(table: Table) -> Table:
    """Add the centres of faces and edges where a mesh gives only their nodes."""
    extra = [
        centre
        for mesh in table.variables
        if mesh.attrs.get("cf_role") == "mesh_topology"
        and len(mesh.attrs.get("node_coordinates", "").split()) == 2
        for part in ("face", "edge")
        if f"{part}_node_connectivity" in mesh.attrs and f"{part}_coordinates" not in mesh.attrs
        for centre in _centres(table, mesh, part)
    ]
    return replace(table, variables=table.variables + extra)


def _centres(table: Table, mesh: Variable, part: str) -> list[Variable]:
    names = [*mesh.attrs["node_coordinates"].split(), mesh.attrs[f"{part}_node_connectivity"]]
    known = {variable.name: variable for variable in table.variables}
    if any(mesh.group + name not in known for name in names):
        return []
    *axes, links = (known[mesh.group + name] for name in names)
    lon, lat = sorted(axes, key=lambda axis: claim(axis, LATITUDE))
    dim = mesh.attrs.get(f"{part}_dimension", next(iter(links.sizes), ""))
    if not claim(lat, LATITUDE) or dim not in links.sizes or len(links.sizes) != 2:
        return []

    @cache
    def angles() -> tuple[Floats, Floats]:
        factor = 180 / np.pi if in_radians(lat) else 1.0
        nodes = to_xyz(factor * lat.floats((slice(None),)), factor * lon.floats((slice(None),)))
        corners = links.floats((slice(None),) * 2) - links.number("start_index", 0)
        corners = np.moveaxis(corners, list(links.sizes).index(dim), 0)
        if np.any(corners >= len(nodes)):
            raise damaged(f"{links.name} refers to a node that does not exist")
        sums = np.vstack([nodes, np.zeros(3)])[np.where(corners >= 0, corners, -1).astype(int)].sum(
            axis=1
        )
        return to_angles(np.where(sums.any(axis=1, keepdims=True), sums, np.nan))

    sizes, stem = {dim: links.sizes[dim]}, f"{mesh.name}_{part}_centre"
    return [
        Variable(f"{stem}_{name}", sizes, load, {"units": units}, group=mesh.group)
        for name, load, units in (
            ("lat", lambda key: angles()[0][key], "degrees_north"),
            ("lon", lambda key: angles()[1][key], "degrees_east"),
        )
    ]
