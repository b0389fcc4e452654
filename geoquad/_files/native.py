"""geoquad's own netCDF files of models and rules. docs/formats.md describes the layout.

Every version that was ever released must go on loading. tests/fixtures holds a file of each.
"""

import math
from datetime import UTC, datetime
from typing import Any

import numpy as np

from geoquad._base.errors import GeoquadError
from geoquad._base.memory import require_memory
from geoquad._files import native_harmonic, native_kriged
from geoquad._files.content import PathLike, as_path, blaming, kind_of, one_line
from geoquad._files.native_parts import (
    HARMONICS,
    SQUARE,
    edited,
    finite_array,
    parse_report,
    require_normalization,
    write_report,
)
from geoquad._files.netcdf import created, groups_of, library_call, opened, put
from geoquad._models.expansion import Expansion, origin_of
from geoquad._models.kriged_field import KrigedField
from geoquad._models.magnetic.ensemble import Ensemble
from geoquad._models.magnetic.history import History
from geoquad._models.magnetic.inversion_report import InversionReport
from geoquad._models.magnetic.model import MagneticModel, makeup_of, with_errors, with_source
from geoquad._models.vector_expansion import VectorExpansion
from geoquad._quadrature.rule import Rule
from geoquad._sites.sites import Sites

FORMAT_VERSION = 2
"""It adds rates, kriged fields, vector fields, and masked or rotated models. All else is saved as
version 1, which an older geoquad opens."""

Saved = Expansion | KrigedField | MagneticModel | Rule | VectorExpansion


def load(path: PathLike) -> Saved:
    """Load a model of any kind, or a `Rule`, that ``save`` wrote.

    Examples
    --------
    >>> import geoquad as gq
    >>> gq.read_model("igrf14").at(2020).save("field.nc")
    >>> isinstance(gq.load("field.nc"), gq.MagneticModel)
    True
    """
    file = as_path(path)
    with blaming(path):
        if kind_of(file) == "netcdf":
            with opened(file) as dataset, library_call():
                if recognises(dataset):
                    return parse(dataset)
        raise GeoquadError(
            "geoquad did not save this file in its own format. Use read_model or read; or, for "
            "a rule, geoquad weights."
        )


def recognises(dataset: Any) -> bool:
    """Tell whether an open file is a saved model or rule."""
    return "geoquad_kind" in dataset.ncattrs()


def parse(dataset: Any) -> Saved:
    """Read an open file."""
    version, kind = int(dataset.geoquad_format_version), str(dataset.geoquad_kind)
    if not 1 <= version <= FORMAT_VERSION or kind not in _PARSERS:
        raise GeoquadError(
            f"this {one_line(kind)} has format version {version}, and this geoquad reads up to "
            f"{FORMAT_VERSION}. Upgrade geoquad."
        )
    size = sum(math.prod(v.shape) for group in groups_of(dataset) for v in group.variables.values())
    require_memory(24 * size, "loading it", "Check the file.")
    dataset.set_auto_mask(False)
    return _PARSERS[kind](dataset)


def write(thing: Saved, path: PathLike) -> None:
    """Write a model or a rule with all that is known about it."""
    kind, writer = next(pair for cls, pair in _WRITERS.items() if isinstance(thing, cls))
    with created(path, getattr(thing, "name", "") or f"geoquad {kind}") as dataset:
        dataset.geoquad_format_version, dataset.geoquad_kind = np.int32(1 + _is_newer(thing)), kind
        dataset.date_created = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}"
        writer(dataset, thing)


def _is_newer(thing: Saved) -> bool:
    if isinstance(thing, Expansion):
        return bool(origin_of(thing).regions) or origin_of(thing).axes is not None
    return thing.units != "nT" if isinstance(thing, MagneticModel) else not isinstance(thing, Rule)


