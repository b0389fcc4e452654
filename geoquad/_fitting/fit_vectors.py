"""`fit_vectors`: from east and north components at sites to a tangent field."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from geoquad._base.arrays import Floats
from geoquad._base.errors import GeoquadError, warn
from geoquad._base.signatures import plain_signature
from geoquad._base.words import free_name
from geoquad._fitting.columns import Centring, Column, given
from geoquad._fitting.driver import drive, labelled
from geoquad._fitting.fit import ScalarRows, times_per_site
from geoquad._fitting.inputs import Table, are_names, as_data, is_table
from geoquad._fitting.options import FitOptions
from geoquad._fitting.scalar_options import make_options, with_rule
from geoquad._fitting.scalar_problem import FitSetup, ScalarProblem
from geoquad._fitting.scalar_result import FitDiagnostics
from geoquad._fitting.steps.folds import as_folds
from geoquad._fitting.steps.learned_vectors import LearnedVectors
from geoquad._fitting.steps.uncertainty import whole_error
from geoquad._models.vector_expansion import VectorExpansion
from geoquad._quadrature.rule import Rule
from geoquad._sites.arguments import as_errors, as_sites, labelled_like, per_site
from geoquad._sites.data import Data, Skipped
from geoquad._sites.horizontal import follows_grid
from geoquad._sites.screening import screen
from geoquad._sites.sites import Sites
from geoquad._sites.vectors import Vectors, cartesian
from geoquad._streaming.source import Batch, InMemory
from geoquad._transforms.tangent import gradient_sizes


def fit_vectors(
    sites: Sites | Data | Table,
    east: ArrayLike | None = None,
    north: ArrayLike | None = None,
    degree: int | None = None,
    *,
    rule: Rule | None = None,
    errors: ArrayLike | None = None,
    folds: str | ArrayLike = "auto",
    name: str = "",
    units: str = "",
    **keywords: Unpack[FitOptions],
) -> VectorExpansion:
    """Fit a tangent field, such as a wind, to vectors at sites. The options are those of `fit`.

    Parameters
    ----------
    sites, east, north
        The components have the shape (M,). A site that lacks either is dropped and counted. A
        `Data` of vectors serves for all three: ``fit_vectors(data, degree=40)``. So do a table and
        two names, ``fit_vectors(frame, "u", "v")``, or two DataArrays, ``fit_vectors(u, v)``.
    errors
        A component's standard deviation: one, or one for each site. Or a column for each
        component, of which the RMS is taken.
    robust
        Find outliers by the length of their residual, and reject both components.

    Returns
    -------
    VectorExpansion
        In its ``report``, RMS values are those of a vector's length.

    Examples
    --------
    >>> import numpy as np
    >>> import geoquad as gq
    >>> sites = gq.Sites.random(2000, seed=1)
    >>> speed = 10 * np.cos(np.radians(sites.lat))
    >>> wind = gq.fit_vectors(sites, east=speed, north=0 * speed, degree=8)
    >>> wind(gq.Sites(lat=[60], lon=[0])).east.round(9)
    array([5.])
    """
    options, data = make_options(degree, keywords), _as_data(sites, east, north, errors, folds)
    arrays = *(data.values if isinstance(data.values, Vectors) else [data.values])[:1], data.errors
    data = replace(data, sites=labelled_like(as_sites(data.sites, 2), *arrays))
    groups, deviations = as_folds(data.sites, folds), _deviations(data)
    rows = VectorRows(ScalarRows.for_errors(deviations))
    if (batch := rows(data)) is None:
        raise Skipped(len(data.sites)).error()
    if rule is not None:
        options = with_rule(
            options, data.sites, rule, deviations, len(data.sites) - len(batch.sites)
        )
    own = groups if isinstance(groups, str) or batch.kept is None else groups[batch.kept]
    setup = FitSetup(InMemory(batch), replace(options, folds=own), rows.unit_error, vectors=True)
    field = vector_model(setup, given(batch.values), Centring.of(batch.values))
    dropped = data.dropped + len(data.sites) - len(batch.sites)
    return labelled(field, name or data.name, units or data.units, dropped, data.body)


plain_signature(fit_vectors, FitOptions)


def _as_data(source: Any, east: Any, north: Any, errors: Any, folds: Any) -> Data:
    if hasattr(source, "to_dataset") and hasattr(east, "dims") and north is None:
        east, north = _aligned(source, east)
        names = [free_name(str(east.name or "east"), east.coords)]
        names.append(free_name(str(north.name or "north"), [*east.coords, *names]))
        source, (east, north) = east.to_dataset(name=names[0]).assign({names[1]: north}), names
    if is_table(source) and are_names([east, north or ""] if np.ndim(north) == 0 else None):
        vector = [east, north] if north else east
        return as_data(source, None, {"errors": errors}, folds, vector=vector)
    if is_table(source) or {east is None, north is None} != {isinstance(source, Data)}:
        raise GeoquadError(
            "Give sites with east= and north=; a table with their names; two DataArrays; or a Data "
            "of vectors alone, with degree= by name."
        )
    return as_data(source, None if east is None else Vectors(east, north), {"errors": errors})


@dataclass(frozen=True)
class VectorRows:
    """Picks the rows that have both horizontal components."""

    scalar: ScalarRows

    @classmethod
    def for_data(cls, data: Data | None) -> "VectorRows":
        """Choose the unit of the weights from some data."""
        return cls(ScalarRows.for_errors(_deviations(data) if data else None))

    @property
    def unit_error(self) -> float | None:
        """The error of a component of weight 1."""
        return self.scalar.unit_error

    def __call__(self, data: Data) -> Batch | None:
        """Return them, with east and north as the rows of the values."""
        sites, values = as_sites(data.sites, 2), data.values
        if isinstance(values, Vectors):
            east, north = _aligned(*values)
            pair = np.array([per_site(sites, east, "east"), per_site(sites, north, "north")])
        elif (table := per_site(sites, values, "values", columns=True)).shape[1:] == (3,):
            pair = table.T[[1, 0]]
        else:
            raise GeoquadError(
                f"{data.name or 'The values'} must be vectors: Vectors(east, north), or rows of "
                "(north, east, centre). For a file, name both components with vector= (--vector)."
            )
        screen(data, pair, name=data.name or "A component")
        time = times_per_site(sites, data.time)
        batch = self.scalar.usable(sites, np.maximum(*np.abs(pair)), _deviations(data), time)
        if batch:
            batch.values = pair if batch.kept is None else pair.take(batch.kept, axis=1)
        return batch


def _aligned(east: Any, north: Any) -> tuple[Any, Any]:
    """Give xarray's components one order of dimensions, and refuse labels that differ."""
    if follows_grid(getattr(east, "attrs", {})):
        warn(
            "east has attributes that say it follows a model's grid. Unless that grid is one of "
            "latitude and longitude, turn both components to east and north first."
        )
    if hasattr(east, "dims") and set(getattr(north, "dims", ())) == set(east.dims):
        north = north.transpose(*east.dims)
        labels = [(east[dim].to_index(), north[dim].to_index()) for dim in east.dims]
    else:
        labels = list(zip(getattr(east, "axes", ()), getattr(north, "axes", ()), strict=False))
    if not all(ours.equals(theirs) for ours, theirs in labels):
        raise GeoquadError("east and north have different coordinates or indexes. Align them.")
    return east, north


