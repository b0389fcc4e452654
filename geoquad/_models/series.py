"""`ModelSeries`: a model for each time window."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from typing import Any, overload

import numpy as np

from geoquad._base.errors import GeoquadError, kept_warnings, warn
from geoquad._base.times import DATE, Dates
from geoquad._models.base import Model, RegionLike
from geoquad._models.mean import Mean
from geoquad._models.time_series import TimeSeries
from geoquad._sites.agreement import warn_of_some
from geoquad._sites.windows import date_label

UNEQUAL_AREAS = "The windows cover unequal areas, so their means are not strictly comparable."


class ModelSeries:
    """Models in order of time, as `fit_series` returns them. Index it, slice it or loop over it.

    Attributes
    ----------
    bounds
        Each window's start and end, as UTC ``datetime64`` of shape (len(series), 2).
    time
        Each window's middle.

    Examples
    --------
    >>> import numpy as np
    >>> import geoquad as gq
    >>> bounds = np.array([["2020", "2021"], ["2021", "2022"]], "M8[D]")
    >>> gq.ModelSeries([gq.Expansion([[[5]], [[0]]]), gq.Expansion([[[6]], [[0]]])], bounds)
    <ModelSeries: 2 models, 2020-01-01 to 2022-01-01>
    """

    def __init__(
        self, models: Sequence[Model], bounds: Dates, *, _means: Sequence[Mean] = ()
    ) -> None:
        self._models, self._means = tuple(models), tuple(_means)
        if not self._models or not all(isinstance(model, Model) for model in self._models):
            raise GeoquadError("A series holds one model or more. Make it with fit_series.")
        if np.shape(bounds) != (len(self), 2) or np.asarray(bounds).dtype.kind != "M":
            raise GeoquadError("bounds must be datetime64. Give a start and an end for each model.")
        self.bounds: Dates = np.array(bounds, DATE)

    @property
    def time(self) -> Dates:
        """Each window's middle."""
        return self.bounds[:, 0] + (self.bounds[:, 1] - self.bounds[:, 0]) / 2

    def mean(
        self, region: RegionLike | None = None, component: str | None = None, **where: Any
    ) -> TimeSeries:
        """Return each model's `Model.mean`: NaN, with a warning, where it covers none of a region.

        Examples
        --------
        >>> import numpy as np
        >>> import geoquad as gq
        >>> bounds = np.array([["2020", "2021"]], "M8[D]")
        >>> gq.ModelSeries([gq.Expansion([[[5]], [[0]]])], bounds).mean("ocean").value.round(9)
        array([5.])
        """
        levels = {getattr(model, "altitude", None) for model in self}
        if len(levels) > 1 and not where.keys() & {"altitude", "radius"}:
            raise GeoquadError("The windows' data lie at different altitudes. Give one altitude=.")
        if self._means and region is None and component is None and not where:
            means = list(self._means)
        else:
            found = None if region is None else self[0]._region(region)  # Read once.
            means = self._averaged(found, component, where)
        known = [mean for mean in means if np.isfinite(mean.value)]
        if are_unequal(known):
            warn(UNEQUAL_AREAS)
        errors = np.array([mean.uncertainty for mean in means], float)
        values = np.array([mean.value for mean in means])
        stated = errors if np.isfinite(errors).any() else None
        return TimeSeries(self.time, values, stated, known[0].units)

    def _averaged(self, region: Any, component: str | None, where: dict[str, Any]) -> list[Mean]:
        means, failures, said = [], [], []
        for model, start in zip(self, self.bounds[:, 0], strict=True):
            with kept_warnings() as warnings:
                try:
                    means.append(model.mean(region, component, **where))
                except GeoquadError as error:
                    means.append(Mean(np.nan))
                    failures.append(error)
                    warnings.append(f"{error} Its mean is NaN.")
            said += [f"From {date_label(start)}: {warning}" for warning in warnings]
        if len(failures) == len(self):
            raise failures[0]
        warn_of_some(said)
        return means

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write all the models to one netCDF file, for `geoquad.load`.

        Examples
        --------
        >>> import numpy as np
        >>> import geoquad as gq
        >>> bounds = np.array([["2020", "2021"]], "M8[D]")
        >>> gq.ModelSeries([gq.Expansion([[[5]], [[0]]])], bounds).save("series.nc")
        """
        from geoquad._files.saving import save

        save(self, path)

    @overload
    def __getitem__(self, index: int) -> Any: ...
    @overload
    def __getitem__(self, index: slice) -> ModelSeries: ...
    def __getitem__(self, index: int | slice) -> Any:
        if isinstance(index, slice):
            return type(self)(self._models[index], self.bounds[index], _means=self._means[index])
        return self._models[index]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._models)

    def __len__(self) -> int:
        return len(self._models)

    def __repr__(self) -> str:
        span = f"{date_label(self.bounds.min())} to {date_label(self.bounds.max())}"
        return f"<ModelSeries: {len(self):,} models, {span}>"


def are_unequal(means: Sequence[Mean]) -> bool:
    """Tell whether some means are over areas that differ too much to compare them."""
    return min(mean.area for mean in means) < 0.95 * max(mean.area for mean in means)
