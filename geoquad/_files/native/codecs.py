"""Saving and loading a model of any kind, or a rule.

Every version that was ever released must go on loading. tests/fixtures holds a file of each.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import partial
from typing import Any

import numpy as np

from geoquad._base.errors import GeoquadError
from geoquad._base.memory import require_memory
from geoquad._files import series_models
from geoquad._files.content import PathLike, as_path, blaming, kind_of, one_line
from geoquad._files.native import harmonic, kriged, magnetic, potential, rules, series
from geoquad._files.native.regions import parse_regions, write_regions
from geoquad._files.netcdf import created, groups_of, library_call, opened
from geoquad._models.base import Model
from geoquad._models.expansion import Expansion
from geoquad._models.gridded import GriddedField
from geoquad._models.kriged_field import KrigedField
from geoquad._models.magnetic.difference import Difference
from geoquad._models.magnetic.model import MagneticModel
from geoquad._models.potential_field import PotentialField
from geoquad._models.series import ModelSeries
from geoquad._models.vector_expansion import VectorExpansion
from geoquad._quadrature.rule import Rule

FORMAT_VERSION = 3
"""A file gets the lowest version that holds it, so that an older geoquad opens what it can."""

Saved = Expansion | KrigedField | MagneticModel | Rule | VectorExpansion
"""The kinds that a type checker is told of."""


@dataclass(frozen=True)
class Codec:
    """How one kind is written to a group, and read, apart from its masks, body and source."""

    kind: type
    write: Callable[[Any, Any], None]
    parse: Callable[[Any], Any]
    version: Callable[[Any], int] = lambda _: FORMAT_VERSION


def load(path: PathLike) -> Saved:
    """Load a model of any kind, a `ModelSeries` or a `Rule`, that ``save`` or a command wrote.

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
                if series_models.recognises(dataset):
                    return series_models.parse(dataset)  # type: ignore[return-value]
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
    if not 1 <= version <= FORMAT_VERSION or kind not in CODECS:
        raise GeoquadError(
            f"this {one_line(kind)} has format version {version}, and this geoquad reads up to "
            f"{FORMAT_VERSION}. Upgrade geoquad."
        )
    size = sum(math.prod(v.shape) for group in groups_of(dataset) for v in group.variables.values())
    require_memory(24 * size, "loading it", "Check the file.")
    dataset.set_auto_mask(False)
    return _parse_in(dataset)


def write(thing: Model | ModelSeries | Rule, path: PathLike) -> None:
    """Write a model or a rule with all that is known about it."""
    name, codec = _codec_of(thing)
    with created(path, getattr(thing, "name", "") or f"geoquad {name}") as dataset:
        dataset.geoquad_format_version = np.int32(codec.version(thing))
        dataset.geoquad_kind, dataset.date_created = name, f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}"
        _write_in(dataset, thing)


def _codec_of(thing: object) -> tuple[str, Codec]:
    """Return the codec of the nearest class that has one."""
    for kind in type(thing).__mro__:
        for name, codec in CODECS.items():
            if codec.kind is kind:
                return name, codec
    raise GeoquadError(f"A {type(thing).__name__} has no file format. Save its grid instead.")


def _write_in(group: Any, thing: Model | ModelSeries | Rule) -> None:
    group.geoquad_kind, codec = _codec_of(thing)
    codec.write(group, thing)
    if isinstance(thing, Model):
        group.history = one_line(thing.provenance.source)
        if thing.provenance.body:
            group.body = one_line(thing.provenance.body)
        write_regions(group, thing.provenance.regions)


def _parse_in(group: Any) -> Any:
    thing = CODECS[str(group.geoquad_kind)].parse(group)
    if isinstance(thing, Model):
        facts = {"body": getattr(group, "body", None), "source": getattr(group, "history", "")}
        thing.provenance = replace(thing.provenance, regions=parse_regions(group), **facts)  # type: ignore[arg-type]
    return thing


def _write_difference(group: Any, difference: Difference) -> None:
    group.long_name = one_line(difference.name)
    for name in ("model", "reference"):
        _write_in(group.createGroup(name), getattr(difference, name))


def _parse_difference(group: Any) -> Difference:
    difference = Difference(_parse_in(group["model"]), _parse_in(group["reference"]))
    difference.name = str(group.long_name)
    return difference


def _expansion_version(model: Expansion) -> int:
    return 2 if model.provenance.regions or model.provenance.axes is not None else 1


def _magnetic_version(model: MagneticModel) -> int:
    return 3 if model.provenance.regions else 1 if model.units == "nT" else 2


CODECS = {
    "expansion": Codec(Expansion, harmonic.write, harmonic.parse, _expansion_version),
    "vector expansion": Codec(
        VectorExpansion, harmonic.write_vectors, harmonic.parse_vectors, lambda _: 2
    ),
    "kriged field": Codec(KrigedField, kriged.write, kriged.parse, kriged.version),
    "potential field": Codec(PotentialField, potential.write, potential.parse),
    "magnetic model": Codec(MagneticModel, magnetic.write, magnetic.parse, _magnetic_version),
    "magnetic difference": Codec(Difference, _write_difference, _parse_difference),
    "gridded field": Codec(GriddedField, series.write_gridded, series.parse_gridded),
    "series": Codec(
        ModelSeries,
        partial(series.write, write_model=_write_in),
        partial(series.parse, parse_model=_parse_in),
    ),
    "rule": Codec(Rule, rules.write, rules.parse, lambda _: 1),
}
"""By the name that a file records."""
