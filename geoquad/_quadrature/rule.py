"""`quadrature`, and the rules that it returns."""

import os
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from geoquad._base.arrays import Floats
from geoquad._base.checks import as_choice, as_degree, require_shape
from geoquad._base.errors import GeoquadError, warn
from geoquad._quadrature.lsq import lsq_weights
from geoquad._quadrature.measures import starting_measure
from geoquad._quadrature.nonnegative import nonnegative_weights
from geoquad._quadrature.rec import rec_weights
from geoquad._quadrature.search import highest_passing, stable_degree, stable_weights
from geoquad._quadrature.weights import STABLE_SUM, Weights
from geoquad._sites.arguments import as_sites, finite_per_site
from geoquad._sites.sites import Sites

_ALGORITHMS: dict[str, Callable[[Sites, Floats, int], Weights | None]] = {
    "lsq": lsq_weights,
    "rec": rec_weights,
    "nonnegative": nonnegative_weights,
}


@dataclass(frozen=True, eq=False, repr=False)
class Rule:
    """Weights at sites that integrate every polynomial up to a degree.

    Attributes
    ----------
    sites, weights
        The weights have the shape (M,) and sum to 1.
    degree
        The highest degree that is integrated exactly.
    error
        The largest error of Σ w·Y over the harmonics up to that degree, measured at the sites.
    method, measure
        The algorithm, and the name of the measure that gave its initial weights.
    masses
        The initial weights, of shape (M,).
    steps
        Conjugate-gradient steps; for Algorithm REC, degrees.

    Examples
    --------
    >>> import geoquad as gq
    >>> rule = gq.quadrature(gq.Sites.gauss_legendre(4), 9)
    >>> rule.weights.shape, rule.negative_count
    ((50,), 0)
    """

    sites: Sites
    weights: Floats
    degree: int
    error: float
    method: str
    measure: str
    masses: Floats
    steps: int

    def __post_init__(self) -> None:
        for name in ("weights", "masses"):
            require_shape(getattr(self, name), (len(as_sites(self.sites)),), f"A rule's {name}")

    @property
    def noise_factor(self) -> float:
        """How many times noisier an integral is than a plain mean of the same values: √(M·Σw²)."""
        return float(np.sqrt(len(self.weights) * np.einsum("i,i", self.weights, self.weights)))

    @property
    def absolute_sum(self) -> float:
        """Σ|w|: the most by which the rule can amplify a bounded error. It is 1 at best."""
        return float(np.abs(self.weights).sum())

    @property
    def negative_count(self) -> int:
        """The number of negative weights."""
        return int(np.count_nonzero(self.weights < 0))

    def integrate(self, values: ArrayLike) -> float | Floats:
        """Return the mean over the sphere of values of shape (M,), or the K means of (M, K).

        Examples
        --------
        >>> import geoquad as gq
        >>> rule = gq.quadrature(gq.Sites.gauss_legendre(4), 9)
        >>> print(round(rule.integrate(rule.sites.xyz[:, 2] ** 4), 9))
        0.2
        """
        array = finite_per_site(self.sites, values, "values", columns=True)
        means = np.multiply(array.T, self.weights, order="C").sum(axis=-1)
        return float(means) if array.ndim == 1 else np.asarray(means)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the rule as netCDF, for `geoquad.load`. A failure leaves an old file as it was.

        Examples
        --------
        >>> import geoquad as gq
        >>> rule = gq.quadrature(gq.Sites.gauss_legendre(4), 9)
        >>> rule.save("rule.nc")
        """
        from geoquad._files.saving import save

        save(self, path)

    def __repr__(self) -> str:
        return (
            f"<Rule: degree {self.degree} on {len(self.sites):,} sites, error {self.error:.1e}, "
            f"sum |w| {self.absolute_sum:.4g}, {self.negative_count:,} negative, "
            f"noise factor {self.noise_factor:.3g}, {self.steps} steps>"
        )


def quadrature(
    sites: Sites,
    degree: int | None = None,
    *,
    method: str = "lsq",
    measure: str | ArrayLike | None = None,
) -> Rule:
    """Find weights at the sites that integrate all polynomials up to a degree.

    Parameters
    ----------
    sites
        Sites on any sphere. Random ones need about four for each harmonic, and no large gap.
    degree
        If omitted, the highest at which the weights are stable: Σ|w| ≤ 2. That suits exact
        values. It about doubles the noise in a mean, as the rule's ``noise_factor`` tells.
    method
        ``"lsq"`` solves a Gram system. ``"rec"`` finds the same weights by a recurrence, more
        slowly. ``"nonnegative"`` allows no negative weight.
    measure
        The initial weights μ, which the rule stays close to by minimising Σ w²/μ: ``"uniform"``,
        ``"voronoi"``, ``"triangles"`` or one weight for each site. The default is uniform, which
        lets the least noise into an integral; on `Sites.driscoll_healy` and
        `Sites.gauss_legendre` it is their classical weights.

    Warns if the weights are unstable. Raises `GeoquadError`, naming a degree that works, if the
    sites cannot resolve this one.

    Examples
    --------
    >>> import geoquad as gq
    >>> rule = gq.quadrature(gq.Sites.random(2000, seed=1), 10)
    >>> print(rule.degree, rule.weights.sum().round(9))
    10 1.0
    """
    sites, method = as_sites(sites), as_choice(method, "method", _ALGORITHMS)
    degree = None if degree is None else as_degree(degree)
    name, site_weights = starting_measure(sites, measure)
    if degree is None:
        weights = _highest(sites, site_weights, method, None)
    elif (found := _ALGORITHMS[method](sites, site_weights, degree)) is not None:
        weights = found
    else:
        kind = "with no negative weight " if method == "nonnegative" else ""
        raise GeoquadError(
            f"Found no exact rule of degree {degree} {kind}on these {len(sites):,} sites: they are "
            "too few, or leave too large a gap. They resolve degree "
            f"{_highest(sites, site_weights, method, degree - 1).degree}; ask for that, "
            "or add sites."
        )
    rule = Rule(
        sites,
        weights.values,
        weights.degree,
        weights.error,
        method,
        name,
        site_weights,
        weights.steps,
    )
    if not weights.stable:
        warn(
            f"The weights of degree {degree} are unstable: they can amplify errors in the data "
            f"{rule.absolute_sum:.3g} times (sum |w| above {STABLE_SUM:g}). These sites resolve "
            f"degree {stable_degree(sites, site_weights, degree)} stably."
        )
    return rule


def as_rule(rule: object, fit_degree: int = 0) -> Rule:
    """Check that an argument is a rule, and that it can serve σₙ of a degree."""
    if not isinstance(rule, Rule):
        raise GeoquadError(
            "rule must come from geoquad.quadrature or geoquad weights, not be a "
            f"{type(rule).__name__}."
        )
    if rule.degree < 2 * fit_degree:
        raise GeoquadError(
            f"Degree {fit_degree} needs a rule of degree {2 * fit_degree}, and this one has degree "
            f"{rule.degree}. Use degree {rule.degree // 2}, or a rule of higher degree."
        )
    return rule


def _highest(sites: Sites, site_weights: Floats, method: str, most: int | None) -> Weights:
    if method == "rec":
        return rec_weights(sites, site_weights, None) or stable_weights(sites, site_weights, 0)
    best = stable_weights(sites, site_weights, most)
    if method == "lsq":
        return best
    found = {0: stable_weights(sites, site_weights, 0)}

    def passes(degree: int) -> bool:
        if weights := nonnegative_weights(sites, site_weights, degree):
            found[degree] = weights
        return weights is not None

    return found[highest_passing(passes, best.degree)]
