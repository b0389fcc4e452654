"""The observation of a potential field: its gradient at each site's radius and time.

Radius and time enter the normal equations through smooth factors, so those equations are a sum
over shells and instants of Gram matrices on one ring grid.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geoquad._base.arrays import Floats, Ints
from geoquad._base.memory import require_memory
from geoquad._fitting.parts.observation import Block, Observation, System
from geoquad._fitting.parts.time_bases import Polynomials
from geoquad._models.magnetic.shells import ShellTransform, Slabs, groups
from geoquad._streaming.source import Batch
from geoquad._streaming.sums import Key, Sums
from geoquad._transforms.gradient import HORIZONTAL, Gradient
from geoquad._transforms.gram import GridGram
from geoquad._transforms.packing import Packing
from geoquad._transforms.plans import require_gram_memory

Node = tuple[float, ...]
"""The logarithm of a radius over the reference radius, and a scaled time."""

Tensor = dict[tuple[int, int], Floats]
"""Weights for the products of two axes, the lower first. `ALIKE` stands for all active squares."""
ALIKE = (3, 3)


def tensor_of(weights: Floats, active: list[int]) -> Tensor:
    """Return the tensor of separate weights for north, east and centre."""
    if (weights[active] == weights[active[0]]).all():
        return {ALIKE: weights[active[0]]}
    return {(axis, axis): weights[axis] for axis in active}


def is_horizontal(pair: tuple[int, int]) -> bool:
    """Tell whether the product of two axes changes its sign across a pole."""
    return pair in ((0, 2), (1, 2))


def pairs_in(pair: Sequence[float], active: list[int]) -> list[tuple[int, int]]:
    """Return the ordered pairs of axes that a key of a `Tensor` stands for."""
    first, second = map(int, pair)
    if (first, second) == ALIKE:
        return [(axis, axis) for axis in active]
    return sorted({(first, second), (second, first)})


@dataclass(frozen=True, eq=False)
class PotentialGradient(Observation):
    """(north, east, centre) of −∇V, for blocks named ``internal`` and ``external``."""

    terms: tuple[Block, ...]
    time: Polynomials
    radii: tuple[float, float]
    reference_radius: float
    active: list[int]
    """The axes that have data."""

    @property
    def blocks(self) -> tuple[Block, ...]:
        """The terms."""
        return self.terms

    @cached_property
    def gradient(self) -> Gradient:
        """The map from potentials to components."""
        return Gradient(max(block.high for block in self.terms))

    @property
    def packing(self) -> Packing:
        """The layout of one block."""
        return self.gradient.packing

    def factors(self, node: Node) -> tuple[Floats, Floats]:
        """Return what takes blocks to the internal and external potential, and those to a shell."""
        in_time = self.time.at(node[1])
        mixing = [
            [in_time[b.time_function] * (b.name == name) for b in self.terms]
            for name in ("internal", "external")
        ]
        outer = max((block.high for block in self.terms if block.name == "external"), default=0)
        return np.array(mixing), self.gradient.continuation(node[0], outer)

    def components(self, vector: Floats, node: Node) -> Floats:
        """Return a model's packed components at a node."""
        mixing, continuation = self.factors(node)
        potentials = np.einsum("pb,bk->pk", mixing, vector.reshape(len(self.terms), -1))
        return self.gradient.components(potentials * continuation)

    def gathered(self, components: Floats, node: Node) -> Floats:
        """Apply the adjoint of `components`."""
        mixing, continuation = self.factors(node)
        return np.einsum(
            "pb,pk->bk", mixing, self.gradient.adjoint(components) * continuation
        ).ravel()

    def predict(self, batch: Batch, vector: Floats) -> Floats:
        """Return the vectors at the sites, with zeros on the axes that have no data."""
        result = np.zeros((3, len(batch.sites)))
        for members, transform in self._slabs(batch):
            found = transform.synthesis(lambda *node: self.components(vector, node), self.active)
            for axis, row in zip(self.active, found, strict=True):
                result[axis, members] = row
        return result

    def adjoint(self, batch: Batch, values: Floats) -> Floats:
        """Apply the adjoint of `predict`."""
        result, values = np.zeros(len(self.degrees)), values[self.active]
        for members, transform in self._slabs(batch):
            for node, components in transform.adjoint(values[:, members], self.active):
                result += self.gathered(components, node)
        return result

    def gram_sums(self, batch: Batch, weights: Floats) -> Sums:
        """Move the weights to the ring grid of each node."""
        return self.tensor_gram_sums(batch, tensor_of(weights, self.active))

    def tensor_gram_sums(self, batch: Batch, tensor: Tensor) -> Sums:
        """Do that for weights that couple the axes."""
        return {
            Key("ring weights", node=(float(shell), float(instant), *pair)): grid
            for members, transform in self._slabs(batch)
            for pair, weights in tensor.items()
            for (shell, instant), grid in transform.ring_weights(
                weights[members], horizontal=is_horizontal(pair)
            )
        }

    def gram(self, sums: Sums, total: float) -> "NodeGrams":
        """Return the Gram matrix."""
        ring_weights: dict[Node, Tensor] = {}
        for key, grid in sums.items():
            grids = ring_weights.setdefault(key.node[:2], {})
            for pair in pairs_in(key.node[2:], self.active):
                grids[pair] = grids.get(pair, 0) + grid / total
        return NodeGrams(self, ring_weights)

    def _slabs(self, batch: Batch) -> list[tuple[Ints | slice, ShellTransform]]:
        if self not in batch.memo:
            batch.memo[self] = list(self._plan(batch))
        return batch.memo[self]

    def _plan(self, batch: Batch) -> Iterator[tuple[Ints | slice, ShellTransform]]:
        assert batch.radius is not None and batch.years is not None
        degree = self.gradient.degree
        instants = self.time.instants
        time = self.time.scaled(batch.years)
        require_gram_memory(4 * len(batch.sites), degree + 1)
        low, high = np.log(np.divide(self.radii, self.reference_radius))
        slabs = Slabs(low, high, 2 * degree + 4)
        heights = np.log(batch.radius / self.reference_radius)
        for number, members in groups(slabs.number(heights)):
            shells = slabs.shells(number)
            grids = 2 * len(slabs) * shells.count * instants.count * len(self.active)
            require_memory(80 * grids * (degree + 2) ** 2, f"An inversion of degree {degree:,}")
            where = shells, heights[members], instants, time[members]
            yield members, ShellTransform(batch.sites[members], degree, *where, gram=True)


