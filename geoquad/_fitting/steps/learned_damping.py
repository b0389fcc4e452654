"""An inversion's dampings, chosen by maximum marginal likelihood.

Each round solves once for the model, and once for a random probe, which counts the unknowns of each
degree that the data determine. That gives the likelihood's slope in each damping. Its curvature is
taken from independent unknowns, and neighbouring degrees are drawn towards each other.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from geoquad._base.arrays import Floats, Ints
from geoquad._base.progress import progress
from geoquad._fitting.columns import Column
from geoquad._fitting.design import Design
from geoquad._fitting.equations import Equations
from geoquad._fitting.parts.geomagnetic import Geomagnetic, JointGram
from geoquad._fitting.parts.observation import Block
from geoquad._fitting.parts.priors import core_roughness, surface_power

_ROUNDS = 16
_FIRST = 1e-3  # The first penalty in space, as a share of the data's weight.
_STRIDE = np.log(1e3)  # The most that a round raises a damping. It may lower one twice as far.
_SETTLED = 0.02  # The most that it may still change the share of a group that is kept.
_STIFFEST = 1e9  # Times the data's weight.
_STEADY = 0.2  # The usual change of a damping's logarithm from one degree to the next.


@dataclass(frozen=True, eq=False)
class Damping:
    """A prior: for each degree, the weights of |B|² and of the roughness in time."""

    space: Floats
    time: Floats

    def __call__(self, block: Block, degrees: Floats) -> Floats:
        """Return the penalties of a block."""
        at = np.minimum(degrees.astype(np.int64), len(self.space) - 1)
        return self.space[at] * surface_power(block, degrees) + self.time[at] * core_roughness(
            block, degrees
        )


class Groups:
    """The internal unknowns, grouped by their degree and their function of time."""

    def __init__(self, observation: Geomagnetic, gram: JointGram) -> None:
        power, degrees = observation.penalty(surface_power), observation.degrees
        functions = observation.penalty(lambda block, some: block.time_function + 0 * some)
        self.members = np.flatnonzero((degrees > 0) & (power > 0))
        labels = (functions * 2**20 + degrees)[self.members]
        _, first, self._group = np.unique(labels, return_index=True, return_inverse=True)
        self.counts, first = np.bincount(self._group), self.members[first]
        self.degrees, self.power, self.steady = degrees[first], power[first], functions[first] == 0
        self.roughness = observation.penalty(core_roughness)[first]
        self.weight = self.mean(gram.diagonal)

    def mean(self, vector: Floats) -> Floats:
        """Average over each group."""
        return np.bincount(self._group, vector[self.members]) / self.counts

    def penalties(self, damping: Damping) -> Floats:
        """Return each group's penalty in space, and that in time."""
        return np.array(
            [damping.space[self.degrees] * self.power, damping.time[self.degrees] * self.roughness]
        )

    def kept(self, damping: Damping) -> Floats:
        """Return the share of each group that a damping would keep, if the data were even."""
        return self.weight / (self.weight + self.penalties(damping).sum(axis=0))

    def first_guess(self, given: Damping, *, space: bool, time: bool) -> Damping:
        """Put slight dampings in place of those that are to be estimated."""
        weights, in_time, rough = given.space.copy(), given.time.copy(), self.roughness > 0
        if space:
            weights[self.degrees[self.steady]] = _FIRST * (self.weight / self.power)[self.steady]
        if time and rough.any():
            in_time[:] = np.median(self.weight[rough] / self.roughness[rough])
        return Damping(weights, in_time)

    def determined(self, equations: Equations) -> Floats:
        """Estimate how many of each group's unknowns the data determine, and not the damping."""
        assert equations.penalty is not None
        signs = np.random.default_rng(0).choice([-1.0, 1.0], len(equations.penalty))
        probe = signs * np.sqrt(equations.penalty)
        return self.counts * (1 - self.mean(probe * equations.solve(probe, 1e-4).vector))


