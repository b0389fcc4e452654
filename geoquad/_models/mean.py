"""`Mean`: a field's mean over a region."""

from dataclasses import dataclass, field

from geoquad._base.digits import plus_minus, rounded


@dataclass(frozen=True, repr=False)
class Mean:
    """An area-weighted mean. It prints only its significant digits.

    Attributes
    ----------
    value, units
        The mean.
    uncertainty
        The standard deviation of its error; None if the model does not know it.
    area
        The fraction of the sphere that was averaged.
    coverage
        The fraction of the region that was averaged: less than 1 if gaps or masks leave some out.

    Examples
    --------
    >>> import geoquad as gq
    >>> print(gq.Mean(18.09312, 0.01234, "degC"))
    18.093 ± 0.012 degC
    """

    value: float
    uncertainty: float | None = None
    units: str = ""
    area: float = 1.0
    coverage: float = 1.0
    _precision: float = field(default=0.0, compare=False)
    """The last digit worth printing, if the uncertainty is unknown."""

    def __float__(self) -> float:
        return self.value

    def __str__(self) -> str:
        if self.uncertainty is not None:
            return f"{plus_minus(self.value, self.uncertainty)} {self.units}".strip()
        precision = self._precision or 1e-6 * abs(self.value)
        return f"{rounded(self.value, precision, 1)[0]} {self.units}".strip()

    def __repr__(self) -> str:
        return f"<Mean: {self}{', uncertainty unknown' if self.uncertainty is None else ''}>"
