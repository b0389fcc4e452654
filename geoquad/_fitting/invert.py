"""`invert`: Gauss coefficients from vectors at their true radius."""

from dataclasses import replace

from numpy.typing import ArrayLike

from geoquad._base.errors import GeoquadError
from geoquad._base.times import Times
from geoquad._fitting.magnetic_problem import Inversion, MagneticProblem
from geoquad._models.magnetic.model import MagneticModel, in_units
from geoquad._models.magnetic.radii import EARTH_RADIUS
from geoquad._sites.arguments import as_sites
from geoquad._sites.data import Data, Skipped
from geoquad._sites.sites import Sites
from geoquad._streaming.source import InMemory


def invert(
    sites: Sites | Data,
    b_nec: ArrayLike | None = None,
    *,
    radius: ArrayLike | None = None,
    degree: int,
    time: Times | None = None,
    min_degree: int = 1,
    external_degree: int = 0,
    secular_degree: int = 0,
    component: str | None = None,
    errors: ArrayLike | None = None,
    damping: float = 0.0,
    robust: bool = False,
    order: int | None = None,
    subtract: MagneticModel | None = None,
    reference_radius: float = EARTH_RADIUS,
    units: str = "",
) -> MagneticModel:
    """Find Gauss coefficients by least squares, with no design matrix.

    Parameters
    ----------
    sites, b_nec
        Vectors in nT of shape (M, 3), as (north, east, centre). A NaN leaves that component out.
        A `Data` serves for both, and for `radius`, `time`, `errors` and `units` unless you give
        those: ``invert(data, degree=13)``.
    radius, time
        Kilometres, and decimal years or dates: one value, or one for each site.
    degree, min_degree
        The band of internal degrees.
    external_degree, secular_degree
        The highest degree of a static external field, and of linear secular variation.
    component
        Use this component alone, such as ``"radial"``. `b_nec` may then hold just it, shape (M,).
    errors
        Standard deviations: one number, or of shape (3,), (M,) or (M, 3).
    damping
        How much to shrink the model: damping × the mean of ``|B|²`` on the reference sphere is
        added to the mean squared residual.
    robust
        Reweight by Huber's rule, and leave gross outliers out.
    order
        Apply the localized filter h_order to the internal field.
    subtract
        A reference model to take from the data first.
    reference_radius
        In km.
    units
        ``"nT"``, or ``"nT/yr"`` for rates, which give a model of secular variation.

    Returns
    -------
    MagneticModel
        Its ``report`` gives the misfit by component.

    Examples
    --------
    >>> import geoquad as gq
    >>> simulated = gq.simulate(gq.read_model("igrf14").at(2020), count=5000)
    >>> model = gq.invert(simulated, degree=13)
    >>> print(model.gauss()[0, 1, 0].round(2))
    -29403.41
    """
    if isinstance(sites, Data) and b_nec is not None:
        raise GeoquadError("A Data holds its values. Leave b_nec out, or pass data.sites.")
    given = {"values": b_nec, "radius": radius, "time": time, "errors": errors}
    data = sites if isinstance(sites, Data) else Data(sites, None)  # type: ignore[arg-type]
    data = replace(data, **{key: value for key, value in given.items() if value is not None})  # type: ignore[arg-type]
    if not isinstance(subtract, MagneticModel | None):
        raise GeoquadError('subtract must be a MagneticModel, such as read_model("igrf14").')
    if (units := units or data.units) and subtract:
        subtract = in_units(subtract, units, "b_nec")
    elif subtract and subtract.units != "nT":
        units = subtract.units
    degrees = degree, min_degree, external_degree, secular_degree
    options = Inversion(
        *degrees, damping, order, component, reference_radius, units, bool(robust), subtract
    ).checked()
    count = len(as_sites(data.sites, 2))
    if (batch := options(data)) is None:
        raise Skipped(count).error()
    model = MagneticProblem(InMemory(batch), options).solve(
        data.dropped + count - len(batch.sites), ""
    )
    model.name = data.name
    return model