def learn_damping(
    design: Design, groups: Groups, values: Column, damping: Damping, *, space: bool, time: bool
) -> Damping:
    """Return the best dampings in `space` and in `time`, starting from some."""
    count = float(design.counts.sum())
    # All later models are steps from this one, so the main field's size costs no digits.
    start = (
        design.with_prior(damping).equations(1.0).solve(design.moments([values])[0], 1e-8).vector
    )
    (misfit,) = design.measure([values], [design.model(start)], moments=True)
    assert misfit.moments is not None
    step, floor, last = np.zeros_like(start), 1e-12 * misfit.weighted + 1e-200, np.inf
    with progress("Estimating the damping") as update:
        for done in range(_ROUNDS):
            equations = design.with_prior(damping).equations(1.0)
            assert equations.penalty is not None
            step = equations.solve(
                misfit.moments - equations.penalty * start, 1e-6, start=step
            ).vector
            gain = np.sum(
                step * (equations.penalty * step + 2 * misfit.moments)
            ) - equations.mean_square(step)
            determined, kept = groups.determined(equations), groups.kept(damping)
            noise = max(misfit.weighted - gain, floor) / max(count - determined.sum(), 0.05 * count)
            squares = groups.counts * groups.mean((start + step) ** 2) / noise
            weights, penalties = [damping.space, damping.time], groups.penalties(damping)
            for k, chosen in enumerate([groups.steady & space, (groups.roughness > 0) & time]):
                if chosen.any():
                    shares = (penalties[k] / (penalties.sum(axis=0) + 1e-300))[chosen]
                    terms = (
                        (penalties[k] * squares)[chosen],
                        shares * determined[chosen],
                        kept[chosen],
                    )
                    weights[k] = _likeliest(
                        weights[k], groups.degrees[chosen], *terms, by_count=not k
                    )
            damping = Damping(*weights)
            if np.abs(groups.kept(damping) - kept).max() < _SETTLED and noise > 0.98 * last:
                break
            last = noise
            update(done / (done + 3))
    return damping


def _likeliest(
    weights: Floats,
    degrees: Ints,
    costs: Floats,
    determined: Floats,
    kept: Floats,
    *,
    by_count: bool,
) -> Floats:
    """Return better weights by degree, from each group's penalty over the noise's variance.

    At the best weights, those `costs` match the counts that the data have `determined`. It is the
    weights that change slowly with the degree or, if `by_count`, the power of the whole degree.
    """
    found, degree = np.unique(degrees, return_inverse=True)
    cost, count, even, squares = (
        np.bincount(degree, a) for a in (costs, determined, kept, kept**2)
    )
    typical = np.clip(squares / even, 1e-12, 1 - 1e-12)  # The share kept of an unknown that counts.
    members = np.maximum(count, 1e-2 * even * (2 * found + 1)) / typical
    ratios, shares = cost / (members * typical * (1 - typical)), (1 - typical) / typical
    levels = np.log(weights[found] / (2 * found + 1) ** by_count)

    def objective(changes: Floats) -> tuple[float, Floats]:
        lost = 1 / (1 + np.exp(-changes) / shares)
        steps = np.diff(levels + changes) / _STEADY
        pull = np.pad(steps / np.hypot(1, steps), 1) / _STEADY
        value = np.sum(members * (ratios * lost - np.log(lost))) / 2 + np.hypot(1, steps).sum()
        return value, members * (ratios * lost - 1) * (1 - lost) / 2 - np.diff(pull)

    least = np.ones(len(found))
    np.minimum.at(least, degree, kept)
    bounds = [(-2 * _STRIDE, most) for most in np.clip(np.log(_STIFFEST * least), 0, _STRIDE)]
    best = minimize(
        objective, np.zeros(len(found)), jac=True, bounds=bounds, options={"ftol": 1e-13}
    )
    result = weights.copy()
    result[found] *= np.exp(best.x)
    return result
