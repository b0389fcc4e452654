"""The dyadic details of an `Expansion`, and the local smoothness that they show."""

from __future__ import annotations

from typing import Self

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.checks import as_count
from geoquad._base.errors import GeoquadError
from geoquad._models.harmonic.coefficients import Coefficients
from geoquad._models.smoothness import decay_order
from geoquad._sites.arguments import as_sites
from geoquad._sites.sites import Sites
from geoquad._transforms.filters import spline_filter


class Details(Coefficients):
    """Differences of localized projections."""

    def details(self, *, order: int = 5) -> dict[int, Self]:
        """Return σ₁ under the key 1, and the dyadic details σₙ − σ_(n/2) under n = 2, 4, 8, ….

        They go as far as the model holds its data unfiltered: to about half the degree of a
        localized fit, and to the whole degree otherwise.

        Examples
        --------
        >>> import geoquad as gq
        >>> sites = gq.Sites.random(2000, seed=1)
        >>> model = gq.fit(sites, sites.xyz[:, 2], 8)
        >>> list(model.details())
        [1, 2, 4]
        """
        scales = [2**k for k in range(self._unfiltered_scale().bit_length())]
        return {scale: self._detail(scale, as_count(order, "order", 2, 50)) for scale in scales}

    def smoothness(self, sites: Sites) -> Floats:
        """Estimate the local order r at which the details decay, like n⁻ʳ, near each site.

        It is about 0 at a jump and 1 at a kink, and is cut off at 6 where the field is smooth.

        Examples
        --------
        >>> import numpy as np
        >>> import geoquad as gq
        >>> sites = gq.Sites.gauss_legendre(32)
        >>> model = gq.fit(sites, np.abs(sites.lat), 32, method="hyperinterpolation")
        >>> on_kink, far_off = model.smoothness(gq.Sites(lat=[0, 45], lon=[0, 0]))
        >>> print(on_kink < far_off)
        True
        """
        finest, sites = self._unfiltered_scale(), as_sites(sites, self.dim)
        if finest < 16:
            raise GeoquadError(
                "Smoothness needs details up to degree 16 at least. Fit a higher degree, "
                "or use hyperinterpolation (method=, --method), which keeps all its degrees."
            )
        bands = {scale: self._detail(scale, 5) for scale in (finest / 4, finest / 2, finest)}
        return decay_order(bands, sites, float(np.linalg.norm(self.coefficients)))

    def _unfiltered_scale(self) -> int:
        """Return the largest n for which σₙ of the model is σₙ of its data."""
        return min(self.provenance.unfiltered_scale() or self.degree + 1, self.degree + 1)

    def _detail(self, scale: float, order: int) -> Self:
        x = np.arange((min(int(scale), self.degree) if self.dim == 2 else self.degree) + 1) / scale
        return self._by_degree(
            spline_filter(x, order) - (spline_filter(2 * x, order) if scale > 1 else 0)
        )
