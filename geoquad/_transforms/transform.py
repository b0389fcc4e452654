"""`Transform`: the public plan for synthesis at scattered sites, and its adjoint."""

import numpy as np
from numpy.typing import ArrayLike

from geoquad._base.arrays import Floats
from geoquad._base.checks import as_degree, as_number
from geoquad._base.errors import GeoquadError
from geoquad._sites.arguments import as_sites, finite_per_site, per_site
from geoquad._sites.sites import Sites
from geoquad._transforms.coefficients import as_coefficients
from geoquad._transforms.plans import transform_at
from geoquad._transforms.scattered import FINEST_TOLERANCE


class Transform:
    """A reusable plan for sums of spherical harmonics at fixed sites.

    On S² a transform takes O(degree³ + M) time; on other spheres it is a direct sum. Results
    do not depend on the number of threads, and several Python threads may share a plan.

    Parameters
    ----------
    sites
        Where to evaluate.
    degree
        The highest degree, n.
    tolerance
        The error allowed in interpolating to the sites, relative to the largest value, from
        1e-14 to 0.1. Rounding adds about 1e-15·n.

    Examples
    --------
    >>> import numpy as np
    >>> import geoquad as gq
    >>> plan = gq.Transform(gq.Sites.random(100, seed=1), 8)
    >>> plan.synthesis(np.ones((2, 9, 9))).shape
    (100,)
    """

    def __init__(self, sites: Sites, degree: int, *, tolerance: float = 1e-13) -> None:
        self.sites, self.degree = as_sites(sites), as_degree(degree)
        self._planned = self.sites, self.degree
        self.tolerance = as_number(tolerance, "tolerance", FINEST_TOLERANCE, 0.1)
        self._plan = transform_at(self.sites, self.degree, self.tolerance)

    def synthesis(self, coefficients: ArrayLike) -> Floats:
        """Return the values, of shape (M,), of coefficients of shape (2, n+1, n+1).

        Entries that belong to no harmonic (order above degree, sine of order 0) are ignored.

        Examples
        --------
        >>> import geoquad as gq
        >>> plan = gq.Transform(gq.Sites(lat=[10], lon=[20]), 0)
        >>> plan.synthesis([[[5]], [[0]]]).round(9)
        array([5.])
        """
        self._require_unchanged()
        array, degree = as_coefficients(coefficients, self.sites.dim)
        if degree != self.degree:
            raise GeoquadError(
                f"These coefficients have degree {degree} and the plan has degree {self.degree}. "
                "Pad them with zeros, or make a plan for their degree."
            )
        return self._plan.synthesis(self._plan.packing.pack(array))

    def adjoint(self, values: ArrayLike) -> Floats:
        """Return the sum over the sites of value × harmonic, shaped like coefficients.

        Examples
        --------
        >>> import geoquad as gq
        >>> plan = gq.Transform(gq.Sites(lat=[10, 30], lon=[20, 40]), 0)
        >>> plan.adjoint([1, 2])[0].round(9)
        array([[3.]])
        """
        self._require_unchanged()
        with np.errstate(invalid="ignore"):
            packed = self._plan.adjoint(per_site(self.sites, values, "values"))
        if not np.isfinite(packed[0]):  # The sum of all values, which spares a pass over them.
            finite_per_site(self.sites, values, "values")
        return self._plan.packing.unpack(packed)

    def _require_unchanged(self) -> None:
        if (self.sites, self.degree) != self._planned:
            raise GeoquadError("A plan keeps its sites and its degree. Make a new Transform.")

    def __repr__(self) -> str:
        return f"<Transform: degree {self.degree} at {len(self.sites):,} sites>"
