"""Multiplying a model by a number."""

from abc import ABC, abstractmethod
from typing import Self

import numpy as np

from geoquad._base.checks import as_number
from geoquad._base.errors import GeoquadError


class Scalable(ABC):
    """Gives ``2 * model``, ``model / 2`` and ``-model``."""

    __array_ufunc__ = None  # NumPy's numbers then leave the work to the model.

    @abstractmethod
    def _scaled(self, factor: float) -> Self: ...

    def __mul__(self, factor: float) -> Self:
        return self._scaled(as_operand(factor, "multiplied by"))

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> Self:
        if not (divisor := as_operand(divisor, "divided by")):
            raise GeoquadError("A model cannot be divided by zero. Check the divisor.")
        return self._scaled(1 / divisor)

    def __neg__(self) -> Self:
        return self._scaled(-1.0)


def as_operand(value: object, verb: str) -> float:
    """Return a number, which may come as an array with no dimension."""
    if np.ndim(value) or (array := np.asarray(value)).dtype.kind not in "iuf":  # type: ignore[arg-type]
        remedy = (
            "Take its .expansion(degree) first."
            if hasattr(value, "expansion")
            else "Give one number, or work on the model's values at sites."
        )
        raise GeoquadError(f"This model cannot be {verb} a {type(value).__name__}. {remedy}")
    return as_number(float(array), "A number that changes a model")
