"""Kriging in patches: one Cholesky factor of a patch's sites serves all of its targets.

A point is (x, y, z, time, loading), in coordinates in which the covariance is isotropic and its
widest Gaussian has the width 1. The loading multiplies the transient component: 1 at an instant,
and 0 for the static field. The mean is unknown, so values enter as differences from the first site.

For a harmonic covariance, a point is (x, y, z, a factor on the field, the field's variance).
"""

import numpy as np

from geoquad._base.arrays import Floats, Ints
from geoquad._kernels.compiler import always_parallel, inlined
from geoquad._kernels.gaussians import variogram
from geoquad._kernels.poisson import summed
from geoquad._kernels.team import Queue, tasks
from geoquad._kernels.vectors import absolute, broadcast, load, smaller, store, total

LANES = 8
TIME, LOADING, NOISE, VALUE, COLUMNS = 3, 4, 5, 6, 7
_GAIN, _VARIANCE = TIME, LOADING
_JITTER = 1 + 1e-11

Model = tuple[Floats, Floats, Floats, Floats]
"""The static amplitudes; the transient ones, of which the first is the common signal's; the
factors of Δt² in the squared distance, and of |Δt| and Δt² in the decay; and nothing. Or else the
strengths of Poisson kernels, nothing, any direction to reduce to the pole from, and the depths."""


@inlined
def _harmonic(model: Model, sites: Floats, count: int, lanes: Floats, work: Floats) -> None:
    x, y, z = load(lanes, 0, LANES), load(lanes, LANES, LANES), load(lanes, 2 * LANES, LANES)
    gain, own = load(lanes, _GAIN * LANES, LANES), load(lanes, _VARIANCE * LANES, LANES)
    for i in range(count):
        terms = model[0], model[3], model[2]
        shared = summed(terms, x - sites[i, 0], y - sites[i, 1], z + sites[i, 2])
        store(work, i * LANES, 0.5 * (own + sites[i, _VARIANCE]) - gain * sites[i, _GAIN] * shared)


@inlined
def _semivariances(model: Model, sites: Floats, count: int, lanes: Floats, work: Floats) -> None:
    """Set ``work[0, i]`` to half the variance of site i minus each lane, noise aside."""
    static, transient, rates, depths = model
    if len(depths):
        _harmonic(model, sites, count, lanes, work)
        return
    second = work.shape[1] * LANES
    for i in range(count):
        square = broadcast(0.0, LANES)
        for axis in range(3):
            step = load(lanes, axis * LANES, LANES) - sites[i, axis]
            square += step * step
        lag = load(lanes, TIME * LANES, LANES) - sites[i, TIME]
        store(work, i * LANES, square)
        store(work, second + i * LANES, square + rates[0] * lag * lag)
    variogram(static, work[0], count * LANES)
    if len(transient):
        variogram(transient[1:], work[1], count * LANES)
        amplitude, loading = 0.0, load(lanes, LOADING * LANES, LANES)
        for term in range(len(transient)):
            amplitude += transient[term]
        for i in range(count):
            lag = absolute(load(lanes, TIME * LANES, LANES) - sites[i, TIME])
            decay, unlike = lag * (rates[1] + rates[2] * lag), loading - sites[i, LOADING]
            added = (amplitude * decay + load(work, second + i * LANES, LANES)) / (1.0 + decay)
            added = added * loading * sites[i, LOADING] + 0.5 * amplitude * unlike * unlike
            store(work, i * LANES, load(work, i * LANES, LANES) + added)


@inlined
def _covariances(
    model: Model, sites: Floats, count: int, lanes: Floats, to_first: Floats, work: Floats
) -> None:
    """Give ``work[0, i]`` the covariance of the differences, and row 0 each lane's variance."""
    _semivariances(model, sites, count, lanes, work)
    own = load(work, 0, LANES)
    store(work, 0, 2.0 * own + sites[0, NOISE])
    for i in range(1, count):
        store(work, i * LANES, own + (to_first[i] + sites[0, NOISE]) - load(work, i * LANES, LANES))