def _deviations(data: Data) -> Floats | None:
    """Return one error a site: the RMS of the two horizontal ones, if they differ."""
    errors: Any = data.errors
    if errors is None:
        return None
    if isinstance(errors, Vectors):
        errors = np.column_stack([as_errors(data.sites, part) for part in errors])
    if (table := as_errors(data.sites, errors, columns=True)).ndim == 1:
        return table
    if table.shape[1] not in (2, 3):
        raise GeoquadError(f"errors has {table.shape[1]} columns. Give one, or one a component.")
    return np.hypot(table[:, 0], table[:, 1]) / np.sqrt(2)


def vector_model(setup: FitSetup, values: Column, centring: Centring) -> VectorExpansion:
    """Return the field, without its labels."""
    options, problem = setup.options, ScalarProblem(setup, values, Column(centring, values))
    if options.degree == 1 and options.response and not options.response(1)[1]:
        raise GeoquadError(
            "The filter removes all of degree 1 in a fit of degree 1. Use degree 2, or least "
            "squares (method=, --method)."
        )
    outcome = drive(problem, problem.values, robust=options.robust, scale=centring.scale)
    degree = outcome.choice.degree
    orthonormal = problem.designs(degree).observation.unpack(outcome.vector * centring.scale)
    field = VectorExpansion(orthonormal / np.maximum(gradient_sizes(degree), 1)[:, None])
    provenance = FitDiagnostics(setup, problem, outcome, centring.scale).provenance()
    if options.standard_error and isinstance(learned := problem.learned, LearnedVectors):
        errors = [
            whole_error(partial(_along, field, axis), degree, provenance, part)
            for axis, part in zip(learned.axes, learned.parts, strict=False)
        ]
        provenance = replace(provenance, uncertainty=np.hypot.reduce(errors) / np.sqrt(2))
    field.provenance = provenance
    return field


def _along(field: VectorExpansion, axis: Floats, sites: Sites) -> Floats:
    return np.einsum("mj,j", cartesian(sites, *field(sites)), axis)
