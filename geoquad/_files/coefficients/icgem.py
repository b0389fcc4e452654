"""ICGEM's gfc: free text, keywords up to ``end_of_head``, then rows ``gfc n m C S [errors]``."""

import re
from dataclasses import replace
from itertools import takewhile

from geoquad._base.errors import warn
from geoquad._files.coefficients.assumptions import Assumptions
from geoquad._files.coefficients.gravity_constants import speaks_of_gm
from geoquad._files.coefficients.records import Line, Terms, as_numbers, check_degree, text_above
from geoquad._files.content import one_line
from geoquad._models.expansion import Expansion
from geoquad._models.fit_provenance import FitProvenance
from geoquad._models.gravity.model import TIDES, NotGravity
from geoquad._models.gravity.normal import fits_a_body

_NORMALIZATIONS = {"fully_normalized": "4pi", "unnormalized": "unnorm"}
_EGM2008_ORDER = 2159  # It, and the models built on it, leave out the higher orders.
_KEPT = ("modelname", "earth_gravity_constant", "radius", "tide_system")
_NUMERIC = ("earth_gravity_constant", "radius", "max_degree")
_PRODUCTS = ("gravity_field", "topography")
_KEYWORD = re.compile(r"(\w+)[\s:=]+([^\s:=]\S*?)[,;]?(?:\s+(.*))?")
_TWO_WORDS = re.compile(r"(?i)(?<=zero|mean) (?=tide)|(?<=tide) (?=free)")
_REMARK = re.compile(r"[#!%(\[<*]|//|--|k?m(\^?3|\*\*3|³|$)")  # Or a unit.


def _header(lines: list[Line]) -> int | None:
    """Return where the header ends. A remark above may start with the same word."""
    head = takewhile(lambda line: not _is_record(line), lines[:2000])
    ends = [k for k, line in enumerate(head) if line.text.lower().startswith("end_of_head")]
    return ends[-1] if ends else None


def _is_record(line: Line) -> bool:
    words = line.words
    return len(words) > 4 and words[0].lower() == "gfc" and as_numbers(words[1:5]) is not None


def _keywords(header: list[Line]) -> dict[str, Line]:
    """Return each keyword's line, cut to the keyword and its value.

    All before ``begin_of_head`` is free text. Within the header, free text may start with a keyword
    too, so a line of running text counts only where no plain one gives that keyword.
    """
    begins = [k for k, line in enumerate(header) if line.text.lower().startswith("begin_of_head")]
    plain: dict[str, list[Line]] = {}
    remarks: dict[str, list[Line]] = {}
    for line in header[begins[-1] if begins else 0 :]:
        if not (match := _KEYWORD.fullmatch(_TWO_WORDS.sub("_", line.text))):
            continue
        key, value, rest = match[1].lower(), match[2], match[3]
        key = "earth_gravity_constant" if key.endswith("gravity_constant") else key
        cut = Line(line.number, f"{key} {value}")
        if not rest or _REMARK.match(rest):
            plain.setdefault(key, []).append(cut)
        elif _is_value(key, value) and (begins or plain):
            remarks.setdefault(key, []).append(cut if len(rest.split()) < 3 else line)
    for key, lines in remarks.items():
        if key not in plain:
            sure = len(lines[0].words) == 2 or key != "norm"
            plain |= {key: lines[:1]} if sure else {}
            if key == "norm" and lines[0].words[1].lower() != "fully_normalized":
                warn(
                    f"Line {lines[0].number} starts with {' '.join(lines[0].words[:2])!r}, and was "
                    f"taken for {'the keyword' if sure else 'a remark'}. To be explicit, leave the "
                    "keyword and its value alone on the line, or start the line with #."
                )
    for key, lines in plain.items():
        values = {str(as_numbers(one.words[1:2]) or one.words[1].lower()) for one in lines}
        if len(values) > 1 and begins and _is_value(key, lines[0].words[1]):
            raise lines[-1].error(f"contradicts line {lines[0].number}", "Remove one of the two.")
    return {key: lines[-1] for key, lines in plain.items()}


def _is_value(key: str, value: str) -> bool:
    """Tell whether a word is one that a keyword can take."""
    if key in _NUMERIC:
        return as_numbers([value]) is not None
    choices = {"norm": [*_NORMALIZATIONS], "tide_system": [*TIDES], "product_type": _PRODUCTS}
    return value.lower().replace("-", "_") in choices.get(key, ())


def recognises(lines: list[Line]) -> bool:
    """Tell whether a line ends a header, above records and not the numbers of an ICGEM grid."""
    end = _header(lines)
    return end is not None and not any(as_numbers(line.words) for line in lines[end + 1 : end + 2])


def parse(lines: list[Line], comments: str, assumptions: Assumptions) -> Expansion:
    """Read the coefficients as they stand. For gravity they have no dimension."""
    end, terms, last, normalization = _header(lines) or 0, Terms(), None, "4pi"
    keywords = _keywords(lines[:end])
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
    constants = as_numbers([facts.get(key, "") for key in _NUMERIC[:2]]) or [0, 0]
    product = keywords["product_type"].words[1].lower() if "product_type" in keywords else "gravity"
    model: Expansion
    if fits_a_body(*constants) and 1 <= constants[1] <= 1e9 and product.startswith("gravity"):
        tide = facts.get("tide_system", "").lower().replace("-", "_")
        known = tide if tide in TIDES else None
        model = assumptions.gravity(coefficients, constants[0], constants[1], known, normalization)
    else:
        stated = {"product_type", "radius"} & keywords.keys()
        if product.startswith("gravity") and (
            stated or speaks_of_gm(text_above(lines[end], comments))
        ):
            warn(
                f"The header of {assumptions.name} gives no GM and radius, in SI units, that fit a "
                "body. Its coefficients were read as a plain scalar field. For gravity, fix the "
                "keywords earth_gravity_constant and radius."
            )
        scalar = assumptions.scalar(coefficients, normalization)
        model = NotGravity(scalar.coefficients, name=scalar.name)
    stated_facts = ", ".join(f"{key} {value}" for key, value in facts.items())
    model.provenance = FitProvenance(source=f"ICGEM: {stated_facts}")
    return model
