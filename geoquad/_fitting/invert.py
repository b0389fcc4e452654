"""`invert`: Gauss coefficients from vectors at their true radius."""

from dataclasses import replace
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from geoquad._base.arrays import Floats
from geoquad._base.errors import GeoquadError, warn
from geoquad._base.signatures import plain_signature
from geoquad._base.times import Times
from geoquad._fitting.inputs import Table, as_data, is_table
from geoquad._fitting.inversion_options import Inversion
from geoquad._fitting.magnetic_result import magnetic_model, with_labels
from geoquad._fitting.options import InversionOptions
from geoquad._models.magnetic.geodetic import geocentric
from geoquad._models.magnetic.model import MagneticModel
from geoquad._models.magnetic.radii import is_earth_sized
from geoquad._sites.arguments import aligned, as_sites, labelled_like, one_or_per_site, per_site
from geoquad._sites.data import Data, Skipped
from geoquad._sites.sites import Sites
from geoquad._streaming.source import InMemory

_TABLES = ("errors", "ring_current")


def invert(
    sites: Sites | Data | Table,
    b_nec: ArrayLike | None = None,
    *,
    radius: ArrayLike | None = None,
    degree: int,
    time: Times | None = None,
    errors: ArrayLike | None = None,
    intensity: ArrayLike | None = None,
    ring_current: tuple[ArrayLike, ArrayLike] | None = None,
    altitude: ArrayLike | None = None,
    geodetic: bool = False,
    **keywords: Unpack[InversionOptions],
) -> MagneticModel:
    """Find Gauss coefficients by least squares, with no design matrix.

    Parameters
    ----------
    sites, b_nec
        Vectors in nT of shape (M, 3), as (north, east, centre). A NaN leaves that component out.
        A `Data` serves for both, and for `radius`, `time`, `errors`, `units`, `intensity` and
        `ring_current` unless you give those: ``invert(data, degree=13)``. So does a ``DataFrame``
        or an xarray object, with the names of any variables that are not found by themselves.
    radius, time
        Kilometres, and decimal years or dates: one value, or one for each site.
    degree, min_degree
        The highest and the lowest internal degree.
    external_degree, secular_degree
        The highest degree of a static external field, and of linear secular variation.
    component
        Use this component alone, such as ``"radial"``. `b_nec` may then hold just it, shape (M,).
    errors
        Standard deviations: one number, or of shape (3,), (M,) or (M, 3). A fourth column is the
        intensity's, which otherwise gets the RMS of the three.
    damping
        Regularization: damping × the mean of ``|B|²`` on the reference sphere is
        added to the mean squared residual. ``"auto"`` estimates a damping for each degree.
    robust
        Reweight iteratively with Huber weights, and reject gross outliers.
    order
        Apply the localized filter h_order to the internal field.
    subtract
        A reference model to subtract from the data first.
    reference_radius, body
        In km; by default the usual one of the `body`, such as ``"Jupiter"``, or else the Earth's.
    units
        ``"nT"``, or ``"nT/yr"`` for rates, which give a model of secular variation.
    knot_spacing, spline_degree, spline_order
        Make the degrees up to `spline_degree`, by default all up to 20, B-splines in time, with
        knots at the multiples of `knot_spacing` years. Higher degrees are static.
    time_damping
        The weight, relative to the sum of (residual/error)², of the mean square of ∂³B_r/∂t³ at the
        core–mantle boundary, in nT/yr³. ``"auto"`` estimates it.
    intensity
        The total intensity F, of shape (M,), with NaN where there is none. A row may hold a
        vector, an intensity or both.
    ring_current
        The external and the induced part of an index such as RC, in nT, each with one value a
        site. One more unknown scales their field along the Earth's dipole axis.
    altitude, geodetic
        Kilometres above the reference sphere, in place of `radius`. With `geodetic`, they are above
        the WGS 84 ellipsoid, the latitudes are geodetic, and the vectors are (X, Y, Z).
    standard_error
        Also find `MagneticModel.gauss_error` and `MagneticModel.field_error`.

    Returns
    -------
    MagneticModel
        Its ``report`` gives the misfit by component, latitude and time.

    Examples
    --------
    >>> import geoquad as gq
    >>> simulated = gq.simulate(gq.read_model("igrf14").at(2020), count=5000)
    >>> model = gq.invert(simulated, degree=13)
    >>> print(model.gauss()[0, 1, 0].round(2))
    -29403.41
    """
    if (altitude is not None and radius is not None) or (geodetic and altitude is None):
        raise GeoquadError("Give radius or altitude, not both; geodetic positions take altitude.")
    arrays: dict[str, Any] = {
        "radius": radius,
        "time": time,
        "errors": errors,
        "intensity": intensity,
    }
    reading: dict[str, Any] = {}
    if is_table(sites):
        reading = {"purpose": "vectors", "sphere": Inversion.of(degree, keywords).reference_radius}
        if isinstance(altitude, str):
            reading |= {"altitude": altitude, "geodetic": geodetic}
            altitude, geodetic = None, False
        elif altitude is not None and np.ndim(altitude):
            arrays["altitude"] = altitude  # To be refused, as other arrays are.
        arrays["ring_current"], ring_current = ring_current, None
    data = as_data(sites, b_nec, arrays, **reading)
    data = data if radius is None else replace(data, _sphere=None)
    labelled = data.values, data.radius, altitude, data.time, data.intensity
    data = replace(data, sites=labelled_like(as_sites(data.sites, 2), *labelled))
    own = {"units": keywords.get("units") or data.units, "body": keywords.get("body") or data.body}
    count, options = len(data.sites), Inversion.of(degree, {**keywords, **own})
    if ring_current is not None:
        if not hasattr(ring_current, "__len__") or len(ring_current) != 2:
            raise GeoquadError("ring_current must be a pair: (external, induced). Give both parts.")
        parts = [one_or_per_site(data.sites, part, "ring_current") for part in ring_current]
        data = replace(data, ring_current=np.column_stack(parts))
    if altitude is not None:
        data = _placed(data, one_or_per_site(data.sites, altitude, "altitude"), geodetic, options)
    if (batch := options(data)) is None:
        raise Skipped(count).error()
    model = magnetic_model(InMemory(batch), options)
    return with_labels(model, data.name, options.units, data.dropped + count - len(batch.sites))


plain_signature(invert, InversionOptions)


def _placed(data: Data, altitude: Floats, geodetic: bool, options: Inversion) -> Data:
    earth = is_earth_sized(options.reference_radius)
    if earth and np.any((altitude > 50) & (altitude < 150)) and np.nanmin(altitude) < 50:
        warn(
            "Some altitudes lie from 50 to 150 km, too low for satellites. If they are in "
            "metres, divide them by 1000."
        )
    if not geodetic:
        return replace(data, radius=options.reference_radius + altitude, _sphere=None)
    if options.component or not earth:
        raise GeoquadError(
            "Geodetic positions are for whole vectors on the Earth. Give geocentric ones, or leave "
            "component out."
        )
    # Labelled arrays are matched to the sites before those move to their geocentric latitudes.
    arrays = {
        name: aligned(data.sites, getattr(data, name), name, columns=name in _TABLES)
        for name in (*_TABLES, "time", "intensity")
    }
    if data.values is not None:
        arrays["values"] = per_site(data.sites, data.values, "b_nec", columns=True)
    return geocentric(replace(data, _sphere=None, **arrays), altitude)
