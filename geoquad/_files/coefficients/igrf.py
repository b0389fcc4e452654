"""IAGA's table: rows ``g|h n m values…`` under a line of epochs. The last column may be a rate."""

import re

import numpy as np

from geoquad._files.coefficients.assumptions import Assumptions
from geoquad._files.coefficients.records import Line, Terms, as_numbers
from geoquad._models.magnetic.model import MagneticModel

_RATE_YEARS = 5.0


def _header(lines: list[Line]) -> int | None:
    return next(
        (k for k, line in enumerate(lines[:10]) if line.text.lower().startswith("g/h")), None
    )


def recognises(lines: list[Line]) -> bool:
    """Tell whether one of the first lines heads such a table."""
    return _header(lines) is not None


def parse(lines: list[Line], comments: str, assumptions: Assumptions) -> MagneticModel:
    """Read the model."""
    header, *rows = lines[_header(lines) :]
    labels, terms = header.words[3:], Terms()
    has_rate = bool(labels and re.fullmatch(r"\d{4}-\d+|sv", labels[-1].lower()))
    if not (epochs := as_numbers(labels[: len(labels) - has_rate])):
        raise header.error("should list the epochs")
    for line in rows:
        if (kind := line.words[0].lower() if line.words else "") not in ("g", "h"):
            raise line.error("is not a known record, which starts with g or h")
        degree, order, *values = line.numbers(len(labels) + 2, skip=1)
        terms.add(line, int(kind == "h"), degree, order, values)
    claimed = re.search(r"coefficients, degree n=1,(\d{1,3})\b", comments)
    snapshots = terms.array(1, int(claimed[1]) if claimed else None)
    if has_rate:
        snapshots = np.concatenate(
            [snapshots[:-1], snapshots[-2:-1] + _RATE_YEARS * snapshots[-1:]]
        )
        epochs.append(epochs[-1] + _RATE_YEARS)
    return assumptions.magnetic(snapshots, epochs)
