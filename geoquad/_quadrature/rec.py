"""Algorithm REC: weights from polynomials that are orthonormal for the initial weights μ.

Le Gia and Mhaskar (2008) make each polynomial from one monomial, and rounding errors grow
exponentially. Here a whole degree comes at once. Every coordinate times every polynomial of the
last degree is a candidate; there are about q + 1 times too many, and keeping their principal
directions averages the errors out instead of amplifying them.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import cholesky, eigh, solve_triangular
from scipy.special import roots_jacobi

from geoquad._base.arrays import Floats
from geoquad._base.memory import require_memory
from geoquad._base.progress import progress
from geoquad._quadrature.weights import (
    ACCEPTED_ERROR,
    HOPELESS_VARIANCE,
    STABLE_SUM,
    Weights,
    degree_for_count,
    shortfall,
)
from geoquad._sites.sites import Sites
from geoquad._transforms.jacobi import harmonic_counts
from geoquad._transforms.plans import transform_at

_DEPENDENT = 1e-10  # A candidate's squared length, below which it vanishes at the sites.


def rec_weights(sites: Sites, site_weights: Floats, degree: int | None) -> Weights | None:
    """Return the weights of a degree, or of the highest stable degree if that is None."""
    most = degree_for_count(len(sites), sites.dim)
    if degree is not None and degree > most:
        return None
    most = most if degree is None else degree
    history: list[tuple[int, Floats]] = []
    with progress("Orthogonalising") as update:
        for reached, weights in enumerate(_weights_by_degree(sites, site_weights, most)):
            if degree is None and np.abs(weights).sum() > STABLE_SUM:
                break
            history = [(reached, weights), *history[:3]]
            update((reached / max(most, 1)) ** 3)
    for reached, weights in history:
        if degree in (None, reached):
            error = float(np.abs(shortfall(transform_at(sites, reached), weights)).max())
            if error <= ACCEPTED_ERROR:
                return Weights(weights, reached, error, steps=reached)
    return None


def _weights_by_degree(sites: Sites, site_weights: Floats, most: int) -> Iterator[Floats]:
    """Yield the weights of degree 0, 1, … until the sites resolve no higher one."""
    counts = harmonic_counts(most, sites.dim).astype(int)
    seeds = (most + 1) * (most // 2 + 1) ** (sites.dim - 1)
    require_memory(
        48 * (len(sites) + seeds) * int(counts[-1]) + 24 * ((sites.dim + 1) * int(counts[-1])) ** 2,
        f"Algorithm REC up to degree {most:,}",
        'Choose a lower degree, or method="lsq".',
    )
    # The polynomials are also evaluated at the nodes of a known rule, which integrates them.
    # Rows at the sites are scaled by √μ, so that inner products are plain matrix products.
    nodes, node_weights = _product_rule(most, sites.dim)
    points, roots, count = np.vstack([sites.xyz, nodes]), np.sqrt(site_weights), len(sites)
    current = np.append(roots, np.ones(len(nodes)))[:, None]
    previous, weights, variance = current[:, :0], np.zeros(count), 0.0
    for degree in range(most + 1):
        if degree:
            following = _next_degree(points, count, previous, current, counts[degree])
            if following is None:
                return
            previous, current = current, following
        integrals = node_weights @ current[count:]
        if (variance := variance + float(integrals @ integrals)) > HOPELESS_VARIANCE:
            return
        weights = weights + roots * (current[:count] @ integrals)
        yield weights


def _next_degree(
    points: Floats, count: int, previous: Floats, current: Floats, wanted: int
) -> Floats | None:
    axes, known = range(points.shape[1]), (previous, current)
    products = np.empty((len(axes), current.shape[1], len(axes), current.shape[1]))
    overlaps = []
    for i in axes:
        candidates = points[:count, [i]] * current[:count]
        overlaps.append(np.vstack([block[:count].T @ candidates for block in known]))
        for j in axes[: i + 1]:
            products[i, :, j] = candidates.T @ (points[:count, [j]] * current[:count])
            products[j, :, i] = products[i, :, j].T
    overlap = np.hstack(overlaps)
    size = overlap.shape[1]
    squares, directions = eigh(products.reshape(size, size) - overlap.T @ overlap, driver="evd")
    if squares[-wanted] < _DEPENDENT:
        return None
    mixing = np.split(directions[:, -wanted:] / np.sqrt(squares[-wanted:]), len(axes))
    following = np.zeros((len(points), wanted))
    for i in axes:
        following += points[:, [i]] * (current @ mixing[i])
    for block in known * 2:  # The second round removes what rounding left behind.
        following -= block @ (block[:count].T @ following[:count])
    factor = cholesky(following[:count].T @ following[:count])
    return np.asarray(following @ solve_triangular(factor, np.eye(wanted)))


def _product_rule(degree: int, dim: int) -> tuple[Floats, Floats]:
    """Return the nodes and weights of a Gauss product rule on S^dim."""
    angles = 2 * np.pi * np.arange(degree + 1) / (degree + 1)
    nodes, weights = np.column_stack([np.cos(angles), np.sin(angles)]), np.ones(degree + 1)
    for axis in range(2, dim + 1):
        heights, shares = roots_jacobi(degree // 2 + 1, axis / 2 - 1, axis / 2 - 1)
        rings = (np.sqrt(1 - heights**2)[:, None, None] * nodes).reshape(-1, axis)
        nodes = np.column_stack([rings, np.repeat(heights, len(nodes))])
        weights = np.outer(shares, weights).ravel()
    return nodes, weights / weights.sum()
