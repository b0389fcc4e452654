"""`read_model`: a model from a coefficient file, or one of those bundled."""

from dataclasses import replace
from pathlib import Path
from typing import IO, Any, Literal, TypedDict, Unpack, overload

from geoquad._base.bodies import as_body
from geoquad._base.errors import GeoquadError, warn, warn_unused
from geoquad._base.memory import require_memory
from geoquad._files.archives import ENDINGS, unpacked_size
from geoquad._files.coefficients import foreign
from geoquad._files.coefficients.assumptions import Assumptions, Model
from geoquad._files.coefficients.records import lines_of
from geoquad._files.content import PathLike, as_path, blaming, kind_of, one_line, open_text
from geoquad._files.foreign import foreign_text
from geoquad._files.formats import reader_of
from geoquad._files.native import codecs
from geoquad._files.netcdf import library_call, opened
from geoquad._models import base
from geoquad._models.expansion import Expansion
from geoquad._models.gravity.model import GravityModel
from geoquad._models.gravity.reference import GravityReference, Subtracted
from geoquad._models.magnetic.model import MagneticModel
from geoquad._quadrature.rule import Rule

_BUNDLED = Path(__file__).parents[2] / "_bundled"
_BUNDLED_MODELS = {"igrf14": "IGRF-14", "mf7": "MF7"}


class _Conventions(TypedDict, total=False):
    normalization: str | None
    condon_shortley: bool | None
    reference_radius: float | None
    body: str | None


@overload
def read_model(
    source: Literal["igrf14", "mf7"], **conventions: Unpack[_Conventions]
) -> MagneticModel: ...
@overload
def read_model(source: PathLike, **conventions: Unpack[_Conventions]) -> Model: ...
def read_model(  # type: ignore[misc]
    source: PathLike,
    *,
    normalization: str | None = None,
    condon_shortley: bool | None = None,
    reference_radius: float | None = None,
    body: str | None = None,
) -> Model:
    """Read a `MagneticModel`, a `GravityModel` or, from a scalar file, an `Expansion`.

    Parameters
    ----------
    source
        ``"igrf14"``, ``"mf7"``, or the path of an SHC, MF or WMM COF, IGRF table, ICGEM,
        GRACE Level-2, PDS SHADR, pyshtools, MF4-style netCDF or geoquad file, or of a plain table
        of ``n m g h``. The format is detected from the content.
    normalization, condon_shortley, reference_radius
        For a file that does not declare them. The defaults are ``"schmidt"`` for magnetic files
        and ``"4pi"`` for scalar ones, no phase, and 6371.2 km. With a reference radius, a bare
        table of coefficients is read as magnetic.
    body
        Such as ``"Mars"``, if the file's radius or GM does not show it. A magnetic file that states
        no radius gets that body's.

    Examples
    --------
    >>> import geoquad as gq
    >>> gq.read_model("igrf14").span
    (1900.0, 2030.0)
    """
    if not as_path(source).exists() and not _is_bundled(source):
        raise GeoquadError(
            f"{source}: no such file. Give a path, or one of {', '.join(_BUNDLED_MODELS)}."
        )
    model = find_saved(
        source,
        Assumptions("", normalization, condon_shortley, reference_radius, body=as_body(body)),
    )
    if model is None and (description := what_else(as_path(source))):
        raise GeoquadError(f"{source}: {description}")
    if isinstance(model, base.Model) and not isinstance(model, Expansion | MagneticModel):
        raise GeoquadError(
            f"{source}: this is a {type(model).__name__}, such as a kriged field or one of tangent "
            "vectors, and not a set of scalar or Gauss coefficients. Use load."
        )
    if model is None or isinstance(model, Rule):
        raise GeoquadError(
            f"{source}: this is not a known file of coefficients (SHC, COF, IGRF table, ICGEM, "
            "GRACE, SHADR, pyshtools or geoquad). If it holds measurements, fit them first."
        )
    model.body = body or model.provenance.body
    return model


def read_any_model(source: PathLike) -> base.Model:
    """Like `read_model`, for a model of any kind."""
    found = find_saved(source)
    return read_model(source) if found is None or isinstance(found, Rule) else found


def _is_bundled(source: PathLike) -> bool:
    return isinstance(source, str) and source.lower() in _BUNDLED_MODELS


