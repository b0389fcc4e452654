"""pyshtools' text: rows ``degree, order, cosine, sine[, errors]``, perhaps under a header.

A header of two numbers, the radius in metres and the degree, marks a magnetic model. One of
four (radius, GM, rotation, degree) marks a gravity model.
"""

from geoquad._base.arrays import Floats
from geoquad._base.errors import warn
from geoquad._files.atomic import replacing
from geoquad._files.coefficients.assumptions import Assumptions, Model
from geoquad._files.coefficients.records import Line, Terms, as_numbers, check_degree
from geoquad._files.content import PathLike


def _is_row(line: Line) -> bool:
    numbers = as_numbers(line.words) or []
    return (
        len(numbers) in (4, 6)
        and numbers[0] % 1 == numbers[1] % 1 == 0
        and 0 <= numbers[1] <= numbers[0]
    )


def _first_row(lines: list[Line]) -> int | None:
    return next(
        (k for k, line in enumerate(lines[:3]) if _is_row(line) and float(line.numbers()[1]) == 0),
        None,
    )


def recognises(lines: list[Line]) -> bool:
    """Tell whether rows of coefficients start within the first lines."""
    return _first_row(lines) is not None


def parse(lines: list[Line], comments: str, assumptions: Assumptions) -> Model:
    """Read the model. The format does not record its normalisation."""
    start, terms = _first_row(lines) or 0, Terms()
    header = (as_numbers(lines[start - 1].words) or []) if start else []
    if header and len(header) != 2 and not (len(header) in (3, 4) and header[0] > 1000):
        raise lines[start - 1].error("is not a known header or record")
    last = check_degree(header[-1], lines[start - 1]) if header else None
    for line in lines[start:]:
        terms.add_pair(line, line.numbers(len(lines[start].words))[:4])
    coefficients = terms.array(last=last)
    if len(header) == 2 or assumptions.reference_radius is not None:
        return assumptions.magnetic(
            coefficients, radius=header[0] / 1000 if len(header) == 2 else None
        )
    if lines[start].numbers()[0] > 0 and not header and assumptions.normalization is None:
        warn(
            "The file does not say what its coefficients are; they were read as a 4pi-normalised "
            "scalar field. Confirm with normalization=, or give reference_radius= for Gauss "
            "coefficients."
        )
    return assumptions.scalar(coefficients[0])


def write(coefficients: Floats, path: PathLike, radius: float | None = None) -> None:
    """Write coefficients with every digit, under the magnetic header if there is a radius."""
    with replacing(path) as draft, draft.open("w", encoding="ascii") as file:
        if radius is not None:
            print(f"{1000 * radius!r}, {coefficients.shape[-1] - 1}", file=file)
        for degree in range(coefficients.shape[-1]):
            for order, (cosine, sine) in enumerate(
                coefficients[:, degree, : degree + 1].T.tolist()
            ):
                print(f"{degree}, {order}, {cosine!r}, {sine!r}", file=file)
