"""`fit`: from values at sites to a model."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geoquad._base.arrays import Floats, Mask
from geoquad._base.checks import as_choice, as_degree, as_number
from geoquad._base.errors import GeoquadError, warn
from geoquad._fitting.expansion import Expansion, with_origin
from geoquad._fitting.filters import Filter, as_filter
from geoquad._fitting.fitter import fit_field
from geoquad._fitting.folds import as_folds
from geoquad._fitting.problem import Options, Problem
from geoquad._quadrature.rule import Rule, as_rule
from geoquad._quadrature.weights import Weights
from geoquad._sites.arguments import as_errors, as_sites, per_site, same_sites
from geoquad._sites.data import Skipped
from geoquad._sites.sites import Sites

METHODS = ("localized", "hyperinterpolation", "least-squares")


def fit(
    sites: Sites,
    values: ArrayLike,
    degree: int | None = None,
    *,
    method: str = "localized",
    order: int = 5,
    filter: Filter | None = None,
    rule: Rule | None = None,
    errors: ArrayLike | None = None,
    damping: float | str | None = None,
    robust: bool = False,
    fill: bool = True,
    folds: str | ArrayLike = "random",
    standard_error: bool = False,
    name: str = "",
    units: str = "",
) -> Any:
    """Fit a spherical polynomial to values at sites.

    Parameters
    ----------
    sites, values
        Values have the shape (M,), or (M, K) for K fields, which then share their rule. NaN,
        infinite and masked values are dropped and counted.
    degree
        If omitted, cross-validation chooses it. With a `rule` it is half the rule's; with
        ``fill=False``, and on spheres other than S², it is the highest stable one.
    method
        ``"localized"`` is σₙ, which reproduces degrees up to n/2 and keeps errors near their
        cause. ``"hyperinterpolation"`` is σₙ with no filter. Both need a rule of degree 2n.
        ``"least-squares"`` minimises the residuals.
    order, filter
        σₙ's filter is the B-spline filter h_order, or any function `filter` on [0, 1].
    rule
        A rule on the same sites, to reuse. Nothing is filled.
    errors
        The values' standard deviations: one, or one for each site. Sites count as 1/error².
    damping
        The weight of the mean squared Laplacian beside the mean squared residual; it halves
        the degree damping^(−1/4). For σₙ it smooths the filling. If omitted, a given degree is
        undamped where the sites allow, and cross-validation decides otherwise, as it always
        does for ``"auto"``.
    robust
        Find outliers by Huber reweighting, and leave them out.
    fill
        Where the sites carry no stable rule, fill their holes with a smooth field.
    folds
        For cross-validation: ``"random"``, ``"blocks"`` (of about 10°), ``"tracks"`` (runs of
        consecutive sites), or a number for each site that keeps groups together.
    standard_error
        Also find `Expansion.standard_error`, from `errors` or from the residuals.
    name, units
        Labels for maps and files.

    Returns
    -------
    An `Expansion`, or a list of K of them. Its ``report`` says what was done.
    """
    sites, method = as_sites(sites), as_choice(method, "method", METHODS)
    fields, folds = per_site(sites, values, "values", columns=True), as_folds(sites, folds)
    deviations = None if errors is None else as_errors(sites, errors)
    options = make_options(method, degree, order, filter, damping)
    options = replace(
        options, fill=bool(fill), robust=bool(robust), standard_error=bool(standard_error)
    )
    if rule is not None:
        options = _with_rule(options, sites, rule)
        if (
            deviations is not None
            and np.ptp(rule.masses * deviations**2) > 1e-6 * rule.masses[0] * deviations[0] ** 2
        ):
            warn(
                "The rule's weights are fixed, so the errors do not weight this fit. "
                "Make the rule with measure=errors**-2, or leave it out."
            )
    if options.search_damping and sites.dim != 2:
        raise GeoquadError(
            "Cross-validation is available on S^2 only. Give the damping as a number."
        )
    if standard_error and sites.dim != 2:
        raise GeoquadError("The standard error is available on S^2 only. Leave standard_error out.")
    models, problems = [], {}
    for column in fields.reshape(len(sites), -1).T:
        used = _usable(column, deviations, rule)
        kept = slice(None) if used.all() else np.flatnonzero(used)
        if (key := b"" if used.all() else np.packbits(used).tobytes()) not in problems:
            problems[key] = Problem(
                sites[kept] if key else sites,
                None if deviations is None else deviations[kept],
                folds if isinstance(folds, str) else folds[kept],
                options,
            )
        coefficients, origin = fit_field(problems[key], column[kept])
        if origin.report and not isinstance(kept, slice):
            outliers = kept[origin.report.outliers]
            report = replace(origin.report, dropped=len(sites) - len(kept), outliers=outliers)
            origin = replace(origin, report=report)
        models.append(
            with_origin(Expansion(coefficients, dim=sites.dim, name=name, units=units), origin)
        )
    return models if fields.ndim == 2 else models[0]


def make_options(
    method: str,
    degree: int | None,
    order: int,
    function: Filter | None,
    damping: float | str | None,
) -> Options:
    """Check the options that say which operator to apply."""
    if function is not None and method != "localized":
        raise GeoquadError(f'filter applies to method="localized" only, not to "{method}".')
    response = as_filter(1 if method == "hyperinterpolation" else order, function)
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
    )


def _with_rule(options: Options, sites: Sites, rule: Rule) -> Options:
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
    weights = Weights(rule.weights, rule.degree, rule.error, steps=0)
    if not weights.stable:
        warn(f"The rule is unstable (sum |w| = {rule.absolute_sum:.3g}). Use one of lower degree.")
    degree = rule.degree // 2 if options.degree is None else options.degree
    return replace(options, degree=degree, weights=weights, fill=False)


def _usable(values: Floats, errors: Floats | None, rule: Rule | None) -> Mask:
    used = np.isfinite(values) if errors is None else np.isfinite(values) & np.isfinite(errors)
    if not used.any():
        raise Skipped(len(used)).error()
    if rule is not None and not used.all():
        raise GeoquadError(
            f"{np.count_nonzero(~used):,} values are NaN, infinite or masked, and the rule is not "
            "exact without their sites. Leave the rule out, and they will be dropped."
        )
    return used
