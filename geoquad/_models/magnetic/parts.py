"""What a magnetic model consists of."""

from __future__ import annotations

import copy
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._models.magnetic.ensemble import Ensemble
from geoquad._models.magnetic.history import History

if TYPE_CHECKING:
    from geoquad._models.magnetic.model import MagneticModel


@dataclass(frozen=True)
class Parts:
    """Gauss coefficients in time, with what else is known of them."""

    history: History
    external: Floats
    time_order: int | None = None
    """The order of the time derivative: 0 for nT, 1 for nT/yr; None if not stated."""
    main: MagneticModel | None = None
    """For a rate, the field of which it is the derivative, if that is known."""
    draws: Ensemble | None = None
    """Draws of the model's error, if it is known."""
    cancelled: bool = False
    """Whether it is a difference in which most of the field has cancelled."""

    def by_degree(self, factors: Floats, outer: Floats | float | None) -> Parts:
        """Scale each internal degree, and the external ones by `outer`. None leaves those out."""
        return replace(
            self,
            history=self.history.scaled(factors),
            external=np.zeros((2, 1, 1)) if outer is None else self.external * outer,
            draws=self.draws and self.draws.scaled(factors, outer),
        )


def derived(model: MagneticModel, parts: Parts, **changes: Any) -> MagneticModel:
    """Return a model with the labels, masks and body of another, and no report."""
    result = copy.copy(model)
    result.parts, result.report = replace(parts, **changes), None
    return result
