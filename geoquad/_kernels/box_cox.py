"""Moments of a normal variable after the inverse of a Box–Cox transform."""

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._kernels.compiler import always_parallel, inlined
from geoquad._kernels.team import Queue, tasks

_TAIL = 7.0  # Standard deviations beyond which the normal density is left out.
_HERMITE_TERMS = 6
_A_TASK = 256


@inlined
def _inverse(exponent: float, value: float) -> float:
    if exponent == 0:
        return np.exp(value)
    base = max(1 + exponent * value, 0.0)
    if exponent == 0.5:
        return base * base
    return base * base * base if exponent == 1 / 3 else base ** (1 / exponent)


@always_parallel
def back_transform(
    queue: Queue, exponent: float, rule: Floats, normals: Floats, results: Floats
) -> None:
    """Find moments of y, whose transform is normal but held below a ceiling.

    `rule` holds the nodes and the weights of a quadrature on [0, 1]. A row of `normals` has the
    mean, the standard deviation, the share of the variance that is signal, and the ceiling. A row
    of `results` takes the mean of y, its variance, the variance of its mean given the signal (by
    Mehler's formula), and the mean's derivative with respect to the normal mean.
    """
    hermite = np.zeros(_HERMITE_TERMS)
    for first in tasks(queue, 0, len(normals), _A_TASK):
        for row in range(first, min(first + _A_TASK, len(normals))):
            mean, share, ceiling = normals[row, 0], normals[row, 2], normals[row, 3]
            spread = max(normals[row, 1], 1e-9 * (1 + abs(mean)))
            median = _inverse(exponent, min(mean, ceiling))
            # The integrand has kinks where y reaches zero and the ceiling: three pieces, then.
            low = -_TAIL if exponent == 0 else (-1 / exponent - mean) / spread
            low = min(max(low, -_TAIL), _TAIL)
            high = min(max((ceiling - mean) / spread, low), _TAIL + 2)
            total = shift = square = 0.0
            for k in range(_HERMITE_TERMS):
                hermite[k] = 0.0
            for piece in range(3):
                start = -_TAIL if piece == 0 else low if piece == 1 else high
                end = low if piece == 0 else high if piece == 1 else _TAIL + 2
                for node in range(rule.shape[1] if end > start else 0):
                    x = start + (end - start) * rule[0, node]
                    weight = (end - start) * rule[1, node] * np.exp(-0.5 * x * x)
                    change = _inverse(exponent, min(mean + spread * x, ceiling)) - median
                    total += weight
                    shift += weight * change
                    square += weight * change * change
                    before, now = 1.0, x
                    for k in range(_HERMITE_TERMS):
                        hermite[k] += weight * change * now
                        before, now = now, x * now - (k + 1) * before
            shift /= total
            rest = variance = max(square / total - shift * shift, 0.0)
            signal, power, factorial = 0.0, share, 1.0
            for k in range(_HERMITE_TERMS):
                factorial *= k + 1
                part = min((hermite[k] / total) ** 2 / factorial, rest)
                signal, rest, power = signal + part * power, rest - part, power * share
            results[row, 0], results[row, 1] = max(median + shift, 0.0), variance
            results[row, 2], results[row, 3] = signal + rest * power, hermite[0] / total / spread
