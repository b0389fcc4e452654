"""`krige`: from values at sites to a field with its uncertainty."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from geoquad._base.arrays import Floats, Ints
from geoquad._base.checks import as_number
from geoquad._base.errors import GeoquadError, warn, warn_unused
from geoquad._base.signatures import plain_signature
from geoquad._base.times import Times
from geoquad._covariance.box_cox import as_exponent
from geoquad._covariance.cloud import Cloud
from geoquad._covariance.copies import near_copies, originals
from geoquad._covariance.estimation import Measurements, estimate, transform_and_outliers
from geoquad._covariance.held_out import unbiased, validate
from geoquad._covariance.kriging import Kriging
from geoquad._covariance.learning import REGIONAL, frame_of, learn
from geoquad._covariance.sampling import are_tracks
from geoquad._covariance.scaling import as_cloud, require_places
from geoquad._covariance.variogram import squared_unit
from geoquad._fitting.inputs import Table, holds_values, with_covariates
from geoquad._fitting.steps.chi_square import judge_errors
from geoquad._models.covariates import Covariates, at_sites
from geoquad._models.kriged_field import KrigedField
from geoquad._models.kriging_report import KrigingReport
from geoquad._models.predictor import KrigingProvenance, Predictor
from geoquad._sites.arguments import (
    as_errors,
    as_sites,
    labelled_like,
    one_or_per_site,
    per_site,
    years_per_site,
)
from geoquad._sites.data import Data, Skipped, is_screened
from geoquad._sites.fill_values import warn_of_fills
from geoquad._sites.geometry import place_keys
from geoquad._sites.screening import screen
from geoquad._sites.sites import Sites

_DOMINANT, _FEWEST_JUDGED = 0.75, 50
_STRIPES = 0.1  # The transient fraction of the variance that triggers a warning.


def krige(
    sites: Sites | Data | Table,
    values: ArrayLike | None = None,
    time: Times | None = None,
    errors: ArrayLike | None = None,
    robust: bool = False,
    *,
    covariates: Covariates | Sequence[str] | None = None,
    transform: str | float = "auto",
    max_distance: float | None = None,
    name: str = "",
    units: str = "",
) -> KrigedField:
    """Interpolate by kriging (least-squares collocation), with an estimated covariance.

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
    covariates
        Variables in which the field has a linear trend (universal kriging). By name, a value for
        each site or something to sample, as in `KrigedField`; or a list of a table's names. By
        default, the ``columns`` of a `Data`. Rows that lack one are dropped.
    transform
        ``"none"``, ``"log"``, ``"sqrt"`` or a Box–Cox exponent from 0 to 1. With ``"auto"``, data
        that have no negative value give no negative prediction, and are transformed if they are
        skewed and it clearly helps. Results are in the data's units.
    max_distance
        Cover the places within so many km of a site, in place of the default coverage.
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
    exponent = as_exponent(transform)
    max_distance = as_max_distance(max_distance)
    data = with_covariates(sites, values, {"time": time, "errors": errors}, covariates)
    if holds_values(sites):
        data.require_scalar()
    data = replace(data, name=name or data.name, units=units or data.units)
    kriging, report = kriged(data, *measurements(data), exponent, robust)
    predictor = Predictor(kriging, max_distance)
    provenance = KrigingProvenance(report=report, coverage=predictor, body=data.body)
    return KrigedField(provenance, name=data.name, units=data.units)


plain_signature(krige)


def as_max_distance(km: float | None) -> float | None:
    """Check how far from a site the coverage is to reach."""
    return None if km is None else as_number(km, "max_distance", 1e-6, 1e6)


def kriged(
    data: Data, whole: Measurements, rows: Ints, exponent: float | None, robust: bool
) -> tuple[Kriging, KrigingReport]:
    """Estimate all that predicts from some rows of the data's `measurements`, and report on it."""
    distinct, sources = (rows[some] for some in _copies(whole[rows]))
    used = distinct[distinct == sources]
    box_cox, wild = transform_and_outliers(whole[used], exponent, robust)
    left_out = _with_copies(distinct[np.isin(sources, used[wild])], rows, whole.xyz, whole.values)
    screen(data, whole.values, data.values, name=data.name, units=data.units, outliers=left_out)
    kept = whole[used[~wild]]
    tracks = are_tracks(kept.xyz)  # An anisotropy would line up with them, and make stripes.
    kriging = unbiased(estimate(kept, box_cox, anisotropy=not tracks))
    validation = validate(kriging)
    kriging = replace(kriging, line_factor=validation.line_factor)
    report = replace(
        _estimated(kriging),
        sites=len(rows),
        dropped=data.dropped + len(whole.values) - len(rows),
        copies=len(rows) - len(used),
        cross_validation_rms=validation.rms,
        held_out=validation.held_out,
        line_factor=validation.line_factor if validation.held_out == "runs" else None,
        untimed_tracks=tracks and whole.years is None and whole.radius is None,
        outliers=left_out,
    )
    if report.untimed_tracks:
        _judge_tracks(kriging.collocation.cloud)
    if report.reduced_chi_square is not None:
        judge_errors(report.reduced_chi_square, len(kept.xyz), "krige has scaled them to match.")
    _judge_extremes(kept.values, kriging.collocation.cloud.values)
    return kriging, report


