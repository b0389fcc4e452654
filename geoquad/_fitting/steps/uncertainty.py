"""The total error of a scalar fit, whatever filtering, damping and filling have done to it.

Given the data, the field is the kriged one plus an error of known variance. So any model's mean
square error is that variance plus the square of its distance from the kriged field.
"""

from collections.abc import Callable

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._covariance.collocation import Collocation
from geoquad._fitting.sample import Learned
from geoquad._models.expansion import Expansion
from geoquad._models.fit_provenance import FitProvenance
from geoquad._sites.raster import cell_centres
from geoquad._sites.sites import Sites
from geoquad._transforms.transform import Transform


def whole_error(
    model: Callable[[Sites], Floats], degree: int, provenance: FitProvenance, learned: Learned
) -> Floats:
    """Return the standard deviation of a model's error, at the centres of a raster's cells."""
    spectrum, scaling = learned.spectrum, learned.scaling
    dense = min(1.5 * np.sqrt(len(spectrum.cloud)), 360)
    rows = int(np.clip(max(dense, min(2 * degree, 360), degree), 45, 720))
    nodes = cell_centres(rows)
    kriged = Collocation(learned.whole_cloud, spectrum.covariance).predict(nodes.xyz)
    distance = ((model(nodes) - scaling.offset) / (scaling.scale or 1) - kriged.values) ** 2
    # The distance is averaged over about a wavelength, in proportion to the local error, so that
    # the error in a gap does not spread beyond it.
    size = kriged.variances + np.median(distance[provenance.covers(nodes)].tolist() or 0) + 1e-300
    width = max(3 / max(degree, 3), 2 * np.pi / rows)
    transform = Transform(nodes, top := int(4 / width), tolerance=1e-6)
    areas = np.cos(np.radians(nodes.lat))
    blur = np.exp(-((np.arange(top + 1)[:, None] * width) ** 2) / 2) / areas.sum()
    ratio = transform.synthesis(blur * transform.adjoint(areas * distance / size))
    return scaling.scale * np.sqrt(kriged.variances + size * np.maximum(ratio, 0)).reshape(rows, -1)


def error_spectrum(power: Floats, kept: Floats, noise_ratio: float) -> Floats:
    """Describe the error for a field with this `power`, of which each degree's share is `kept`.

    The rows are each coefficient's share of the squared standard error, and the power that is lost.
    The noise's variance is `noise_ratio` times that which the standard error assumes.
    """
    lost = np.pad(power, (0, len(kept) - len(power))) * (1 - kept) ** 2
    lost[0] = 0
    return np.array(
        [noise_ratio * kept**2 / np.sum((2 * np.arange(len(kept)) + 1) * kept**2), lost]
    )


def band_limited_error(model: Expansion, spectrum: Floats) -> Floats:
    """Return what `whole_error` does, from an `error_spectrum`."""
    nodes = cell_centres(rows := int(np.clip(4 * model.degree, 45, 720)))
    ratio, lost = np.sum((2 * np.arange(model.degree + 1) + 1) * spectrum[0]), spectrum[1].sum()
    return np.sqrt(ratio * model.standard_error(nodes) ** 2 + lost).reshape(rows, -1)
