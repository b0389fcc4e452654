"""ICGEM's gfc: free text, keywords up to ``end_of_head``, then rows ``gfc n m C S [errors]``."""

from dataclasses import replace

from geoquad._files.coefficients.assumptions import Assumptions
from geoquad._files.coefficients.records import Line, Terms, as_numbers, check_degree
from geoquad._files.content import one_line
from geoquad._models.expansion import Expansion, with_origin
from geoquad._models.gravity.model import TIDES, NotGravity
from geoquad._models.gravity.normal import fits_a_body
from geoquad._models.origin import Origin

_NORMALIZATIONS = {"fully_normalized": "4pi", "unnormalized": "unnorm"}
_EGM2008_ORDER = 2159  # It, and the models built on it, leave out the higher orders.
_KEPT = ("modelname", "earth_gravity_constant", "gravity_constant", "radius", "tide_system")


def _header(lines: list[Line]) -> int | None:
    return next(
        (k for k, line in enumerate(lines[:2000]) if line.text.lower().startswith("end_of_head")),
        None,
    )


def recognises(lines: list[Line]) -> bool:
    """Tell whether a line ends a header, above records and not the numbers of an ICGEM grid."""
    end = _header(lines)
    return end is not None and not any(as_numbers(line.words) for line in lines[end + 1 : end + 2])


def parse(lines: list[Line], comments: str, assumptions: Assumptions) -> Expansion:
    """Read the coefficients as they stand. For gravity they have no dimension."""
    end, terms, last, normalization = _header(lines) or 0, Terms(), None, "4pi"
    # Free text may start with a keyword too, but a real one is followed by its value.
    keywords = {
        line.words[0].lower(): Line(line.number, " ".join(line.words[:2]))
        for line in lines[:end]
        if len(line.words) == 2
        or (
            line.words[1:]
            and (as_numbers(line.words[1:2]) or line.words[1].lower() in _NORMALIZATIONS)
        )
    }
    if line := keywords.get("max_degree"):
        last = check_degree(line.numbers(1, skip=1)[0], line)
    if line := keywords.get("norm"):
        if line.words[1].lower() not in _NORMALIZATIONS:
            raise line.error("names an unknown normalisation")
        normalization = _NORMALIZATIONS[line.words[1].lower()]
    for line in lines[end + 1 :]:
        if line.text.split()[0].lower() != "gfc":
            raise line.error("is not a known record", "Only static models, of gfc rows, are read.")
        terms.add_pair(line, line.numbers(4, 6, 8, skip=1)[:4])
    coefficients = terms.array(2, last, _EGM2008_ORDER)[0]
    facts = {key: one_line(keywords[key].words[1]) for key in _KEPT if key in keywords}
    assumptions = replace(assumptions, name=facts.get("modelname", assumptions.name))
    gm = facts.get("earth_gravity_constant", facts.get("gravity_constant", ""))
    constants = as_numbers([gm, facts.get("radius", "")]) or [0, 0]
    product = keywords["product_type"].words[1].lower() if "product_type" in keywords else "gravity"
    model: Expansion
    if fits_a_body(*constants) and 1 <= constants[1] <= 1e9 and product.startswith("gravity"):
        tide = facts.get("tide_system", "").lower().replace("-", "_")
        known = tide if tide in TIDES else None
        model = assumptions.gravity(coefficients, constants[0], constants[1], known, normalization)
    else:
        scalar = assumptions.scalar(coefficients, normalization)
        model = NotGravity(scalar.coefficients, name=scalar.name)
    return with_origin(
        model, Origin(source="ICGEM: " + ", ".join(f"{k} {v}" for k, v in facts.items()))
    )
