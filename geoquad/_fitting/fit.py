"""`fit`: from values at sites to a model."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Never, TypedDict, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from geoquad._base.arrays import Floats, Mask, constant
from geoquad._base.checks import as_choice, as_degree, as_floats, as_number
from geoquad._base.errors import GeoquadError, warn, warn_unused
from geoquad._covariance.scaling import FEWEST_PLACES
from geoquad._fitting.columns import power_of_two, ranges
from geoquad._fitting.driver import finished
from geoquad._fitting.scalar_problem import Options, Setting
from geoquad._fitting.scalar_result import scalar_models
from geoquad._fitting.steps.folds import as_folds
from geoquad._models.expansion import Expansion
from geoquad._quadrature.rule import Rule, as_rule
from geoquad._quadrature.weights import STABLE_SUM
from geoquad._sites.arguments import (
    aligned,
    as_errors,
    as_sites,
    labelled_like,
    per_site,
    same_sites,
)
from geoquad._sites.data import Data, Skipped
from geoquad._sites.horizontal import AS_SCALAR, is_horizontal
from geoquad._sites.screening import screen
from geoquad._sites.sites import Sites
from geoquad._streaming.source import Batch, InMemory
from geoquad._transforms.filters import USUAL_ORDER, Filter, as_filter

METHODS = ("localized", "hyperinterpolation", "least-squares")


class _Keywords(TypedDict, total=False):
    method: str
    order: int
    filter: Filter | None
    rule: Rule | None
    errors: ArrayLike | None
    damping: float | str | None
    robust: bool
    fill: bool
    folds: str | ArrayLike
    standard_error: bool
    name: str
    units: str


# An array of unknown shape matches the first of these; one known to be 2-D, the second.
@overload
def fit(  # type: ignore[overload-overlap]
    sites: Sites,
    values: np.ndarray[tuple[Never], Any],
    degree: int | None = None,
    **keywords: Unpack[_Keywords],
) -> Expansion: ...
@overload
def fit(  # type: ignore[overload-overlap]
    sites: Sites,
    values: np.ndarray[tuple[int, int], Any],
    degree: int | None = None,
    **keywords: Unpack[_Keywords],
) -> list[Expansion]: ...
@overload
def fit(
    sites: Sites, values: ArrayLike, degree: int | None = None, **keywords: Unpack[_Keywords]
) -> Expansion: ...
@overload
def fit(sites: Data, /, degree: int | None = None, **keywords: Unpack[_Keywords]) -> Expansion: ...
def fit(  # type: ignore[misc]
    sites: Sites | Data,
    values: Any = None,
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
    folds: str | ArrayLike = "auto",
    standard_error: bool = False,
    name: str = "",
    units: str = "",
) -> Expansion | list[Expansion]:
    """Fit a spherical polynomial to values at sites.

    Parameters
    ----------
    sites, values
        Values have the shape (M,), or (M, K) for K fields, which then share their rule and their
        passes. NaN, infinite and masked values are dropped and counted. A `Data` serves for both,
        and for `errors`, `name` and `units` unless you give those: ``fit(data, degree=40)``.
    degree
        If omitted, it is chosen from a spectrum that is learned of the data, which also takes the
        noise out of the values. With a `rule` it is half the rule's; with ``fill=False``, and on
        spheres other than S², it is the highest stable one.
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
        How much to smooth: least squares adds damping × the mean squared Laplacian to the mean
        squared residual. A damping of 1/n⁴ cuts the coefficients of degree n by half, and
        higher ones by more. For σₙ it smooths only what fills the holes. ``"auto"``
        damps each degree as the learned spectrum says. If omitted, there is none where the sites
        determine the degree that you give, and otherwise it is ``"auto"``.
    robust
        Find outliers by Huber reweighting, and leave them out.
    fill
        Where the sites carry no stable rule, fill their holes with a smooth field.
    folds
        ``"auto"`` chooses by the learned spectrum. The others cross-validate instead:
        ``"random"``, ``"blocks"`` (of about 10°), ``"tracks"`` (runs of consecutive sites), or a
        number for each site that keeps groups together.
    standard_error
        Also find `Expansion.uncertainty`, the whole error, and `Expansion.standard_error`, the
        noise's share of it.
    name, units
        Labels for maps and files.

    Returns
    -------
    Expansion
        Or a list of K of them. Its ``report`` says what was done.

    Examples
    --------
    >>> import numpy as np
    >>> import geoquad as gq
    >>> sites = gq.Sites.random(2000, seed=1)
    >>> model = gq.fit(sites, np.sin(np.radians(sites.lat)), 8)
    >>> model(gq.Sites(lat=[30], lon=[0])).round(9)
    array([0.5])
    """
    unread, time, body = 0, None, None
    if isinstance(data := sites, Data):
        if values is not None and (degree is not None or np.ndim(values)):
            raise GeoquadError("A Data holds its values. Leave values out, or pass data.sites.")
        data.require_scalar()
        degree = degree if values is None else values
        errors = data.errors if errors is None else errors
        sites, values, time, unread = data.sites, data.values, data.time, data.dropped
        name, units, body = name or data.name, units or data.units, data.body
    sites = labelled_like(as_sites(sites), values, errors, time, folds)
    time = times_per_site(sites, time)
    options = make_options(method, degree, order, filter, damping, fill, robust, standard_error)
    fields, groups = per_site(sites, values, "values", columns=True), as_folds(sites, folds)
    deviations = None if errors is None else as_errors(sites, errors)
    if rule is not None:
        known = np.isfinite(fields.reshape(len(sites), -1)).all(axis=1)
        known &= deviations is None or np.isfinite(deviations)
        options = with_rule(options, sites, rule, deviations, int(np.count_nonzero(~known)))
    if is_horizontal(str(name), surely=True):
        warn(f"{name} {AS_SCALAR}")
    if options.search_damping and sites.dim != 2:
        raise GeoquadError("The damping can be chosen on S^2 only. Give it as a number.")
    if standard_error and sites.dim != 2:
        raise GeoquadError("The standard error is available on S^2 only. Leave standard_error out.")
    models, rows = {}, ScalarRows.for_errors(deviations)
    table = np.ascontiguousarray(fields.reshape(len(sites), -1))
    ends = ranges(table)
    check = partial(screen, data, given=values, name=name, units=units)
    for column in () if robust else range(table.shape[1]):
        check(table[:, column], ends=ends[:, column])
    for columns, used in _alike(table, ends):
        if (batch := rows.among(sites, table[:, columns[0]], deviations, time, used)) is None:
            raise Skipped(len(sites)).error()
        own, own_ends, kept = table, ends[:, columns], batch.kept
        if kept is not None or len(columns) < table.shape[1]:
            own = batch.values[:, None]
            if columns[1:]:
                own = table[np.ix_(batch.row_numbers, np.array(columns))]
            own_ends = ranges(own)
        own_folds = groups if isinstance(groups, str) or kept is None else groups[kept]
        setting = Setting(InMemory(batch), replace(options, folds=own_folds), rows.unit_error)
        for column, model in zip(columns, scalar_models(setting, own, own_ends), strict=True):
            if robust and model.report:
                check(table[:, column], outliers=model.report.outliers)
            models[column] = finished(model, name, units, len(sites) - len(own) + unread, body)
    return [models[k] for k in sorted(models)] if fields.ndim == 2 else models[0]


def times_per_site(sites: Sites, time: Any) -> Any:
    """Return a `Data`'s times in a row, unconverted; None unless there is one for each site."""
    times = np.ravel(aligned(sites, time, "time"))
    return times if time is not None and len(times) == len(sites) else None


