"""Vecchia's likelihood of a covariance, with its gradient and its Fisher information.

A term is one site given some neighbours, and `LANES` terms share each vector. The mean is unknown,
so values enter as differences from the term's first neighbour. The first transient amplitude is
that of the common signal in time.
"""

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._kernels.compiler import always_parallel, inlined
from geoquad._kernels.gaussians import narrower, variogram, widest
from geoquad._kernels.poisson import poisson
from geoquad._kernels.team import Queue, tasks
from geoquad._kernels.vectors import Vector, absolute, broadcast, load, square_root, store, total

LANES = 16
GROUPS_A_TASK = 4
SHAPES = 7
"""The factors of Δx², Δy², ΔxΔy, Δz² and Δt² in the squared distance; and of |Δt| and Δt² in the
transient component's decay."""
_TIME, _NOISE, _VALUE, _COLUMNS = 3, 4, 5, 6
_GAIN = _TIME
_JITTER = 1 + 1e-11


@inlined
def _get(array: Floats, place: int) -> Vector:
    return load(array, place * LANES, LANES)


@inlined
def _put(array: Floats, place: int, vector: Vector) -> None:
    store(array, place * LANES, vector)


@inlined
def _pair(i: int, j: int) -> int:
    return i * (i - 1) // 2 + j


@inlined
def _apart(points: Floats, i: int, j: int, column: int) -> Vector:
    return _get(points, i * _COLUMNS + column) - _get(points, j * _COLUMNS + column)


@inlined
def _separations(points: Floats, shape: Floats, work: Floats) -> None:
    """Fill `work` with each pair's squared distance in space, that in space and time, and decay."""
    rows = work.shape[1]
    for i in range(len(points)):
        for j in range(i):
            x, y, z = _apart(points, i, j, 0), _apart(points, i, j, 1), _apart(points, i, j, 2)
            t, at = absolute(_apart(points, i, j, _TIME)), _pair(i, j)
            square = shape[0] * x * x + shape[1] * y * y + shape[2] * x * y + shape[3] * z * z
            _put(work, at, square)
            _put(work, rows + at, square + shape[4] * t * t)
            _put(work, 2 * rows + at, t * (shape[5] + shape[6] * t))


@inlined
def _substitute(factor: Floats, column: Floats, first: int, count: int) -> None:
    """Solve in place with rows 1 to `count` − 1 of a factor whose diagonal holds reciprocals."""
    for i in range(1, count):
        rest = _get(column, first + i)
        for k in range(1, i):
            rest -= _get(factor, i * len(factor) + k) * _get(column, first + k)
        _put(column, first + i, rest * _get(factor, i * len(factor) + i))


@inlined
def _factorise(points: Floats, noise: float, semivariances: Floats, factor: Floats) -> None:
    size = len(points)
    for i in range(1, size):
        shared = noise * _get(points, _NOISE) + _get(semivariances, _pair(i, 0))
        for j in range(1, i):
            own = _get(semivariances, _pair(j, 0)) - _get(semivariances, _pair(i, j))
            _put(factor, i * size + j, shared + own)
        _substitute(factor, factor, i * size, i)
        rest = (
            shared + _get(semivariances, _pair(i, 0)) + noise * _get(points, i * _COLUMNS + _NOISE)
        )
        rest *= _JITTER
        for k in range(1, i):
            rest -= _get(factor, i * size + k) * _get(factor, i * size + k)
        _put(factor, i * size + i, 1.0 / square_root(rest))


@inlined
def _spread(slopes: Floats, row: int, weights: Floats, i: int, j: int, change: Vector) -> None:
    """Add a pair's change of semivariance to a row of (change of covariance) × weights."""
    first = row * len(weights)
    _put(slopes, first + i, _get(slopes, first + i) - change * _get(weights, j))
    _put(slopes, first + j, _get(slopes, first + j) - change * _get(weights, i))


@inlined
def _spread_terms(
    slopes: Floats,
    row: int,
    weights: Floats,
    pair: tuple[int, int],
    amplitudes: Floats,
    square: Vector,
    kept: Vector,
) -> tuple[Vector, Vector]:
    """Spread the change for each amplitude. Return the covariance, and its fall with `square`."""
    rise, covariance, fall, steepness = widest(square), square * 0.0, square * 0.0, 1.0
    lost = 1.0 - kept
    for term in range(len(amplitudes)):
        _spread(slopes, row + term, weights, pair[0], pair[1], lost + kept * rise)
        part = amplitudes[term] * (1.0 - rise)
        covariance += part
        fall += steepness * part
        rise, steepness = narrower(rise), 4 * steepness
    return covariance * kept, fall * kept


