"""From data in the user's units to a cloud of about unit size."""

from dataclasses import dataclass

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.errors import GeoquadError
from geoquad._covariance.cloud import Cloud

FEWEST_PLACES = 10


@dataclass(frozen=True)
class Scaling:
    """A cloud's value is (value − `offset`)/`scale`, and its time (time − `start`)/`span`."""

    offset: float
    scale: float
    start: float = 0.0
    span: float = 1.0
    stated: float | None = None
    """The noise variance of the given errors, in the cloud's units; None if there are none."""
    floor: float | None = None
    """For a potential field, the lowest radius in km."""


def as_cloud(
    xyz: Floats, values: Floats, errors: Floats | None, time: Floats | None
) -> tuple[Cloud, Scaling]:
    """Scale finite data. Constant values get the scale of their errors, or 0."""
    offset, ones = float(np.median(values)), np.ones(len(values))
    largest = float(np.abs(values - offset).max())
    scale = largest and largest * float(np.std((values - offset) / largest))
    noise, stated, start, span = ones, None, 0.0, 1.0
    if errors is not None:
        typical = float(np.median(errors))
        scale = scale or typical
        noise = np.clip(errors / typical, 1e-10, 1e10) ** 2
        stated = float(np.clip(typical / scale, 1e-20, 1e20) ** 2)
    if time is not None:
        start, end = np.quantile(time, [0.005, 0.995])  # One wrong date must not set the span.
        span = float(end - start or np.ptp(time) or 1.0)
    moments = 0 * ones if time is None else np.clip((time - start) / span, -100, 100)
    cloud = Cloud(xyz, moments, noise, (values - offset) / (scale or 1), ones)
    return cloud, Scaling(offset, scale, float(start), span, stated)


def require_places(count: int, remedy: str) -> None:
    """Raise unless there are enough places to estimate a covariance."""
    if count < FEWEST_PLACES:
        raise GeoquadError(
            f"Too few sites to estimate the covariance: {count} distinct, and that needs "
            f"{FEWEST_PLACES}. {remedy}"
        )
