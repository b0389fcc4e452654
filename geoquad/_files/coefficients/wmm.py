"""The World Magnetic Model's COF: a line ``epoch name date``, rows ``n m g h ġ ḣ``, then nines."""

from dataclasses import replace

import numpy as np

from geoquad._files.coefficients.assumptions import Assumptions
from geoquad._files.coefficients.records import Line, Terms, as_numbers
from geoquad._files.content import one_line
from geoquad._models.magnetic.model import MagneticModel

_LIFETIME = 5.0  # Years, as NOAA states for each model.


def recognises(lines: list[Line]) -> bool:
    """Tell whether the first line is an epoch and a name, above rows of six."""
    words = lines[0].words
    epoch = as_numbers(words[:1])
    named = len(words) in (2, 3) and as_numbers(words[1:2]) is None
    return bool(
        epoch and 1900 < epoch[0] < 2200 and named and lines[1:] and len(lines[1].words) == 6
    )


def parse(lines: list[Line], comments: str, assumptions: Assumptions) -> MagneticModel:
    """Read the model."""
    epoch, terms = float(lines[0].words[0].lower().replace("d", "e")), Terms()
    if not _is_end(lines[-1]):
        raise lines[-1].error("is not the closing line of nines, so the file is truncated")
    for line in lines[1:]:
        if not _is_end(line):
            terms.add_pair(line, line.numbers(6))
    main, rate = terms.array(1)
    named = replace(assumptions, name=one_line(lines[0].words[1]))
    return named.magnetic(np.array([main, main + _LIFETIME * rate]), [epoch, epoch + _LIFETIME])


def _is_end(line: Line) -> bool:
    return set(line.text) == {"9"} and len(line.text) > 3
