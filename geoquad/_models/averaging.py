"""Means of models over regions, and their uncertainties."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from geoquad._base.arrays import Floats, Mask
from geoquad._base.errors import GeoquadError, warn
from geoquad._covariance.cloud import Cloud
from geoquad._covariance.collocation import Collocation
from geoquad._covariance.kriging import Kriging
from geoquad._covariance.support import Support
from geoquad._models.fit_provenance import FitProvenance
from geoquad._models.mean import Mean
from geoquad._models.provenance import Provenance
from geoquad._regions.integration import Strips, area_of
from geoquad._regions.nodes import Surroundings, nodes_over
from geoquad._regions.region import Area, Region, inside_all
from geoquad._sites.geometry import chord_of_arc
from geoquad._sites.sites import Sites, classical_weights
from geoquad._transforms.plans import synthesize
from geoquad._transforms.transform import Transform

_NODES_A_SITE, _FEWEST_NODES, _MOST_NODES = 8, 4000, 300_000
_FEWEST_FOR_COVARIATES = 60_000
_NODES_A_HARMONIC, _USUAL_DEGREE, _MOST_SAMPLES = 60, 60, 2_000_000
_SHOWN = 1 / 300  # A mean with no uncertainty is printed to this fraction of the field's variation.


def sampled_mean(
    function: Callable[[Sites], Floats],
    provenance: Provenance,
    regions: Sequence[Region],
    degree: int | None,
    cyclic: bool,
) -> Mean:
    """Average a function over the covered part of some regions, at the resolution of a degree."""
    if not (area := area_of(*(bounds := (*provenance.bounds, *regions)))):
        raise nothing_covered()
    count = _NODES_A_HARMONIC * area * (degree or _USUAL_DEGREE) ** 2
    nodes, areas, _ = nodes_over(bounds, int(np.clip(count, 5 * _FEWEST_NODES, _MOST_SAMPLES)))
    if provenance.coverage and bounds == (*provenance.regions, *regions):  # It is no raster.
        areas = areas * provenance.coverage.holds(nodes)
    if areas.sum() <= 0:
        raise nothing_covered()
    values = function(nodes)[areas != 0]
    if cyclic and np.ptp(values) > 350:
        warn("This angle wraps around in the region, so its mean is misleading. Use a subregion.")
    value = np.average(values, weights=areas[areas != 0])
    return Mean(float(value), area=min(float(areas.sum()), 1.0), _precision=_SHOWN * np.std(values))


def harmonic_mean(
    coefficients: Floats, provenance: FitProvenance, regions: Sequence[Region]
) -> Mean:
    """Average a model over the covered part of some regions; the uncertainty is for the whole.

    Given the data, the true mean is the kriged one plus an error of known variance. So the model's
    mean square error is that variance plus the square of its distance from the kriged mean.
    """
    degree, asked = coefficients.shape[-1] - 1, [*provenance.regions, *regions]
    covered = [*provenance.bounds, *regions]

    def over(some: Sequence[Region]) -> Mean:
        if not some:
            return Mean(float(coefficients[0, 0, 0]))
        if not (strips := Strips.over(some, degree)).area:
            raise nothing_covered()
        return Mean(strips.mean(coefficients), area=strips.area)

    mean = over(covered)
    if provenance.kriged is None and provenance.error_spectrum is None:
        spread = np.sqrt(np.sum(coefficients.ravel()[1:] ** 2)) if provenance.report else 0
        return replace(mean, _precision=float(_SHOWN * spread))
    meant = asked if regions else covered
    aside = mean.value - over(meant).value if len(meant) < len(covered) else 0
    if provenance.kriged is None:
        return replace(
            mean, uncertainty=float(np.hypot(aside, _band_limited_error(provenance, meant)))
        )
    cloud, covariance, scaling = provenance.kriged
    kriging = Kriging(Collocation(cloud, covariance), scaling)
    nodes, areas, _ = nodes_over(meant, _node_count(cloud, meant))
    kriged = Mean(*kriging.mean(nodes.xyz, areas, kriging.collocated(nodes.xyz, None), None))
    # On the same nodes, their quadrature error cancels in the difference.
    own = np.sum(areas * synthesize(coefficients, degree, nodes)) / areas.sum()
    return replace(mean, uncertainty=_error(own + aside, kriged))


def _band_limited_error(provenance: FitProvenance, regions: Sequence[Region]) -> float:
    """Return the error of a mean, where the fit's noise is locally white up to its degree."""
    assert provenance.error_spectrum is not None and provenance.variance is not None
    (shares, lost), degree = provenance.error_spectrum, provenance.error_spectrum.shape[1] - 1
    nodes, areas, _ = nodes_over(regions, max(20 * degree**2, _FEWEST_NODES))
    window = Transform(nodes, degree).adjoint(areas / areas.sum())
    rule = Sites.gauss_legendre(2 * degree)
    smoothed = synthesize(window * np.sqrt(shares)[:, None], degree, rule)
    noise = np.sum(
        smoothed**2
        * synthesize(provenance.variance, 2 * degree, rule)
        * np.asarray(classical_weights(rule))
    )
    bias = np.sum(lost * np.sum(window**2, axis=(0, 2)) / (2 * np.arange(degree + 1) + 1))
    return float(np.sqrt(max(noise, 0) + bias))


