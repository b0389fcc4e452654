"""Other normalisations and phases of real harmonics on S²."""

import numpy as np
from scipy.special import gammaln

from geoquad._base.arrays import Floats
from geoquad._base.checks import as_choice
from geoquad._base.errors import GeoquadError

NORMALIZATIONS = ("4pi", "schmidt", "ortho", "unnorm")
_MAX_UNNORMALIZED_DEGREE = 140


def convention_factors(
    degree: int, normalization: str, condon_shortley: bool = False, dim: int = 2
) -> Floats | float:
    """Return what turns 4π-normalised coefficients without the phase into another convention."""
    if as_choice(normalization, "normalization", NORMALIZATIONS) == "4pi" and not condon_shortley:
        return 1.0
    if dim != 2:
        raise GeoquadError("Other normalisations and phases exist only on S^2. Leave them out.")
    degrees, orders = np.ogrid[: degree + 1, : degree + 1]
    factors = np.where(orders % 2 & bool(condon_shortley), -1.0, 1.0)
    if normalization == "ortho":
        return factors * np.sqrt(4 * np.pi)
    if normalization != "4pi":
        factors = factors * np.sqrt(2 * degrees + 1)
    if normalization == "unnorm":
        if degree > _MAX_UNNORMALIZED_DEGREE:
            raise GeoquadError(
                f"Unnormalised coefficients beyond degree {_MAX_UNNORMALIZED_DEGREE} do not fit in "
                'floating point. Use "4pi" or "schmidt".'
            )
        orders = np.minimum(orders, degrees)
        ratio = np.exp((gammaln(degrees - orders + 1) - gammaln(degrees + orders + 1)) / 2)
        factors = factors * np.where(orders, np.sqrt(2), 1) * ratio
    return factors
