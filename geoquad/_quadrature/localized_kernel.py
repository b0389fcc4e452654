"""The kernel Φₙ of Le Gia and Mhaskar (2008), Jacobi polynomials, and σₙ as a direct sum."""

import numpy as np
from numpy.typing import ArrayLike

from geoquad._base.arrays import Floats
from geoquad._base.checks import as_count, as_degree, as_finite
from geoquad._base.errors import GeoquadError
from geoquad._quadrature.rule import Rule, as_rule
from geoquad._sites.arguments import as_sites, finite_per_site
from geoquad._sites.sites import Sites
from geoquad._transforms.filters import Filter, as_filter
from geoquad._transforms.jacobi import orthonormal_jacobi, zonal_kernel, zonal_sum

_MAX_DIM = 50  # Keeps the number of harmonics within float64 at every degree allowed.


def kernel(
    cosines: ArrayLike, degree: int, *, order: int = 5, dim: int = 2, filter: Filter | None = None
) -> Floats:
    """Evaluate the localized kernel Φₙ(h; u) on S^dim. Its mean over the sphere is h(0).

    Parameters
    ----------
    cosines
        The cosines u of angular distances, from −1 to 1. The result has their shape.
    degree
        n.
    order, filter
        The filter h is the B-spline filter h_order, or any function `filter` on [0, 1].

    Examples
    --------
    >>> import geoquad as gq
    >>> gq.kernel([1.0], 3, order=1).round(9)
    array([16.])
    """
    response = as_filter(order, filter)(as_degree(degree))
    return zonal_kernel(response, as_count(dim, "dim", 1, _MAX_DIM), _as_cosines(cosines))[()]


def jacobi(cosines: ArrayLike, degree: int, *, dim: int = 2) -> Floats:
    """Evaluate the Jacobi polynomial that is orthonormal for (1 − u²)^(dim/2 − 1) on [−1, 1].

    Examples
    --------
    >>> import geoquad as gq
    >>> gq.jacobi([1.0], 1).round(4)
    array([1.2247])
    """
    dim = as_count(dim, "dim", 1, _MAX_DIM)
    return orthonormal_jacobi(as_degree(degree), dim, _as_cosines(cosines))[()]


def direct_sum(
    rule: Rule,
    values: ArrayLike,
    *,
    at: Sites,
    degree: int,
    order: int = 5,
    filter: Filter | None = None,
) -> Floats:
    """Evaluate σₙ = Σ weight × value × Φₙ at the sites `at`, pair by pair.

    This takes O(len(rule.sites) · len(at) · degree) time on any sphere and uses no harmonics,
    which makes it an independent check on `fit`. The rule must be exact to twice the degree.

    Examples
    --------
    >>> import geoquad as gq
    >>> rule = gq.quadrature(gq.Sites.gauss_legendre(4), 9)
    >>> pole = gq.Sites(lat=[90], lon=[0])
    >>> gq.direct_sum(rule, rule.sites.xyz[:, 2], at=pole, degree=4).round(9)
    array([1.])
    """
    degree = as_degree(degree)
    rule = as_rule(rule, degree)
    weights = rule.weights * finite_per_site(rule.sites, values, "values")
    targets = as_sites(at, rule.sites.dim).xyz
    return zonal_sum(as_filter(order, filter)(degree), rule.sites.xyz, weights, targets)


def _as_cosines(cosines: ArrayLike) -> Floats:
    array = as_finite(cosines, "cosines")
    if array.size and (largest := np.abs(array).max()) > 1 + 1e-6:
        raise GeoquadError(
            f"cosines must lie from -1 to 1, but one has magnitude {largest:g}. "
            "Give the cosine of each angle, not the angle."
        )
    return np.asarray(np.clip(array, -1, 1))
