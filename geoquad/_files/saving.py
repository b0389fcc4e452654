"""Choosing the format in which a model, a rule or a table is saved."""

from typing import Any

from geoquad._base.checks import as_choice
from geoquad._base.errors import GeoquadError, warn
from geoquad._files.archives import ENDINGS
from geoquad._files.content import PathLike, as_path
from geoquad._files.formats import FORMATS, MODEL_FORMATS, Format
from geoquad._files.native import codecs
from geoquad._files.points import Column
from geoquad._models.expansion import Expansion
from geoquad._models.gravity.model import GravityModel
from geoquad._models.magnetic.model import MagneticModel

_MISLEADING = (".csv", ".cof", ".gfc", ".cdf", ".png", ".pdf", ".svg", ".json", *ENDINGS)


def table_format(path: PathLike, what: str = "points") -> Format:
    """Return the format in which a ``"grid"`` or ``"points"`` are written to a path."""
    able = [one for one in FORMATS if what in one.writes]
    for one in able:
        if as_path(path).suffix.lower() in one.endings:
            return one
    endings = " or ".join(one.endings[0] for one in able)
    raise GeoquadError(f"Cannot tell how to write {path}. End the name in {endings}.")


def save_points(lat: Any, lon: Any, columns: list[Column], path: PathLike, title: str) -> None:
    """Write one row for each site. The columns' names must be safe ones."""
    table_format(path).write("points", lat, lon, columns, path, title)


def _model_format(path: PathLike, name: str | None, kind: type) -> tuple[Format, str]:
    """Return the format named, or that of the path's ending, and what it takes this kind for."""
    able = {one.name: one for one in FORMATS if one.name in MODEL_FORMATS}
    if name is None:
        if (ending := as_path(path).suffix.lower()) in _MISLEADING:
            raise GeoquadError(f"Models and rules are not saved as {ending}. End the name in .nc.")
        name = next((key for key, one in able.items() if ending in one.endings), "geoquad")
    chosen = able[as_choice(name, "format", MODEL_FORMATS)]
    for what, base in {"model": object, "magnetic": MagneticModel, "scalar": Expansion}.items():
        if what in chosen.writes and issubclass(kind, base):
            return chosen, what
    raise GeoquadError(f"The {name} format cannot hold this {kind.__name__}. End the name in .nc.")


def check_format(path: PathLike, name: str | None, kind: str) -> str:
    """Name the format that will be written, before there is a model. `kind` names its codec."""
    return _model_format(path, name, codecs.CODECS[kind].kind)[0].name


def save(thing: Any, path: PathLike, name: str | None = None) -> None:
    """Write a model, a series or a rule."""
    chosen, what = _model_format(path, name, type(thing))
    if what != "model":
        (_check_scalar if what == "scalar" else _check_magnetic)(thing, chosen.name)
    chosen.write(what, thing, path)


def _check_scalar(model: Expansion, chosen: str) -> None:
    if model.dim != 2:
        raise GeoquadError(f"The {chosen} format holds models on S^2 only. End the name in .nc.")
    if model.provenance.masked:
        warn(
            f"The {chosen} format cannot store the coverage mask, so other programs will show "
            "the gaps as data."
        )
    if isinstance(model, GravityModel):
        warn(f"The {chosen} format gets the coefficients alone. Save as .nc to keep GM and radius.")
    if model.provenance.variance is not None:
        warn(f"The {chosen} format cannot store the standard error. Save as .nc to keep it.")


def _check_magnetic(model: MagneticModel, chosen: str) -> None:
    if model.span is not None and chosen != "shc":
        raise GeoquadError(
            f"The {chosen} format holds one date only. End the name in .shc or .nc or, in Python, "
            "save model.at(time)."
        )
    if model.provenance.masked:
        warn(f"The {chosen} format cannot store the mask. Save as .nc to keep it.")
    if model.external.any():
        warn(f"The {chosen} format cannot store the external field. Save as .nc to keep it.")
    if model.parts.draws:
        warn(f"The {chosen} format cannot store the errors. Save as .nc to keep them.")
    if model.units != "nT" and chosen == "pyshtools-text":
        warn(
            f"The {chosen} format cannot store units, so this rate will read back as a field "
            "in nT. Save as .nc or .shc to keep them."
        )
