"""Scalar coefficients with their provenance, and new models that are made of them."""

from __future__ import annotations

import copy
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from geoquad._base.arrays import Floats
from geoquad._base.checks import as_degree
from geoquad._base.errors import GeoquadError, warn
from geoquad._models.base import Model
from geoquad._models.fit_provenance import FitProvenance
from geoquad._sites.arguments import as_sites
from geoquad._sites.sites import Sites
from geoquad._transforms.coefficients import (
    as_coefficients,
    by_degree,
    cut,
    degree_of,
    harmonics_only,
)
from geoquad._transforms.conventions import convention_factors
from geoquad._transforms.plans import synthesize


class Coefficients(Model):
    """The state of an `Expansion`."""

    dim: int
    _attached = FitProvenance()
    _fitted: Floats | None = None
    """The coefficients that the errors belong to."""

    @property
    def coefficients(self) -> Floats:
        """The 4π-normalised coefficients. Changing any but the mean discards the errors."""
        return self._coefficients

    @coefficients.setter
    def coefficients(self, coefficients: ArrayLike) -> None:
        array = as_coefficients(coefficients, self.dim)[0]
        self._coefficients = harmonics_only(array) if self.dim == 2 else array.copy()

    @property
    def degree(self) -> int:
        """The highest degree. Assigning another cuts the coefficients, or pads them with zeros."""
        return degree_of(self._coefficients, self.dim)

    @degree.setter
    def degree(self, degree: int) -> None:
        if (degree := as_degree(degree)) != self.degree:
            self.coefficients = cut(self._coefficients, degree, self.dim)

    @property  # type: ignore[override]
    def provenance(self) -> FitProvenance:
        """The provenance, without whatever a change of the coefficients has invalidated."""
        attached, fitted, now = self._attached, self._fitted, self._coefficients
        if fitted is None:
            return attached
        if fitted.shape != now.shape or not np.array_equal(fitted.flat[1:], now.flat[1:]):
            return attached.without_errors()
        if shift := now.flat[0] - fitted.flat[0]:
            return replace(attached, kriged=attached.scaled(1, shift).kriged)
        return attached

    @provenance.setter
    def provenance(self, provenance: FitProvenance) -> None:
        self._attached = provenance
        self._fitted = None if provenance.variance is None else self._coefficients.copy()

    def __call__(self, sites: Sites) -> Floats:
        """Return the values at the sites, of shape (M,), ignoring the mask."""
        return synthesize(self.coefficients, self.degree, as_sites(sites, self.dim))

    def convert(self, *, normalization: str = "4pi", condon_shortley: bool = False) -> Floats:
        """Return the coefficients in another convention.

        Examples
        --------
        >>> import geoquad as gq
        >>> model = gq.Expansion([[[5, 0], [2, 0]], [[0, 0], [0, 0]]], normalization="schmidt")
        >>> model.convert(normalization="schmidt")[0, :, 0].round(9)
        array([5., 2.])
        """
        return self.coefficients * convention_factors(
            self.degree, normalization, condon_shortley, self.dim
        )

    def _by_degree(self, factors: Floats) -> Self:
        return self._with(
            by_degree(self.coefficients, factors, self.dim), self.provenance.derived()
        )

    def _with(self, coefficients: Floats, provenance: FitProvenance) -> Self:
        model = copy.copy(self)
        model.coefficients, model.provenance = coefficients, provenance
        return model

    def __copy__(self) -> Self:
        model = type(self).__new__(type(self))
        vars(model).update(vars(self), _coefficients=self._coefficients.copy())
        return model

    def _partner(self, other: object) -> Coefficients:
        if not isinstance(other, Coefficients):
            remedy = " Take its .expansion(degree) first." if hasattr(other, "expansion") else ""
            raise GeoquadError(
                f"This needs another Expansion, not a {type(other).__name__}.{remedy}"
            )
        if other.dim != self.dim:
            raise GeoquadError(f"The models lie on S^{self.dim} and S^{other.dim}. Use one sphere.")
        ours, theirs = (
            np.eye(3) if m.provenance.axes is None else m.provenance.axes for m in (self, other)
        )
        if (
            (self.provenance.axes is not None or self.report)
            and (other.provenance.axes is not None or other.report)
            and not np.allclose(ours, theirs)
        ):
            warn("The models are in different coordinates. To compare places, rotate both alike.")
        return other

    def _require_globe(self, what: str) -> None:
        if self.dim != 2:
            raise GeoquadError(
                f"{what} needs S^2, and this model is on S^{self.dim}. Use its values."
            )

    def __setstate__(self, state: dict[str, Any]) -> None:
        renamed = {"coefficients": "_coefficients", "_origin": "_attached"}  # In older pickles.
        vars(self).update({renamed.get(key, key): value for key, value in state.items()})