@inlined
def _substitute(factor: Floats, work: Floats, known: int, count: int) -> None:
    """Take the first `known` unknowns out of rows 1 to `count` − 1, and solve for those.

    Four rows go at once, so up to three rows past `count` are spoilt. The factor's diagonal holds
    reciprocals.
    """
    for i in range(1, count, 4):
        a, b = load(work, i * LANES, LANES), load(work, (i + 1) * LANES, LANES)
        c, d = load(work, (i + 2) * LANES, LANES), load(work, (i + 3) * LANES, LANES)
        for k in range(np.uint64(1), np.uint64(min(i, known))):
            solved = load(work, k * np.uint64(LANES), LANES)
            a -= factor[np.uint64(i), k] * solved
            b -= factor[np.uint64(i + 1), k] * solved
            c -= factor[np.uint64(i + 2), k] * solved
            d -= factor[np.uint64(i + 3), k] * solved
        store(work, i * LANES, a)
        store(work, (i + 1) * LANES, b)
        store(work, (i + 2) * LANES, c)
        store(work, (i + 3) * LANES, d)
        for row in range(i, min(i + 4, known)):
            rest = load(work, row * LANES, LANES)
            for near in range(i, row):
                rest -= factor[row, near] * load(work, near * LANES, LANES)
            store(work, row * LANES, rest * factor[row, row])


@inlined
def _take(points: Floats, first: int, count: int, lanes: Floats) -> None:
    for lane in range(LANES):
        for column in range(LOADING + 1):
            lanes[column, lane] = points[min(first + lane, count - 1), column]


@inlined
def factorise(
    model: Model, sites: Floats, count: int, to_first: Floats, scratch: tuple[Floats, ...]
) -> None:
    """Find the factor, `LANES` rows at a time, and replace the values by their innovations."""
    factor, work, lanes = scratch
    _take(sites, 0, 1, lanes)
    _semivariances(model, sites, count, lanes, work)
    for i in range(count):
        to_first[i] = work[0, i, 0]
    for first in range(1, count, LANES):
        end = min(first + LANES, count)
        _take(sites, first, count, lanes)
        _covariances(model, sites, end, lanes, to_first, work)
        _substitute(factor, work, first, first)
        for lane in range(end - first):
            for k in range(1, first):
                factor[first + lane, k] = work[0, k, lane]
        fitted = broadcast(sites[0, VALUE], LANES)
        for i in range(first, end):
            lane, rest = i - first, load(work, i * LANES, LANES)
            floor = (work[0, i, lane] + sites[i, NOISE]) * (_JITTER - 1)
            for k in range(1, i):
                rest -= factor[i, k] * load(work, k * LANES, LANES)
            store(work, i * LANES, rest)
            factor[i, i] = 1 / np.sqrt(max(work[0, i, lane], 0.0) + sites[i, NOISE] + floor)
            store(work, i * LANES, rest * factor[i, i])
            for later in range(i + 1, end):
                factor[later, i] = work[0, i, later - first]
            for k in range(i - 1 if lane else 1, i):
                fitted += sites[k, VALUE] * load(work, k * LANES, LANES)
            store(lanes, 0, fitted)
            sites[i, VALUE] = (sites[i, VALUE] - lanes[0, lane]) * factor[i, i]


@inlined
def _local_scales(
    sites: Floats, count: int, factor: Floats, lanes: Floats, reach: float, result: Floats
) -> None:
    """Compare nearby innovations with their expected size, for the signal and for the noise.

    Those count most that are as uncertain as the target, since they stem from the same scales.
    Row 1 of `result` holds the targets' variances. Rows 2 and 3 take the scales.
    """
    zero, variance = broadcast(0.0, LANES), load(result, LANES, LANES) + 1e-300
    signal = signal_weight = noise = noise_weight = zero + 1.0  # One innovation of the usual size.
    for i in range(1, count):
        square = zero
        for axis in range(3):
            step = load(lanes, axis * LANES, LANES) - sites[i, axis]
            square += step * step
        near = 1.0 / (1.0 + square * reach**-2)
        near *= near
        precision, size = factor[i, i] ** 2, sites[i, VALUE] ** 2
        share = min(sites[i, NOISE] * precision, 1.0)
        alike = smaller(((1 - share) / precision) / variance, zero + 1.0)
        weight = near * alike * alike * (1 - share) ** 2
        signal += weight * size
        signal_weight += weight
        noise += near * (share * size)
        noise_weight += near * share
    store(result, 2 * LANES, signal / signal_weight)
    store(result, 3 * LANES, noise / noise_weight)