def find_saved(source: PathLike, assumptions: Assumptions | None = None) -> codecs.Saved | None:
    """Read a model or a rule; return None if the source is neither."""
    path = as_path(source)
    name = one_line((path.with_suffix("") if path.suffix in ENDINGS else path).stem)
    if _is_bundled(source):
        path, name = _BUNDLED / f"{path.name.lower()}.shc.gz", _BUNDLED_MODELS[path.name.lower()]
    elif not path.is_file():
        return None
    assumptions = replace(
        assumptions or Assumptions(""), name=name, units="nT" if _is_bundled(source) else ""
    )
    with blaming(source):
        kind = kind_of(path)
        return (
            None
            if kind == "cdf"
            else (_from_text if kind == "text" else _from_netcdf)(path, assumptions)
        )


def _text_format(head: str) -> Any:
    return reader_of("models", "text", lines_of(head.split("\n")) or None)


def _head(file: IO[str]) -> str:
    return file.read(2**18) + file.readline(2**20)


def what_else(path: Path) -> str | None:
    """Say what a file is that failed as a table of measurements, if it is plainly not one."""
    model = "this is a model, not data. Use read_model, or evaluate or map it."
    if (kind := kind_of(path)) == "netcdf":
        with opened(path) as dataset, library_call():
            return model if reader_of("models", kind, dataset) else None
    if kind != "text":
        return None
    with open_text(path) as file:
        if _text_format(head := _head(file)):
            return model
    lines = lines_of(head.split("\n"))
    if layout := foreign.unnamed_layout(lines):
        return f"this seems to be {layout}, which geoquad does not read. {foreign.REMEDY}"
    description = foreign_text(head)
    return description and f"the file seems to be {description}."


def _from_text(path: Path, assumptions: Assumptions) -> Model | None:
    with open_text(path) as file:
        if (module := _text_format(head := _head(file))) is None:
            return None
        require_memory(15 * unpacked_size(path), "reading it", "Check the file.")
        text = head + file.read()
    lines = lines_of(text.split("\n"))
    model: Model = module.parse(lines, head, assumptions)
    last, earlier = lines[-1].words, [line.words for line in lines[-6:-1] or lines]
    short = len(last[-1]) + 1 < min(len(words[-1]) for words in earlier)
    if not text[-1].isspace() and (short or 1 < len(last) < min(map(len, earlier))):
        warn(f"{path.name} ends in a short number or row with no line end: it may be truncated.")
    return model


def _from_netcdf(path: Path, assumptions: Assumptions) -> codecs.Saved | None:
    with opened(path) as dataset, library_call():
        if codecs.recognises(dataset):
            for option in ("normalization", "condon_shortley", "reference_radius"):
                if getattr(assumptions, option) is not None:
                    warn_unused(option, "geoquad's own files record their conventions")
            if dataset.geoquad_kind == "series":
                raise GeoquadError(
                    "this is a series of models. Open it with geoquad.load, and take or save one "
                    "of them, such as series[0]."
                )
            return codecs.parse(dataset)
        module = reader_of("models", "netcdf", dataset)
        return module and module.parse(dataset, assumptions)


def as_reference(source: MagneticModel | PathLike | None) -> MagneticModel | None:
    """Return the magnetic model that an argument is or names."""
    model = (
        source if source is None or isinstance(source, MagneticModel) else read_any_model(source)
    )
    if model is not None and not isinstance(model, MagneticModel):
        raise GeoquadError(
            f"{source} is a scalar model, or one of gravity or of tangent vectors. Subtract a "
            "magnetic one, such as igrf14."
        )
    return model


def as_subtracted(source: Subtracted | GravityModel | PathLike | None) -> Subtracted | None:
    """Return what an argument is or names, to subtract from measurements."""
    if isinstance(source, str) and source.lower() == "normal":
        return GravityReference()
    given = source is None or isinstance(source, base.Model | GravityReference)
    model = source if given else read_any_model(source)  # type: ignore[arg-type]
    if isinstance(model, GravityModel):
        return GravityReference(model)
    if not isinstance(model, Subtracted | None):
        raise GeoquadError(
            f"{source} is a scalar model, or one of tangent vectors. Subtract a magnetic one, "
            'such as igrf14; a gravity model; or "normal" gravity.'
        )
    return model