@inlined
def _differentiate(
    points: Floats, static: Floats, transient: Floats, work: Floats, weights: Floats, slopes: Floats
) -> None:
    """Multiply the weights by the covariance's derivative in each amplitude, noise and shape."""
    rows, noise, one = work.shape[1], len(static) + len(transient), broadcast(1.0, LANES)
    for at in range(len(slopes) * len(points)):
        _put(slopes, at, one * 0.0)
    for i in range(len(points)):
        _put(
            slopes, noise * len(points) + i, _get(weights, i) * _get(points, i * _COLUMNS + _NOISE)
        )
        for j in range(i):
            at = _pair(i, j)
            _, fall = _spread_terms(slopes, 0, weights, (i, j), static, _get(work, at), one)
            if len(transient):
                kept = 1.0 / (1.0 + _get(work, 2 * rows + at))
                covariance, faster = _spread_terms(
                    slopes,
                    len(static) + 1,
                    weights,
                    (i, j),
                    transient[1:],
                    _get(work, rows + at),
                    kept,
                )
                _spread(slopes, len(static), weights, i, j, 1.0 - kept)
                covariance += transient[0] * kept
                t = absolute(_apart(points, i, j, _TIME))
                fall += faster
                _spread(slopes, noise + 5, weights, i, j, faster * t * t)
                _spread(slopes, noise + 6, weights, i, j, covariance * kept * t)
                _spread(slopes, noise + 7, weights, i, j, covariance * kept * t * t)
            x, y, z = _apart(points, i, j, 0), _apart(points, i, j, 1), _apart(points, i, j, 2)
            _spread(slopes, noise + 1, weights, i, j, fall * x * x)
            _spread(slopes, noise + 2, weights, i, j, fall * y * y)
            _spread(slopes, noise + 3, weights, i, j, fall * x * y)
            _spread(slopes, noise + 4, weights, i, j, fall * z * z)


@inlined
def _predictor(factor: Floats, weights: Floats) -> None:
    """Find the weights, which sum to zero, that give the last site's standardised residual."""
    size, first = len(factor), broadcast(0.0, LANES)
    for i in range(size - 1, 0, -1):
        rest = broadcast(1.0 if i == size - 1 else 0.0, LANES)
        for k in range(i + 1, size):
            rest -= _get(factor, k * size + i) * _get(weights, k)
        _put(weights, i, rest * _get(factor, i * size + i))
        first -= _get(weights, i)
    _put(weights, 0, first)


@inlined
def _score(factor: Floats, whitened: Floats, slopes: Floats, sums: Floats) -> None:
    """Add the lower half of the information to `sums`, and the gradient to its last row."""
    size = len(factor)
    residual = _get(whitened, size - 1)
    for p in range(len(slopes)):
        for i in range(1, size):
            _put(slopes, p * size + i, _get(slopes, p * size + i) - _get(slopes, p * size))
        _substitute(factor, slopes, p * size, size)
        last = 0.5 * _get(slopes, p * size + size - 1)
        gradient = last * (1.0 - residual * residual)
        for i in range(1, size - 1):
            gradient -= residual * _get(whitened, i) * _get(slopes, p * size + i)
        sums[-1, p] += total(gradient)
        for q in range(p + 1):
            product = last * _get(slopes, q * size + size - 1)
            for i in range(1, size - 1):
                product += _get(slopes, p * size + i) * _get(slopes, q * size + i)
            sums[p, q] += total(product)


