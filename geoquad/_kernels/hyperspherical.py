"""Direct sums of orthonormal harmonics on any sphere, 16 sites at a time.

The harmonics come from a straight-line program. Its variables are 1, the coordinates, and the
running sums of their squares. Value 0 is 1, and each later value is a sum of two terms
factor·variable·(earlier value). The last values are the harmonics.
"""

from typing import NamedTuple

import numpy as np

from geoquad._base.arrays import Floats, Ints
from geoquad._kernels.compiler import always_parallel, inlined
from geoquad._kernels.fft import scratch
from geoquad._kernels.team import Queue, tasks
from geoquad._kernels.vectors import add_products, broadcast, load, store, total

_LANES = 16


class Program(NamedTuple):
    """One row for each value."""

    operands: Ints
    """(values, 4): a variable and an earlier value, for each of the two terms."""
    factors: Floats
    """(values, 2)."""


@inlined
def _evaluate(program: Program, xyz: Floats, first: int, variables: Floats, table: Floats) -> None:
    axes = xyz.shape[1]
    for lane in range(_LANES):
        variables[lane], squares = 1.0, 0.0
        for axis in range(axes):
            coordinate = xyz[min(first + lane, len(xyz) - 1), axis]
            squares += coordinate * coordinate
            variables[_LANES * (1 + axis) + lane] = coordinate
            variables[_LANES * (1 + axes + axis) + lane] = squares
    store(table, 0, broadcast(1.0, _LANES))
    operands, factors = program
    for row in range(1, len(factors)):
        one = load(variables, _LANES * operands[row, 0], _LANES) * factors[row, 0]
        two = load(variables, _LANES * operands[row, 2], _LANES) * factors[row, 1]
        one *= load(table, _LANES * operands[row, 1], _LANES)
        store(table, _LANES * row, one + two * load(table, _LANES * operands[row, 3], _LANES))


@always_parallel
def synthesize(queue: Queue, program: Program, xyz: Floats, vector: Floats, values: Floats) -> None:
    """Sum coefficient × harmonic at each site."""
    variables, sums = scratch(_LANES * (1 + 2 * xyz.shape[1])), np.empty(_LANES)
    table = scratch(_LANES * len(program.factors))
    harmonics = table[len(table) - _LANES * len(vector) :]
    for first in tasks(queue, 0, len(xyz), _LANES):
        _evaluate(program, xyz, first, variables, table)
        result = broadcast(0.0, _LANES)
        for harmonic in range(len(vector)):
            result += load(harmonics, _LANES * harmonic, _LANES) * vector[harmonic]
        store(sums, 0, result)
        for lane in range(min(_LANES, len(xyz) - first)):
            values[first + lane] = sums[lane]


@always_parallel
def project(queue: Queue, program: Program, xyz: Floats, values: Floats, shares: Floats) -> None:
    """Sum value × harmonic over each of `len(shares)` interleaved shares of the sites."""
    count = shares.shape[1]
    variables, batch = scratch(_LANES * (1 + 2 * xyz.shape[1])), np.empty(_LANES)
    table, sums = scratch(_LANES * len(program.factors)), scratch(8 * count)
    harmonics = table[len(table) - _LANES * count :]
    for share in tasks(queue, 0, len(shares), 1):
        for first in range(_LANES * share, len(xyz), _LANES * len(shares)):
            _evaluate(program, xyz, first, variables, table)
            for lane in range(_LANES):
                batch[lane] = values[first + lane] if first + lane < len(xyz) else 0.0
            weights = load(batch, 0, _LANES)
            for harmonic in range(count):
                terms = load(harmonics, _LANES * harmonic, _LANES)
                store(sums, 8 * harmonic, add_products(load(sums, 8 * harmonic, 8), terms, weights))
        for harmonic in range(count):
            shares[share, harmonic] = total(load(sums, 8 * harmonic, 8))
            store(sums, 8 * harmonic, broadcast(0.0, 8))
