"""The error bars of an `Expansion`."""

from __future__ import annotations

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.errors import GeoquadError
from geoquad._models.harmonic.coefficients import Coefficients
from geoquad._models.quantity import Function
from geoquad._sites.arguments import as_sites
from geoquad._sites.raster import interpolated
from geoquad._sites.sites import Sites
from geoquad._transforms.plans import synthesize

_ERRORS_LOST = (
    "A sum of models, a band, a filter, a derivative and changed coefficients have none, since "
    "that would depend on how errors are correlated."
)


class Errors(Coefficients):
    """What ``standard_error=True`` adds to a fit."""

    def standard_error(self, sites: Sites) -> Floats:
        """Return the standard deviation of the model at the sites that is due to noise in the data.

        Examples
        --------
        >>> import geoquad as gq
        >>> sites = gq.Sites.random(2000, seed=1)
        >>> model = gq.fit(sites, sites.lat, 8, standard_error=True)
        >>> model.standard_error(sites).shape
        (2000,)
        """
        if self.provenance.variance is None:
            raise GeoquadError(
                "This model has no standard error. Fit it with standard_error=True "
                f"(--standard-error). {_ERRORS_LOST}"
            )
        variance = synthesize(self.provenance.variance, 2 * self.degree, as_sites(sites, self.dim))
        return np.sqrt(np.maximum(variance, 0))

    def uncertainty(self, sites: Sites) -> Floats:
        """Return the standard deviation of the model's total error at the sites.

        It includes the noise, the signal lost to filtering, damping or gaps, and the omission
        error above the model's degree. For data along tracks it refers to the static component.

        Examples
        --------
        >>> import numpy as np
        >>> import geoquad as gq
        >>> sites = gq.Sites.random(500, seed=1)
        >>> model = gq.fit(sites, np.abs(sites.lat), 4, standard_error=True)
        >>> print(model.uncertainty(sites).mean() > model.standard_error(sites).mean())
        True
        """
        if self.provenance.uncertainty is None:
            raise GeoquadError(
                "This model has no uncertainty. Fit it to ten places or more with "
                f"standard_error=True (--standard-error). {_ERRORS_LOST}"
            )
        return interpolated(self.provenance.uncertainty, as_sites(sites, self.dim))

    @property
    def _errors(self) -> dict[str, Function]:
        known = {
            "standard_error": self.provenance.variance,
            "uncertainty": self.provenance.uncertainty,
        }
        return {name: getattr(self, name) for name, table in known.items() if table is not None}
