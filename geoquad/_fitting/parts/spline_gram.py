"""The splines' share of the normal equations, as explicit blocks.

Each B-spline overlaps only a few others, so their own matrix is a band of blocks. Its Cholesky
factor is the preconditioner, which makes the solver indifferent to gaps and to damping in time.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.errors import GeoquadError
from geoquad._fitting.parts.observation import Block
from geoquad._fitting.parts.potential import pairs_in
from geoquad._fitting.parts.spline_potential import (
    CROSS,
    OWN,
    ProductSizes,
    SplinePotential,
    power_of,
)
from geoquad._kernels.gauss_blocks import LANES, Side, fill_blocks
from geoquad._solvers.block_band import BlockBand
from geoquad._streaming.sums import Sums
from geoquad._transforms.listed import field_profiles
from geoquad._transforms.rings import Rings

_RIDGES = 1e-14, 1e-11, 1e-8, 1e-5  # Of the diagonal. They change the preconditioner alone.


class SplineGram:
    """Matrices for the functions of time. Vectors have a row for each of those."""

    def __init__(self, part: SplinePotential, active: list[int], sums: Sums, total: float) -> None:
        self._modes, size = part.time.modes[0], len(part.degrees)
        blocks = np.zeros((part.time.count, part.time.order, size, size))
        _fill(blocks, part, OWN, active, sums, total)
        self._band = BlockBand(blocks)
        static = sum((block.high + 1) ** 2 - block.low**2 for block in part.beside)
        cross = np.zeros((part.time.count, 1, size, static))
        if static:
            _fill(cross, part, CROSS, active, sums, total)
        self._cross = cross.reshape(part.time.count * size, static)
        self.diagonal = np.zeros((part.time.count, size))
        for offset in range(part.time.order):
            products = self._modes[offset:] * self._modes[: len(self._modes) - offset]
            entries = np.einsum("jnn->jn", blocks[: len(products), offset])
            self.diagonal += (1 + (offset > 0)) * products.T @ entries

    def multiply(self, unknowns: Floats, static: Floats) -> tuple[Floats, Floats]:
        """Return what the splines' blocks give for themselves, and for the listed static terms."""
        coefficients = self._modes @ unknowns
        own = self._band.multiply(coefficients) + (self._cross @ static).reshape(unknowns.shape)
        return self._modes.T @ own, coefficients.ravel() @ self._cross

    def inverse(self, penalty: Floats) -> Callable[[Floats], Floats]:
        """Return a solver for the splines' own matrix plus a penalty."""
        undo, (count, order, size, _) = np.linalg.inv(self._modes), self._band.blocks.shape
        terms = np.arange(size)
        for ridge in _RIDGES:
            band = BlockBand(self._band.blocks.copy())
            for offset in range(order):
                added = (undo[:, offset:] * undo[:, : count - offset]).T @ penalty
                band.blocks[: count - offset, offset, terms, terms] += added
            diagonal = band.blocks[:, 0, terms, terms]
            band.blocks[:, 0, terms, terms] += ridge * np.maximum(
                diagonal, 1e-6 * diagonal.max(axis=0)
            )
            if band.factorise():
                return lambda vector: undo @ band.solve(undo.T @ vector)
        raise GeoquadError(
            "The data do not determine the splines. Lower spline_degree, or add damping."
        )


def _fill(
    blocks: Floats, part: SplinePotential, name: str, active: list[int], sums: Sums, total: float
) -> None:
    """Fill the blocks of each B-spline: with the later ones, or with the static field."""
    reach, own = part.reach(name), {key.node: a for key, a in sums.items() if key.name == name}
    pairs = sorted({pair for node in own for pair in pairs_in(node[2:], active)})
    rings, count = Rings(reach.degree).count, len(reach.slabs.shells(0).points)
    width = -(-len(pairs) * rings // LANES) * LANES
    first, second = np.array(pairs).T
    others = part.blocks[:1] if name == OWN else part.beside
    left, right = _side(part.blocks[:1], first, reach, width), _side(others, second, reach, width)
    signs = np.ones((2, width))
    signs[:, : len(pairs) * rings] = np.repeat(
        np.where(np.array(pairs).T == 1, -1, 1), rings, axis=1
    )
    for spline, column in enumerate(blocks):
        table = np.zeros((len(column), len(reach.slabs) * count, reach.degree + 1, 2, width))
        for node in (node for node in own if node[0] == spline):
            shells = slice(int(node[1]) * count, int(node[1] + 1) * count)
            for pair in pairs_in(node[2:], active):
                start = pairs.index(pair) * rings
                for target, source, sign in _times_i(pair.count(1)):
                    table[:, shells, :, target, start : start + rings] += own[node][
                        ..., source, :
                    ] * (sign / total)
        fill_blocks(table, signs, left, right, column)


def _times_i(power: int) -> Iterator[tuple[int, int, int]]:
    """Yield where the real and the imaginary part go, with their signs. East carries a factor i."""
    for source in range(2):
        yield (source + power) % 2, source, 1 if source + power < 2 else -1


def _side(blocks: Sequence[Block], axes: Sequence[int], reach: ProductSizes, width: int) -> Side:
    rings = Rings(reach.degree).count
    profiles = field_profiles(max(b.high for b in blocks), (np.arange(rings) + 0.5) * np.pi / rings)
    padded = np.zeros((*profiles.shape[:2], width))
    padded[..., : len(axes) * rings] = profiles[:, :, axes].reshape(*profiles.shape[:2], -1)
    members = [(block.name, n) for block in blocks for n in range(block.low, block.high + 1)]
    degrees, outer = np.array([(n, name == "external") for name, n in members], np.int64).T
    heights = np.concatenate([reach.slabs.shells(k).points for k in range(len(reach.slabs))])
    factors = np.exp(np.outer([power_of(*member) for member in members], heights))
    return (
        np.column_stack([degrees, np.cumsum(2 * degrees + 1) - 2 * degrees - 1, outer]),
        factors,
        padded,
    )
