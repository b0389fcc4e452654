"""Bands, rates and sums of magnetic models, and the units and times at which two compare."""

from __future__ import annotations

import copy
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.errors import GeoquadError, warn
from geoquad._base.units import as_power
from geoquad._models.base import shared_body
from geoquad._models.magnetic.history import History
from geoquad._models.magnetic.parts import Parts, derived
from geoquad._transforms.coefficients import resized

if TYPE_CHECKING:
    from geoquad._models.magnetic.field import GaussField
    from geoquad._models.magnetic.model import MagneticModel

_FASTEST = 1000.0  # nT/yr: no coefficient changes nearly so fast.
_SPAN_SLACK = 1e-7  # Years: three seconds, for epochs that a file has rounded.


def band_of(model: MagneticModel, low: int, high: int) -> MagneticModel:
    """Return a range of internal degrees, which may lie beyond the model's own."""
    kept, main = np.arange(min(high, model.degree) + 1) >= low, model.parts.main
    return derived(
        model,
        model.parts.by_degree(kept.astype(float), None),
        main=main and band_of(main, low, high),
    )


def rates_of(model: MagneticModel) -> MagneticModel:
    """Return the rate of change at every time. It can be evaluated, but not saved or added."""
    parts = model.parts
    return derived(
        model,
        parts,
        history=replace(parts.history, differentiated=True),
        external=np.zeros((2, 1, 1)),
        draws=parts.draws and parts.draws.rates(),
        time_order=(parts.time_order or 0) + 1,
        main=None if parts.time_order or parts.cancelled else model,
    )


def combined(model: MagneticModel, other: MagneticModel, sign: float) -> MagneticModel:
    """Return a sum or a difference, at the reference radius of the first model."""
    order, body = _common_order(model, other), shared_body(model, other)
    other, degree = other.continued(model.reference_radius), max(model.degree, other.degree)
    ours, theirs = model.parts, other.parts
    first, second = (
        History(factor * resized(history.snapshots, degree), history.epochs, history.order)
        for factor, history in ((1.0, ours.history), (sign, theirs.history))
    )
    history, outer = first.plus(second), max(ours.external.shape[-1], theirs.external.shape[-1]) - 1
    size, before = (np.abs(one.snapshots).max() for one in (history, ours.history))
    parts = Parts(
        history,
        resized(ours.external, outer) + sign * resized(theirs.external, outer),
        order,
        ours.main + theirs.main if ours.main and theirs.main and sign > 0 and order else None,
        cancelled=size < before / 2 or (ours.cancelled and size < 2 * before),
    )
    result = derived(model, parts)
    result.name = f"{model.name or 'model'} {'+' if sign > 0 else '-'} {other.name or 'model'}"
    regions = tuple(dict.fromkeys(model.provenance.regions + other.provenance.regions))
    result.provenance = replace(result.provenance, regions=regions, body=body)
    return result


def _common_order(model: MagneticModel, other: MagneticModel) -> int | None:
    ours, theirs = _known_order(model), _known_order(other)
    if ours is None or theirs is None:
        if ours or theirs:
            warn(
                "A model with no stated units was taken to be a rate, like the other. Set its "
                'units to "nT" or "nT/yr".'
            )
        return theirs if ours is None else ours
    if ours != theirs:
        warn(
            f"A model in {model.units} was combined with one in {other.units}, by taking the "
            "rate for one year's change. To compare rates, take the field's secular_variation."
        )
    return min(ours, theirs)


def _known_order(model: MagneticModel) -> int | None:
    """Return the order of the time derivative, from the units or from the field's strength."""
    strong = (
        model.parts.time_order is None and np.abs(model.parts.history.snapshots).max() > _FASTEST
    )
    return 0 if strong else model.parts.time_order


def require_span(model: GaussField, years: Floats, remedy: str) -> None:
    """Raise if any of these times lies outside a model's span."""
    (start, end), first, last = model.span or (-np.inf, np.inf), years.min(), years.max()
    if first < start - _SPAN_SLACK or last > end + _SPAN_SLACK:
        raise GeoquadError(
            f"{model.name or 'This model'} spans the years {start:.7g} to {end:.7g}, and "
            f"{first if first < start else last:.7g} lies outside. {remedy}"
        )


def in_units(model: MagneticModel, units: str, owner: str) -> MagneticModel:
    """Return a model, or its rate of change, to compare with something in these units."""
    power, label = as_power(units) or 0, model.name or "the model"
    if power == (model.parts.time_order or 0):
        return model
    if power == (model.parts.time_order or 0) + 1 and model.span:
        return rates_of(model)
    if _known_order(model) is not None:
        raise GeoquadError(
            f"{owner} is in {units or 'nT'}, and {label}, to subtract or compare, is in "
            f"{model.units}. Use a model in the same units or, for a rate, one that changes with "
            "time."
        )
    warn(f"The file of {label} does not state its units. They were taken to be {units}.")
    result = copy.copy(model)
    result.units = units
    return result
