"""Box–Cox transforms, and the way back from a normal prediction to the data's units."""

from dataclasses import dataclass
from numbers import Real

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.errors import GeoquadError
from geoquad._kernels.box_cox import back_transform

EXPONENTS = {"none": 1.0, "sqrt": 0.5, "log": 0.0}
_NODES = 36
_LEAST_FOR_ZEROS = 0.2
_HEADROOM = 2.0  # Standard deviations of the transformed data.


@dataclass(frozen=True)
class BoxCox:
    """The transform ((y/`unit`)^λ − 1)/λ, which for λ = 0 is the logarithm.

    For λ = 1 the values stay as they are, and predictions are raised to `floor`.
    """

    exponent: float = 1.0
    unit: float = 1.0
    floor: float = -np.inf
    correction: float = 1.0
    """Multiplies the means that come back, to take out their bias."""

    @classmethod
    def of(cls, exponent: float, values: Floats) -> "BoxCox":
        """Return the transform for values that are not negative."""
        if exponent == 1:
            return cls(floor=0.0)
        return cls(exponent, float(np.median(values[values > 0])) if values.any() else 1.0, 0.0)

    @property
    def linear(self) -> bool:
        """Whether the values stay as they are."""
        return self.exponent == 1

    @property
    def name(self) -> str | float:
        """What `krige` takes as ``transform``."""
        return next((k for k, v in EXPONENTS.items() if v == self.exponent), self.exponent)

    @property
    def factor(self) -> float:
        """Turns differences into those of (y^λ − 1)/λ, with y in the data's units."""
        return 1.0 if self.linear else float(self.unit**self.exponent)

    def __call__(self, values: Floats) -> Floats:
        """Transform values."""
        if self.linear:
            return values
        with np.errstate(divide="ignore"):
            logarithms = np.log(values / self.unit)
        return np.expm1(self.exponent * logarithms) / self.exponent if self.exponent else logarithms

    def inverse(self, transformed: Floats) -> Floats:
        """Return values in the data's units."""
        if self.linear:
            return np.maximum(transformed, self.floor)
        if not self.exponent:
            return self.unit * np.exp(np.minimum(transformed, 300))
        return self.unit * np.maximum(1 + self.exponent * transformed, 0) ** (1 / self.exponent)

    def errors(self, values: Floats, errors: Floats) -> Floats:
        """Transform standard deviations, by a secant that stays finite at zero."""
        if self.linear:
            return errors
        relative = errors / self.unit
        middle = np.maximum(values / self.unit, relative / 2)
        return relative * middle ** (self.exponent - 1)

    def log_slope(self, values: Floats) -> Floats:
        """Return the logarithm of the transform's derivative at positive values."""
        return (self.exponent - 1) * np.log(values / self.unit) - np.log(self.unit)

    def moments(self, mean: Floats, signal: Floats, noise: Floats, ceiling: Floats) -> Floats:
        """Take a normal prediction, with the variances of its error and of noise, back.

        The rows are the mean of a new measurement; the standard deviations of that mean and of the
        measurement; and the mean's derivative with respect to the transformed field.
        """
        whole = signal + noise
        normals = np.column_stack([mean, np.sqrt(whole), signal / (whole + 1e-300), ceiling])
        known = np.isfinite(normals).all(axis=1)
        nodes, weights = np.polynomial.legendre.leggauss(_NODES)
        found, results = np.empty((known.sum(), 4)), np.full((len(mean), 4), np.nan)
        back_transform(self.exponent, np.array([nodes + 1, weights]) / 2, normals[known], found)
        results[known] = found
        results[:, 1:3] = np.sqrt(results[:, [2, 1]])
        return self.unit * self.correction * results.T


def ceiling_of(predicted: Floats, transformed: Floats) -> Floats:
    """Return the most that a transformed value is taken to reach.

    Far from the data, or beside a wild value, a lognormal's mean would come from a tail that no
    measurement supports.
    """
    return np.maximum(predicted, transformed.max()) + _HEADROOM * np.std(transformed)


def as_exponent(transform: object) -> float | None:
    """Check `krige`'s ``transform``. None stands for ``"auto"``."""
    if isinstance(transform, str) and transform.lower() in ("auto", *EXPONENTS):
        return EXPONENTS.get(transform.lower())
    if (
        isinstance(transform, Real)
        and not isinstance(transform, bool)
        and 0 <= float(transform) <= 1
    ):
        return float(transform)
    raise GeoquadError(
        f"transform must be auto, none, log, sqrt or a Box–Cox exponent from 0 to 1, not "
        f"{transform!r}."
    )


def stated_transform(exponent: float, values: Floats) -> BoxCox:
    """Return the transform that a user asked for, if the values allow it."""
    if exponent == 1:
        return BoxCox()
    if negative := np.count_nonzero(values < 0):
        raise GeoquadError(
            f"A Box–Cox transform takes no negative value, and there are {negative:,}, down to "
            f'{values.min():g}. Leave those out if they are fill values, or give transform="none".'
        )
    if exponent < _LEAST_FOR_ZEROS and (zeros := np.count_nonzero(values == 0)):
        raise GeoquadError(
            f"{zeros:,} values are zero. The logarithm of zero is undefined, and an exponent under "
            f'{_LEAST_FOR_ZEROS} makes the means explode. Give transform="sqrt" or "auto"; or '
            "replace zeros by half the detection limit."
        )
    return BoxCox.of(exponent, values)
