"""`cross_validate`: how well a method predicts data that it has not seen."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from geoquad._base.arrays import Floats, Ints
from geoquad._base.errors import GeoquadError, kept_warnings
from geoquad._base.progress import progress
from geoquad._covariance.cloud import Finder
from geoquad._covariance.collocation import Collocation
from geoquad._covariance.kriging import Kriging
from geoquad._covariance.lines import on_lines
from geoquad._fitting.fit import fit
from geoquad._fitting.inputs import (
    Table,
    holds_values,
    in_rows,
    is_table,
    take_covariates,
    with_altitudes,
    with_covariates,
)
from geoquad._fitting.krige import krige
from geoquad._fitting.krige_potential import krige_potential
from geoquad._fitting.options import FOLD_NAMES
from geoquad._fitting.steps.folds import as_folds, held_out_sets
from geoquad._models.base import VALUE, Model
from geoquad._models.fit_report import summary
from geoquad._sites.agreement import warn_of_some
from geoquad._sites.arguments import as_sites, labelled_like
from geoquad._sites.data import Data, Skipped, screened, subset
from geoquad._sites.geometry import first_at_each_place
from geoquad._sites.screening import screen
from geoquad._sites.sites import Sites

_LEVELS = np.append(np.arange(0.005, 1, 0.01), [0.025, 0.975])


@dataclass(frozen=True, eq=False, repr=False)
class Scores:
    """Errors at held-out data, in their units. The last two need a model with error bars.

    Attributes
    ----------
    predictions
        For each value, the prediction made without its fold; NaN where a row was dropped.
    rms, mae
        The root-mean-square and the mean absolute error.
    crps
        The continuous ranked probability score for a new measurement, from 100 quantiles.
    coverage
        The share of the values that lie in their 95% intervals.
    """

    predictions: Floats
    rms: float
    mae: float
    crps: float | None
    coverage: float | None

    def __repr__(self) -> str:
        return f"<Scores: RMS {self.rms:.4g}>"

    def __str__(self) -> str:
        rows = {"RMS": f"{self.rms:.4g}", "MAE": f"{self.mae:.4g}"}
        if self.crps is not None:
            rows |= {
                "CRPS": f"{self.crps:.4g}",
                "coverage": f"{self.coverage:.1%} in 95% intervals",
            }
        return summary(rows)


def cross_validate(
    sites: Sites | Data | Table,
    values: ArrayLike | None = None,
    using: Callable[..., Any] = krige,
    folds: str | ArrayLike = "blocks",
    **options: Any,
) -> Scores:
    """Hold out each of five folds in turn, estimate everything anew, and score the predictions.

    Parameters
    ----------
    sites, values
        As for `krige`.
    using, options
        `krige`, `krige_potential`, `fit`, or any function of a `Data` that returns a scalar model;
        and its keywords. Times, errors, altitudes and covariates are split with the rows. `fit`
        finds its standard errors unless you give ``standard_error=False``.
    folds
        ``"blocks"`` tests across gaps, ``"random"`` between neighbouring sites, and ``"tracks"``
        between runs of consecutive rows. ``"auto"`` is tracks for sites on lines, or else random.
        Or give a group for each site, or the name of a table's column of groups.

    Returns
    -------
    Scores
        With ``rms``, ``mae``, ``crps``, ``coverage`` and ``predictions``.

    Examples
    --------
    >>> import numpy as np
    >>> import geoquad as gq
    >>> sites = gq.Sites.random(300, seed=1)
    >>> values = sites.xyz[:, 2] + np.random.default_rng(0).normal(0, 0.1, 300)
    >>> round(gq.cross_validate(sites, values, folds="random").rms, 1)
    0.1
    """
    if not callable(using):
        raise GeoquadError("using must be a function. Give one such as geoquad.krige.")
    arrays = {key: options.pop(key, None) for key in ("time", "errors")}
    covariates = take_covariates(options, using not in (fit, krige_potential))
    if (altitude := options.pop("altitude", None) if using is krige_potential else None) is None:
        given = with_covariates(sites, values, arrays, covariates)
    else:
        given = with_altitudes(sites, values, arrays, altitude)
    if holds_values(sites):
        given.require_scalar()
    data, rows, count = in_rows(given), *_rows_in(sites, values, arrays, given)
    screen(data, data.values, given.values, name=data.name, units=data.units)
    groups = _groups(sites, given, folds, rows)
    needed = [data.values, *(data.columns or {}).values(), data.errors, data.time]
    needed += [data.radius] if using is krige_potential else []
    usable = np.all([np.isfinite(one) for one in needed if one is not None], axis=0)
    if not usable.any():
        raise Skipped(len(usable)).error()
    data, groups = (
        screened(subset(data, usable)),
        groups if isinstance(groups, str) else groups[usable],
    )
    if using is fit and data.sites.dim == 2:
        options.setdefault("standard_error", True)
    found, sets = np.empty((3, len(data.sites))), held_out_sets(data.sites, groups, every=True)
    with progress("Cross-validating") as update, kept_warnings() as warnings:
        for number, held in enumerate(sets):
            try:
                model = using(training := subset(data, ~held), **options)
            except GeoquadError as error:
                raise GeoquadError(f"With fold {number + 1} held out: {error}") from None
            found[:, held] = _predicted(model, training, subset(data, held))
            update((number + 1) / len(sets))
    warn_of_some([f"In a fold: {warning}" for warning in dict.fromkeys(warnings)])
    predictions, errors = np.full(count, np.nan), found[0] - data.values
    predictions[rows[usable]] = found[0]
    crps, coverage = (None if np.isnan(row).any() else float(row.mean()) for row in found[1:])
    rms, mae = float(np.sqrt(np.mean(errors**2))), float(np.abs(errors).mean())
    return Scores(predictions, rms, mae, crps, coverage)


def _rows_in(source: Any, values: Any, arrays: dict[str, Any], data: Data) -> tuple[Ints, int]:
    """Return the rows of a frame or an array that were read, and the number of all its rows."""
    if not (is_table(source) and hasattr(source, "shape")):
        return np.arange(len(data.sites)), len(data.sites)
    shape = source.shape if hasattr(source, "dims") else (len(source),)
    numbers = {"number": np.arange(count := int(np.prod(shape))).reshape(shape)}
    with kept_warnings():
        columns = with_covariates(source, values, arrays, numbers).columns or {}
    return columns["number"].astype(np.int64), count


def _groups(source: Any, data: Data, folds: Any, rows: Ints) -> str | Floats:
    sites = labelled_like(as_sites(data.sites), data.values)
    if is_table(source):
        if (
            isinstance(folds, str)
            and folds not in FOLD_NAMES
            and folds in getattr(source, "columns", ())
        ):
            folds = source[folds]
        if not isinstance(folds, str) and np.size(folds) > rows.max():
            if hasattr(folds, "dims") and hasattr(source, "to_dataset"):
                folds = folds.transpose(*source.dims)
            folds = np.ravel(folds)[rows]
    if isinstance(groups := as_folds(sites, folds), str) and groups == "auto":
        places = sites.xyz[first_at_each_place(sites.xyz)]
        return "tracks" if on_lines(places, Finder(places)) else "random"
    return groups


def _predicted(model: Any, training: Data, held: Data) -> Floats:
    """Return the predictions, their scores, and whether their intervals hold the values."""
    if not (isinstance(model, Model) and model.quantities[0] == VALUE):
        raise GeoquadError("using must return a scalar model, as geoquad.krige and fit do.")
    where = model.quantity().placed(held, {})
    values = (quantity := model.quantity(**where)).values(held.sites)
    if hasattr(model, "quantile"):
        quantiles = model.quantile(held.sites, _LEVELS, noise=True, **where)
    elif "uncertainty" in quantity.errors:
        spread = np.hypot(quantity.errors["uncertainty"](held.sites), _noise(model, training))
        quantiles = values + np.outer(ndtri(_LEVELS), spread)
    else:
        return np.array([values, np.nan * values, np.nan * values])
    misses, levels = held.values - quantiles, _LEVELS[:-2, None]
    crps = 2 * np.maximum(levels * misses[:-2], (levels - 1) * misses[:-2]).mean(axis=0)
    return np.array([values, crps, (misses[-2] >= 0) & (misses[-1] <= 0)])


def _noise(model: Model, training: Data) -> float:
    """Return the scatter of a measurement about a fit's static field."""
    if (kriged := getattr(model.provenance, "kriged", None)) is None:
        return float(np.sqrt(np.mean((model.on(training, blank=False) - training.values) ** 2)))
    kriging = Kriging(Collocation(kriged.cloud, kriged.covariance), kriged.scaling)
    transient = kriged.covariance.transient_variance(kriged.cloud.values)
    return kriging.in_data_units(kriging.nugget + transient)