def _write_magnetic(dataset: Any, model: MagneticModel) -> None:
    makeup = makeup_of(model)
    history = makeup.history
    conventions = {"units": model.units, "normalization": "schmidt", **HARMONICS}
    dataset.reference_radius_km = model.reference_radius
    dataset.history = one_line(makeup.source)
    put(
        dataset,
        "epoch",
        ("epoch",),
        history.epochs,
        long_name="decimal year",
        polynomial_order=np.int32(history.order),
    )
    put(
        dataset,
        "gauss",
        ("epoch", *SQUARE),
        history.snapshots,
        long_name=model.name,
        **conventions,
    )
    put(
        dataset,
        "external",
        ("cos_sin", "external_degree", "external_order"),
        model.external,
        **conventions,
    )
    if makeup.units_stated:
        dataset["gauss"].units_stated = "yes"
    if (main := makeup.main) and model.units != "nT":
        for name, array in (("main_gauss", main.gauss()), ("main_external", main.external)):
            dims: tuple[str, ...] = ("cos_sin", f"{name}_degree", f"{name}_order")
            put(dataset, name, dims, array, **conventions | {"units": main.units})
    if errors := makeup.errors:
        group = dataset.createGroup("errors")
        put(group, "functions", ("epoch_of_function", "function"), errors.functions.snapshots)
        for name in ("varying", "static", "external"):
            draws = getattr(errors, name).astype(np.float32)
            dims = (
                "draw",
                *["function"] * (name == "varying"),
                "cos_sin",
                f"{name}_degree",
                f"{name}_order",
            )
            put(group, name, dims, draws, long_name="draws of the error", **conventions)
    write_report(dataset, model.report)


def _parse_magnetic(dataset: Any) -> MagneticModel:
    epochs = dataset["epoch"][:]
    model = MagneticModel(
        dataset["gauss"][:],
        epochs=None if np.isnan(epochs).all() else epochs,
        order=int(dataset["epoch"].polynomial_order),
        reference_radius=float(dataset.reference_radius_km),
        external=dataset["external"][:],
        name=getattr(dataset["gauss"], "long_name", ""),
    )
    require_normalization(gauss := dataset["gauss"], "schmidt")
    if gauss.units != "nT" or "units_stated" in gauss.ncattrs():  # Else nT is only a default.
        model.units = str(gauss.units)
    main = None
    if "main_gauss" in dataset.variables:
        main = MagneticModel(
            dataset["main_gauss"][:],
            reference_radius=model.reference_radius,
            external=dataset["main_external"][:],
            units="nT",
        )
    model.report = parse_report(dataset, InversionReport)
    if group := dataset.groups.get("errors"):
        functions, *draws = (
            finite_array(group, name) for name in ("functions", "varying", "static", "external")
        )
        history = makeup_of(model).history
        if (
            len(functions) != len(history.epochs)
            or draws[1].shape[1:] != history.snapshots.shape[1:]
        ):
            raise edited("the errors do not match the coefficients")
        with_errors(model, Ensemble(History(functions, history.epochs, history.order), *draws))
    return with_source(model, getattr(dataset, "history", ""), main)


def _write_rule(dataset: Any, rule: Rule) -> None:
    if rule.sites.dim == 2:
        put(
            dataset,
            "lat",
            ("site",),
            rule.sites.lat,
            units="degrees_north",
            standard_name="latitude",
        )
        put(
            dataset,
            "lon",
            ("site",),
            rule.sites.lon,
            units="degrees_east",
            standard_name="longitude",
        )
    else:
        put(dataset, "xyz", ("site", "axis"), rule.sites.xyz, long_name="unit vectors")
    facts = {name: getattr(rule, name) for name in ("degree", "error", "method", "steps")}
    put(
        dataset,
        "weights",
        ("site",),
        rule.weights,
        long_name="quadrature weights, which sum to 1",
        **facts,
    )
    put(
        dataset,
        "masses",
        ("site",),
        rule.masses,
        long_name="starting measure",
        measure=rule.measure,
    )


def _parse_rule(dataset: Any) -> Rule:
    if "xyz" in dataset.variables:
        sites = Sites.from_xyz(dataset["xyz"][:])
    else:
        sites = Sites(lat=dataset["lat"][:], lon=dataset["lon"][:])
    facts, measure = dataset["weights"], str(dataset["masses"].measure)
    weights, masses = finite_array(dataset, "weights"), finite_array(dataset, "masses")
    if abs(weights.sum() - 1) > 1e-8:
        raise edited(f"the weights sum to {weights.sum():.6g}, not to 1")
    return Rule(
        sites,
        weights,
        int(facts.degree),
        float(facts.error),
        str(facts.method),
        measure,
        masses,
        int(facts.steps),
    )


_PARSERS: dict[str, Any] = {
    "expansion": native_harmonic.parse,
    "vector expansion": native_harmonic.parse_vectors,
    "kriged field": native_kriged.parse,
    "magnetic model": _parse_magnetic,
    "rule": _parse_rule,
}
_WRITERS: dict[type, tuple[str, Any]] = {
    Expansion: ("expansion", native_harmonic.write),
    VectorExpansion: ("vector expansion", native_harmonic.write_vectors),
    KrigedField: ("kriged field", native_kriged.write),
    MagneticModel: ("magnetic model", _write_magnetic),
    Rule: ("rule", _write_rule),
}