def _alike(table: Floats, ends: Floats) -> list[tuple[list[int], Mask | None]]:
    """Group the columns that are finite in the same rows. None stands for all rows."""
    whole = np.isfinite(ends[0]) & np.isfinite(ends[1])
    finite: Any = None if whole.all() else np.isfinite(table).T.copy()
    groups: dict[bytes, tuple[list[int], Mask | None]] = {}
    for column in range(table.shape[1]):
        used = None if whole[column] else finite[column]
        groups.setdefault(b"" if used is None else used.tobytes(), ([], used))[0].append(column)
    return list(groups.values())


@dataclass(frozen=True)
class ScalarRows:
    """Picks the usable rows of scalar data. A value whose error is `unit_error` gets weight 1."""

    unit_error: float | None

    @classmethod
    def for_errors(cls, errors: ArrayLike | None) -> "ScalarRows":
        """Choose a power of two, so that no result depends on which errors were seen first."""
        if errors is None:
            return cls(None)
        least = np.fmin.reduce(as_floats(errors, "errors").ravel(), initial=np.inf)
        return cls(power_of_two(least))

    def usable(
        self, sites: Sites, values: Floats, errors: Floats | None, time: Any
    ) -> Batch | None:
        """Return the rows that have a finite value and error, if there are any."""
        return self.among(sites, values, errors, time, np.isfinite(values))

    def among(
        self, sites: Sites, values: Floats, errors: Floats | None, time: Any, used: Mask | None
    ) -> Batch | None:
        """Like `usable`, where it is known which values are finite. None stands for all."""
        if errors is not None:
            used = np.isfinite(errors) if used is None else used & np.isfinite(errors)
        kept = None
        if used is not None and not used.all():
            if not len(kept := np.flatnonzero(used)):
                return None
            sites = sites[kept]
            values = values[kept]
            errors = None if errors is None else errors[kept]
            time = None if time is None else time[kept]
        unit = self.unit_error or 1
        weights = constant(unit**2, len(sites)) if errors is None else (unit / errors) ** 2
        return Batch(sites, values, weights, kept, time=time)

    def __call__(self, data: Data) -> Batch | None:
        """Check a stream's chunk, and return its usable rows."""
        errors = None if data.errors is None else as_errors(data.sites, data.errors)
        values = per_site(data.sites, data.values, "values")
        screen(data, values, data.values, name=data.name, units=data.units)
        return self.usable(data.sites, values, errors, times_per_site(data.sites, data.time))


def make_options(
    method: str,
    degree: int | None,
    order: int,
    function: Filter | None,
    damping: float | str | None,
    fill: bool = True,
    robust: bool = False,
    standard_error: bool = False,
) -> Options:
    """Check the options that do not depend on the data."""
    method = as_choice(method, "method", METHODS)
    if function is not None and method != "localized":
        raise GeoquadError(f'filter applies to method="localized" only, not to "{method}".')
    response = as_filter(1 if method == "hyperinterpolation" else order, function)
    if method != "localized" and order not in (1, USUAL_ORDER):
        warn_unused("order", f"it sets the localized filter, and {method} has none")
    if method == "least-squares" and not fill:
        warn_unused("fill=False (--no-fill)", "least squares fills no holes")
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
        fill=bool(fill),
        robust=bool(robust),
        standard_error=bool(standard_error),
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
