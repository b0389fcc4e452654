"""`Solution`: collocation with all the data at once, by conjugate gradients and fast sums."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.errors import warn
from geoquad._covariance.cloud import Cloud
from geoquad._covariance.harmonic.covariance import HarmonicCovariance
from geoquad._covariance.harmonic.preconditioner import Preconditioner
from geoquad._covariance.harmonic.sums import Kernel, Plan, Sources, Weighted
from geoquad._kernels.algebra import dot
from geoquad._solvers.conjugate_gradients import solve

_RESIDUAL, _SUM_ERROR = 1e-3, 8e-3  # In units of the noise.
_OVERSAMPLED = 0.4  # Where many values average their noise out, the uncertainty is less.
_MOST_STEPS = 600
_REACH = 20.0  # In radii: all of space lies within it, in the half-space.
_NONE = np.zeros(0)


class _Sums:
    """The covariance between the data and any places."""

    def __init__(self, cloud: Cloud, covariance: HarmonicCovariance, tolerance: float) -> None:
        assert cloud.height is not None
        self._covariance, self._tolerance = covariance, tolerance
        self.places, self.gain = covariance.flattened(cloud.xyz, cloud.height)
        self.sources = Sources(self.places, covariance.depths[-1], _REACH / covariance.width)
        self._kernels: dict[tuple[float, ...], Kernel] = {}
        self.kernel(_NONE).choose_basis()

    def kernel(self, up: Floats) -> Kernel:
        """Return the kernel of the field, or of its reduction to the pole."""
        if (kernel := self._kernels.get(tuple(up))) is None:
            terms = self._covariance.strengths, self._covariance.depths, up
            kernel = Kernel(self.sources, terms, self._tolerance)
            self._kernels = {k: one for k, one in self._kernels.items() if not k} | {
                tuple(up): kernel
            }
        return kernel


@dataclass(frozen=True, eq=False)
class Solution:
    """The field is `mean` + its covariance with the data × `weights`, which sum to zero."""

    cloud: Cloud
    covariance: HarmonicCovariance
    weights: Floats
    mean: float
    tolerance: float
    """That of the fast sums."""
    sums: _Sums | None = None
    """If they have been set up already."""

    @cached_property
    def _prepared(self) -> tuple[_Sums, Weighted]:
        sums = self.sums or _Sums(self.cloud, self.covariance, self.tolerance)
        return sums, sums.sources.weighted(sums.gain * self.weights)

    def __call__(
        self, up: Floats, centres: tuple[Floats, Floats], *near: tuple[Floats, Floats]
    ) -> list[Floats]:
        """Return the field at unit vectors and heights, or else at sets of places very near them.

        Unless `up` is empty, it is the direction from which to reduce the field to the pole.
        """
        sums, weighted = self._prepared
        found = [self.covariance.flattened(*places) for places in (centres, *near)]
        plan, found = Plan(sums.kernel(up), found[0][0]), found[bool(near) :]
        fields = plan(weighted, *(places for places, _ in found))
        return [self.mean + gain * field for (_, gain), field in zip(found, fields, strict=True)]

    def __getstate__(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__} | {"sums": None}


class _System:
    """The data's covariance in units of their noise, for weights that cancel a constant."""

    def __init__(self, cloud: Cloud, covariance: HarmonicCovariance) -> None:
        self.noise = noise = np.sqrt(covariance.noise * cloud.noise)
        self._inverse = Preconditioner(cloud, covariance)
        self.unit = _OVERSAMPLED if self._inverse.oversampled else 1.0
        self.tolerance = _SUM_ERROR * float(np.quantile(noise, 0.1)) / self._inverse.precision**0.5
        self.tolerance *= self.unit
        self.sums = _Sums(cloud, covariance, self.tolerance)
        self._plan = Plan(self.sums.kernel(_NONE))

    def product(self, weights: Floats) -> Floats:
        """Multiply by the data's covariance, with the noise."""
        sums = self.sums
        (field,) = self._plan(sums.sources.weighted(sums.gain * weights), sums.places)
        return sums.gain * field + self.noise**2 * weights

    def mean(self, values: Floats) -> float:
        """Return the weighted mean."""
        return dot(values, shares := self.noise**-2) / float(shares.sum())

    def apply(self, vector: Floats) -> Floats:
        """Multiply by the matrix."""
        image = self.product(vector / self.noise)
        return (image - self.mean(image)) / self.noise

    def precondition(self, vector: Floats) -> Floats:
        """Multiply by Vecchia's approximation to the inverse."""
        return self.noise * self._inverse(self.noise * vector)


def solved(cloud: Cloud, covariance: HarmonicCovariance) -> Solution:
    """Find the weights. The field's constant is unknown, as in ordinary kriging."""
    system = _System(cloud, covariance)
    target, unit = (cloud.values - system.mean(cloud.values)) / system.noise, np.sqrt(len(cloud))
    found = solve(system, target, tolerance=_RESIDUAL * system.unit * unit, max_steps=_MOST_STEPS)
    if (left := found.residual * np.sqrt(dot(target, target)) / unit) > 100 * _RESIDUAL:
        warn(
            f"The solution stopped after {found.steps} iterations, with an error of {left:.2g} "
            "times the noise that the uncertainty leaves out. Give realistic errors= (--errors)."
        )
    weights = found.vector / system.noise
    mean = system.mean(cloud.values - system.product(weights))
    return Solution(cloud, covariance, weights, mean, system.tolerance, system.sums)
