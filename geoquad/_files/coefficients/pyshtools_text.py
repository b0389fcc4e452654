"""pyshtools' text: rows ``degree, order, cosine, sine[, errors]``, perhaps under a header.

A header of two numbers, the radius in metres and the degree, marks a magnetic model. One of
four (radius, GM, rotation, degree) marks a gravity model.
"""

import re
from itertools import pairwise, takewhile
from typing import Any

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.checks import MAX_DEGREE
from geoquad._base.errors import warn
from geoquad._files.atomic import replacing
from geoquad._files.coefficients.assumptions import Assumptions, Model
from geoquad._files.coefficients.gravity_constants import as_gravity, remarks_around
from geoquad._files.coefficients.records import Line, Terms, as_numbers, check_degree
from geoquad._files.content import PathLike


def _is_row(line: Line) -> bool:
    numbers = as_numbers(line.words) or []
    return (
        len(numbers) in (4, 6)
        and numbers[0] % 1 == numbers[1] % 1 == 0
        and 0 <= numbers[1] <= numbers[0] <= MAX_DEGREE
    )


def _first_row(lines: list[Line]) -> int | None:
    """Find a row of order 0 that the next rows follow on from, as measurements would not."""
    for start in range(min(3, len(lines))):
        rows = [line.numbers()[:2] for line in takewhile(_is_row, lines[start : start + 3])]
        steps = [
            (b[0] - a[0], b[1] - a[1])
            for a, b in pairwise(rows)
            if a[0] != a[1] or b != [a[0] + 1, 0]
        ]
        if rows and rows[0][1] == 0:
            return start if set(steps) <= {(0, 1), (1, 0)} else None
    return None


def recognises(lines: list[Line]) -> bool:
    """Tell whether rows of coefficients start within the first lines."""
    return _first_row(lines) is not None


def parse(lines: list[Line], comments: str, assumptions: Assumptions) -> Model:
    """Read the model. The format does not record its normalisation."""
    start, terms = _first_row(lines) or 0, Terms()
    header = (as_numbers(lines[start - 1].words) or []) if start else []
    if header and len(header) != 2 and not (len(header) in (3, 4) and header[0] > 1000):
        raise lines[start - 1].error("is not a known header or record")
    if (
        start
        and re.search(r"dot|sv|rate", lines[start - 1].text.lower())
        and len(lines[start].words) == 6
    ):
        raise lines[start - 1].error(
            "names rates, which need an epoch: write WMM's first line, `epoch name`, instead"
        )
    has_degree = bool(header) and header[-1] % 1 == 0 and 0 < header[-1] <= MAX_DEGREE
    for line in lines[start:]:
        terms.add_pair(line, line.numbers(len(lines[start].words))[:4])
    coefficients = terms.array(last=int(header[-1]) if has_degree else None)
    if gravity := as_gravity(coefficients[0], remarks_around(lines[start], comments), assumptions):
        return gravity
    if header:
        check_degree(header[-1], lines[start - 1])
    if len(header) == 2 and header[0] < 1e5:
        raise lines[start - 1].error("should give the reference radius in metres, then the degree")
    if len(header) > 2:
        warn(
            f"The header of {assumptions.name} holds no radius and GM of a gravity model, and was "
            "not kept. For gravity, pass the coefficients to GravityModel, with gm= and "
            "reference_radius=."
        )
    if len(header) == 2 and 0 < np.abs(coefficients).max() < 1e-3:
        warn("The coefficients were taken to be in nT, but are small enough to be in tesla.")
    if len(header) == 2 or assumptions.reference_radius is not None:
        return assumptions.magnetic(
            coefficients, radius=header[0] / 1000 if len(header) == 2 else None
        )
    if lines[start].numbers()[0] > 0 and not header and assumptions.normalization is None:
        warn(
            "The file does not say what its coefficients are; they were read as a 4pi-normalised "
            "scalar field. For Gauss coefficients, put a line `radius in metres, degree` above "
            "them. In Python, read_model takes reference_radius= or normalization= instead."
        )
    return assumptions.scalar(coefficients[0])


def write_scalar(model: Any, path: PathLike) -> None:
    """Write an expansion."""
    _write(model.coefficients, path)


def write_magnetic(model: Any, path: PathLike) -> None:
    """Write a static magnetic model."""
    _write(model.gauss(), path, model.reference_radius)


def _write(coefficients: Floats, path: PathLike, radius: float | None = None) -> None:
    """Write coefficients with every digit, under the magnetic header if there is a radius."""
    with replacing(path) as draft, draft.open("w", encoding="ascii") as file:
        if radius is not None:
            print(f"{1000 * radius!r}, {coefficients.shape[-1] - 1}", file=file)
        for degree in range(coefficients.shape[-1]):
            for order, (cosine, sine) in enumerate(
                coefficients[:, degree, : degree + 1].T.tolist()
            ):
                print(f"{degree}, {order}, {cosine!r}, {sine!r}", file=file)
