"""Orthonormal harmonics on the spheres other than S², and direct transforms with them.

On S¹ the harmonics are 1, √2·cos φ, √2·sin φ, √2·cos 2φ, … with φ measured from the first
axis towards the second. On S^k, each harmonic of degree j ≤ ℓ on S^(k−1) gives one of degree
ℓ: it is multiplied by a Gegenbauer polynomial of degree ℓ − j in the new coordinate, with a
positive leading coefficient. Harmonics are ordered by degree, then like those they came from.
"""

import math

import numpy as np
from scipy.special import betaln

from geoquad._base.arrays import Floats, Ints, read_only
from geoquad._base.checks import require_shape
from geoquad._base.memory import require_memory
from geoquad._kernels import hyperspherical
from geoquad._kernels.hyperspherical import Program
from geoquad._sites.sites import Sites
from geoquad._transforms.jacobi import jacobi_couplings

_SHARES = 32


def polynomial_count(degree: int, dim: int) -> int:
    """Return the dimension of the polynomials up to `degree` on S^dim."""
    return math.comb(degree + dim, dim) + math.comb(degree + dim - 1, dim)


class FlatPacking:
    """Coefficients in the order of the harmonics, which is also their public form."""

    def __init__(self, degree: int, dim: int) -> None:
        self.degree, self.size = degree, polynomial_count(degree, dim)
        require_memory(600 * self.size, f"Degree {degree:,} on S^{dim}")
        counts = np.diff([0, *(polynomial_count(k, dim) for k in range(degree + 1))])
        self.degrees: Ints = np.repeat(np.arange(degree + 1), counts)
        self.used: Ints = np.arange(self.size)

    def pack(self, coefficients: Floats) -> Floats:
        """Return a copy."""
        require_shape(coefficients, (self.size,), "The coefficients")
        return coefficients.copy()

    unpack = pack


class DirectTransform:
    """Sums over all sites and harmonics, in O(M·N) time and O(M + N) memory."""

    def __init__(self, sites: Sites, degree: int) -> None:
        self.packing = FlatPacking(degree, sites.dim)
        require_shape(sites.xyz, (len(sites), sites.dim + 1), "The sites' vectors")
        self._xyz = read_only(sites.xyz)
        self._program = _write_program(degree, sites.dim)

    def synthesis(self, packed: Floats) -> Floats:
        """Return the values at the sites."""
        require_shape(packed, (self.packing.size,), "The coefficients")
        values = np.empty(len(self._xyz))
        hyperspherical.synthesize(self._program, self._xyz, packed, values)
        return values

    def adjoint(self, values: Floats) -> Floats:
        """Return the sum over the sites of value × harmonic."""
        require_shape(values, (len(self._xyz),), "The values at the sites")
        shares = np.empty((_SHARES, self.packing.size))
        hyperspherical.project(self._program, self._xyz, read_only(values), shares)
        return np.asarray(shares.sum(axis=0))


def _write_program(degree: int, dim: int) -> Program:
    """Build solid harmonics axis by axis. Being homogeneous, they need no division at a pole."""
    x, y = 1, 2
    operands, factors = [(0, 0, 0, 0)], [(0.0, 0.0)]
    for order in range(1, degree + 1):
        cos, sin = (2 * order - 3, 2 * order - 2) if order > 1 else (0, 0)
        operands += [(x, cos, y, sin), (y, cos, x, sin)]
        factors += [(1.0, -1.0), (1.0, 1.0)] if order > 1 else [(math.sqrt(2), 0.0)] * 2
    program = Program(np.array(operands, np.int64), np.array(factors))
    for axis in range(2, dim + 1):
        program = _add_axis(program, degree, axis, dim)
    return program


def _add_axis(program: Program, degree: int, axis: int, dim: int) -> Program:
    parents, done = FlatPacking(degree, axis - 1), len(program.factors)
    degrees = FlatPacking(degree, axis).degrees
    starts = np.searchsorted(degrees, np.arange(degree + 1))
    parent = np.arange(len(degrees)) - starts[degrees]
    order = parents.degrees[parent]
    step, exponent = degrees - order, order + axis / 2 - 1
    source = done - parents.size + parent
    last = np.where(step > 0, done + starts[degrees - 1] + parent, source)
    before_last = np.where(step > 1, done + starts[np.maximum(degrees - 2, 0)] + parent, source)
    norm = np.exp((betaln(axis / 2, 0.5) - betaln(order + axis / 2, 0.5)) / 2)
    coupling = jacobi_couplings(np.maximum(step, 1), exponent)
    lag = jacobi_couplings(np.maximum(step - 1, 0), exponent) / coupling
    squares = np.full(len(step), 2 + dim + axis)
    operands = np.column_stack([np.where(step > 0, 1 + axis, 0), last, squares, before_last])
    factors = np.column_stack([np.where(step > 0, 1 / coupling, norm), -lag])
    return Program(np.vstack([program.operands, operands]), np.vstack([program.factors, factors]))
