"""Finding the highest degree that a set of sites resolves.

Σ|w| − 1 grows nearly as a power of the degree, and a rule's first steps show Σ|w|. So the limit is
extrapolated from two rules of low accuracy, and only the rule there is solved in full.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.progress import progress
from geoquad._quadrature.lsq import Solver, lsq_weights, needs_solver, rule_budget
from geoquad._quadrature.weights import STABLE_SUM, Weights, degree_bound
from geoquad._sites.sites import Sites
from geoquad._transforms.plans import GramPlan

_EXACTLY_TO, _BEYOND = 100, 1.02  # The highest degree is found exactly to 100, within 2% beyond.
_USUAL_POWER = 10.0
_STEEP = -3.0  # Below this logarithm of Σ|w| − 1, it grows faster than near the limit.
_MOST_EXTRAPOLATIONS = 10
_SURE = 1e-8  # The residual at which an exact rule surely exists.
_LEAST_VARIANCE = 1.2  # Σ w²/μ below which Σ|w| is too near 1 to extrapolate from.


def _settled(low: int, high: float) -> bool:
    return high <= (low + 1 if low < _EXACTLY_TO else low * _BEYOND)


def _between(low: int, high: int) -> int:
    """Return the first degree to try. The search goes upward, since high degrees are costly."""
    return min((low + high) // 2, max(8, 3 * low // 2))


def highest_passing(passes: Callable[[int], bool], most: int) -> int:
    """Return the highest degree up to `most` that passes. Degree 0 must."""
    low, high, tests = 0, most + 1, 0
    with progress("Finding the degree") as update:
        while not _settled(low, high):
            degree = _between(low, high)
            low, high = (degree, high) if passes(degree) else (low, degree)
            update((tests := tests + 1) / (tests + (high - low).bit_length()))
    return low


class _Decided(Exception):
    """Stops a solve once the rule's stability is known."""


class _Search:
    """What is known of the degrees up to `most`. With `finish`, the highest gets its weights."""

    def __init__(
        self, sites: Sites, site_weights: Floats, most: int | None, *, finish: bool
    ) -> None:
        self._sites, self._site_weights, self._finish = sites, site_weights, finish
        bound = degree_bound(len(sites), sites.dim)
        self._sums = {0: 1.0, 1 + (bound if most is None else min(bound, most)): np.inf}
        self._plan: GramPlan | None = None
        self._extrapolations, self._unsure = 0, False
        self.weights: dict[int, Weights] = {}

    @property
    def _high(self) -> int:
        return min(degree for degree, size in self._sums.items() if size > STABLE_SUM)

    @property
    def low(self) -> int:
        """The highest degree that seems stable."""
        high = self._high
        return max(degree for degree in self._sums if degree < high)

    def _limit(self) -> tuple[float, bool]:
        """Extrapolate to the degree where the weights turn unstable; tell if that is reliable."""
        points = [
            (np.log(n), np.log((s - 1) / (STABLE_SUM - 1)))
            for n, s in self._sums.items()
            if 1.003 < s < np.inf
        ]
        if not points:
            return np.inf, False
        (x, y), *others = sorted(points, key=lambda point: abs(point[1]))
        power = (y - others[0][1]) / (x - others[0][0]) if others else _USUAL_POWER
        if others and others[0][1] < _STEEP:
            power = min(power, _USUAL_POWER)
        limit = float(np.exp(x - y / power)) if power > 1 else np.inf
        return limit, bool(others) and abs(y) < 0.3 and limit >= self.low

    @property
    def _done(self) -> bool:
        (limit, trusted), low = self._limit(), self.low
        return _settled(low, self._high) or (
            low >= _EXACTLY_TO and trusted and _settled(low, limit)
        )

    def _next(self) -> int:
        (limit, _), low, high = self._limit(), self.low, self._high
        self._extrapolations += limit < np.inf
        if not low <= limit < high + 1 or self._extrapolations > _MOST_EXTRAPOLATIONS:
            return _between(low, high)
        if limit > 1.2 * low:
            aim = min(0.88 * limit, max(8, 1.5 * low))
        else:  # Where the next degree must be seen to fail, that is the cheaper test.
            aim = limit + 1 if limit < _EXACTLY_TO else 0.993 * limit
        return int(np.clip(aim, low + 1, high - 1))

    def _solver(self, degree: int) -> Solver:
        """Share a pass over the sites among nearby degrees."""
        plan, flat = self._plan, self._sites.dim != 2
        if plan is None or plan.degree < degree or flat:
            ahead = min(max(64, 1.03 * min(self._limit()[0], 1.2 * degree)), self._high - 1)
            self._plan = plan = None  # Frees the old one first.
            self._plan = plan = GramPlan(self._sites, degree if flat else max(int(ahead), degree))
            self._gram = plan.gram(self._site_weights)
        budget = rule_budget(degree, len(self._sites), self._sites.dim, stable=True)
        return Solver(*plan.lowered(self._gram, degree), self._site_weights, degree, budget)

    def _watch(self, solver: Solver, polynomial: Floats, residual: float) -> None:
        """Note Σ|w| as soon as that is clear, and stop unless this is the rule that is wanted."""
        degree = solver.degree
        if residual > min(1e-2, 0.5 / degree) or (degree in self._sums and residual > _SURE):
            return
        if degree not in self._sums or self._unsure:
            near_one = polynomial[0] < _LEAST_VARIANCE
            self._sums[degree] = size = 1.0 if near_one else solver.absolute_sum(polynomial)
            # Just beyond a grid's degree, a rule is nearly exact and its weights are all positive.
            self._unsure = residual > _SURE and (size < 1.01 or abs(size - STABLE_SUM) < 0.02)
        if not (self._unsure or (self._finish and self._done and self.low == degree)):
            raise _Decided

    def _test(self, degree: int, *, whole: bool) -> None:
        with suppress(_Decided):
            if needs_solver(self._sites, self._site_weights, degree):
                solver = self._solver(degree)
                found = solver.weights(
                    stable=True, watch=None if whole else partial(self._watch, solver)
                )
            else:
                found = lsq_weights(self._sites, self._site_weights, degree, stable=True)
            self._sums[degree] = float(np.abs(found.values).sum()) if found else np.inf
            self.weights = {degree: found} if found else self.weights

    def run(self) -> "_Search":
        """Test degrees until the highest is known."""
        with progress("Finding the degree") as update:
            while not self._done or (self._finish and self.low not in self.weights):
                self._test(self.low if self._done else self._next(), whole=self._done)
                update(len(self._sums) / (len(self._sums) + (self._high - self.low).bit_length()))
        return self


def stable_degree(sites: Sites, site_weights: Floats, most: int | None = None) -> int:
    """Return the highest degree, up to `most`, at which Algorithm LSQ is stable."""
    return _Search(sites, site_weights, most, finish=False).run().low


def stable_weights(sites: Sites, site_weights: Floats, most: int | None = None) -> Weights:
    """Return the stable weights of the highest degree up to `most`."""
    search = _Search(sites, site_weights, most, finish=True).run()
    return search.weights[search.low]
