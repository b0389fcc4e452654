"""`krige_potential`: from a gravity or magnetic survey to its field at any height."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geoquad._base.arrays import Floats
from geoquad._base.bodies import BODIES, EARTH, as_body, is_elsewhere, other_body
from geoquad._base.errors import GeoquadError, warn
from geoquad._base.signatures import plain_signature
from geoquad._covariance.harmonic.covariance import HarmonicCovariance, survey_frame
from geoquad._covariance.harmonic.solution import solved
from geoquad._fitting.inputs import Table, holds_values, with_altitudes
from geoquad._fitting.krige import as_max_distance, kriged, measurements
from geoquad._models.potential_field import PotentialField
from geoquad._models.potential_predictor import PotentialPredictor, PotentialProvenance
from geoquad._sites.data import Data, above, altitudes_of
from geoquad._sites.geometry import arc_of_chord
from geoquad._sites.sites import Sites

_WIDEST = 75.0  # Degrees from the centre. The covariance's lengths shrink by 37% there.
_DEEPEST, _HIGHEST = -12.0, 3000.0  # In km, for the Earth.
_AIRCRAFT, _BALLOONS, _SATELLITES = 15.0, 45.0, 150.0  # Nothing surveys between the last two.
_METRES = "Altitudes are in km: if these are metres, divide them by 1000 (--radius-units m)."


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
        altitudes or radii of a `Data`. Rows that lack one are dropped.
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
    _check_positions(whole.xyz[rows], whole.radius[rows] - sphere, body, data)
    kriging, report = kriged(data, whole, rows, 1.0, robust)
    covariance: Any = kriging.collocation.covariance
    solution = solved(kriging.collocation.cloud, covariance)
    predictor = PotentialPredictor(kriging, solution, sphere, max_distance)
    low, _, high = predictor.altitudes
    if low > _BALLOONS:
        _judge_wavelengths(covariance, low / sphere)
    report = replace(report, lowest_datum=low, highest_datum=high, lowest_altitude=predictor.lowest)
    provenance = PotentialProvenance(report=report, coverage=predictor, body=body)
    return PotentialField(provenance, name=data.name, units=data.units)


plain_signature(krige_potential)


def _check_positions(xyz: Floats, altitudes: Floats, body: str | None, data: Data) -> None:
    """Refuse global data, and altitudes that cannot be in km above this body."""
    sphere, earthly = BODIES[body or EARTH].radius, not is_elsewhere(body)
    radii = altitudes_of(data) is None
    reach = float(arc_of_chord(survey_frame(xyz)[1]))
    if np.degrees(reach) > _WIDEST:
        raise GeoquadError(
            f"The sites lie up to {np.degrees(reach):.0f}° from their centre, and the limit is "
            f"{_WIDEST:.0f}°. Keep one region (where=, --where); or use invert for global "
            "magnetic data."
        )
    low, usual, high = np.quantile(altitudes, [0, 0.5, 1])
    span = f"The altitudes run from {low:,.4g} to {high:,.4g} km"
    deepest = _DEEPEST if earthly and not radii else -0.02 * sphere
    if low < deepest or high > (_HIGHEST if earthly else 2 * sphere):
        hint = other_body(low + sphere, sphere) if radii else ""
        raise GeoquadError(f"{span}.{hint or f' {_METRES} Leave out any fill values.'}")
    if earthly and np.mean((altitudes > _BALLOONS) & (altitudes < _SATELLITES)) > 0.01:
        raise GeoquadError(
            f"{span}, and nothing surveys the Earth from {_BALLOONS:.0f} to {_SATELLITES:.0f} km. "
            f"{_METRES} For another planet, give body= (--body)."
        )
    if (width := 2 * reach * sphere) < max(high - low, usual if usual > _AIRCRAFT else 0):
        raise GeoquadError(f"{span}, over a survey only {width:.3g} km across. {_METRES}")
    if low < _BALLOONS and earthly and radii:
        warn(
            f"The data have radii, so altitudes count from a sphere of {sphere:g} km, not from sea "
            f"level. {span}. For heights as they were surveyed, read them with altitude= alone."
        )


def _judge_wavelengths(covariance: HarmonicCovariance, height: float) -> None:
    """Warn if data from orbit vary over far shorter distances than sources below could cause."""
    short = covariance.static[covariance.width * covariance.depths < height / 3].sum()
    if short > covariance.static.sum() / 2:
        warn(f"The field varies over distances far shorter than its altitude. {_METRES}")
