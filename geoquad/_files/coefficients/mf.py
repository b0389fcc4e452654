"""The MF series' COF: labelled header lines, only some commented, then rows ``n m g h``."""

import re

from geoquad._files.coefficients.assumptions import Assumptions
from geoquad._files.coefficients.plain_table import rows_of
from geoquad._files.coefficients.records import Line, as_numbers, check_degree
from geoquad._files.coefficients.table_header import Header
from geoquad._models.magnetic.model import MagneticModel

_LABELS = ("epoch", "internal", "secular", "external", "reference radius")
_RATE = re.compile(r"dot|/dt|/yr|sv|['′]", re.IGNORECASE)


def _header(lines: list[Line]) -> int | None:
    pattern = re.compile(r"n\s+m\s+g\S*\s+h\S*", re.IGNORECASE)
    return next(
        (k for k, line in enumerate(lines[:40]) if pattern.fullmatch(" ".join(line.words))), None
    )


def recognises(lines: list[Line]) -> bool:
    """Tell whether a number with its label stands above the names n, m, g and h."""
    return any(_label(line) for line in lines[: _header(lines) or 0])


def _label(line: Line) -> str | None:
    label = next((label for label in _LABELS if label in line.text.lower()), None)
    return label if as_numbers(line.words[:1]) else None


def parse(lines: list[Line], comments: str, assumptions: Assumptions) -> MagneticModel:
    """Read the model."""
    start, facts = _header(lines) or 0, {}
    for line in lines[:start]:
        if (label := _label(line)) and (value := as_numbers(line.words[:1])):
            facts[label] = check_degree(value[0], line) if label == "internal" else value[0]
            if label in ("secular", "external") and value[0]:
                raise line.error(
                    f"announces a {label} part, which this format's reader does not know"
                )
    if "reference radius" not in facts and start + 1 < len(lines):
        radius = Header.above(lines, start + 1, comments).radius(assumptions, quiet=True)
        facts |= {"reference radius": radius} if radius else {}
    snapshots = rows_of(lines[start + 1 :]).array(
        last=int(facts["internal"]) if "internal" in facts else None
    )
    return assumptions.magnetic(
        snapshots,
        [facts["epoch"]] if "epoch" in facts else None,
        radius=facts.get("reference radius"),
        units="nT/yr" if _RATE.search(lines[start].text) else ("nT" if "internal" in facts else ""),
    )
