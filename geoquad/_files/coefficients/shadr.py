"""PDS SHADR: a line of eight constants, then rows ``n, m, C, S, errors``.

The constants are the radius in km, GM in km³/s², its error, the degree, the order, 1 if the rows
are normalised or 0 if not, and a reference longitude and latitude.
"""

import numpy as np

from geoquad._base.errors import GeoquadError
from geoquad._files.coefficients.assumptions import Assumptions
from geoquad._files.coefficients.gravity_constants import in_metres
from geoquad._files.coefficients.records import Line, Terms, as_numbers, check_degree
from geoquad._models.expansion import Expansion
from geoquad._models.gravity.model import NotGravity
from geoquad._models.gravity.normal import fits_a_body


def recognises(lines: list[Line]) -> bool:
    """Tell whether such a line stands above a row of order 0 and one of order 0 or 1."""
    header, *rows = (as_numbers(line.words) or [] for line in lines[:3])
    return (
        len(header) == 8
        and header[3] % 1 == header[4] % 1 == 0
        and header[5] in (0, 1, 2)
        and [len(row) for row in rows] in ([4, 4], [6, 6])
        and rows[0][1] == 0
        and rows[1][:2] == ([rows[0][0], 1] if rows[0][0] else [1, 0])
    )


def parse(lines: list[Line], comments: str, assumptions: Assumptions) -> Expansion:
    """Read a gravity model; or another scalar, such as topography, in the table's own units."""
    radius, gm, _, degree, order, state, *origin = (header := lines[0]).numbers(8)
    if any(origin):
        raise header.error("has a reference longitude or latitude", "Only 0 and 0 are read.")
    terms = Terms()
    for line in lines[1:]:
        terms.add_pair(line, line.numbers(len(lines[1].words))[:4])
    coefficients = terms.array(None, check_degree(degree, header), int(order))[0]
    declared, mean = {0: "unnorm", 1: "4pi"}.get(int(state)), coefficients[0, 0, 0]
    gravity = gm > 0 and (mean == 0 or abs(mean - 1) < 1e-3)
    gravity &= bool(np.abs(coefficients[:, 1:]).max() < 0.5)
    if not (assumptions.normalization or (declared and (gravity or mean))):
        raise GeoquadError(
            "this SHADR table is not clearly gravity or topography: it may be magnetic, or have "
            "another normalisation. To read it as it stands, give read_model its normalization=."
        )
    if not gravity:
        scalar = assumptions.scalar(coefficients, None if assumptions.normalization else declared)
        return NotGravity(scalar.coefficients, name=scalar.name)
    radius = in_metres(radius)  # Some tables have metres, against the standard.
    for size in (1e9 * gm, gm):
        if fits_a_body(size, radius):
            coefficients[0, 0, 0] = 1
            return assumptions.gravity(coefficients, size, radius, None, declared)
    raise header.error("has a radius and a GM that fit no body", "Give them in km and km³/s².")