@inlined
def _to_data_weights(factor: Floats, count: int, data_weights: Floats) -> None:
    """Turn weights on the innovations into weights on the values. Entry 0 holds their sum."""
    for i in range(count - 1, 0, -1):
        data_weights[i] *= factor[i, i]
        data_weights[0] -= data_weights[i]
        for k in range(1, i):
            data_weights[k] -= factor[i, k] * data_weights[i]


@inlined
def _whiten(factor: Floats, count: int, column: Floats) -> None:
    """Replace a covariate by its innovations, as `factorise` does the values."""
    for i in range(1, count):
        rest = column[i] - column[0]
        for k in range(1, i):
            rest -= factor[i, k] * column[k]
        column[i] = rest * factor[i, i]


@always_parallel
def krige_patches(
    queue: Queue,
    models: tuple[Model, Model],
    data: Floats,
    members: Ints,
    targets: Floats,
    less: Floats,
    starts: Ints,
    reaches: Floats,
    results: Floats,
    shares: Floats,
    data_weights: Floats,
) -> None:
    """Predict patch p's `targets`, from ``starts[p]`` to ``starts[p + 1]``, from its `members`.

    Those are rows of `data`, or −1 for none. A row of `results` takes the value, its variance and
    the two local scales, for which innovations count as far as the patch's entry in `reaches`.
    Further columns of `data` are covariates, and are kriged into further columns of `results`.

    The first model holds among the data, and the second between them and the targets. Unless `less`
    is empty, the field at its points is subtracted; its last column has the difference's variance.

    Unless `shares` is empty, `data_weights`, which starts as zeros shaped like `members`, takes
    each member's weight in the sum of share × value over its patch's targets.
    """
    most = members.shape[1] + LANES
    sites, to_first = np.zeros((most, COLUMNS)), np.zeros(most)
    factor, work = np.zeros((most, most)), np.zeros((2, most, LANES))
    lanes, result = np.zeros((COLUMNS, LANES)), np.zeros((4, LANES))
    covariates = np.zeros((data.shape[1] - COLUMNS, most))
    for patch in tasks(queue, 0, len(members), 1):
        count = 0
        for place in range(members.shape[1]):
            row = members[patch, place]
            if row >= 0:
                for column in range(COLUMNS):
                    sites[count, column] = data[row, column]
                for column in range(len(covariates)):
                    covariates[column, count] = data[row, COLUMNS + column]
                count += 1
        factorise(models[0], sites, count, to_first, (factor, work, lanes))
        for column in range(len(covariates)):
            _whiten(factor, count, covariates[column])
        for first in range(starts[patch], starts[patch + 1], LANES):
            for side in range(1 if len(less) else 0, -1, -1):
                _take(less if side else targets, first, starts[patch + 1], lanes)
                _covariances(models[1], sites, count, lanes, to_first, work[side:])
            if len(less):
                for at in range(0, count * LANES, LANES):
                    store(work, at, load(work, at, LANES) - load(work, most * LANES + at, LANES))
                for lane in range(LANES):
                    work[0, 0, lane] = less[min(first + lane, starts[patch + 1] - 1), LOADING + 1]
            _substitute(factor, work, count, count)
            value, variance = (
                broadcast(0.0 if len(less) else sites[0, VALUE], LANES),
                load(work, 0, LANES),
            )
            for i in range(1, count):
                weight = load(work, i * LANES, LANES)
                value += sites[i, VALUE] * weight
                variance -= weight * weight
            store(result, 0, value)
            store(result, LANES, absolute(variance))
            _local_scales(sites, count, factor, lanes, reaches[patch], result)
            for lane in range(min(LANES, starts[patch + 1] - first)):
                for column in range(4):
                    results[first + lane, column] = result[column, lane]
            for column in range(len(covariates)):
                value = broadcast(covariates[column, 0], LANES)
                for i in range(1, count):
                    value += covariates[column, i] * load(work, i * LANES, LANES)
                store(result, 0, value)
                for lane in range(min(LANES, starts[patch + 1] - first)):
                    results[first + lane, 4 + column] = result[0, lane]
            if len(shares):
                for lane in range(LANES):
                    real = first + lane < starts[patch + 1]
                    result[0, lane] = shares[first + lane] if real else 0.0
                share = load(result, 0, LANES)
                data_weights[patch, 0] += total(share)
                for i in range(1, count):
                    data_weights[patch, i] += total(share * load(work, i * LANES, LANES))
        if len(shares):
            _to_data_weights(factor, count, data_weights[patch])
