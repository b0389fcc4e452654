"""The least-squares problem for Gauss coefficients.

Radius and time enter the normal equations through smooth factors, so those equations are a sum
over shells and instants of Gram matrices on one ring grid. The data enter only through sums.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.memory import require_memory
from geoquad._base.progress import progress
from geoquad._fitting.overfitting import Verdict, judge_least_squares
from geoquad._magnetic.gradient import HORIZONTAL, Gradient
from geoquad._magnetic.shells import Nodes, ShellTransform, Slabs, groups
from geoquad._sites.sites import Sites
from geoquad._transforms.gram import GridGram
from geoquad._transforms.plans import require_gram_memory

Node = tuple[float, float]
NodeMasses = dict[Node, Floats]


@dataclass(frozen=True)
class Unknowns:
    """The coefficients sought: three packed rows, internal, external and secular variation.

    The last row is the change from the middle of the span of `years` to its end.
    """

    degree: int
    min_degree: int
    external_degree: int
    secular_degree: int
    log_radii: tuple[float, float]
    years: tuple[float, float]
    active: list[int]
    """The axes of (north, east, centre) that have data."""

    @cached_property
    def gradient(self) -> Gradient:
        """The map from potentials to components."""
        return Gradient(max(self.degree, self.external_degree))

    @cached_property
    def slabs(self) -> Slabs:
        """Slabs for products of two fields."""
        return Slabs(*self.log_radii, 2 * self.gradient.degree + 4)

    @property
    def instants(self) -> Nodes:
        """Instants for products of two fields that are linear in time, which runs from −1 to 1."""
        return Nodes(-1.0, 1.0, 3 if self.secular_degree else 1)

    @cached_property
    def sought(self) -> Floats:
        """1 at the places of the coefficients sought, and 0 elsewhere."""
        packing, low = self.gradient.packing, self.min_degree
        bands = [(low, self.degree), (1, self.external_degree), (low, self.secular_degree)]
        mask = np.zeros((3, packing.size))
        for row, (first, last) in zip(mask, bands, strict=True):
            row[packing.used] = ((first <= packing.degrees) & (packing.degrees <= last))[
                packing.used
            ]
        return mask

    def components(self, rows: Floats, node: Node) -> Floats:
        """Return a model's packed components at a node."""
        potentials = np.array([rows[0] + node[1] * rows[2], rows[1]])
        return self.gradient.components(
            potentials * self.gradient.continuation(node[0], self.external_degree)
        )

    def adjoint(self, components: Floats, node: Node) -> Floats:
        """Apply the adjoint of `components`."""
        potentials = self.gradient.adjoint(components) * self.gradient.continuation(
            node[0], self.external_degree
        )
        return np.array([*potentials, node[1] * potentials[0]])


class Survey:
    """Transforms for one set of sites. Vectors have the shape (active components, M)."""

    def __init__(self, unknowns: Unknowns, sites: Sites, log_radius: Floats, years: Floats) -> None:
        self._unknowns, self._count, self._slabs = unknowns, len(sites), []
        degree, (start, end) = unknowns.gradient.degree, unknowns.years
        require_gram_memory(4 * len(sites), degree + 1)
        time = (2 * years - (start + end)) / (end - start) if unknowns.secular_degree else years
        for number, members in groups(unknowns.slabs.number(log_radius)):
            shells, instants = unknowns.slabs.shells(number), unknowns.instants
            grids = 2 * len(unknowns.slabs) * shells.count * instants.count * len(unknowns.active)
            require_memory(80 * grids * (degree + 2) ** 2, f"An inversion of degree {degree:,}")
            transform = ShellTransform(
                sites[members],
                degree,
                shells,
                log_radius[members],
                instants,
                time[members],
                gram=True,
            )
            self._slabs.append((members, transform))

    def predict(self, rows: Floats) -> Floats:
        """Return a model's vectors at the sites."""
        unknowns = self._unknowns
        result = np.empty((len(unknowns.active), self._count))
        for members, transform in self._slabs:
            result[:, members] = transform.synthesis(
                lambda *node: unknowns.components(rows, node), unknowns.active
            )
        return result

    def moments(self, vectors: Floats) -> Floats:
        """Apply the adjoint of `predict`."""
        result = np.zeros_like(self._unknowns.sought)
        for members, transform in self._slabs:
            for node, components in transform.adjoint(vectors[:, members], self._unknowns.active):
                result += self._unknowns.adjoint(components, node)
        return result

    def masses(self, weights: Floats) -> NodeMasses:
        """Return the weights of the data as masses on the ring grid, for each node."""
        with progress("Summing the sites"):
            return {
                node: grids
                for members, transform in self._slabs
                for node, grids in transform.ring_masses(weights[:, members])
            }


