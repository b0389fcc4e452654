"""Estimating a covariance: its scales, then any anisotropy and transient component."""

from collections.abc import Iterator
from dataclasses import replace
from operator import itemgetter

import numpy as np

from geoquad._base.arrays import Floats, Ints
from geoquad._base.blas import serial_blas
from geoquad._covariance.cloud import Cloud
from geoquad._covariance.covariance import Covariance
from geoquad._covariance.harmonic.covariance import (
    HarmonicCovariance,
    flattened_cloud,
    survey_frame,
)
from geoquad._covariance.harmonic.edges import with_deep_terms_bounded
from geoquad._covariance.likelihood import HarmonicPosterior, Parameters, Posterior
from geoquad._covariance.merging import merged
from geoquad._covariance.terms import gathered, likelihood_terms, term_rows
from geoquad._sites.geometry import to_angles, to_xyz

_MOST_SCALES = 22
REGIONAL = 0.8  # A chord from the data's centre. Beyond it, anisotropy is zonal or meridional.
_EVIDENCE = 10.0  # The gain in log-likelihood required of anisotropy or a transient component.
_NEEDED = 2.0  # And of the shallowest term of a harmonic covariance.
_LEAST_NOISE = 1e-7  # Of the variance. With less, a global solution is too ill-conditioned.
_NEAR = 50.0  # A start this close to the best so far may lead to a better optimum.
_MERGED_AT_ONCE, _REWEIGHTINGS, _FIRST_TERMS = 16, 3, 3000
_FIXED, _ACROSS, _ZONAL, _RATES = (
    np.isin(np.arange(6), free) for free in ([], [0, 1], [2], [3, 4, 5])
)


def learn(cloud: Cloud, stated: float | None = None, *, anisotropy: bool = True) -> Covariance:
    """Return the most probable covariance: a harmonic one, if the cloud has heights.

    `stated` is the noise variance of the given errors.
    """
    if not np.ptp(cloud.values):
        plain = Covariance(2.0, np.full(4, 1e-30), stated or 1e-20)
        if cloud.height is None:
            return plain
        frame, radius = survey_frame(cloud.xyz)
        return _harmonic(replace(plain, width=2 * radius), frame)
    size = float(np.std(cloud.values))  # Without its outliers, a cloud can be far from unit size.
    scaled, stated = replace(cloud, values=cloud.values / size), stated and stated / size**2
    with serial_blas():
        if cloud.height is not None:
            return _learn_harmonic(scaled, stated).scaled(size**2)
        return _learn(scaled, stated, anisotropy).scaled(size**2)


def _learn(cloud: Cloud, stated: float | None, anisotropy: bool) -> Covariance:
    frame, radius = frame_of(cloud.xyz)
    timed = bool(np.ptp(cloud.time))
    speeds = (0.0, 2 * radius, 60 * radius) if timed else (0.0,)
    terms = likelihood_terms(cloud, speeds)
    plain, shape = Posterior(terms, frame, stated), _FIXED
    best = plain.maximum(plain.rescaled(_start(terms, frame, radius)), shape)[0]
    posterior = plain.homogenised(best)
    best, cost = posterior.maximum(best, shape)
    if timed:
        starts = _transient_starts(posterior, best, radius)
        found, lower = min((posterior.maximum(s, _RATES) for s in starts), key=itemgetter(1))
        if posterior.cost(other := min(_made_static(found), key=posterior.cost)) < lower + _NEAR:
            found, lower = min((found, lower), posterior.maximum(other, _RATES), key=itemgetter(1))
        if lower < cost - _EVIDENCE * posterior.overdispersion(found):
            best, shape = found, _RATES
    posterior = plain.homogenised(best)
    best, cost = posterior.maximum(best, shape)
    if anisotropy:
        stretches = shape | (_ACROSS if radius < REGIONAL else _ZONAL)
        found, lower = posterior.maximum(best, stretches)
        if lower < cost - _EVIDENCE * posterior.overdispersion(found):
            best, shape = found, stretches
    # A weak field shows only in means of many values, which twenty neighbours are not.
    count, most = len(cloud), _MERGED_AT_ONCE
    while count > 200 and len(means := merged(cloud, best.covariance(), most=most)) < count / 2:
        terms = np.concatenate([terms, likelihood_terms(means, speeds)])
        best = Posterior(terms, frame, stated).homogenised(best).maximum(best, shape)[0]
        count, most = len(means), most * _MERGED_AT_ONCE
    return best.covariance()


