"""The checked options of a scalar or a vector fit."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.checks import as_choice, as_degree, as_number
from geoquad._base.errors import GeoquadError, warn, warn_unused
from geoquad._base.signatures import with_defaults
from geoquad._covariance.scaling import FEWEST_PLACES
from geoquad._fitting.options import METHODS, FitOptions
from geoquad._quadrature.rule import Rule, as_rule
from geoquad._quadrature.weights import STABLE_SUM
from geoquad._sites.arguments import same_sites
from geoquad._sites.sites import Sites
from geoquad._transforms.filters import USUAL_ORDER, as_filter


@dataclass(frozen=True)
class Options:
    """The checked options of `fit`."""

    method: str
    degree: int | None
    order: int | None
    response: Callable[[int], Floats] | None
    """The filter at a degree; None for least squares."""
    damping: float | None
    search_damping: bool
    fill: bool = True
    robust: bool = False
    standard_error: bool = False
    folds: str | Floats = "auto"
    rule: Rule | None = None


def make_options(degree: int | None, keywords: Mapping[str, Any]) -> Options:
    """Check the `FitOptions`, which do not depend on the data."""
    given = with_defaults(FitOptions, keywords)
    method = as_choice(given.pop("method"), "method", METHODS)
    order, function, damping = (given.pop(key) for key in ("order", "filter", "damping"))
    if function is not None and method != "localized":
        raise GeoquadError(f'filter applies to method="localized" only, not to "{method}".')
    response = as_filter(1 if method == "hyperinterpolation" else order, function)
    if method != "localized" and order not in (1, USUAL_ORDER):
        warn_unused("order", f"it sets the localized filter, and {method} has none")
    if method == "least-squares" and not given["fill"]:
        warn_unused("fill=False (--no-fill)", "least squares fills no gaps")
    search = isinstance(damping, str) and bool(
        as_choice(damping, "damping, if not a number,", ["auto"])
    )
    return Options(
        method=method,
        degree=None if degree is None else as_degree(degree),
        order={"localized": None if function else int(order), "hyperinterpolation": 1}.get(method),
        response=None if method == "least-squares" else response,
        damping=None if damping is None or search else as_number(damping, "damping", 0),
        search_damping=search,
        **{key: bool(flag) for key, flag in given.items()},  # type: ignore[arg-type]
    )


def fewest_rows(options: Options, folds: str) -> int:
    """Return the rows below which a fit on S² with these options is sure to be refused."""
    if options.degree is not None:
        return 1 if options.damping else (options.degree + 1) ** 2
    return FEWEST_PLACES if options.fill and options.damping is None and folds == "auto" else 1


def with_rule(
    options: Options, sites: Sites, rule: Rule, errors: Floats | None, dropped: int
) -> Options:
    """Return the options with a user's rule, if that suits sites of which some are `dropped`."""
    rule = as_rule(rule, options.degree or 0)
    if options.response is None:
        raise GeoquadError(
            "Least squares uses no quadrature rule. Leave rule out, or change method."
        )
    if not same_sites(rule.sites, sites):
        raise GeoquadError(
            "The rule was made for other sites, or for the same ones in another order. "
            "Make a rule for these, or leave it out."
        )
    if dropped:
        raise GeoquadError(
            f"{dropped:,} values are NaN, infinite or masked, and the rule is not exact "
            "without their sites. Leave the rule out, and they will be dropped."
        )
    if rule.absolute_sum > STABLE_SUM:
        warn(f"The rule is unstable (sum |w| = {rule.absolute_sum:.3g}). Use one of lower degree.")
    if (
        errors is not None
        and np.ptp(rule.masses * errors**2) > 1e-6 * rule.masses[0] * errors[0] ** 2
    ):
        warn(
            "The rule's weights are fixed, so the errors do not weight this fit. "
            "Make the rule with measure=errors**-2, or leave it out."
        )
    degree = rule.degree // 2 if options.degree is None else options.degree
    return replace(options, degree=degree, rule=rule, fill=False)
