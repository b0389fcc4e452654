"""Applying the options that change a model: its band, its smoothing, its rate and a reference."""

from typing import Any

from geoquad._base.bodies import EARTH
from geoquad._base.checks import MAX_DEGREE
from geoquad._base.errors import GeoquadError, warn_unused
from geoquad._files.coefficients.read_model import read_any_model
from geoquad._models.base import Model
from geoquad._models.magnetic.algebra import band_of, rates_of
from geoquad._models.magnetic.radii import CORE_RADIUS, EARTH_RADIUS

_CORE_DEGREE = 13  # Above this degree, the crustal field hides the core field.
_NEEDS = {
    "min_degree": "band",
    "max_degree": "band",
    "gaussian": "smoothed",
    "localized": "smoothed",
    "core": "continued",
    "secular_variation": "secular_variation",
}
"""The model method that each option needs."""


def refuse_unfit(thing: object, subtract: str | None, field: dict[str, Any]) -> None:
    """Raise for an option that does not apply to this model, rule or data set."""
    several = len(getattr(thing, "quantities", ())) > 1
    fits = {"component": isinstance(thing, Model), "subtract": several}
    for option in sorted([*field, *(["subtract"] if subtract else [])]):
        changes = several and hasattr(thing, _NEEDS.get(option, ""))
        if not (fits.get(option) or changes or option in getattr(thing, "coordinates", ())):
            if option == "covariates":
                raise GeoquadError(
                    "--covariate is for a field that was kriged with it. Leave it out."
                )
            raise GeoquadError(
                f"--{option.replace('_', '-')} applies to magnetic models only, or to gravity or "
                "vector ones, and not to this. Leave it out."
            )


def changed(model: Any, subtract: str | None, field: dict[str, Any]) -> Any:
    """Remove the options that change a model, apply them, and subtract."""
    if (body := field.pop("body", None)) and isinstance(model, Model):
        model.body = body
    elif body:
        warn_unused("--body", "it is for a model")
    refuse_unfit(model, subtract, field)
    models: list[Any] = [model, *([read_any_model(subtract)] if subtract else [])]
    if getattr(models[-1], "quantities", ()) != getattr(model, "quantities", ()):
        raise GeoquadError(f"{subtract} is not a {type(model).__name__}. Subtract one that is.")
    if "geoid" in getattr(model, "quantities", ()):
        _choose_gravity(subtract, field)
    if core := field.pop("core", False):
        earthly = model.body == EARTH and model.reference_radius == EARTH_RADIUS
        if field.keys() & {"radius", "altitude", "geodetic"} or not earthly:
            raise GeoquadError(
                "--core sets the radius, for models of the Earth. Give it or a radius."
            )
        field["radius"] = CORE_RADIUS
        field.setdefault("max_degree", _CORE_DEGREE)
    if field.pop("secular_variation", False):
        if model.span is None:
            raise GeoquadError(
                f"{model.name or 'The model'} does not change with time, so it has no secular "
                "variation. Use one that does; a rate needs no --secular-variation."
            )
        models[0] = rates_of(model)
    if band := {key: field.pop(key) for key in ("min_degree", "max_degree") if key in field}:
        models = _banded(models, band)
    if field.keys() & {"gaussian", "localized"}:
        how = {"gaussian": field.pop("gaussian", None), "degree": field.pop("localized", None)}
        models = [one.smoothed(**how) for one in models]
    first = models[0].continued(CORE_RADIUS) if core else models[0]
    if not subtract:
        return first
    return first.difference(models[1]) if hasattr(first, "difference") else first - models[1]


def _choose_gravity(subtract: str | None, field: dict[str, Any]) -> None:
    """Default to the geoid if a gravity model is changed and no component is named."""
    if "component" not in field and field.keys() & {"altitude", "radius"}:
        raise GeoquadError("Heights do not change the geoid. Choose a --component.")
    if field.get("component") in ("geoid", "water") and "altitude" in field:
        warn_unused("--altitude", f"heights do not change the {field['component']}")
    if subtract or field:
        field.setdefault("component", "geoid")


def _banded(models: list[Any], band: dict[Any, int]) -> list[Any]:
    if len(models) == 1 or not hasattr(models[0], "difference"):
        return [one.band(**band) for one in models]
    max(models, key=lambda one: one.degree).band(**band)  # Checks the degrees against either.
    limits = band.get("min_degree", 1), band.get("max_degree", MAX_DEGREE)
    return [band_of(one, *limits) for one in models]
