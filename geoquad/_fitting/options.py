"""The options of fits and inversions, for data in memory, streams and commands alike.

Nothing heavy is imported here, so that ``--help`` is instant.
"""

from typing import TYPE_CHECKING, Annotated, TypedDict

from geoquad._base.signatures import Option

if TYPE_CHECKING:
    from geoquad._models.magnetic.model import MagneticModel
    from geoquad._transforms.filters import Filter

METHODS = ("localized", "hyperinterpolation", "least-squares")
FOLD_NAMES = ("auto", "random", "blocks", "tracks")
USUAL_SPLINE_ORDER = 6
_AUTO = "NUMBER|auto"


class FitOptions(TypedDict, total=False):
    """The keywords that `fit` and `fit_vectors` share with their streams."""

    method: Annotated[
        str,
        Option(
            "localized",
            "localized has the least ringing at edges; least-squares suits noisy or sparse data.",
            choices=METHODS,
        ),
    ]
    order: Annotated[
        int, Option(5, "The localized filter's order. A higher one confines ringing nearer edges.")
    ]
    filter: "Filter | None"
    damping: Annotated[
        float | str | None,
        Option(
            None, "Regularization: 1/n^4 halves the terms of degree n. auto estimates it.", _AUTO
        ),
    ]
    robust: Annotated[bool, Option(False, "Find outliers and leave them out.")]
    fill: Annotated[bool, Option(True, "Fill gaps, so that they do not cap the degree.")]
    standard_error: Annotated[
        bool, Option(False, "Find the uncertainty and the standard error, and save them.")
    ]


class InversionOptions(TypedDict, total=False):
    """The keywords that `invert` shares with its stream."""

    min_degree: Annotated[int, Option(1, "The lowest internal degree.")]
    external_degree: Annotated[int, Option(0, "Fit a static external field to this degree.")]
    secular_degree: Annotated[int, Option(0, "Fit linear secular variation to this degree.")]
    component: Annotated[str | None, Option(None, "Use one component, such as radial.", "NAME")]
    damping: Annotated[
        float | str,
        Option(0.0, "Regularization of the mean square at the surface. auto estimates it.", _AUTO),
    ]
    knot_spacing: Annotated[
        float | None, Option(None, "Fit splines in time, with this knot spacing.", "YEARS")
    ]
    spline_degree: Annotated[
        int | None, Option(None, "The highest degree that changes. By default all up to 20.")
    ]
    spline_order: Annotated[int, Option(USUAL_SPLINE_ORDER, "The splines' order.")]
    time_damping: Annotated[
        float | str,
        Option("auto", "Regularization of the third time derivative at the core surface.", _AUTO),
    ]
    standard_error: Annotated[bool, Option(False, "Find the coefficients' errors, saved in .nc.")]
    robust: Annotated[bool, Option(False, "Downweight large residuals, and leave outliers out.")]
    order: Annotated[int | None, Option(None, "Apply the localized filter of this order.")]
    reference_radius: Annotated[
        float | None,
        Option(None, "The coefficients' radius. By default the body's, or 6371.2.", "KM"),
    ]
    body: str | None
    units: Annotated[str, Option("")]
    subtract: "MagneticModel | None"
