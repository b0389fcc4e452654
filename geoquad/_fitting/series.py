"""`fit_series`: one fit for each window of time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from geoquad._base.errors import GeoquadError, kept_warnings
from geoquad._base.progress import progress
from geoquad._base.times import Times, as_date
from geoquad._fitting.fit import fit
from geoquad._fitting.fit_vectors import fit_vectors
from geoquad._fitting.inputs import (
    holds_values,
    in_rows,
    is_table,
    take_covariates,
    with_covariates,
)
from geoquad._fitting.invert import invert
from geoquad._models.base import Model
from geoquad._models.mean import Mean
from geoquad._models.series import ModelSeries
from geoquad._sites.agreement import warn_of_some
from geoquad._sites.data import Data
from geoquad._sites.windows import Span, Window, date_label, windows


@dataclass(frozen=True)
class Step:
    """A window of time with its count of sites; and its model and mean, unless it gave none."""

    start: np.datetime64
    end: np.datetime64
    sites: int
    model: Model | None = None
    mean: Mean | None = None


def fit_series(
    data: Any,
    every: str = "1month",
    using: Callable[..., Any] = fit,
    *,
    variable: str | Sequence[str] | None = None,
    start: Times | None = None,
    end: Times | None = None,
    **options: Any,
) -> ModelSeries:
    """Make one model for each window of time.

    A window with no rows is left out. So is one that cannot be fitted, with a warning.

    Parameters
    ----------
    data, variable
        A `Data` with times; or a ``DataFrame``, a ``Dataset`` or a ``DataArray``, with the name of
        the variable if there are several, or the names of a vector's components.
    every
        A whole number of minutes, hours, days, weeks, months or years, such as ``"10days"``.
    using, options
        `fit`, `krige`, `fit_vectors`, `invert` or any function of a `Data` that returns a model;
        and its keywords, such as ``degree=40``.
    start, end
        Use rows from `start` and before `end`. Windows are counted from `start`, or else from the
        midnight, or for months and years from the New Year, before the first row.

    Examples
    --------
    >>> import numpy as np
    >>> import geoquad as gq
    >>> sites = gq.Sites.random(900, seed=1)
    >>> time = np.datetime64("2020-01-01") + np.arange(900) // 10
    >>> gq.fit_series(gq.Data(sites, sites.xyz[:, 2], time=time), "1month", degree=2)
    <ModelSeries: 3 models, 2020-01-01 to 2020-04-01>
    """
    span = Span.of(str(every))
    if not callable(using):
        raise GeoquadError("using must be a function. Give one such as geoquad.krige.")
    given = {key: options.pop(key) for key in options.keys() & {"errors", "time", "radius"}}
    if not holds_values(data):
        raise GeoquadError("Give a Data, as geoquad.read returns, a DataFrame or an xarray object.")
    pair = is_table(data) and isinstance(variable, list | tuple) and len(variable) == 2
    reading: dict[str, Any] = {"purpose": "series", "vector": variable if pair else None}
    if using is invert and is_table(data):
        reading["purpose"] = "vectors"
        if isinstance(options.get("altitude"), str):
            reading |= {key: options.pop(key, None) for key in ("altitude", "geodetic")}
    covariates = take_covariates(options, using not in (fit, fit_vectors, invert))
    data = in_rows(with_covariates(data, None if pair else variable, given, covariates, **reading))
    first = None if start is None else as_date(start, "start")
    last = None if end is None else as_date(end, "end")
    steps = fit_windows(list(windows(data, span, first, last)), partial(using, **options))
    fitted = [step for step in steps if step.model is not None]
    models: list[Any] = [step.model for step in fitted]
    return ModelSeries(models, np.array([(step.start, step.end) for step in fitted]))


def fit_windows(
    parts: list[Window], make: Callable[[Data], Model], fewest: int = 1, averaged: bool = False
) -> list[Step]:
    """Fit each window that has the `fewest` rows or more. Warn of the others before any fit."""
    steps = [Step(part.start, part.end, len(part.data.sites)) for part in parts]
    thin = [
        f"From {date_label(step.start)}: Too few rows: {step.sites:,}, and this fit takes "
        f"{fewest:,}. Give a longer span (--every), or ask less of each window."
        for step in steps
        if step.sites < fewest
    ]
    _leave_blank(thin, len(steps))
    failures = []
    warned: dict[str, list[str]] = {}
    with progress("Fitting windows") as update:
        for k in (k for k, step in enumerate(steps) if step.sites >= fewest):
            label = date_label(steps[k].start)
            with kept_warnings() as warnings:
                try:
                    model = make(parts[k].data)
                    steps[k] = replace(
                        steps[k], model=model, mean=model.mean() if averaged else None
                    )
                except GeoquadError as error:
                    failures.append(f"From {label}: {error}")
            for warning in warnings:
                warned.setdefault(warning, []).append(label)
            update((k + 1) / len(steps))
    warn_of_some(
        [
            f"From {first}{f', and in {len(more)} more windows' if more else ''}: {warning}"
            for warning, (first, *more) in warned.items()
        ]
    )
    _leave_blank(failures, len(steps) - len(thin))
    return steps


def _leave_blank(failures: list[str], count: int) -> None:
    """Warn of the windows that fail, or raise if that is all of them."""
    if len(failures) == count:
        raise GeoquadError(f"No window could be fitted. {failures[0]}")
    warn_of_some([f"{failure} That window is left blank." for failure in failures])
