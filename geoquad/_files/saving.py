"""Choosing the format in which a model or a rule is saved."""

from geoquad._base.checks import as_choice
from geoquad._base.errors import GeoquadError, warn
from geoquad._files.archives import ENDINGS
from geoquad._files.coefficients import pyshtools_netcdf, pyshtools_text, shc
from geoquad._files.content import PathLike, as_path
from geoquad._files.native import codecs
from geoquad._models.base import Model
from geoquad._models.expansion import Expansion
from geoquad._models.gravity.model import GravityModel
from geoquad._models.magnetic.model import MagneticModel
from geoquad._quadrature.rule import Rule

FORMATS = ("geoquad", "shc", "pyshtools-netcdf", "pyshtools-text")
_ENDINGS = {".shc": "shc", ".txt": "pyshtools-text", ".sh": "pyshtools-text"}
_MISLEADING = (".csv", ".cof", ".gfc", ".cdf", ".png", ".pdf", ".svg", ".json", *ENDINGS)


def choose_format(path: PathLike, name: str | None, kind: type) -> str:
    """Return the format named, or that of the path's ending, if it can hold this kind of thing."""
    ending = as_path(path).suffix.lower()
    if name is None and ending in _MISLEADING:
        raise GeoquadError(f"Models and rules are not saved as {ending}. End the name in .nc.")
    chosen = _ENDINGS.get(ending, "geoquad") if name is None else as_choice(name, "format", FORMATS)
    if (
        chosen != "geoquad"
        and not issubclass(kind, MagneticModel)
        and (chosen == "shc" or not issubclass(kind, Expansion))
    ):
        raise GeoquadError(
            f"The {chosen} format cannot hold this {kind.__name__}. End the name in .nc."
        )
    return chosen


def check_format(path: PathLike, name: str | None, kind: str) -> str:
    """Like `choose_format`, before there is a model. `kind` is the name of its codec."""
    return choose_format(path, name, codecs.CODECS[kind].kind)


def save(thing: Model | Rule, path: PathLike, name: str | None = None) -> None:
    """Write a model or a rule."""
    chosen = choose_format(path, name, type(thing))
    if isinstance(thing, MagneticModel) and chosen != "geoquad":
        _export_magnetic(thing, path, chosen)
    elif isinstance(thing, Expansion) and chosen != "geoquad":
        _export_scalar(thing, path, chosen)
    else:
        codecs.write(thing, path)


def _export_scalar(model: Expansion, path: PathLike, chosen: str) -> None:
    if model.dim != 2:
        raise GeoquadError(f"The {chosen} format holds models on S^2 only. End the name in .nc.")
    if model.provenance.masked:
        warn(
            f"The {chosen} format has no place for the coverage mask, so other programs will show "
            "the holes as data."
        )
    if isinstance(model, GravityModel):
        warn(f"The {chosen} format gets the coefficients alone. Save as .nc to keep GM and radius.")
    if model.provenance.variance is not None:
        warn(f"The {chosen} format has no place for the standard error. Save as .nc to keep it.")
    if chosen == "pyshtools-text":
        pyshtools_text.write(model.coefficients, path)
    else:
        pyshtools_netcdf.write(model.coefficients, path, model.name, model.units)


def _export_magnetic(model: MagneticModel, path: PathLike, chosen: str) -> None:
    if model.span is not None and chosen != "shc":
        raise GeoquadError(
            f"The {chosen} format holds one date only. End the name in .shc or .nc or, in Python, "
            "save "
            "model.at(time)."
        )
    if model.provenance.masked:
        warn(f"The {chosen} format has no place for the mask. Save as .nc to keep it.")
    if model.external.any():
        warn(f"The {chosen} format has no place for the external field. Save as .nc to keep it.")
    if model.parts.draws:
        warn(f"The {chosen} format has no place for the errors. Save as .nc to keep them.")
    if model.units != "nT" and chosen == "pyshtools-text":
        warn(
            f"The {chosen} format has no place for units, so this rate will read back as a field "
            "in nT. Save as .nc or .shc to keep them."
        )
    if chosen == "shc":
        shc.write(model, path)
    elif chosen == "pyshtools-text":
        pyshtools_text.write(model.gauss(), path, model.reference_radius)
    else:
        pyshtools_netcdf.write(
            model.gauss(), path, model.name, model.units, model.reference_radius, model.epoch
        )
