"""Identifying the frame of a vector, and converting it to (north, east, centre)."""

import re

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.errors import GeoquadError, warn
from geoquad._files.measurements.table import Table, Variable
from geoquad._models.magnetic.components import AXES
from geoquad._sites.horizontal import direction_named

FRAMES = {"nec": ("north", "east", "centre"), "rtp": ("radial", "theta", "phi")}

_WORDS = {
    "n": "north", "north": "north", "e": "east", "east": "east",
    "c": "centre", "centre": "centre", "center": "centre", "down": "centre",
    "r": "radial", "radial": "radial", "up": "radial", "t": "theta", "theta": "theta", "θ": "theta",
    "p": "phi", "phi": "phi", "φ": "phi",
}  # fmt: skip


def component_named(name: str) -> str | None:
    """Return the component that a name such as B_theta, Bt or E_res stands for."""
    words = re.findall(r"[^\W\d_]+", name.lower())
    found = {_WORDS.get(word) or _WORDS.get(re.sub("^d?b", "", word)) for word in words} - {None}
    return found.pop() if len(found) == 1 else None


def _from_names(names: list[str]) -> tuple[str, ...] | None:
    components = tuple(component_named(name) or "" for name in names)
    frames = (*FRAMES.values(), ("north", "east", "radial"))
    return components if any(set(components) == set(frame) for frame in frames) else None


def contradict(
    variables: list[Variable], declared: tuple[str, ...] | None, frame: tuple[str, ...]
) -> bool:
    """Tell whether three names, or the few of them that say anything, speak against a frame."""
    if declared:
        return set(declared) != set(frame)
    spelled = (set(variable.words) & {"north", "east", "up", "down"} for variable in variables)
    return any(
        _WORDS[word] != part for words, part in zip(spelled, frame, strict=True) for word in words
    )


def triples(variables: list[Variable]) -> list[list[Variable]]:
    """Return the runs of three neighbouring variables whose names form a vector."""
    found, start = [], 0
    while len(run := variables[start : start + 3]) == 3:
        whole = _from_names([variable.base for variable in run]) is not None
        found += [run] if whole else []
        start += 3 if whole else 1
    return found


def declared_components(
    table: Table, variables: list[Variable], dim: str | None
) -> tuple[str, ...] | None:
    """Return the components of three variables, or of one along `dim`, if the file tells them."""
    if dim is None:
        return _from_names([variable.base for variable in variables])
    about = " ".join(
        variables[0].attrs.get(key, "") for key in ("description", "long_name", "catdesc")
    )
    labels = next(
        (v for v in table.variables if v.base == dim and v.sizes == {dim: 3} and not v.numeric),
        None,
    )
    if labels and (components := _from_names(list(labels.strings((slice(None),))))):
        return components
    # Virtual observatories say "NEC frame spherical coordinates", and mean (r, θ, φ).
    text = f"{variables[0].base} {dim} {about}".lower().replace("_", " ")
    if re.search(r"spherical (coord|comp)|\brtp\b|\br\W+(theta|θ)\W+(phi|φ)", text):
        return FRAMES["rtp"]
    if re.search(r"\b(b?nec|ned)\b|north\W+east\W+(cent|down)", text):
        return FRAMES["nec"]
    sibling = re.sub("^sigma", "B", variables[0].base)
    twins = [v for v in table.variables if v.base == sibling != variables[0].base]
    return declared_components(table, twins, dim) if twins else None


def to_nec(vectors: Floats, components: tuple[str, ...], *, signed: bool = True) -> Floats:
    """Reorder columns, and flip their signs unless they are sizes such as errors."""
    result = np.empty_like(vectors)
    for column, name in zip(vectors.T, components, strict=True):
        result[:, AXES[name][0]] = column * (AXES[name][1] if signed else 1)
    return result


def unknown_frame(name: str, dim: str | None) -> GeoquadError:
    """Return the error for a vector that does not say what its components are."""
    other = f", or pick one entry with select= (--select {dim}=0)" if dim else ""
    return GeoquadError(
        f"{name} has three components, and the file does not say which. Give frame= (--frame) as "
        f"nec for north, east, centre or rtp for r, theta, phi{other}."
    )


def check_pair(east: Variable, north: Variable) -> None:
    """Refuse two variables whose names or attributes deny that they point east and north."""
    if east == north or east.sizes != north.sizes:
        raise GeoquadError(f"{east.name} and {north.name} are not a vector. Name two of one shape.")
    if re.fullmatch(r"d?b?x d?b?y", f"{east.word} {north.word}"):
        warn(
            f"{east.name} was taken to point east. In geomagnetism X points north: for such data, "
            f"give {north.name},{east.name}."
        )
    for variable, wanted in ((east, "east"), (north, "north")):
        standard = variable.attrs.get("standard_name", "")
        found = direction_named(standard) or direction_named(variable.base)
        earth_relative = (east.word, north.word) == ("ue", "ve")
        if found not in (None, wanted) and not earth_relative:
            seems = "a speed or a bearing" if found == "polar" else f"the {found}ward component"
            raise GeoquadError(
                f"{variable.name} seems to be {seems}, but is given as the {wanted} one. Give "
                "EAST,NORTH in that order; convert other components first."
            )