class NodeGrams:
    """The Gram matrix as a sum over nodes. With a penalty, even sites make it the identity."""

    def __init__(self, observation: PotentialGradient, ring_weights: dict[Node, Tensor]) -> None:
        self._observation, self._ring_weights = observation, ring_weights
        squares = (
            grid for grids in ring_weights.values() for (a, b), grid in grids.items() if a == b
        )
        density = np.asarray(sum(squares)) / len(observation.active)
        self.density = GridGram(density, observation.gradient.degree + 1)
        degrees = observation.packing.degrees * 1.0
        upward, sideways = np.array([degrees + 1, degrees]) ** 2, degrees * (degrees + 1) / 2
        self.diagonal = np.zeros(len(observation.degrees))
        """The diagonal that evenly spread sites would give."""
        for node, grids in ring_weights.items():
            mixing, continuation = observation.factors(node)
            for (a, b), grid in grids.items():
                if a == b:
                    power = (sideways if HORIZONTAL[a] else upward) * continuation**2
                    self.diagonal += grid.sum() * np.einsum("pb,pk->bk", mixing**2, power).ravel()
                grid *= self.density.rings.cosecants ** (HORIZONTAL[a] + HORIZONTAL[b])

    def __call__(self, penalty: Floats | None) -> System:
        """Add a penalty, and scale the unknowns."""
        added = np.zeros_like(self.diagonal) if penalty is None else penalty
        sought = self._observation.degrees >= 0
        scale = sought / np.sqrt(np.maximum(self.diagonal + added, 1e-300))
        return System(_Scaled(self, scale, added * scale**2, len(self._observation.terms)), scale)

    def empty_share(self) -> float:
        """Return the share of the sphere that has almost no data."""
        return float((self.density.rings.areas * (self.density.density < 0.1)).sum())

    def multiply(self, vector: Floats) -> Floats:
        """Multiply coefficients by the matrix."""
        observation, result = self._observation, np.zeros_like(vector)
        for node, grids in self._ring_weights.items():
            components = observation.components(vector, node)
            products = np.zeros_like(components)
            for (a, b), grid in grids.items():
                products[a] += self.density.multiply(components[b], grid)
            result += observation.gathered(products, node)
        return result


@dataclass(frozen=True)
class _Scaled:
    grams: NodeGrams
    scale: Floats
    damped: Floats
    """The penalty's share of the diagonal."""
    blocks: int

    def apply(self, vector: Floats) -> Floats:
        return self.scale * self.grams.multiply(self.scale * vector) + self.damped * vector

    def precondition(self, vector: Floats) -> Floats:
        """Divide by the density of the sites, as far as the data outweigh the damping."""
        share = (self.scale > 0) * np.sqrt(np.maximum(1 - self.damped, 0))
        divided = map(self.grams.density.precondition, (share * vector).reshape(self.blocks, -1))
        return share * np.concatenate(list(divided)) + self.damped * vector
