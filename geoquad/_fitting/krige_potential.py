"""`krige_potential`: from a gravity or magnetic survey to its field at any height."""

from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from geoquad._base.bodies import BODIES, EARTH, as_body
from geoquad._base.errors import GeoquadError
from geoquad._base.signatures import plain_signature
from geoquad._covariance.collocation import Collocation
from geoquad._covariance.harmonic.solution import solved
from geoquad._covariance.merging import merged
from geoquad._fitting.inputs import Table, holds_values, with_altitudes
from geoquad._fitting.krige import as_max_distance, kriged, measurements
from geoquad._fitting.survey_checks import (
    check_positions,
    check_values,
    judge_fit,
    judge_outside,
    without_stray_altitudes,
)
from geoquad._models.potential_field import PotentialField
from geoquad._models.potential_predictor import PotentialPredictor, PotentialProvenance
from geoquad._sites.data import Data, above
from geoquad._sites.sites import Sites

_MANY, _THINNING = 200_000, 3  # So many sites are replaced by block means, if those are far fewer.


def krige_potential(
    sites: Sites | Data | Table,
    values: ArrayLike | None = None,
    altitude: ArrayLike | None = None,
    errors: ArrayLike | None = None,
    robust: bool = False,
    *,
    body: str | None = None,
    max_distance: float | None = None,
    name: str = "",
    units: str = "",
) -> PotentialField:
    """Interpolate and continue a potential field, by collocation with a harmonic covariance.

    The values are gravity disturbances or anomalies, total-field anomalies, or a radial component.
    The covariance is estimated, so there is no source depth or damping to choose. The sites may
    span from a small survey to a continent, up to 75° from their centre.

    Parameters
    ----------
    sites, values, errors, robust, max_distance, name, units
        As for `krige`. Give `errors` where surveys of different quality are combined.
    altitude
        In km: one for each site, one for all, or the name of a table's variable. By default, the
        altitudes or radii of a `Data`. Rows that lack one are dropped, and so are a few whose
        altitudes lie far from all their neighbours', each with a warning.
    body
        Such as ``"Mars"``, for its radius. By default that of the data, or else the Earth.

    Returns
    -------
    PotentialField
        Its ``report`` says what was estimated.

    Examples
    --------
    >>> import numpy as np
    >>> import geoquad as gq
    >>> lat, lon, km = np.random.default_rng(0).uniform([-0.1, -0.1, 0], [0.1, 0.1, 1], (500, 3)).T
    >>> mgal = 90 * (km + 3) / np.hypot(111.2 * np.hypot(lat, lon), km + 3) ** 3
    >>> field = gq.krige_potential(gq.Sites(lat=lat, lon=lon), mgal, altitude=km)
    >>> field(gq.Sites(lat=[0], lon=[0]), altitude=2).round(1)  # 90/5²
    array([3.6])
    """
    max_distance = as_max_distance(max_distance)
    data = with_altitudes(sites, values, {"errors": errors}, altitude)
    if holds_values(sites):
        data.require_scalar()
    body = as_body(body) or data.body
    if body not in (None, *BODIES):
        raise GeoquadError(f"The radius of {body} is not known. Give one of {', '.join(BODIES)}.")
    sphere = BODIES[body or EARTH].radius
    data = replace(above(data, sphere), name=name or data.name, units=units or data.units)
    if data.radius is None:
        raise GeoquadError(
            "A potential field needs the height of each site. Give altitude= in km, or name the "
            "file's column (--altitude-name). If all are level, one number will do (--altitude)."
        )
    whole, rows = measurements(replace(data, time=None, columns=None), data.radius)
    assert whole.radius is not None
    check_values(whole.values[rows], data.name)
    rows = without_stray_altitudes(whole.xyz, whole.radius, rows, sphere)
    check_positions(whole.xyz[rows], whole.radius[rows] - sphere, body, data)
    kriging, report = kriged(data, whole, rows, 1.0, robust)
    covariance: Any = kriging.collocation.covariance
    nugget, cloud = kriging.nugget, kriging.collocation.cloud
    if len(cloud) > _MANY and len(means := merged(cloud, covariance)) < len(cloud) / _THINNING:
        kriging = replace(kriging, collocation=Collocation(means, covariance))
    solution = solved(kriging.collocation.cloud, covariance)
    predictor = PotentialPredictor(kriging, solution, sphere, nugget, max_distance)
    low, _, high = predictor.altitudes
    judge_fit(solution.cloud, covariance, low, sphere)
    judge_outside(solution)
    report = replace(report, lowest_datum=low, highest_datum=high, lowest_altitude=predictor.lowest)
    provenance = PotentialProvenance(report=report, coverage=predictor, body=body)
    return PotentialField(provenance, name=data.name, units=data.units)


plain_signature(krige_potential)
