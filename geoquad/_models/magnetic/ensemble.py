"""Gauss coefficients that share their functions of time, such as draws of a model's error."""

from dataclasses import dataclass, replace

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._models.magnetic.history import History
from geoquad._transforms.coefficients import resized


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Each array has one member a row, and ends in the axes (2, n+1, n+1), for its own n.

    `varying` has coefficients for each of the `functions`, whose snapshots are rows.
    """

    functions: History
    varying: Floats
    static: Floats
    external: Floats

    def __len__(self) -> int:
        return len(self.static)

    def _combined(self, weights: Floats, members: int | slice) -> Floats:
        varying = np.einsum("...f,...fcnm->...cnm", weights, self.varying[members])
        static = self.static[members] * (not self.functions.differentiated)
        return static + resized(varying, static.shape[-1] - 1)

    def history(self, member: int) -> History:
        """Return one member's internal field."""
        plain = replace(self, functions=replace(self.functions, differentiated=False))
        return replace(self.functions, snapshots=plain._combined(self.functions.snapshots, member))

    def at(self, year: float) -> "Ensemble":
        """Return the static members of one time."""
        gauss = self._combined(self.functions.at(year), slice(None))
        constant = History(np.ones((1, 1)), np.array([year]), 1)
        return Ensemble(constant, np.zeros((len(self), 1, 2, 1, 1)), gauss, self.external)

    def rates(self) -> "Ensemble":
        """Return the members' rates of change."""
        functions = replace(self.functions, differentiated=True)
        return replace(self, functions=functions, external=np.zeros((len(self), 2, 1, 1)))

    def scaled(self, factors: Floats, outer: Floats | float | None) -> "Ensemble":
        """Multiply degree ℓ by factors[ℓ], dropping the rest; and scale or drop the external."""
        varying, static = (
            array[..., : len(factors), : len(factors)] * factors[: array.shape[-1], None]
            for array in (self.varying, self.static)
        )
        external = np.zeros((len(self), 2, 1, 1)) if outer is None else self.external * outer
        return replace(self, varying=varying, static=static, external=external)