def kriged_mean(
    cloud: Cloud,
    support: Support,
    regions: Sequence[Region],
    over: Callable[[Sites, Floats, bool], Mean],
    whole: bool,
) -> Mean:
    """Average a kriged field over the covered part of some regions.

    The uncertainty is for that part, or for the `whole` of the regions. `over` averages at nodes
    with their areas, and is told whether they reach beyond the coverage.
    """
    nodes, areas, covered = _covering_nodes(cloud, regions, support)
    if areas[covered].sum() <= 0:
        raise nothing_covered()
    mean = over(nodes[covered], areas[covered], False)
    if mean.uncertainty is None or not whole or mean.area > 0.9999 * area_of(*regions):
        return mean
    nodes, areas, _ = nodes_over(regions, _node_count(cloud, regions))
    return replace(mean, uncertainty=_error(mean.value, over(nodes, areas, True)))


def _covering_nodes(
    cloud: Cloud, regions: Sequence[Region], support: Support
) -> tuple[Sites, Floats, Mask]:
    """Return nodes that resolve the covered part of some regions, and which of them lie in it.

    That part may be a few small surveys on a whole globe. So coarse nodes come first, and each
    round keeps to the surroundings of those that are supported, or that have a site in their cell.
    """
    wanted, count = _node_count(cloud, regions), _FEWEST_NODES
    bounded: list[Area] = [*regions]
    while area := area_of(*bounded):
        nodes, areas, cell = nodes_over(bounded, count)
        covered = support.holds(nodes.xyz)
        share = areas[covered].sum() / areas.sum()
        if count == _MOST_NODES or (count >= wanted and share * count > 0.5 * wanted):
            return nodes, areas, covered
        if share <= 0.5:
            near = covered | support.sites.within(nodes.xyz, chord_of_arc(np.radians(cell)))
            if not near.any():
                break
            closer: list[Area] = [*regions, Surroundings.of(nodes[near], cell / 2)]
            if area_of(*closer) < 0.6 * area:
                bounded = closer
                continue
        needed = wanted / share if 0 < share <= 0.5 else wanted
        count = int(min(max(needed, 2 * count * (count >= wanted)), _MOST_NODES))
    raise nothing_covered()


def _error(value: float, kriged: Mean) -> float:
    return float(np.hypot(value - kriged.value, kriged.uncertainty or 0))


def _node_count(cloud: Cloud, regions: Sequence[Region]) -> int:
    step = 1 + len(cloud) // 20_000
    inside = step * inside_all(regions, Sites.from_xyz(cloud.xyz[::step])).sum()
    fewest = _FEWEST_NODES if cloud.covariates is None else _FEWEST_FOR_COVARIATES
    return int(np.clip(_NODES_A_SITE * inside, fewest, _MOST_NODES))


def nothing_covered() -> GeoquadError:
    """Return the error for a region that a model leaves blank."""
    return GeoquadError(
        "The region is empty: the model's data and masks cover none of it. Choose a region that "
        "its map shows."
    )
