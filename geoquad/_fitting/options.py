"""The options that fits in memory, fits of streams and the command share."""

from typing import TypedDict

from geoquad._base.checks import as_choice, as_degree, as_number
from geoquad._base.errors import GeoquadError, warn_unused
from geoquad._covariance.scaling import FEWEST_PLACES
from geoquad._fitting.scalar_problem import Options
from geoquad._transforms.filters import USUAL_ORDER, Filter, as_filter

METHODS = ("localized", "hyperinterpolation", "least-squares")


class FitOptions(TypedDict, total=False):
    """The keywords of `make_options`, for type checkers."""

    method: str
    order: int
    filter: Filter | None
    damping: float | str | None
    robust: bool
    fill: bool
    standard_error: bool


