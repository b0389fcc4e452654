"""`krige`: from values at sites to a field with its uncertainty."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from geoquad._base.arrays import Floats, Ints
from geoquad._base.errors import warn, warn_unused
from geoquad._base.signatures import plain_signature
from geoquad._base.times import Times
from geoquad._covariance.cloud import Cloud
from geoquad._covariance.collocation import Collocation
from geoquad._covariance.learning import REGIONAL, frame_of, learn
from geoquad._covariance.outliers import find_outliers
from geoquad._covariance.sampling import are_tracks
from geoquad._covariance.scaling import Scaling, as_cloud, originals, require_places
from geoquad._fitting.inputs import Table, as_data, holds_values
from geoquad._fitting.steps.chi_square import judge_errors
from geoquad._models.kriged_field import KrigedField
from geoquad._models.kriging_report import KrigingReport
from geoquad._models.predictor import KrigingProvenance, Predictor
from geoquad._sites.arguments import as_errors, as_sites, labelled_like, per_site, years_per_site
from geoquad._sites.data import Data, Skipped
from geoquad._sites.geometry import place_keys
from geoquad._sites.screening import screen
from geoquad._sites.sites import Sites

_STRIPES = 0.1  # The transient fraction of the variance that triggers a warning.


def krige(
    sites: Sites | Data | Table,
    values: ArrayLike | None = None,
    time: Times | None = None,
    errors: ArrayLike | None = None,
    robust: bool = False,
    *,
    name: str = "",
    units: str = "",
) -> KrigedField:
    """Interpolate by ordinary kriging (least-squares collocation), with an estimated covariance.

    There is no degree to choose, and it works on the whole globe or in a small survey.

    Parameters
    ----------
    sites, values
        Values have the shape (M,). Sites may repeat. Rows whose value, error or time is NaN,
        infinite or masked are dropped and counted. A `Data` serves for both, and for `time`,
        `errors`, `name` and `units` unless you give those: ``krige(data)``. So does a
        ``DataArray``; or a ``DataFrame`` or a ``Dataset``, with names for `values`, `time` and
        `errors`: ``krige(frame, "temperature")``.
    time
        Decimal years or dates. They separate the field into a static and a transient component.
    errors
        The values' standard deviations: one, or one for each site. If the values clearly scatter
        more or less than that, all are scaled by one factor, with a warning if it is large.
    robust
        Leave out values that lie over 4.5 standard deviations from what their neighbours predict.
    name, units
        Labels for maps and files.

    Returns
    -------
    KrigedField
        Its ``report`` says what was estimated.

    Examples
    --------
    >>> import numpy as np
    >>> import geoquad as gq
    >>> lat, lon = np.random.default_rng(0).uniform([45, 7], [46, 8], (300, 2)).T
    >>> field = gq.krige(gq.Sites(lat=lat, lon=lon), lat * lon)
    >>> field(gq.Sites(lat=[45.5], lon=[7.5])).round(2)
    array([341.25])
    """
    data = as_data(sites, values, {"time": time, "errors": errors})
    if holds_values(sites):
        data.require_scalar()
    values, time, errors = data.values, data.time, data.errors
    name, units = name or data.name, units or data.units
    sites = labelled_like(as_sites(data.sites, 2), values, errors, time)
    numbers = per_site(sites, values, "values")
    deviations = None if errors is None else as_errors(sites, errors)
    years = None if time is None else years_per_site(sites, time)
    if years is not None and not np.isfinite(years).any():
        warn_unused("time", "all of its values are missing")
        years = None
    given = [array for array in (numbers, deviations, years) if array is not None]
    if not len(rows := np.flatnonzero(np.isfinite(given).all(axis=0))):
        raise Skipped(len(sites)).error()
    xyz = sites.xyz

    def scaled(some: Ints) -> tuple[Cloud, Scaling]:
        columns = (None if array is None else array[some] for array in (deviations, years))
        return as_cloud(xyz[some], numbers[some], *columns)

    cloud, scaling = scaled(rows)
    first, places = originals(cloud)
    require_places(places, "Add sites, or take the mean of these.")
    cloud, outliers = cloud[first], np.zeros(len(first), bool)
    if robust:
        outliers = find_outliers(cloud, scaling.stated)
        cloud, scaling = scaled(rows[first][~outliers])  # The outliers must not set the scale.
    left_out = _with_copies(rows[first][outliers], rows, xyz, numbers)
    screen(data, numbers, values, name=name, units=units, outliers=left_out)
    tracks = are_tracks(cloud.xyz)  # Anisotropy would line up with them, and make stripes.
    collocation = Collocation(cloud, learn(cloud, scaling.stated, anisotropy=not tracks))
    report = replace(
        _learned(collocation, scaling),
        sites=len(rows),
        dropped=data.dropped + len(sites) - len(rows),
        copies=len(rows) - len(first),
        untimed_tracks=tracks and years is None,
        outliers=left_out,
    )
    if report.untimed_tracks:
        _judge_tracks(cloud)
    if report.reduced_chi_square is not None:
        judge_errors(report.reduced_chi_square, len(cloud), "krige has scaled them to match.")
    provenance = KrigingProvenance(
        report=report, coverage=Predictor(collocation, scaling), body=data.body
    )
    return KrigedField(provenance, name=name, units=units)


plain_signature(krige)


def _judge_tracks(cloud: Cloud) -> None:
    """Warn if the order of the rows shows that much of the field changed between passes."""
    ordered = replace(cloud, time=np.linspace(0, 1, len(cloud)))[
        np.arange(0, len(cloud), 1 + len(cloud) // 30_000)
    ]
    transient = learn(ordered, anisotropy=False).transient_variance(ordered.values)
    if transient > _STRIPES * np.var(ordered.values):
        warn(
            "The sites lie along tracks that disagree where they meet, so the map will have "
            "stripes and its uncertainty will be too small. Give time=; row numbers will do."
        )


def _with_copies(chosen: Ints, rows: Ints, xyz: Floats, values: Floats) -> Ints:
    """Return the `rows` that have the place and the value of a chosen one."""
    if not len(chosen):
        return chosen
    keys = place_keys(xyz) + 1j * np.where(np.isfinite(values), values, 0)
    return rows[np.isin(keys[rows], keys[chosen])]


def _learned(collocation: Collocation, scaling: Scaling) -> KrigingReport:
    covariance, cloud = collocation.covariance, collocation.cloud
    report = KrigingReport(
        sites=len(cloud),
        noise=scaling.scale * float(np.sqrt(covariance.noise * cloud.noise.mean())),
        reduced_chi_square=scaling.stated and covariance.noise / scaling.stated,
    )
    if len(covariance.transient):
        transient = scaling.scale * float(np.sqrt(covariance.transient_variance(cloud.values)))
        report = replace(report, passing=transient, lifetime=covariance.half_life * scaling.span)
    frame, radius = frame_of(cloud.xyz)
    across = frame[:, :2] if radius < REGIONAL else frame[:, 1:]  # East and north.
    directions, lengths, _ = np.linalg.svd(across.T @ covariance.warp)
    if (ratio := float(lengths[0] / lengths[1])) > 1.001:
        azimuth = float(np.degrees(np.arctan2(*directions[:, 1])) % 180)
        report = replace(report, anisotropy=ratio, azimuth=azimuth)
    return report
