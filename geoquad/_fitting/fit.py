"""`fit`: from values at sites to a model."""

from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any, Never, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from geoquad._base.arrays import Floats, Mask, constant
from geoquad._base.checks import as_floats
from geoquad._base.errors import GeoquadError, warn
from geoquad._base.signatures import plain_signature
from geoquad._fitting.columns import power_of_two, ranges
from geoquad._fitting.driver import labelled
from geoquad._fitting.inputs import Table, as_data, holds_values
from geoquad._fitting.options import FitOptions
from geoquad._fitting.scalar_options import make_options, with_rule
from geoquad._fitting.scalar_problem import FitSetup
from geoquad._fitting.scalar_result import scalar_models
from geoquad._fitting.steps.folds import as_folds
from geoquad._models.expansion import Expansion
from geoquad._quadrature.rule import Rule
from geoquad._sites.arguments import (
    aligned,
    as_errors,
    as_sites,
    labelled_like,
    per_site,
)
from geoquad._sites.data import Data, Skipped
from geoquad._sites.horizontal import AS_SCALAR, is_horizontal
from geoquad._sites.screening import screen
from geoquad._sites.sites import Sites
from geoquad._streaming.source import Batch, InMemory


class _Keywords(FitOptions, total=False):
    rule: Rule | None
    errors: ArrayLike | None
    folds: str | ArrayLike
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
@overload
def fit(
    sites: Table,
    values: str | None = None,
    degree: int | None = None,
    **keywords: Unpack[_Keywords],
) -> Expansion: ...
def fit(  # type: ignore[misc]
    sites: Any,
    values: Any = None,
    degree: int | None = None,
    *,
    rule: Rule | None = None,
    errors: ArrayLike | None = None,
    folds: str | ArrayLike = "auto",
    name: str = "",
    units: str = "",
    **keywords: Unpack[FitOptions],
) -> Expansion | list[Expansion]:
    """Fit a spherical polynomial to values at sites.

    Parameters
    ----------
    sites, values
        Values have the shape (M,), or (M, K) for K fields, which then share their rule and their
        passes. NaN, infinite and masked values are dropped and counted. A `Data` serves for both,
        and for `errors`, `name` and `units` unless you give those: ``fit(data, degree=40)``.
        So does a ``DataArray``; or a ``DataFrame`` or a ``Dataset``, with names for `values` and
        `errors`: ``fit(frame, "sst", 40)``.
    degree
        If omitted, it is chosen from the data's estimated spectrum, which is also used to filter
        noise out of the values. With a `rule` it is half the rule's; with ``fill=False``, and on
        spheres other than S², it is the highest stable one.
    method
        ``"localized"`` is σₙ, which reproduces degrees up to n/2 and keeps errors local to their
        cause. ``"hyperinterpolation"`` is σₙ with no filter. Both need a rule of degree 2n.
        ``"least-squares"`` minimises the residuals.
    order, filter
        σₙ's filter is the B-spline filter h_order, or any function `filter` on [0, 1].
    rule
        A rule on the same sites, to reuse. Nothing is filled.
    errors
        The values' standard deviations: one, or one for each site. The weights are 1/error².
    damping
        Regularization: least squares adds damping × the mean squared Laplacian to the mean
        squared residual. A damping of 1/n⁴ cuts the coefficients of degree n by half, and
        higher ones by more. For σₙ it smooths only what fills the gaps. ``"auto"``
        damps each degree by its noise-to-signal ratio. If omitted, there is none where the sites
        determine the degree that you give, and otherwise it is ``"auto"``.
    robust
        Find outliers by Huber reweighting, and leave them out.
    fill
        If the sites admit no stable rule, fill the gaps between them with a smooth field.
    folds
        ``"auto"`` chooses by the estimated spectrum. The others cross-validate instead:
        ``"random"``, ``"blocks"`` (of about 10°), ``"tracks"`` (runs of consecutive sites), or a
        number for each site that keeps groups together.
    standard_error
        Also find `Expansion.uncertainty`, the total error, and `Expansion.standard_error`, the
        part of it that is due to noise.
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
    if holds_values(sites) and degree is None and isinstance(values, Real):
        degree, values = values, None  # type: ignore[assignment]
    options = make_options(degree, keywords)
    data = as_data(sites, values, {"errors": errors}, folds)
    if holds_values(sites):
        data.require_scalar()
    values, errors, name, units = data.values, data.errors, name or data.name, units or data.units
    sites = labelled_like(as_sites(data.sites), values, errors, data.time, folds)
    time = times_per_site(sites, data.time)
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
    if options.standard_error and sites.dim != 2:
        raise GeoquadError("The standard error is available on S^2 only. Leave standard_error out.")
    models, rows = {}, ScalarRows.for_errors(deviations)
    table = np.ascontiguousarray(fields.reshape(len(sites), -1))
    ends = ranges(table)
    check = partial(screen, data, given=values, name=name, units=units)
    for column in () if options.robust else range(table.shape[1]):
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
        setup = FitSetup(InMemory(batch), replace(options, folds=own_folds), rows.unit_error)
        for column, model in zip(columns, scalar_models(setup, own, own_ends), strict=True):
            if options.robust and model.report:
                check(table[:, column], outliers=model.report.outliers)
            dropped = len(sites) - len(own) + data.dropped
            models[column] = labelled(model, name, units, dropped, data.body)
    return [models[k] for k in sorted(models)] if fields.ndim == 2 else models[0]


plain_signature(fit, FitOptions)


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
