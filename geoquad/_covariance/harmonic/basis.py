"""`Basis`: harmonic functions in a cube, in the order in which distant sources need them.

A field is interpolated from its values at nodes, so any kernel serves. The nodes are nested: the
first n functions and nodes make a basis too, of lower accuracy.
"""

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
from scipy.linalg import lu, qr, solve_triangular, svd

from geoquad._base.arrays import Floats, Ints
from geoquad._base.blas import serial_blas
from geoquad._kernels.multipoles import LANES, gather_moments, translate

USUAL, PRECISE = (22, 264), (30, 448)
"""The degree of the solid harmonics, and the number of functions. Errors are near 1e-7 and 1e-9."""
_LINKS_A_TASK = 1500

Factors = tuple[Floats, Floats]
"""A matrix as `translate` takes it."""


@dataclass(frozen=True, eq=False)
class Links:
    """Matrices, and the rows of one array that each takes to the rows of another."""

    entries: Floats
    matrices: Ints
    links: Ints
    starts: Ints

    @classmethod
    def of(
        cls, matrices: "list[Factors] | Links", which: Ints, sources: Ints, targets: Ints
    ) -> "Links":
        """Take matrices, or those of other links; and which one each link has."""
        if isinstance(matrices, Links):
            entries, sizes = matrices.entries, matrices.matrices
        else:
            parts = [part for factors in matrices for part in factors]
            entries = np.concatenate([one.ravel() for one in parts])
            sizes = np.array([(one.size, one.shape[1], LANES * len(one)) for one in parts])
            sizes[:, 0] = sizes[:, 0].cumsum() - sizes[:, 0]
            sizes = sizes.reshape(-1, 2, 3)
        size = min(_LINKS_A_TASK, max(len(which) // 4, 1))
        task = (np.bincount(targets).cumsum() // size)[targets]
        order = np.argsort(task * len(sizes) + which, kind="stable")
        starts = np.flatnonzero(np.diff(task[order], prepend=-1, append=-1))
        return cls(entries, sizes, np.column_stack([which, sources, targets])[order], starts)

    def add(self, sources: Floats, targets: Floats) -> None:
        """Add the products to the targets."""
        translate(self.entries, self.matrices, self.links, self.starts, sources, targets)


def factors(matrix: Floats, tolerance: float | None = None) -> Factors:
    """Lay out a matrix whose columns `LANES` divides; as two thin ones, if a `tolerance` allows."""
    if tolerance is not None:
        triangle, order = qr(matrix, mode="r", pivoting=True, check_finite=False)
        rank = int(np.sum(np.abs(np.diag(triangle)) > tolerance)) // LANES * LANES + LANES
        if 2 * rank < len(matrix) and triangle[rank - 1, rank - 1]:
            mixing = solve_triangular(triangle[:rank, :rank], triangle[:rank])[:, np.argsort(order)]
            return _panels(matrix[:, order[:rank]]), _panels(mixing)
    return np.zeros((0, 0, LANES)), _panels(matrix)


def _panels(matrix: Floats) -> Floats:
    return np.ascontiguousarray(matrix.reshape(len(matrix), -1, LANES).transpose(1, 0, 2))


@dataclass(frozen=True, eq=False)
class Basis:
    """For the cube of size 1 about the origin. The image sources lie below its floor."""

    recurrence: Floats
    nodes: Floats
    from_values: Floats
    """Takes a column of values at the nodes to coefficients. It is lower triangular."""
    upward: list[Factors]
    """The matrices that take the moments of each octant to those of the cube; and last
    the one that takes the moments of the solid harmonics there."""
    downward: list[Factors]
    """Their transposes, for the coefficients of a field."""

    @property
    def harmonics(self) -> int:
        """The number of solid harmonics, as the kernels lay them out."""
        return len(self.recurrence) * (len(self.recurrence) + 1)


@cache
def basis(degree: int, rank: int) -> Basis:
    """Return the basis, from the leading singular vectors of the fields of the nearest sources."""
    recurrence, surface, (sources, weights) = _recurrence(degree), _surface(), _sources()
    steps = surface[:, None] - sources
    fields = steps[..., 2] * np.einsum("ijk,ijk->ij", steps, steps) ** -1.5
    fields *= weights / np.linalg.norm(fields, axis=0)
    solid = _solid_harmonics(recurrence, surface)
    used = solid.any(axis=0)
    with serial_blas():
        orthogonal, triangle = qr(solid[:, used], mode="economic")
        leading = svd(qr(fields.T @ orthogonal, mode="r")[0][: used.sum()])[2][:rank].T
        order, lower, upper = lu(orthogonal @ leading, p_indices=True)
        nodes, functions = surface[np.argsort(order)[:rank]], np.zeros((solid.shape[1], rank))
        functions[used] = solve_triangular(triangle, leading) @ np.linalg.inv(upper)
        from_values = solve_triangular(lower[:rank], np.eye(rank), lower=True)
        centres = np.array(list(product((-0.25, 0.25), repeat=3)))[:, ::-1]
        halves = [_solid_harmonics(recurrence, centre + nodes / 2) for centre in centres]
        matrices = [from_values @ half @ functions for half in halves] + [functions]
    upward, downward = [factors(one) for one in matrices], [factors(one.T) for one in matrices]
    return Basis(recurrence, nodes, from_values, upward, downward)


def _recurrence(highest: int) -> Floats:
    """Return the factors that take Schmidt's functions of each order to the next degree."""
    order, degree = np.mgrid[: highest + 1, : highest + 1]
    above, here = (np.sqrt(np.maximum(n**2 - order**2, 0)) for n in (degree + 1, degree))
    return np.dstack([2 * degree + 1, here]) / np.maximum(above, 1)[..., None]


def _solid_harmonics(recurrence: Floats, points: Floats) -> Floats:
    count, harmonics = len(points), len(recurrence) * (len(recurrence) + 1)
    spans, result = np.arange(count)[:, None] + np.arange(2), np.zeros((count, harmonics))
    cubes = np.tile([0.0, 0.0, 0.0, 1.0], (count, 1))
    gather_moments(recurrence, points, np.ones(count), spans, cubes, result)
    return result


def _surface() -> Floats:
    """Return points on the cube's faces, closer together towards its edges."""
    axis = np.cos(np.linspace(0, np.pi, 17)) / 2
    points = np.array(list(product(axis, repeat=3)))
    return points[np.abs(points).max(axis=1) == 0.5]


def _sources() -> tuple[Floats, Floats]:
    """Return points at several gaps from the cube, below the plane of its floor; and weights.

    Distant ones weigh more, since their fields can be far stronger.
    """
    points, weights = [], []
    for gap, count in ((1, 19), (2, 10), (4, 7), (16, 5)):
        axis = np.linspace(-1, 1, count)
        shell = np.array(list(product(axis, axis, np.linspace(-1, 0, count // 2 + 1))))
        shell = shell[np.abs(shell).max(axis=1) == 1]
        points.append(shell * [gap + 0.5, gap + 0.5, gap] - [0, 0, 0.5])
        weights.append(np.full(len(shell), min(gap, 8) ** 3.0))
    return np.concatenate(points), np.concatenate(weights)