def measurements(data: Data, radius: ArrayLike | None = None) -> tuple[Measurements, Ints]:
    """Return plain arrays, and the rows that have all they need. A potential field has radii."""
    sites = labelled_like(as_sites(data.sites, 2), data.values, data.errors, data.time)
    values = per_site(sites, data.values, "values")
    errors = None if data.errors is None else as_errors(sites, data.errors)
    years = None if data.time is None else years_per_site(sites, data.time)
    if years is not None and not np.isfinite(years).any():
        warn_unused("time", "all of its values are missing")
        years = None
    usable = np.isfinite([a for a in (values, errors, years) if a is not None]).all(axis=0)
    if not usable.any():
        raise Skipped(len(sites)).error()
    columns = {name: at_sites(one, name, sites) for name, one in (data.columns or {}).items()}
    radii = None if radius is None else one_or_per_site(sites, radius, "radius")
    needed = {f"The covariate {name}": column for name, column in columns.items()}
    for name, column in (needed if radii is None else {"The altitude": radii}).items():
        if radii is None and not is_screened(data):
            warn_of_fills(column, name, None)
        missing, usable = usable & np.isnan(column), usable & ~np.isnan(column)
        if not usable.any():
            raise GeoquadError(f"{name} is missing at every site. Check it.")
        if missing.any():
            warn(f"{name} is missing in {missing.sum():,} rows, which are left out.")
    table = np.column_stack([*columns.values()]) if columns else None
    whole = Measurements(sites.xyz, values, errors, years, table, tuple(columns), radii)
    return whole, np.flatnonzero(usable)


def _copies(data: Measurements) -> tuple[Ints, Ints]:
    """Return the rows that are no exact copies, and for each the one that it nearly copies."""
    apart = data.years if data.radius is None else data.radius  # What tells rows at a place apart.
    cloud = as_cloud(data.xyz, data.values, data.errors, apart)[0]
    first, places = originals(cloud)
    require_places(places, "Add sites, or take the mean of these.")
    return first, first[near_copies(cloud.xyz[first], cloud.time[first], data.values[first])]


def _judge_extremes(values: Floats, residuals: Floats) -> None:
    """Warn if a few values hold nearly all the variance, even on the transformed scale."""
    squares = (residuals - np.median(residuals)) ** 2
    few = np.argsort(squares)[: -2 - len(squares) // 200 : -1]
    held = np.cumsum(squares[few])
    if len(squares) >= _FEWEST_JUDGED and held[-1] > _DOMINANT * squares.sum():
        count = 1 + int(np.searchsorted(held, _DOMINANT * squares.sum()))
        warn(
            f"{count:,} of the {len(values):,} values, reaching {values[few[0]]:g}, hold over "
            f"{_DOMINANT:.0%} of the variance, and dominate the covariance and the map near them. "
            "If they are wrong, give robust=True (--robust)."
        )


def _judge_tracks(cloud: Cloud) -> None:
    """Warn if the order of the rows shows that much of the field changed between passes."""
    ordered = replace(cloud, time=np.linspace(0, 1, len(cloud)))[
        np.arange(0, len(cloud), 1 + len(cloud) // 10_000)
    ]
    transient = learn(ordered, anisotropy=False).transient_variance(ordered.values)
    if transient > _STRIPES * np.var(ordered.values):
        warn(
            "The sites lie along tracks that disagree where they meet, so the map will have "
            "stripes. Give time=; row numbers will do."
        )


def _with_copies(chosen: Ints, rows: Ints, xyz: Floats, values: Floats) -> Ints:
    """Return the `rows` that have the place and the value of a chosen one."""
    if not len(chosen):
        return chosen
    keys = place_keys(xyz) + 1j * np.where(np.isfinite(values), values, 0)
    return rows[np.isin(keys[rows], keys[chosen])]


def _estimated(kriging: Kriging) -> KrigingReport:
    covariance, cloud = kriging.collocation.covariance, kriging.collocation.cloud
    scaling = kriging.scaling
    report = KrigingReport(
        sites=len(cloud),
        noise=kriging.in_data_units(covariance.noise * cloud.noise.mean()),
        nugget=kriging.nugget * squared_unit(kriging),
        transform=kriging.transform.name,
        **kriging.slopes(),
        reduced_chi_square=scaling.stated and covariance.noise / scaling.stated,
    )
    if len(covariance.transient):
        transient = kriging.in_data_units(covariance.transient_variance(cloud.values))
        report = replace(report, passing=transient, lifetime=covariance.half_life * scaling.span)
    frame, radius = frame_of(cloud.xyz)
    across = frame[:, :2] if radius < REGIONAL else frame[:, 1:]  # East and north.
    directions, lengths, _ = np.linalg.svd(across.T @ covariance.warp)
    if (ratio := float(lengths[0] / lengths[1])) > 1.001:
        azimuth = float(np.degrees(np.arctan2(*directions[:, 1])) % 180)
        report = replace(report, anisotropy=ratio, azimuth=azimuth)
    return report