class Equations:
    """The normal equations, for unknowns scaled so that evenly spread sites give the identity.

    They minimise the weighted mean of the squared residual vector, plus damping times the mean
    of |B|² on the reference sphere. `masses` is used up.
    """

    def __init__(self, unknowns: Unknowns, masses: NodeMasses, damping: float) -> None:
        self._unknowns, self._masses, active = unknowns, masses, unknowns.active
        self._total = sum(grids.sum() for grids in masses.values()) / len(active)
        density = sum(grids.mean(axis=0) for grids in masses.values()) / self._total
        self._gram = GridGram(np.asarray(density), unknowns.gradient.degree + 1)
        degrees = self._gram.packing.degrees * 1.0
        self._surface_power = (degrees + 1) * (2 * degrees + 1) * np.array([[1], [0], [1 / 3]])
        self._penalty = damping * self._surface_power
        diagonal, sideways = np.zeros_like(unknowns.sought), degrees * (degrees + 1) / 2
        for node, grids in masses.items():
            grids /= self._total
            squares = unknowns.gradient.continuation(node[0], unknowns.external_degree) ** 2
            for axis, grid in zip(active, grids, strict=True):
                power = sideways if HORIZONTAL[axis] else np.array([degrees + 1, degrees]) ** 2
                internal, external = grid.sum() * power * squares
                diagonal += [internal, external, node[1] ** 2 * internal]
                grid *= self._gram.rings.cosecants**2 if HORIZONTAL[axis] else 1
        self.scale = unknowns.sought / np.sqrt(np.maximum(diagonal + self._penalty, 1e-300))
        """Multiplies a solution into the rows of `Unknowns`."""

    def target(self, moments: Floats, rows: Floats | None = None) -> Floats:
        """Return the right-hand side for weighted data, or for the weighted residuals of `rows`."""
        pull = 0 if rows is None else self._penalty * rows
        return (self.scale * (moments / self._total - pull)).ravel()

    def noise_verdict(
        self, rows: Floats, squares: float, count: int, gain: float
    ) -> Verdict | None:
        """Compare an undamped solution with lower degrees, by |B|² on the reference sphere.

        `squares` is the weighted sum of `count` squared residuals.
        """
        degrees, sought = self._gram.packing.degrees, self._unknowns.sought > 0
        metric = self._surface_power * self.scale**2
        labels = np.where(sought, np.where(metric > 0, degrees, 0), -1)  # 0 is never left out.
        solution = rows / np.where(sought, self.scale, 1)
        return judge_least_squares(
            self,
            solution.ravel(),
            labels.ravel(),
            metric.ravel(),
            misfit=squares / self._total,
            count=count,
            gain=gain,
        )

    def empty_share(self) -> float:
        """Return the share of the sphere that has next to no data."""
        return float((self._gram.rings.areas * (self._gram.density < 0.1)).sum())

    def rows(self, vector: Floats) -> Floats:
        """Return the coefficients that a solution stands for."""
        return self.scale * vector.reshape(3, -1)

    def apply(self, vector: Floats) -> Floats:
        """Multiply by the matrix."""
        unknowns, rows = self._unknowns, self.rows(vector)
        result = self._penalty * rows
        for node, grids in self._masses.items():
            components, products = unknowns.components(rows, node), np.zeros_like(rows)
            for axis, grid in zip(unknowns.active, grids, strict=True):
                products[axis] = self._gram.multiply(components[axis], grid)
            result += unknowns.adjoint(products, node)
        return (self.scale * result).ravel()

    def precondition(self, vector: Floats) -> Floats:
        """Divide by the density of the sites, as far as the data outweigh the damping."""
        rows, damped = vector.reshape(3, -1), self._penalty * self.scale**2
        share = self._unknowns.sought * np.sqrt(np.maximum(1 - damped, 0))
        divided = [self._gram.precondition(row) if row.any() else row for row in share * rows]
        return (share * divided + damped * rows).ravel()
