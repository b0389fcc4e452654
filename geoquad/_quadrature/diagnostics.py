"""`diagnose`: the constants in the theorems of Le Gia and Mhaskar (2008), for one rule."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from geoquad._base.arrays import Floats
from geoquad._base.checks import as_degree
from geoquad._base.errors import warn
from geoquad._kernels.algebra import dot
from geoquad._quadrature.lsq import step_budget
from geoquad._quadrature.rule import Rule, as_rule
from geoquad._sites.geometry import normalized
from geoquad._solvers.conjugate_gradients import norm
from geoquad._transforms.filters import Filter, as_filter
from geoquad._transforms.jacobi import zonal_sum
from geoquad._transforms.plans import GramPlan


@dataclass(frozen=True, eq=False, repr=False)
class Diagnostics:
    """A rule's diagnostics. Each is computed when it is first asked for.

    Examples
    --------
    >>> import geoquad as gq
    >>> rule = gq.quadrature(gq.Sites.gauss_legendre(4), 9)
    >>> round(gq.diagnose(rule).separation, 1)
    15.0
    """

    _rule: Rule
    _response: Floats

    @cached_property
    def mesh_norm(self) -> float:
        """The largest distance from any place to a site, in degrees."""
        return self._rule.sites.mesh_norm()

    @cached_property
    def separation(self) -> float:
        """The smallest distance between two sites, in degrees."""
        return self._rule.sites.separation()

    @cached_property
    def gram_eigenvalues(self) -> tuple[float, float]:
        """The least and greatest eigenvalue of the initial weights' Gram matrix."""
        return self._extreme_eigenvalues(self._rule.masses)

    @cached_property
    def mz_constants(self) -> tuple[float, float]:
        """The best Marcinkiewicz–Zygmund c₁, c₂: c₁‖P‖₂ ≤ √(Σ|w|·P²) ≤ c₂‖P‖₂ up to the degree."""
        least, greatest = self._extreme_eigenvalues(np.abs(self._rule.weights))
        return float(np.sqrt(least)), float(np.sqrt(greatest))

    @cached_property
    def lebesgue_constant(self) -> float:
        """The greatest Σ|w·Φₙ| that a search finds: a close lower bound on the norm of σₙ."""
        xyz, weights, generator = self._rule.sites.xyz, self._rule.weights, np.random.default_rng(0)
        places = np.vstack(
            [
                xyz[np.argsort(-np.abs(weights))[:200]],
                normalized(generator.normal(size=(800, xyz.shape[1]))),
            ]
        )
        for step in 0.6 ** np.arange(8) / len(self._response):
            sums = zonal_sum(self._response, xyz, weights, places, unsigned=True)
            best = places[np.argsort(-sums)[:8]]
            nearby = np.repeat(best, 12, axis=0) + step * generator.normal(size=(96, xyz.shape[1]))
            places = np.vstack([best, normalized(nearby)])
        return float(sums.max())

    def _extreme_eigenvalues(self, weights: Floats) -> tuple[float, float]:
        sites, degree = self._rule.sites, self._rule.degree
        plan = GramPlan(sites, degree)
        packing = plan.transform.packing
        start = np.zeros(packing.size)
        start[packing.used] = np.random.default_rng(0).normal(size=len(packing.used))
        return _lanczos(plan.gram(weights).apply, start, step_budget(degree, len(sites), sites.dim))

    def __repr__(self) -> str:
        return f"<Diagnostics of a rule of degree {self._rule.degree}>"


def diagnose(
    rule: Rule, *, degree: int | None = None, order: int = 5, filter: Filter | None = None
) -> Diagnostics:
    """Measure how good a rule and its sites are.

    The result has ``mesh_norm``, ``separation``, ``gram_eigenvalues``, ``mz_constants`` and
    ``lebesgue_constant``. The last is for σₙ of the given `degree` (by default half the rule's)
    and filter.

    Examples
    --------
    >>> import geoquad as gq
    >>> gq.diagnose(gq.quadrature(gq.Sites.dyadic(2), 6))
    <Diagnostics of a rule of degree 6>
    """
    degree = as_rule(rule).degree // 2 if degree is None else as_degree(degree)
    return Diagnostics(as_rule(rule, degree), as_filter(order, filter)(degree))


def _lanczos(
    apply: Callable[[Floats], Floats], start: Floats, max_steps: int
) -> tuple[float, float]:
    """Find a symmetric operator's extreme eigenvalues. Those need no reorthogonalisation."""
    previous, current, coupling = np.zeros_like(start), start / norm(start), 0.0
    diagonal: list[float] = []
    couplings: list[float] = []
    found, checkpoint = np.zeros(2), 20
    for step in range(1, max_steps + 1):
        image = apply(current) - coupling * previous
        diagonal.append(dot(image, current))
        image -= diagonal[-1] * current
        coupling = norm(image)
        exhausted = coupling < 1e-13 * max(diagonal)
        if exhausted or step in (checkpoint, max_steps):
            earlier, checkpoint = found, 3 * checkpoint // 2
            ends = [
                eigvalsh_tridiagonal(diagonal, couplings, select="i", select_range=(k, k))
                for k in (0, step - 1)
            ]
            found = np.maximum(np.ravel(ends), 0)
            if exhausted or np.all(np.abs(found - earlier) <= 1e-6 * found + 1e-14 * found[1]):
                break
        couplings.append(coupling)
        previous, current = current, image / coupling
    else:
        warn("The least eigenvalue did not converge: the figure given is an upper bound.")
    return float(found[0]), float(found[1])