def _learn_harmonic(cloud: Cloud, stated: float | None) -> HarmonicCovariance:
    frame, radius = survey_frame(cloud.xyz)

    def terms_of(some: Cloud) -> Floats:
        return gathered(flattened_cloud(frame, some), term_rows(some, (0.0,)))

    terms, axes = terms_of(cloud), np.eye(3)
    rough = HarmonicPosterior(terms[:: 1 + len(terms) // _FIRST_TERMS], axes, stated)
    best = rough.maximum(rough.rescaled(_start(terms, axes, radius)), _FIXED)[0]
    posterior, best = _robust_maximum(HarmonicPosterior(terms, axes, stated), best)
    count, most = len(cloud), _MERGED_AT_ONCE
    while count > 200:  # As in `_learn`.
        if len(means := merged(cloud, _harmonic(best.covariance(), frame), most=most)) >= count / 2:
            break
        terms = np.concatenate([terms, terms_of(means)])
        posterior, best = _robust_maximum(HarmonicPosterior(terms, axes, stated), best)
        count, most = len(means), most * _MERGED_AT_ONCE
    found = with_deep_terms_bounded(
        _harmonic(_without_shallow(posterior, best).covariance(), frame), cloud
    )
    return replace(found, noise=max(found.noise, _LEAST_NOISE / float(np.median(cloud.noise))))


def _robust_maximum(plain: Posterior, best: Parameters) -> tuple[Posterior, Parameters]:
    """Keep a few sharp anomalies from setting the noise for a whole survey, where there are any."""
    posterior = even = plain.homogenised(best)
    best = even.maximum(best, _FIXED)[0]
    for _ in range(0 if even is plain else _REWEIGHTINGS):
        best = (posterior := even.reweighted(best)).maximum(best, _FIXED, 1)[0]
    return posterior, best


def _harmonic(covariance: Covariance, frame: Floats) -> HarmonicCovariance:
    return HarmonicCovariance(covariance.width, covariance.static, covariance.noise, warp=frame)


def _without_shallow(posterior: Posterior, best: Parameters) -> Parameters:
    """Drop the shallowest terms that the data do not call for: they limit downward continuation."""
    allowed = posterior.cost(best, prior=False) + _NEEDED * posterior.overdispersion(best)
    while (scales := best.scales - 1) >= 2:
        fewer = replace(best, scales=scales, vector=np.delete(best.vector, scales))
        if posterior.cost(fewer, prior=False) > allowed:
            fewer = posterior.maximum(fewer, _FIXED, 2)[0]
            if posterior.cost(fewer, prior=False) > allowed:
                break
        best = fewer
    return best


def rough_covariance(cloud: Cloud, rows: Ints, stated: float | None) -> Covariance:
    """Return the static, isotropic covariance that some terms of the likelihood give."""
    frame, radius = frame_of(cloud.xyz)
    size = float(np.std(cloud.values)) or 1.0
    terms = gathered(replace(cloud, values=cloud.values / size), rows)
    plain = Posterior(terms, frame, stated and stated / size**2)
    with serial_blas():
        best = plain.maximum(plain.rescaled(_start(terms, frame, radius)), _FIXED)[0]
        return plain.homogenised(best).maximum(best, _FIXED)[0].covariance().scaled(size**2)


def frame_of(xyz: Floats) -> tuple[Floats, float]:
    """Return east, north and up of a region, or the globe's axes; and the data's radius."""
    lat, lon = to_angles(xyz.mean(axis=0, keepdims=True))
    up = to_xyz(lat, lon)[0]
    radius = float(np.sqrt(np.einsum("ij,ij->i", xyz - up, xyz - up).max()))
    if radius >= REGIONAL:
        return np.eye(3), min(radius, 1.0)
    east = to_xyz(0 * lat, lon + 90)[0]
    return np.column_stack([east, np.cross(up, east), up]), max(radius, 1e-9)


def _start(terms: Floats, frame: Floats, radius: float) -> Parameters:
    """Span the scales from twice the data's radius to the closer sites' spacing."""
    chords = np.linalg.norm(terms[:, :-1, :3] - terms[:, -1:, :3], axis=2)
    nearest = np.where(chords > 1e-10, chords, radius).min(axis=1)
    scales = int(np.clip(np.log2(2 * radius / np.quantile(nearest, 0.05)) + 2, 4, _MOST_SCALES))
    static = -1.0 * np.arange(scales)
    noise = static[-2] - np.log(np.median(terms[:, -1, 4]))
    return Parameters(2 * radius, frame, scales, np.concatenate([static, [noise], np.zeros(6)]))


def _transient_starts(posterior: Posterior, static: Parameters, radius: float) -> list[Parameters]:
    """Start with half of each scale in a slow transient component; or a fast one, if better.

    The likelihood can have a maximum for each: weather, and the errors of single passes.
    """
    # Without time, a large change looks like noise and can hide every scale. So restart them all.
    revived = -2.0 - np.arange(static.scales)
    half = np.logaddexp(static.vector[: static.scales] - np.log(2), revived)
    half = np.log(np.convolve(np.exp(half), [0.2, 0.6, 0.2], "same"))  # Avoids local optima.
    rest = static.vector[-7:-3] - [2, 0, 0, 0]
    starts = []
    for half_life in np.geomspace(0.1, 1e-5, 7):
        rates = np.log([(0.01 * radius / half_life) ** 2, 0.01 / half_life, half_life**-2])
        vector = np.concatenate([half, [-1.0], half, rest, rates])
        starts.append(posterior.rescaled(replace(static, vector=vector)))
    best = min(starts, key=posterior.cost)
    return starts[:1] + ([best] if best is not starts[0] else [])


def _made_static(parameters: Parameters) -> Iterator[Parameters]:
    """Shift variance from the transient to the static component, which cannot grow from zero."""
    scales = parameters.scales
    for left in (0.3, 0.03, 1e-3):
        vector = parameters.vector.copy()
        transient = vector[scales + 1 : -7]
        vector[:scales] = np.logaddexp(vector[:scales], transient + np.log(1 - left))
        transient += np.log(left)
        yield replace(parameters, vector=vector)
