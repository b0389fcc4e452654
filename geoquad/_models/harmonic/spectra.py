"""The spectra of an `Expansion`."""

from __future__ import annotations

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.checks import as_count, as_number
from geoquad._base.errors import warn
from geoquad._models.harmonic.coefficients import Coefficients
from geoquad._sites.geometry import spiral, to_xyz
from geoquad._sites.sites import Sites
from geoquad._transforms.coefficients import cut, degree_sums
from geoquad._transforms.rotation import axes_about
from geoquad._transforms.slepian import multitaper_power


class Spectra(Coefficients):
    """Power by degree, on the globe and in a cap."""

    spectrum_name = "Power"

    def spectrum(self) -> Floats:
        """Return the power at each degree, of shape (n+1,). It sums to the field's mean square.

        Examples
        --------
        >>> import geoquad as gq
        >>> model = gq.Expansion([[[5, 0], [2, 0]], [[0, 0], [0, 0]]], normalization="schmidt")
        >>> model.spectrum().round(3)
        array([25.   ,  1.333])
        """
        return degree_sums(self.coefficients**2, self.dim)

    def cross_spectrum(self, other: Spectra) -> Floats:
        """Return the cross-power at each degree, up to the lower of the two models' degrees.

        Examples
        --------
        >>> import geoquad as gq
        >>> model = gq.Expansion([[[5, 0], [2, 0]], [[0, 0], [0, 0]]])
        >>> model.cross_spectrum(-model)
        array([-25.,  -4.])
        """
        degree = min(self.degree, self._partner(other).degree)
        ours, theirs = (cut(model.coefficients, degree, self.dim) for model in (self, other))
        return degree_sums(ours * theirs, self.dim)

    def correlation(self, other: Spectra) -> Floats:
        """Return the correlation at each degree that both models have; NaN where one is zero.

        Examples
        --------
        >>> import geoquad as gq
        >>> model = gq.Expansion([[[5, 0], [2, 0]], [[0, 0], [0, 0]]])
        >>> model.correlation(10 - model)
        array([ 1., -1.])
        """
        cross = self.cross_spectrum(other)
        norms = np.prod(
            [np.sqrt(model.spectrum()[: len(cross)]) for model in (self, other)], axis=0
        )
        return np.clip(cross / np.where(norms > 0, norms, np.nan), -1, 1)

    def local_spectrum(
        self, lat: float, lon: float, angle: float, bandwidth: int, *, tapers: int | None = None
    ) -> Floats:
        """Return the power by degree within `angle` degrees of a place, by Slepian multitapers.

        The windows reach the degree `bandwidth`, and blur the spectrum by as much. So the result
        stops at n − `bandwidth`, and below `bandwidth` it holds what leaks from the mean and the
        lowest degrees. It averages the `tapers` best windows: by default, all that have 99% of
        their energy in the cap.

        Examples
        --------
        >>> import numpy as np
        >>> import geoquad as gq
        >>> model = gq.Expansion(np.tril(np.ones((2, 61, 61))))
        >>> model.local_spectrum(lat=4.4, lon=18.6, angle=20, bandwidth=20).shape
        (41,)
        """
        self._require_globe("A local spectrum")
        axes, angle = axes_about(lat, lon, ("lat", "lon")), as_number(angle, "angle", 0.01, 180)
        bandwidth = as_count(
            bandwidth, "bandwidth, which may not exceed the degree,", 0, self.degree
        )
        count = None if tapers is None else as_count(tapers, "tapers", 1, (bandwidth + 1) ** 2)
        if (
            share := self.covers(Sites.from_xyz(to_xyz(*spiral(1000, angle)) @ axes)).mean()
        ) < 0.95:
            warn(
                f"The model covers {share:.0%} of this cap, and the spectrum includes its "
                "values in the uncovered part. Move the cap, or narrow it."
            )
        return multitaper_power(self.coefficients, axes, angle, bandwidth, count)