@always_parallel
def score_terms(
    queue: Queue,
    groups: Floats,
    static: Floats,
    transient: Floats,
    noise: float,
    shape: Floats,
    residuals: Floats,
    sums: Floats,
) -> None:
    """Find each term's standardised residual, and the reciprocal of its standard deviation.

    `groups` has the shape (G, sites, 6, `LANES`): x, y, z, time, relative noise and value, with
    the site to predict last. `residuals` is (G, 2, `LANES`). `sums` is empty, or takes each task's
    derivatives of minus the log-likelihood, for P parameters in the shape (tasks, P + 1, P).
    """
    size = groups.shape[1]
    pairs = _pair(size, 0)
    work, factor = np.zeros((3, pairs + 1, LANES)), np.zeros((size, size, LANES))
    whitened, weights = np.zeros((size, LANES)), np.zeros((size, LANES))
    slopes, amplitude = np.zeros((sums.shape[2], size, LANES)), 0.0
    for term in range(len(transient)):
        amplitude += transient[term]
    for first in tasks(queue, 0, len(groups), GROUPS_A_TASK):
        for group in range(first, min(first + GROUPS_A_TASK, len(groups))):
            points = groups[group]
            _separations(points, shape, work)
            variogram(static, work[0], pairs * LANES)
            if len(transient):
                variogram(transient[1:], work[1], pairs * LANES)
                for at in range(pairs):
                    decay = _get(work, 2 * (pairs + 1) + at)
                    added = (amplitude * decay + _get(work, pairs + 1 + at)) / (1.0 + decay)
                    _put(work, at, _get(work, at) + added)
            _factorise(points, noise, work, factor)
            for i in range(size):
                _put(whitened, i, _apart(points, i, 0, _VALUE))
            _substitute(factor, whitened, 0, size)
            _put(residuals, 2 * group, _get(whitened, size - 1))
            _put(residuals, 2 * group + 1, _get(factor, size * size - 1))
            if len(sums):
                _predictor(factor, weights)
                _separations(points, shape, work)
                _differentiate(points, static, transient, work, weights, slopes)
                _score(factor, whitened, slopes, sums[first // GROUPS_A_TASK])


@inlined
def _harmonic_parts(points: Floats, depths: Floats, parts: Floats) -> None:
    """Fill `parts`, shaped (pairs, terms + 1, `LANES`), with each term's semivariance.

    The last column is scratch for the sites' own variances.
    """
    size = parts.shape[1]
    for k in range(len(depths)):
        for i in range(len(points)):
            z, gain = _get(points, i * _COLUMNS + 2), _get(points, i * _COLUMNS + _GAIN)
            own = 0.5 * gain * gain / ((2.0 * z + depths[k]) * (2.0 * z + depths[k]))
            _put(parts, i * size + size - 1, own)
            for j in range(i):
                h = z + _get(points, j * _COLUMNS + 2) + depths[k]
                shared = poisson(_apart(points, i, j, 0), _apart(points, i, j, 1), h)
                shared *= gain * _get(points, j * _COLUMNS + _GAIN)
                both = own + _get(parts, j * size + size - 1)
                _put(parts, _pair(i, j) * size + k, both - shared)


@always_parallel
def score_harmonic_terms(
    queue: Queue,
    groups: Floats,
    strengths: Floats,
    depths: Floats,
    noise: float,
    residuals: Floats,
    sums: Floats,
) -> None:
    """Do as `score_terms` does, for Poisson kernels. A factor on the field replaces the time."""
    size, count = groups.shape[1], len(depths)
    pairs = _pair(size, 0)
    parts, whole = np.zeros((pairs + size, count + 1, LANES)), np.zeros((pairs, LANES))
    whitened, weights = np.zeros((size, LANES)), np.zeros((size, LANES))
    factor, slopes = np.zeros((size, size, LANES)), np.zeros((sums.shape[2], size, LANES))
    for first in tasks(queue, 0, len(groups), GROUPS_A_TASK):
        for group in range(first, min(first + GROUPS_A_TASK, len(groups))):
            points, zero = groups[group], broadcast(0.0, LANES)
            _harmonic_parts(points, depths, parts)
            for at in range(pairs):
                semivariance = zero
                for k in range(count):
                    semivariance += strengths[k] * _get(parts, at * (count + 1) + k)
                _put(whole, at, semivariance)
            _factorise(points, noise, whole, factor)
            for i in range(size):
                _put(whitened, i, _apart(points, i, 0, _VALUE))
            _substitute(factor, whitened, 0, size)
            _put(residuals, 2 * group, _get(whitened, size - 1))
            _put(residuals, 2 * group + 1, _get(factor, size * size - 1))
            if not len(sums):
                continue
            _predictor(factor, weights)
            for at in range(len(slopes) * size):
                _put(slopes, at, zero)
            for i in range(size):
                _put(
                    slopes, count * size + i, _get(weights, i) * _get(points, i * _COLUMNS + _NOISE)
                )
                for j in range(i):
                    for k in range(count):
                        change = _get(parts, _pair(i, j) * (count + 1) + k)
                        _spread(slopes, k, weights, i, j, change)
            _score(factor, whitened, slopes[: count + 1], sums[first // GROUPS_A_TASK])
